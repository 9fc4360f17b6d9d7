"""Recordings: writing them safely, reading them, and recovering them after a crash.

Each name is imported when it is first used, so a look at a lock loads neither NumPy nor h5py.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from rig.errors import RecordingError

if TYPE_CHECKING:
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

_MODULES = {
    ".access": ("RecordingWriter", "add_revision", "open_recording", "write_recording"),
    ".corrected": ("Correction",),
    ".disk.space": ("estimate_bytes", "location_warnings"),
    ".hdf5.layout": ("FORMAT_VERSION",),
    ".hdf5.reader": ("Recording",),
    ".hdf5.sequences": ("Loops", "Pictures"),
    ".hdf5.table": ("Table",),
    ".info": ("Info", "read_info"),
    ".recovery": ("recover",),
    ".running": ("one_moment",),
    ".stored": ("Revision",),
    ".writing.recorder": ("Recorder",),
    "..records.codec": ("decode", "encode"),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
        return getattr(import_module(_HOMES[name], __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
