"""Read a writer's files without getting in its way."""

import os
import sys
from pathlib import Path
from typing import BinaryIO

from rig.outputs import retry_while_held

if sys.platform == "win32":
    import _winapi
    import msvcrt

    _SHARE_READ_WRITE_DELETE = 7

    def _open(path: Path) -> int:
        access, how = _winapi.GENERIC_READ, _winapi.OPEN_EXISTING
        try:
            handle = _winapi.CreateFile(str(path), access, _SHARE_READ_WRITE_DELETE, 0, how, 0, 0)
        except OSError as error:
            error.filename = str(path)
            raise
        return msvcrt.open_osfhandle(handle, os.O_RDONLY | os.O_NOINHERIT)

else:

    def _open(path: Path) -> int:
        return os.open(path, os.O_RDONLY)


def open_shared(path: Path) -> BinaryIO:
    """Open for reading, so that its owner can still rename or delete it. `open` forbids that on
    Windows, where a deleted file also refuses readers until its last one has gone."""
    return open(path, "rb", 0, opener=lambda *_: retry_while_held(lambda: _open(path)))
