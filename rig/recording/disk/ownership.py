"""Whether a writer's files are still its own, and where they are now.

On Linux and macOS any program may delete, rename or replace a file that is open, or its folder.
Windows refuses all that, but lets another program write into the file.
"""

import itertools
import os
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

from rig.recording.disk.network import on_network
from rig.recording.disk.sidecars import beside, is_same_file, move_aside

if sys.platform == "win32":
    import _winapi

    _FILE_SHARE_READ, _FILE_SHARE_DELETE, _SHARING_VIOLATION = 1, 4, 32

    def is_open_for_writing(path: Path) -> bool | None:
        """Return whether any program has the file open for writing, or None if that is unknown."""
        share = _FILE_SHARE_READ | _FILE_SHARE_DELETE
        try:
            handle = _winapi.CreateFile(
                str(path), _winapi.GENERIC_READ, share, 0, _winapi.OPEN_EXISTING, 0, 0
            )
        except OSError as error:
            return True if error.winerror == _SHARING_VIOLATION else None
        _winapi.CloseHandle(handle)
        return False

    def _open_folder(folder: Path) -> int | None:
        return None

    def _present_name(descriptor: int) -> Path | None:
        return None

else:
    import fcntl

    def is_open_for_writing(path: Path) -> bool | None:
        """Return whether any program has the file open for writing, or None if that is unknown."""
        if sys.platform != "linux":
            return None
        try:
            with path.open("rb") as file:
                # Linux gives a read lease only if there is no writer. One who comes in this
                # instant is announced by a signal, which by default would end the process.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
        except BlockingIOError:
            # Network drives refuse leases with the same error.
            return None if on_network(path) else True
        except OSError:
            return None
        return False

    def _open_folder(folder: Path) -> int | None:
        with suppress(OSError):
            return os.open(folder, os.O_RDONLY)
        return None

    def _present_name(descriptor: int) -> Path | None:
        with suppress(OSError):
            if sys.platform == "darwin":
                name = fcntl.fcntl(descriptor, fcntl.F_GETPATH, bytes(1024))
                return Path(os.fsdecode(name.rstrip(b"\0")))
            return Path(f"/proc/self/fd/{descriptor}").readlink()
        return None


class RecordingLocation:
    """The path of a running recording. It follows a folder that is renamed or moved."""

    def __init__(self, path: Path) -> None:
        self._path = path.resolve()
        self._folder = _open_folder(self._path.parent)
        self._mutex = threading.Lock()

    def locate(self) -> Path:
        """Return the path as it is now. A folder that was deleted is made again."""
        with self._mutex:
            folder = self._path.parent
            if self._folder is not None and not is_same_file(self._folder, folder):
                moved = _present_name(self._folder)
                if moved and is_same_file(self._folder, moved):
                    self._path = moved / self._path.name
                else:
                    folder.mkdir(parents=True, exist_ok=True)
                    self.close()
                    self._folder = _open_folder(folder)
            if self._path.is_symlink():  # it would lead to files that are not ours
                move_aside(self._path)
            return self._path

    def choose_another_name(self) -> Path:
        """Give way to another writer, who took the name while its files were missing."""
        with self._mutex:
            self._path = unused_recording_name(self._path, "rescued")
            return self._path

    def close(self) -> None:
        if self._folder is not None:
            os.close(self._folder)
            self._folder = None


def unused_recording_name(path: Path, label: str) -> Path:
    names = (path.with_stem(f"{path.stem}-{label}-{number}") for number in itertools.count(1))
    return next(name for name in names if not (name.exists() or beside(name, "journal").exists()))
