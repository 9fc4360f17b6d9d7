"""One writer per recording, by a lock that the system drops when its process dies.

The filelock package cannot ask whether a lock is held without creating and taking it, which a
reader must not do: its folder may be read-only, and two readers would see each other as writers.

Where an open file can be deleted, the journal is locked too, since people delete lock files.
"""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, Literal, Self

from rig.errors import RecordingError
from rig.recording.disk.network import on_network
from rig.recording.disk.sharing import open_shared
from rig.recording.disk.sidecars import beside, is_same_file

Purpose = Literal["recorded", "written", "recovered", "revised"]
_PATIENCE = 0.5  # s; a reader holds the lock for an instant when it looks
_GROWTH_SECONDS, _RECENT_SECONDS = 1.5, 3600  # the second allows for a clock that is wrong

if sys.platform == "win32":
    import msvcrt

    _LOCKED_BYTE = 1024  # past the text, since Windows lets nobody read a locked byte

    def _try_lock(descriptor: int, shared: bool) -> bool:
        os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
        # There is no shared lock, so a reader tries again in case it met another reader.
        for _ in range(5):
            with suppress(PermissionError):
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
                return True
            time.sleep(0.01)
        return False

    def _unlock(descriptor: int) -> None:
        os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
        msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _try_lock(descriptor: int, shared: bool) -> bool:
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def _unlock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_UN)


class LockedError(RecordingError):
    """Another writer has the recording."""


def lock_journal(journal: BinaryIO) -> None:
    """Show that the test is running, until the file is closed."""
    if sys.platform != "win32":
        with suppress(OSError):
            fcntl.flock(journal, fcntl.LOCK_EX)


def lock_purpose(path: Path) -> str | None:
    """Return what a live process is doing to the recording, or None if none is."""
    if _journal_is_locked(path):
        return "recorded"
    with (
        suppress(FileNotFoundError, NotADirectoryError),
        open_shared(beside(path, "lock")) as file,
    ):
        purpose = file.read(16).decode("ascii", "replace").strip()
        if _is_locked(file):
            return purpose or "written"
    return "recorded" if _journal_grows_elsewhere(path) else None


def _journal_grows_elsewhere(path: Path) -> bool:
    """A file server may not show its own programs' locks. A test adds to its journal constantly."""

    def state() -> os.stat_result:
        with open_shared(beside(path, "journal")) as file:  # opening renews a client's cache
            return os.fstat(file.fileno())

    with suppress(OSError):
        first, deadline = state(), time.monotonic() + _GROWTH_SECONDS
        if time.time() - first.st_mtime < _RECENT_SECONDS and on_network(path):
            while time.monotonic() < deadline:
                time.sleep(0.05)
                if state().st_size != first.st_size:
                    return True
    return False


def _journal_is_locked(path: Path) -> bool:
    if sys.platform != "win32":
        with suppress(OSError), beside(path, "journal").open("rb", 0) as file:
            return _is_locked(file)
    return False


def _is_locked(file: BinaryIO) -> bool:
    if not _try_lock(file.fileno(), shared=True):
        return True
    _unlock(file.fileno())
    return False


class WriterLock:
    """With `again`, it replaces a lock of ours that was deleted, so the journal's is ours too."""

    def __init__(self, path: Path, purpose: Purpose, *, again: bool = False) -> None:
        self._path = beside(path, "lock")
        deadline = time.monotonic() + _PATIENCE
        try:
            if not again and _journal_grows_elsewhere(path):
                raise LockedError(f"{path}: is being recorded by another program.")
            while (not again and _journal_is_locked(path)) or not self._acquire():
                if time.monotonic() > deadline:
                    doing = lock_purpose(path) or "written"
                    raise LockedError(f"{path}: is being {doing} by another program.")
                time.sleep(0.02)
        except OSError as error:
            raise RecordingError(f"{path}: cannot write in its folder: {error.strerror}.") from None
        with suppress(OSError):  # a full disk; the text is only for messages
            self._file.seek(0)
            self._file.write(purpose.ljust(16).encode())

    def _acquire(self) -> bool:
        self._file = os.fdopen(os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666), "r+b", 0)
        # The last holder may have removed the file that was just opened.
        descriptor = self._file.fileno()
        if _try_lock(descriptor, shared=False) and is_same_file(descriptor, self._path):
            return True
        self._file.close()
        return False

    def guards(self, path: Path) -> bool:
        """Return whether this is still the lock of `path`, whose folder may have been renamed."""
        name = beside(path, "lock")
        if self._file.closed or not is_same_file(self._file.fileno(), name):
            return False
        self._path = name
        return True

    def release(self) -> None:
        if self._file.closed:
            return
        if sys.platform == "win32":  # which removes no open file
            _unlock(self._file.fileno())
            self._file.close()
        with suppress(OSError):
            if self._file.closed or is_same_file(self._file.fileno(), self._path):
                self._path.unlink()
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()
