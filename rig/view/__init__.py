"""What a window shows of a test, running or recorded. Nothing here draws."""

from rig.view.live import LiveView
from rig.view.snapshot import FailureForecast, Series, Shot, Signals, Snapshot

__all__ = ["FailureForecast", "LiveView", "Series", "Shot", "Signals", "Snapshot"]
