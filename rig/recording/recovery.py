"""Make an interrupted recording whole.

A new file is built beside the old one, verified, and renamed over it. The journal goes last, so
a recovery that is killed at any point can simply be run again.
"""

import dataclasses
import itertools
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import h5py

from rig.errors import RecordingError
from rig.outputs import remove_file
from rig.recording.access import (
    PathLike,
    needs_recovery,
    recovery_advice,
    remove_sidecars,
    separate_foreign_journal,
)
from rig.recording.disk.lock import WriterLock, lock_purpose
from rig.recording.disk.ownership import is_open_for_writing
from rig.recording.disk.sidecars import beside, keep_aside, put_in_place, unused_name
from rig.recording.hdf5 import layout
from rig.recording.hdf5.heaps import heaps_are_sound
from rig.recording.hdf5.reader import Recording, stored_records
from rig.recording.hdf5.writer import FileWriter
from rig.recording.info import Info, describe_file
from rig.recording.journal.entries import size_of_file
from rig.recording.journal.reader import Progress, Replay, final_records, read_header
from rig.recording.patch import finish_patch
from rig.recording.salvage import salvaged_records
from rig.recording.stored import CAMERAS, Stored, interrupted, with_test_id
from rig.records import TABLES, Event, Header
from rig.records.counts import last_text

_RECOVERED = "recovered"
Census = dict[str, int]


def recover(path: PathLike, progress: Progress | None = None, *, salvage: bool = False) -> Info:
    """Rebuild an interrupted recording in place. A closed one is verified, and left as it is.

    With `salvage`, a damaged file that has no journal is replaced by what can be read of it.
    """
    path = Path(path)
    if not path.is_dir() and lock_purpose(path) == "recorded":
        raise RecordingError(f"{path}: the test is still running, so there is nothing to recover.")
    if path.is_dir() or not (needs_recovery(path) or beside(path, "reserve").exists()):
        try:  # with no lock, since the folder may be read-only
            if not (info := describe_file(path)).needs_recovery:
                _verify(path)
                return info
        except layout.DamageError:
            if not salvage:
                raise
    with WriterLock(path, "recovered"):
        try:
            kept, warnings = [], []
            if other := separate_foreign_journal(path):
                warnings.append(
                    f"The journal beside it was that of another test, and is now {other.name}"
                    f".journal. {recovery_advice(other)}"
                )
            if beside(path, "patch").exists() and (patch := finish_patch(path)):
                kept.append(patch)
            kept += _mend(path, progress, salvage)
            remove_sidecars(path)
        except OSError as error:
            raise RecordingError(
                f"{path}: could not be recovered: {error.strerror or error}. Nothing was lost. "
                "Make room on the disk, close programs that have the file open, and try again."
            ) from None
        return dataclasses.replace(describe_file(path), kept=tuple(kept), warnings=tuple(warnings))


def _mend(path: Path, progress: Progress | None, salvage: bool) -> list[Path]:
    journal = beside(path, "journal")
    try:
        if not journal.exists() and not describe_file(path).needs_recovery:
            _verify(path)
            return []
        # A test whose lock and journal were deleted a moment ago, or one run by an older release.
        if is_open_for_writing(journal if journal.exists() else path):
            raise RecordingError(
                f"{path}: another program is writing it, so the test may be still running. "
                "End that program, and try again."
            )
        return rebuild(path, progress)
    except layout.DamageError as error:
        if not salvage or journal.exists():
            raise
        return [_salvage(path, error.places)]


def _verify(path: Path) -> None:
    with Recording(path) as recording:
        recording.verify()


def _salvage(path: Path, places: tuple[str, ...]) -> Path:
    partial = beside(path, "partial")
    try:
        try:
            with Recording(path, check_texts=False) as recording:
                try:
                    recording.verify()
                except layout.DamageError as error:
                    places = error.places
                _build(partial, recording.header, salvaged_records(recording, places), True)
        except layout.DamageError as error:
            raise RecordingError(
                f"{path}: is damaged beyond salvage: {error.places[0]}. It was left as it is."
            ) from None
        damaged = keep_aside(path)
        put_in_place(partial, path)
    finally:
        remove_file(partial)
    return damaged


def upgrade(path: Path) -> None:
    """Write a closed recording again in today's layout. The caller holds the lock."""
    partial = beside(path, "partial")
    try:
        with Recording(path) as recording:
            _build(partial, recording.header, stored_records(recording), crashed=False)
        with layout.open_file(path) as old, layout.reading(path):
            with layout.open_file(partial) as new:
                additions = _names_in(old) - _names_in(new)
            if additions:  # a user's own, which only the old file can keep
                keep_aside(path, "before-resume")
        put_in_place(partial, path)
    finally:
        remove_file(partial)


def _names_in(file: h5py.File) -> set[str]:
    names = {f"@{name}" for name in file.attrs}
    file.visit(lambda name: None if name.startswith("overview/") else names.add(name))
    return names


def rebuild(path: Path, progress: Progress | None = None, *, crashed: bool = True) -> list[Path]:
    """Replace the file by the best that it and its journal give. Return what was kept aside.

    The caller holds the lock.
    """
    partial, journal_path = beside(path, "partial"), beside(path, "journal")
    kept: list[Path] = []
    with ExitStack() as stack:
        stack.callback(remove_file, partial)
        remove_file(partial)
        journal = stack.enter_context(journal_path.open("rb")) if journal_path.exists() else None
        header = read_header(journal, path) if journal else None
        old_header, old = _survey(path)
        if (header := header or old_header) is None:
            raise RecordingError(
                f"{path}: neither the file nor its journal can be read. Both were left as they are."
            )
        same_test = old_header is not None and _is_of_test(path, header)
        new: Census = {}
        if journal:
            replay, final = Replay(journal, progress), final_records(path, header)
            _build(partial, header, itertools.chain(replay, final), crashed)
            new = _survey(partial)[1]
        from_file = False
        if old and same_test and _exceeds(old, new):
            from_file = _build_from_file(path, partial, must=journal is None)
            if journal and not from_file:
                replay = Replay(journal, progress)
                _build(partial, header, itertools.chain(replay, final), crashed)
        elif journal is None:
            raise layout.DamageError(path, "it was never closed, and has no journal")
        if journal and (replay.damaged or from_file):
            kept.append(keep_aside(journal_path))
        elif journal and replay.end < size_of_file(journal):
            kept.append(_keep_tail(journal, journal_path, replay.end))
        # What a damaged journal lacks may be in the file, however few rows that has.
        holed = journal and replay.damaged and old.get("cycles")
        covered = old and same_test and _covers(new, old) and not holed
        if path.exists() and path.stat().st_size and not covered:
            kept.append(keep_aside(path))
        put_in_place(partial, path)
    remove_sidecars(path)
    return kept


def _build(partial: Path, header: Header, records: Iterable[Stored], crashed: bool) -> None:
    file = FileWriter(partial, with_test_id(header))
    try:
        for record in records:
            file.add(record)
        totals = file.summary
        reason = "The file was closed before the test had ended."
        if crashed and file.ending is None:
            reason = (
                f"The test was interrupted after {last_text(totals.last_cycle, totals.passes)}, "
                "and the recording was recovered."
            )
            file.add(Event(totals.time, totals.last_cycle, _RECOVERED, reason, "warning"))
        file.close(interrupted(totals.time, reason))
        file.sync_and_verify(partial)
    finally:
        file.abandon()


def _survey(path: Path) -> tuple[Header | None, Census]:
    """Return the header of a file and the count of each thing in it, as far as they read."""
    header = None
    if not path.is_file() or not heaps_are_sound(path):
        return None, {}
    try:
        with Recording(path) as recording, layout.reading(path):
            header = recording.header
            census = {str(name): len(recording.table(name)) for name in TABLES}
            census["loops"] = len(recording.loops)
            census["steps"] = len(recording.steps)
            census["events"] = sum(e.kind not in (_RECOVERED, "gap") for e in recording.events)
            census["revisions"] = len(recording.revisions)
            census["pictures"] = sum(len(recording.pictures(camera)) for camera in CAMERAS)
        with layout.open_file(path) as file, layout.reading(path):
            # Whatever a user added at the root counts too, so that it is not thrown away.
            return header, census | {f"/{name}": 1 for name in [*file, *file.attrs]}
    except layout.NewerFormatError:
        raise
    except RecordingError:
        return header, {}


def _is_of_test(path: Path, header: Header) -> bool:
    with layout.open_file(path) as file, layout.reading(path):
        return layout.is_of_test(file, header)


def _covers(census: Census, other: Census) -> bool:
    return all(census.get(name, 0) >= count for name, count in other.items())


def _exceeds(old: Census, new: Census) -> bool:
    records = {name: count for name, count in old.items() if not name.startswith("/")}
    return _covers(old, new) and not _covers(new, records)


def _build_from_file(path: Path, partial: Path, must: bool) -> bool:
    """Build from the HDF5 file, which holds more than the journal does."""
    try:
        with Recording(path) as recording:
            _build(partial, recording.header, _records_and_gap(recording), crashed=True)
    except RecordingError:
        if must:
            raise
        return False
    return True


def _records_and_gap(recording: Recording) -> Iterator[Stored]:
    yield from stored_records(recording)
    if not recording.complete:
        last = recording.cycles.read(-1, None, ["time", "cycle"])
        message = "The journal was missing or short. The last seconds may be missing too."
        yield Event(float(last["time"].sum()), int(last["cycle"].sum()), "gap", message, "warning")


def _keep_tail(journal: BinaryIO, journal_path: Path, start: int) -> Path:
    aside = unused_name(journal_path, "tail")
    journal.seek(start)
    with aside.open("xb") as file:
        shutil.copyfileobj(journal, file)
        file.flush()
        os.fsync(file.fileno())
    return aside
