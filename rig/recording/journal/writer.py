"""Append to a journal, sync it, and keep room for its ending."""

import dataclasses
import json
import os
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from rig.outputs import remove_file
from rig.recording.disk.lock import lock_journal
from rig.recording.disk.sidecars import beside, is_same_file, move_aside, put_in_place
from rig.recording.hdf5.layout import FORMAT_VERSION
from rig.recording.journal.entries import (
    HEAD_SIZE,
    EntryKind,
    JournalEntry,
    entry_at,
    frame,
    size_of_file,
)
from rig.recording.stored import Stored
from rig.recording.summary import StoredTally, latest_readings
from rig.records import Header, Rows
from rig.records.codec import encode_parts

RESERVE_BYTES = 16 << 20
_FINAL_RECORDS_BYTES = 1 << 16
_COPY_BYTES, _COPY_SECONDS = 8 << 20, 0.1  # in one call, and before the test gets its turn again
_SECOND_HEADER_AT = 1 << 16  # far enough that one bad stretch of disk spares a copy


class JournalWriter:
    """The journal appears under its name only once it holds the header and all of `history`."""

    def __init__(self, path: Path, header: Header, history: Iterable[Stored] = ()) -> None:
        self.header = header
        self.summary = StoredTally()
        self.size = 0
        self.reserve_spent = False
        self.overwritten = False  # by another program, so that earlier entries may be gone
        self._number = 0
        self._mutex = threading.Lock()  # of the file's position, which reading moves too
        self._copy: BinaryIO | None = None  # on its way to the journal's name
        self._header = encode_parts({"format_version": FORMAT_VERSION, "header": header})
        self._first_entry = b"".join(frame(EntryKind.HEADER, 0, self._header))
        self._header_repeated = False
        self._reserve = beside(path, "reserve")
        partial = beside(path, "partial")
        try:
            self._make_reserve()
            self._file: BinaryIO = partial.open("w+b", buffering=0)
            with self._file:
                self._append(EntryKind.HEADER, self._header)
                self._append(EntryKind.HEADER, self._header)
                for record in history:
                    self.append([record])
                self.sync()
            put_in_place(partial, beside(path, "journal"))
        except BaseException:
            remove_file(partial)
            remove_file(self._reserve)
            raise
        self._file = beside(path, "journal").open("r+b", buffering=0)
        lock_journal(self._file)

    def append(self, records: Sequence[Stored]) -> None:
        """Write one entry. After an OSError the journal is as it was, and may be tried again."""
        if self.size > _SECOND_HEADER_AT and not self._header_repeated:
            self._append(EntryKind.HEADER, self._header)
            self._header_repeated = True
        self._append(EntryKind.RECORDS, encode_parts(list(records)))
        for record in records:
            self.summary.add(record)
            if isinstance(record, Rows):
                self.summary.latest |= latest_readings(record)

    def sync(self) -> None:
        """Put everything on the disk, and only then say so in a mark."""
        os.fsync(self._file.fileno())
        self._append(EntryKind.MARK, [json.dumps(dataclasses.asdict(self.summary)).encode()])

    def _append(self, kind: EntryKind, parts: Sequence[bytes | memoryview]) -> None:
        pieces = frame(kind, self._number, parts)
        with self._mutex:
            self._check_contents()
            self._file.seek(self.size)
            try:
                for piece in pieces:
                    _write_all(self._file, piece)
            except OSError:
                with suppress(OSError):
                    self._file.truncate(self.size)
                raise
            self.size = self._file.tell()
        self._number += kind == EntryKind.RECORDS

    def _check_contents(self) -> None:
        """If another program wrote over the journal, make it ours again, with a hole in it."""
        if not self.size:
            return
        self._file.seek(0)
        ours = self._file.read(HEAD_SIZE) == self._first_entry[:HEAD_SIZE]
        if ours and size_of_file(self._file) == self.size:
            return
        self.overwritten = True
        if not ours:
            # Another test's entries must go. After a mere scribble, the rest is still of use.
            if entry_at(self._file, 0, size_of_file(self._file)):
                self._file.truncate(0)
            self._file.seek(0)
            _write_all(self._file, self._first_entry)
        self._file.truncate(self.size)

    def read_entry(self, start: int) -> JournalEntry:
        """Read an entry back. Any thread may call this."""
        with self._mutex:
            entry = entry_at(self._file, start, self.size)
        if entry is None:
            raise OSError(f"the journal is damaged at byte {start:,}")
        return entry

    def is_beside(self, path: Path) -> bool:
        return is_same_file(self._file.fileno(), beside(path, "journal"))

    def keep_beside(self, path: Path) -> bool:
        """Copy a journal that lost its name back, a little at a time. Return True when it is there.

        Its bytes outlive a deletion for as long as it is open.
        """
        self._reserve = beside(path, "reserve")
        if not self.reserve_spent and not self._reserve.exists():
            self._make_reserve()
        with self._mutex:
            self._check_contents()
        if self.is_beside(path):
            return True
        partial = beside(path, "partial")
        if self._copy is None or not is_same_file(self._copy.fileno(), partial):
            self._close_copy()
            self._copy = partial.open("w+b", buffering=0)
        copy, deadline = self._copy, time.monotonic() + _COPY_SECONDS
        while (done := copy.tell()) < self.size:
            if time.monotonic() > deadline:
                return False
            with self._mutex:
                self._file.seek(done)
                data = self._file.read(min(_COPY_BYTES, self.size - done))
            _write_all(copy, data)
            os.fsync(copy.fileno())
        lock_journal(copy)
        move_aside(beside(path, "journal"))
        put_in_place(partial, beside(path, "journal"))
        with self._mutex:
            self._file, self._copy = copy, self._file
        self._close_copy()
        return True

    def _close_copy(self) -> None:
        if self._copy:
            with suppress(OSError):
                self._copy.close()
            self._copy = None

    def _make_reserve(self) -> None:
        with self._reserve.open("wb") as file:
            file.write(bytes(_FINAL_RECORDS_BYTES))
            file.flush()
            # With no room for all of it, the check of free space reports the disk at once.
            with suppress(OSError):
                if sys.platform == "linux":
                    os.posix_fallocate(file.fileno(), 0, RESERVE_BYTES)
                else:
                    os.write(file.fileno(), bytes(RESERVE_BYTES - _FINAL_RECORDS_BYTES))

    def spend_reserve(self) -> None:
        """Give the reserve back to a full disk, all but the room for `write_final_records`."""
        self.reserve_spent = True
        with suppress(OSError):
            os.truncate(self._reserve, _FINAL_RECORDS_BYTES)

    def write_final_records(self, records: Sequence[Stored]) -> None:
        """Store a few records where no new space is needed, when the journal takes no more."""
        with suppress(OSError), self._reserve.open("r+b") as file:
            file.writelines(frame(EntryKind.RECORDS, self._number, encode_parts(list(records))))
            file.writelines(frame(EntryKind.MARK, self._number, [self.header.test_id.encode()]))
            file.flush()
            os.fsync(file.fileno())

    def close(self) -> None:
        self._close_copy()
        with suppress(OSError):  # a lost share; all that counts was synced before
            self._file.close()


def _write_all(file: BinaryIO, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]
