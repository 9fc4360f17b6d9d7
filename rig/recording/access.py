"""Open recordings, and write or revise those that no test is running into."""

import dataclasses
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rig.errors import RecordingError
from rig.outputs import remove_file, replace_file
from rig.recording.disk.lock import WriterLock, lock_purpose
from rig.recording.disk.ownership import unused_recording_name
from rig.recording.disk.sidecars import beside, put_in_place
from rig.recording.hdf5 import layout
from rig.recording.hdf5.reader import Recording
from rig.recording.hdf5.revisions import write_revision
from rig.recording.hdf5.writer import FileWriter
from rig.recording.journal.reader import read_header
from rig.recording.patch import patching
from rig.recording.running import JournalGoneError, open_running
from rig.recording.stored import Revision, checked, table_columns, with_test_id
from rig.records import TABLES, Ending, Header, Record, Rows

PathLike = str | os.PathLike[str]
_CHANGEOVER_TRIES = 100  # a test that starts or ends holds its lock for a while with no journal


class StillRunningError(RecordingError):
    """What was asked for needs a test that has ended."""


def recovery_advice(path: Path) -> str:
    name = f'"{path}"' if " " in str(path) else str(path)
    return f"Run `fatigue-rig recover {name}` to make it whole."


def needs_recovery(path: Path) -> bool:
    """Go by the names in the folder alone."""
    return beside(path, "journal").exists() or beside(path, "patch").exists()


def foreign_journal(path: Path) -> Header | None:
    """Return the header of the journal beside a recording, if it is that of another test."""
    with suppress(OSError, RecordingError), beside(path, "journal").open("rb") as journal:
        if header := read_header(journal, path):
            with layout.open_file(path) as file, layout.reading(path):
                return None if layout.is_of_test(file, header) else header
    return None


def separate_foreign_journal(path: Path) -> Path | None:
    """Give another test's journal a name of its own, and return that test's. Hold the lock."""
    if not foreign_journal(path):
        return None
    other = unused_recording_name(path.resolve(), "other")
    with suppress(FileNotFoundError):
        replace_file(beside(path, "reserve"), beside(other, "reserve"))
    replace_file(beside(path, "journal"), beside(other, "journal"))
    return other


def open_recording(path: PathLike) -> Recording:
    """Open a recording for reading, a running one up to its last sync. Use it in a `with` block."""
    path = Path(path)
    for _ in range(_CHANGEOVER_TRIES):
        with suppress(JournalGoneError, StillRunningError):
            return open_running(path) or open_ended(path)
        time.sleep(0.02)
    raise RecordingError(f"{path}: the test is starting, and has no journal yet. Try again soon.")


def open_ended(path: PathLike, *, corrected: bool = True) -> Recording:
    """Open a recording whose test is not running, with its corrections or as it was recorded."""
    path = Path(path)
    purpose = None if path.is_dir() else lock_purpose(path)
    if purpose and (needs_recovery(path) or (purpose == "recorded" and not _is_closed(path))):
        if purpose == "recorded":
            raise StillRunningError(
                f"{path}: the test is still running. This has to wait for its end. "
                "Meanwhile `fatigue-rig control note` adds a note to it."
            )
        raise RecordingError(f"{path}: is being {purpose}. Try again when that is done.")
    return open_closed(path, corrected=corrected)


def _is_closed(path: Path) -> bool:
    with suppress(RecordingError), Recording(path) as recording:
        return recording.complete
    return False


def open_closed(path: Path, *, corrected: bool = False) -> Recording:
    """Open a recording that has no other writer, unless it was interrupted."""
    if (
        path.is_dir()
        or not needs_recovery(path)
        or (foreign_journal(path) and not beside(path, "patch").exists())
    ):
        recording = Recording(path, corrected=corrected)
        if recording.complete:
            return recording
        recording.close()
    raise RecordingError(f"{path}: the recording was interrupted. {recovery_advice(path)}")


def lock_new(path: Path, overwrite: bool, *, live: bool) -> WriterLock:
    """Take the lock of a recording that is to be made, if nothing stands in its way."""
    if path.exists() and not path.is_file():
        raise RecordingError(f"{path}: is a folder or a device. Give the name of a file.")
    if not path.absolute().parent.is_dir():
        raise RecordingError(f"{path}: the folder {path.parent} does not exist.")
    lock = WriterLock(path, "recorded" if live else "written")
    if overwrite or not (path.exists() or needs_recovery(path)):
        return lock
    lock.release()
    if needs_recovery(path):
        raise RecordingError(
            f"{path}: an interrupted recording of this name exists. {recovery_advice(path)} "
            "For a new recording, choose another name."
        )
    raise RecordingError(f"{path}: already exists. Choose another name, or add --overwrite.")


def remove_sidecars(path: Path) -> None:
    # A reserve's final records belong to its journal, and must not go first.
    for sidecar in (beside(path, "patch"), beside(path, "journal"), beside(path, "reserve")):
        remove_file(sidecar)


class RecordingWriter:
    """Get one from `write_recording`."""

    def __init__(self, path: Path, header: Header, file: FileWriter) -> None:
        self._path, self._file, self._tables = path, file, table_columns(header)

    def add(self, record: Record) -> None:
        """Store a record. Its arrays may be kept for a while, so do not change them."""
        try:
            record = checked(record, self._tables)
        except ValueError as error:
            raise RecordingError(f"{self._path}: {error}.") from None
        self._file.add(record)


@contextmanager
def write_recording(
    path: PathLike, header: Header, *, overwrite: bool = False
) -> Iterator[RecordingWriter]:
    """Write a recording in one go. It appears whole when the block ends, or not at all.

    Unless the last record is an Ending, its status is `finished`.
    """
    path, header = Path(path), with_test_id(header)
    with lock_new(path, overwrite, live=False):
        partial = beside(path, "partial")
        try:
            file = FileWriter(partial, header)
            try:
                yield RecordingWriter(path, header, file)
                file.close(Ending(file.summary.time, "finished", "All the data was written."))
                file.sync_and_verify(partial)
            finally:
                file.abandon()
            put_in_place(partial, path)
            remove_sidecars(path)
        finally:
            remove_file(partial)


def add_revision(path: PathLike, *revisions: Revision) -> None:
    """Store revisions beside the original data, all or none. The file may be open for reading."""
    path = Path(path)
    open_ended(path).close()
    with WriterLock(path, "revised"):
        open_closed(path).close()
        try:
            with patching(path) as file:
                for revision in revisions:
                    write_revision(file, _with_checked_rows(revision))
        except (OSError, TypeError, ValueError) as error:
            advice = f" {recovery_advice(path)}" if needs_recovery(path) else ""
            cause = getattr(error, "strerror", None) or error
            raise RecordingError(f"{path}: the revision was not stored: {cause}.{advice}") from None


def _with_checked_rows(revision: Revision) -> Revision:
    if revision.crack is None:
        return revision
    rows = checked(revision.crack, TABLES)
    if not isinstance(rows, Rows) or rows.table != "crack":
        raise ValueError("its rows are not of the crack table")
    return dataclasses.replace(revision, crack=rows)
