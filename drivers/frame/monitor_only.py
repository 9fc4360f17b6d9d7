"""A frame whose controller runs its own program. We record it, and can trip its interlock."""

from drivers.contracts import DeviceError, Mode, Motion
from drivers.frame.sampled import SampledFrame
from drivers.frame.settings import MonitorOnlySettings

_NO_COMMAND = "A monitor-only frame takes no command."


class MonitorOnlyFrame(SampledFrame):
    settings_model = MonitorOnlySettings

    def level(self, mode: Mode) -> float:
        raise DeviceError(_NO_COMMAND)

    def submit(self, motion: Motion) -> None:
        raise DeviceError(_NO_COMMAND)

    def pending_seconds(self) -> float:
        return 0.0

    def halt(self, seconds: float, level: float = 0.0) -> None:
        """There is no command to take back. `trip` stops the controller."""
