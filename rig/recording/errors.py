"""The error of this package."""

from rig.errors import InputError


class RecordingError(InputError):
    """A recording cannot be read or written. The message says why, and what to do."""
