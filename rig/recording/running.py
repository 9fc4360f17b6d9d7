"""Read a running test: its journal is replayed into a temporary recording of the reader's own.

The open HDF5 file is never touched, and nothing is written in the test's folder.
"""

import io
import os
import shutil
import tempfile
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, cast

from rig.errors import RecordingError
from rig.recording.disk import space
from rig.recording.disk.lock import WriterLock, lock_purpose
from rig.recording.disk.sharing import open_shared
from rig.recording.disk.sidecars import beside
from rig.recording.hdf5.reader import Recording
from rig.recording.hdf5.writer import FileWriter
from rig.recording.journal.entries import EntryKind, JournalEntry, entry_at, last_entry
from rig.recording.journal.reader import Replay, read_header
from rig.records import Ending
from rig.records.counts import last_text

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

LEFT_FOR_THE_TEST = 500 * space.MEGABYTE  # of a disk that holds both the test and the copy
_PIECE_BYTES = 4 << 20
_PREFIX, _NAME = "fatigue-rig-reading-", "copy.h5"
_ABANDONED_SECONDS = 60


class JournalGoneError(Exception):
    """The test has just ended, or is only starting."""


class _BrieflyOpened(io.RawIOBase):
    """A journal that is open only while a piece is read, so that its test can always end."""

    def __init__(self, path: Path, mark: JournalEntry, before_piece: Callable[[], None]) -> None:
        self._path, self._mark, self._before_piece, self._position = path, mark, before_piece, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        self._position = offset + (0, self._position, self._mark.end)[whence]
        return self._position

    def readinto(self, buffer: "WriteableBuffer", /) -> int:
        self._before_piece()
        view = memoryview(buffer).cast("B")
        with _opened(self._path) as file:
            if entry_at(file, self._mark.start, self._mark.end) != self._mark:
                raise JournalGoneError  # this one is of a resume, or of a new test
            file.seek(self._position)
            piece = file.read(len(view))
        view[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)


def _opened(journal: Path) -> BinaryIO:
    try:
        return open_shared(journal)
    except FileNotFoundError:
        raise JournalGoneError from None
    except OSError as error:
        raise RecordingError(f"{journal}: cannot be read: {error.strerror}.") from None


class RunningCopy:
    """A test up to its last sync. The file is removed when nothing refers to this any more."""

    def __init__(self, path: Path) -> None:
        self._path, journal = path, beside(path, "journal")
        with _opened(journal) as file:
            header, mark = read_header(file, path), last_entry(file, EntryKind.MARK)
            device = os.fstat(file.fileno()).st_dev
        if header is None or mark is None:
            raise RecordingError(f"{journal}: is damaged at its start, and cannot be read.")
        _remove_abandoned_copies()
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX))
        self.file = folder / _NAME
        remove = weakref.finalize(self, _remove, folder, WriterLock(self.file, "written"))
        spare = LEFT_FOR_THE_TEST if folder.stat().st_dev == device else 0
        pieces = _BrieflyOpened(journal, mark, lambda: _require_room(folder, spare))
        try:
            writer = FileWriter(self.file, header)
            try:
                with io.BufferedReader(pieces, _PIECE_BYTES) as source:
                    for record in Replay(cast(BinaryIO, source), size=mark.end):
                        writer.add(record)
                reason = (
                    "The test is still running. What is shown goes up to "
                    f"{last_text(writer.summary.last_cycle, writer.summary.passes)}."
                )
                # A resumed test's journal may still end with the ending of its last run.
                self.ending = writer.ending = Ending(writer.summary.time, "running", reason)
                writer.close(self.ending)
            finally:
                writer.abandon()
        except BaseException as error:
            remove()
            if not isinstance(error, OSError):
                raise
            raise RecordingError(
                f"{path}: a running test is read through a copy in {folder.parent}, which failed: "
                f"{error.strerror or error}. Make room there, or set TMPDIR to another folder."
            ) from None

    def open(self) -> Recording:
        return Recording(self._path, corrected=True, copy=self)


def _require_room(folder: Path, spare: int) -> None:
    if space.free_bytes(folder) < spare:
        raise OSError(f"the test needs the last {space.size_text(spare)} of that disk")


def _remove(folder: Path, lock: WriterLock) -> None:
    lock.release()
    shutil.rmtree(folder, ignore_errors=True)


def _remove_abandoned_copies() -> None:
    """Those of readers that were killed."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            old = time.time() - folder.stat().st_mtime > _ABANDONED_SECONDS
            if old and not lock_purpose(folder / _NAME):
                shutil.rmtree(folder)


Moment = dict[Path, RunningCopy]
_moment: ContextVar[Moment | None] = ContextVar("moment", default=None)


@contextmanager
def one_moment(moment: Moment | None = None) -> Iterator[None]:
    """In this block each running test is copied only once, so that all results of it agree.

    Give it a dictionary of your own to come back to the same moment later.
    """
    token = _moment.set(next(m for m in (moment, _moment.get(), {}) if m is not None))
    try:
        yield
    finally:
        _moment.reset(token)


def open_running(path: Path) -> Recording | None:
    """Return None if no test is running into `path`. Raise JournalGoneError if it cannot tell."""
    moment = _moment.get()
    copies = {} if moment is None else moment
    if path not in copies:
        if not is_running(path):
            return None
        copies[path] = RunningCopy(path)
    return copies[path].open()


def is_running(path: Path) -> bool:
    return not path.is_dir() and lock_purpose(path) == "recorded"
