"""Record a running test so that a crash loses at most its last moment."""

import errno
import logging
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from rig.errors import RecordingError
from rig.outputs import remove_file
from rig.recording.access import (
    PathLike,
    lock_new,
    open_closed,
    open_ended,
    recovery_advice,
    remove_sidecars,
    separate_foreign_journal,
)
from rig.recording.disk import space
from rig.recording.disk.lock import LockedError, WriterLock
from rig.recording.disk.ownership import RecordingLocation
from rig.recording.disk.sidecars import sync_folder
from rig.recording.hdf5.layout import HDF5_ERRORS
from rig.recording.hdf5.reader import stored_records
from rig.recording.hdf5.writer import FileWriter, can_be_continued
from rig.recording.journal.writer import JournalWriter
from rig.recording.recovery import rebuild, upgrade
from rig.recording.stored import table_columns, with_test_id
from rig.recording.writing.backlog import Backlog
from rig.recording.writing.hdf5_thread import Hdf5Thread
from rig.records import Header, Record, Severity
from rig.records.counts import count_text

SYNC_SECONDS = 0.25
STALL_SECONDS = 10.0
PAUSE_SECONDS = 2.0  # of the whole process, beyond which it is reported
CLOSE_SECONDS = 60.0  # with no progress, after which closing gives up
_BUSY_BYTES = 16 << 20
LOW_SPACE_BYTES = 64 * space.MEGABYTE
_STOPPING_SECONDS = 10  # of data at the present rate must still fit
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
Hook = Callable[[], None]
log = logging.getLogger(__name__)


class Recorder:
    """Get one from `create` or `resume`.

    It watches its files, and makes them again if another program deletes or changes them. `path`
    follows a folder that is renamed. The caller asks often for `problem` and `take_notices`.

    `before_write` is called on the journal's thread before each write. A simulated fault may
    sleep in it, or raise OSError.
    """

    def __init__(
        self,
        path: Path,
        header: Header,
        lock: WriterLock,
        journal: JournalWriter,
        file: FileWriter | None,
        before_write: Hook | None,
    ) -> None:
        self.path, self.header = path, header
        self.stored_cycles = journal.summary.cycles  # synced to the disk
        self._stored_passes = journal.summary.passes
        self._location = RecordingLocation(path)
        self._found_at = path.resolve()
        self._lock, self._journal, self._before_write = lock, journal, before_write
        self._problem: str | None = None
        self._backlog = Backlog(table_columns(header), self._report)
        self._notices: deque[tuple[str, Severity]] = deque(maxlen=100)
        self._journal_missing = False
        self._asked_at = time.monotonic()
        self._stalled = 0.0  # s for which the disk has taken nothing, while the process ran
        self._wake = threading.Event()
        self._closing = self._closed = self._drained = False
        self._synced_size, self._synced_at = journal.size, time.monotonic()
        self._hdf5 = Hdf5Thread(self._location, journal, file, self._alarm, self._may_rebuild)
        self._thread = threading.Thread(target=self._run, name="recording-journal", daemon=True)
        self._thread.start()

    @classmethod
    def create(
        cls,
        path: PathLike,
        header: Header,
        *,
        overwrite: bool = False,
        before_write: Hook | None = None,
    ) -> Self:
        path, header = Path(path), with_test_id(header)
        with ExitStack() as undo:
            lock = undo.enter_context(lock_new(path, overwrite, live=True))
            try:
                _require_space(path, LOW_SPACE_BYTES)
                remove_file(path.resolve())
                remove_sidecars(path)
                journal = JournalWriter(path, header)
                undo.callback(remove_sidecars, path)
                undo.callback(journal.close)
                undo.callback(remove_file, path.resolve())
                file = FileWriter(path.resolve(), header)
            except OSError as error:
                raise _cannot_write(path, error) from None
            undo.pop_all()
        return cls(path, header, lock, journal, file, before_write)

    @classmethod
    def resume(cls, path: PathLike, *, before_write: Hook | None = None) -> Self:
        """Continue a closed recording. All that it holds is first copied into the journal.

        A file of an older format is first written again in today's.
        """
        path = Path(path)
        open_ended(path).close()
        with ExitStack() as undo:
            lock = undo.enter_context(WriterLock(path, "recorded"))
            try:
                _require_space(path, LOW_SPACE_BYTES + path.stat().st_size)
                path.open("r+b").close()
                separate_foreign_journal(path)
                if not can_be_continued(path):
                    upgrade(path)
                with open_closed(path) as recording:
                    recording.verify()
                    header = recording.header
                    journal = JournalWriter(path, header, stored_records(recording))
            except OSError as error:
                raise _cannot_write(path, error) from None
            file = None
            # If another program keeps us out, the journal carries the test until it closes.
            with suppress(*HDF5_ERRORS):
                file = FileWriter(path.resolve(), header, journal.summary)
            undo.pop_all()
        return cls(path, header, lock, journal, file, before_write)

    def submit(self, records: Sequence[Record]) -> None:
        """Store all of these records or, in a crash, none. Never waits and never raises.

        The recorder keeps their arrays, so do not change them afterwards.
        """
        if self._closing:
            self._report("Records came after the recording was closed.")
        elif self._backlog.put(records):
            self._wake.set()

    @property
    def problem(self) -> str | None:
        """The first thing that went wrong. The test should stop, and still submit its ending."""
        now, behind = time.monotonic(), self._seconds_behind()
        # A long time between two calls means that the process stood still, which is not the disk.
        self._stalled = min(self._stalled + min(now - self._asked_at, STALL_SECONDS / 10), behind)
        self._asked_at = now
        if self._stalled > STALL_SECONDS:
            self._report(f"The disk of {self.path} has taken nothing for {STALL_SECONDS:g} s.")
        return self._problem

    def take_notices(self) -> list[tuple[str, Severity]]:
        """Return, once, what the operator should hear of, although the test can go on."""
        return [self._notices.popleft() for _ in range(len(self._notices))]

    @property
    def busy(self) -> bool:
        """Whether a source that can wait, such as a simulation, should let the disk catch up."""
        return self._backlog.size > _BUSY_BYTES or self._seconds_behind() > 2 * SYNC_SECONDS

    def _seconds_behind(self) -> float:
        waiting = self._backlog.size or self._journal.size != self._synced_size
        return time.monotonic() - self._synced_at if waiting and not self._closed else 0.0

    def _report(self, problem: str) -> None:
        self._problem = self._problem or problem

    def _alarm(self, message: str) -> None:
        self._notices.append((message, "alarm"))

    def _run(self) -> None:
        try:
            while not self._closing:
                self._sleep()
                if not self._write_backlog() and not self._closing:
                    time.sleep(SYNC_SECONDS)
            self._drained = self._write_backlog() or self._write_backlog()
        except Exception as error:
            self._report(f"The recorder failed: {error!r}.")

    def _sleep(self) -> None:
        began = time.monotonic()
        if not self._journal_missing:
            self._wake.wait(max(self._synced_at + SYNC_SECONDS - began, 0.01))
        self._wake.clear()
        if (slept := time.monotonic() - began) > PAUSE_SECONDS:
            message = (
                f"The program stood still for {slept:.0f} s. It was suspended, or the computer "
                "slept or was overloaded."
            )
            self._notices.append((message, "warning"))

    def _guard_files(self) -> bool:
        """Put the lock and the journal back. Return False while the journal is being copied."""
        try:
            path = self._location.locate()
            if not self._lock.guards(path):
                path = self._lock_again(path)
            if path != self._found_at:
                self._alarm(f"The recording is no longer {self._found_at}. It goes on as {path}.")
                self.path = self._found_at = path
            if not (self._journal_missing or self._journal.is_beside(path)):
                self._journal_missing = True
                self._alarm(f"The journal of {path} was deleted or moved, and is written again.")
            self._journal_missing = not self._journal.keep_beside(path)
        except FileNotFoundError:  # whoever is deleting or moving the files is still at it
            return True
        except (OSError, RecordingError) as error:
            cause = str(getattr(error, "strerror", None) or error).rstrip(".")
            self._report(f"The files of {self.path} cannot be put back: {cause}.")
            self._journal_missing = False
            return True
        if self._journal.overwritten:
            self._report(f"Another program has written over the journal of {path}.")
        return not self._journal_missing

    def _lock_again(self, path: Path) -> Path:
        try:
            lock = WriterLock(path, "recorded", again=True)
            self._alarm(f"The lock of {path} was deleted, and was taken again.")
        except LockedError:
            path = self._location.choose_another_name()
            lock = WriterLock(path, "recorded")
        lock, self._lock = self._lock, lock
        lock.release()
        return path

    def _may_rebuild(self) -> bool:
        """Not while the test is stopping, nor over a file that may be another writer's."""
        stopping = self._problem or self._journal.overwritten
        return not stopping and self._lock.guards(self._location.locate())

    def _write_backlog(self) -> bool:
        """Return False if the disk refused. What it refused stays in the backlog."""
        journal = self._journal
        try:
            while records := self._backlog.peek(journal.summary):
                self._call_hook()
                start = journal.size
                journal.append(records)
                self._backlog.pop()
                self._hdf5.add(start, journal.size, records)
                if time.monotonic() - self._synced_at >= SYNC_SECONDS:
                    self._sync()
                if not self._closing and not self._backlog.holds_an_entry:
                    break
            hurry = self._closing or self._journal_missing
            if hurry or time.monotonic() - self._synced_at >= SYNC_SECONDS:
                self._sync()
        except OSError as error:
            if error.errno in _DISK_FULL:
                self._report(f"The disk of {self.path} is full.")
            else:
                self._report(f"Cannot write the journal of {self.path}: {error.strerror or error}.")
            journal.spend_reserve()
            return False
        return True

    def _call_hook(self) -> None:
        try:
            if self._before_write:
                self._before_write()
        except OSError as error:
            # A simulated full disk has room again once the reserve is given back, as a real one.
            if not (self._journal.reserve_spent and error.errno in _DISK_FULL):
                raise

    def _sync(self) -> None:
        journal, now = self._journal, time.monotonic()
        written, seconds = journal.size - self._synced_size, now - self._synced_at
        if written:
            journal.sync()
            self.stored_cycles, self._stored_passes = journal.summary.cycles, journal.summary.passes
        self._synced_size, self._synced_at = journal.size, now
        self._guard_files()
        # Each byte is written twice, and the file has yet to take what it lags by.
        rate = 2 * written / max(seconds, 1.0)
        try:
            free = space.free_bytes(self._found_at.parent)
        except FileNotFoundError:  # the folder was renamed in this instant
            return
        if free < LOW_SPACE_BYTES + self._hdf5.lag_bytes + _STOPPING_SECONDS * rate:
            left = free // space.MEGABYTE
            self._report(f"The disk of {self.path} is nearly full: {left} MB are left.")

    def close(self) -> None:
        """Write what is left, verify the file and remove the journal.

        Raise RecordingError, and keep the journal, if that cannot be done.
        """
        if self._closed:
            return
        self._closed = self._closing = True
        self._wake.set()
        self._await_journal()
        try:
            self._hdf5.drain()
            while not self._guard_files():
                pass
            self._complete(self._found_at)
        except HDF5_ERRORS as error:
            cause = str(getattr(error, "strerror", None) or error).rstrip(".")
            if isinstance(error, PermissionError) and sys.platform == "win32":
                cause = "another program has it open"
            raise RecordingError(
                f"{self.path}: could not be completed: {cause}. Its journal holds "
                f"{self._stored_text}. Mend the cause. {recovery_advice(self.path)}"
            ) from None
        finally:
            self._hdf5.abandon()
            self._journal.close()
            self._lock.release()
            self._location.close()
            for message, _ in self.take_notices():
                log.warning("%s", message)

    @property
    def _stored_text(self) -> str:
        return count_text(self.stored_cycles, self._stored_passes)

    def _complete(self, path: Path) -> None:
        if not self._drained:
            self._journal.write_final_records(self._backlog.final_records(self._journal.summary))
            raise OSError(self._problem)
        verified = self._hdf5.close_file(path)
        self._journal.close()
        if verified:
            sync_folder(path.parent)
            remove_sidecars(path)
        else:
            rebuild(path, crashed=False)

    def _await_journal(self) -> None:
        waits, size = 0, None
        while self._thread.is_alive():
            # In short waits, so that a pause of the whole process counts as only one.
            self._thread.join(CLOSE_SECONDS / 60)
            waits, size = waits + 1 if size == self._journal.size else 0, self._journal.size
            if waits >= 60 and self._thread.is_alive():
                # The lock stays until this process ends, since the thread may yet write.
                raise RecordingError(
                    f"{self.path}: could not be completed: its disk does not answer. Its journal "
                    f"holds {self._stored_text}. {recovery_advice(self.path)}"
                )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _require_space(path: Path, needed: int) -> None:
    if (free := space.free_bytes(path.resolve().parent)) < needed:
        raise RecordingError(
            f"{path}: its disk is nearly full: {free // space.MEGABYTE} MB are left, and starting "
            f"needs {needed // space.MEGABYTE} MB. Make room, or record elsewhere."
        )


def _cannot_write(path: Path, error: OSError) -> RecordingError:
    return RecordingError(f"{path}: cannot be written: {error.strerror or error}.")
