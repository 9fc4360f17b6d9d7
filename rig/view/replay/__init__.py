"""The snapshots of a closed recording, and an analyst's changes to it. This imports h5py."""

from rig.view.replay.edits import corrected_tip, newest_options, save_options
from rig.view.replay.source import ReplaySource
from rig.view.replay.trends import Zoom

__all__ = ["ReplaySource", "Zoom", "corrected_tip", "newest_options", "save_options"]
