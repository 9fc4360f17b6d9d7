"""Looking through a recording, and changing how it is analysed."""

from gui.replay.feed import open_source
from gui.replay.page import ReplayPage

__all__ = ["ReplayPage", "open_source"]
