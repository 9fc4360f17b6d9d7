"""Recordings: writing them safely, reading them, and recovering them after a crash."""

from rig.errors import RecordingError
from rig.recording.access import RecordingWriter, add_revision, open_recording, write_recording
from rig.recording.corrected import Correction
from rig.recording.disk.space import estimate_bytes, location_warnings
from rig.recording.hdf5.layout import FORMAT_VERSION
from rig.recording.hdf5.reader import Recording
from rig.recording.hdf5.sequences import Loops, Pictures
from rig.recording.hdf5.table import Table
from rig.recording.info import Info, read_info
from rig.recording.recovery import recover
from rig.recording.running import one_moment
from rig.recording.stored import Revision
from rig.recording.writing.recorder import Recorder
from rig.records.codec import decode, encode

__all__ = [
    "FORMAT_VERSION",
    "Correction",
    "Info",
    "Loops",
    "Pictures",
    "Recorder",
    "Recording",
    "RecordingError",
    "RecordingWriter",
    "Revision",
    "Table",
    "add_revision",
    "decode",
    "encode",
    "estimate_bytes",
    "location_warnings",
    "one_moment",
    "open_recording",
    "read_info",
    "recover",
    "write_recording",
]
