"""Plans, the engine, recordings and reports. `open_recording` is the way in from Python."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from rig.errors import InputError

if TYPE_CHECKING:
    from rig.recording import Recording

__all__ = ["InputError", "open_recording"]


def open_recording(path: str | PathLike[str]) -> "Recording":
    """Open a recording for reading; use it in a `with` block, or close it."""
    from rig import recording  # h5py stays out of --help

    return recording.open_recording(Path(path))
