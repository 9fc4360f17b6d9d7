"""A load frame as labs wire it: an analog command, analog monitors and a permit line."""

from drivers.frame.analog import AnalogFrame
from drivers.frame.monitor_only import MonitorOnlyFrame
from drivers.frame.settings import AnalogFrameSettings, MonitorOnlySettings

__all__ = ["AnalogFrame", "AnalogFrameSettings", "MonitorOnlyFrame", "MonitorOnlySettings"]
