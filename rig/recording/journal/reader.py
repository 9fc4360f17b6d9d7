"""Read a journal, whole or damaged."""

import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from rig.errors import RecordingError
from rig.recording.disk.sharing import open_shared
from rig.recording.disk.sidecars import beside
from rig.recording.hdf5.layout import check_version
from rig.recording.journal.entries import (
    EntryKind,
    JournalEntry,
    entry_at,
    last_entry,
    scan,
    size_of_file,
)
from rig.recording.journal.routine import RoutineEntries
from rig.recording.stored import PackedPicture, Revision, Stored
from rig.recording.summary import StoredTally
from rig.records import Event, Header
from rig.records.codec import decode

Progress = Callable[[float, float], None]
_HEADERS_END = 1 << 27  # no copy of the header lies further in
_AnyHeader = type("Header", (dict,), {})  # takes whichever fields it is given


def read_header(file: BinaryIO, path: Path) -> Header | None:
    """Return the first copy of the header that is whole."""
    for entry in scan(file, 0, min(size_of_file(file), _HEADERS_END)):
        if entry.kind == EntryKind.HEADER:
            # A newer header may have fields that ours lacks, so look at the version first.
            check_version(path, decode(entry.payload, [_AnyHeader])["format_version"])
            header: Header = decode(entry.payload)["header"]
            return header
    return None


def read_summary(file: BinaryIO) -> StoredTally:
    """Return the totals at the last sync."""
    mark = last_entry(file, EntryKind.MARK)
    return StoredTally(**json.loads(mark.payload)) if mark else StoredTally()


def records_of(entry: JournalEntry) -> list[Stored]:
    if entry.kind != EntryKind.RECORDS:
        return []
    records: list[Stored] = decode(entry.payload, [PackedPicture, Revision])
    return records


def final_records(path: Path, header: Header | None) -> list[Stored]:
    """Return what a recorder put in its reserve when the journal took no more."""
    with suppress(FileNotFoundError), open_shared(beside(path, "reserve")) as file:
        if entry := entry_at(file, 0, size_of_file(file)):
            owner = entry_at(file, entry.end, size_of_file(file))  # format 1 names none
            if (owner.payload.decode() if owner else "") == (header.test_id if header else ""):
                return records_of(entry)
    return []


class Replay:
    """The records of a journal in order, with a gap event wherever some cannot be read."""

    def __init__(self, file: BinaryIO, progress: Progress | None = None, *, size: int = 0) -> None:
        self._file, self._progress, self._size = file, progress, size or size_of_file(file)
        self.damaged = False  # somewhere before the last whole entry
        self.end = 0  # of the last whole entry; a torn tail lies beyond

    def __iter__(self) -> Iterator[Stored]:
        summary = StoredTally()
        for record in self._records(summary):
            summary.add(record)
            yield record

    def _records(self, so_far: StoredTally) -> Iterator[Stored]:
        size, number, reported, routine = self._size, 0, 0, RoutineEntries()
        for entry in scan(self._file, 0, size):
            lost, start = entry.number != number, self.end
            has_records = entry.kind == EntryKind.RECORDS
            if entry.number < number:  # a stale or repeated block
                continue
            records: list[Stored] = []
            if has_records and (lost or not routine.take(entry.payload)):
                try:
                    records = records_of(entry)
                except RecordingError:
                    lost = True
            self.damaged |= lost or entry.start != self.end
            self.end, number = entry.end, entry.number + has_records
            if lost or records or routine.full:
                yield from routine.records()
            if lost:
                message = (
                    f"The journal cannot be read from byte {start:,} to {entry.start:,}. "
                    f"Records after {so_far.time:.1f} s may be missing."
                )
                yield Event(so_far.time, so_far.last_cycle, "gap", message, "warning")
            yield from records
            if self._progress and self.end - reported > size // 500:
                reported = self.end
                self._progress(reported, size)
        yield from routine.records()
