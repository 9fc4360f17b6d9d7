"""A recording that is open for reading."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import h5py

from rig.recording.hdf5 import layout
from rig.recording.hdf5.revisions import read_revisions
from rig.recording.hdf5.sequences import Loops, Pictures
from rig.recording.hdf5.table import Table
from rig.recording.stored import CAMERAS, Revision, Stored, interrupted
from rig.records import TABLES, Checkpoint, Event, Header, Rows, StepStart, TableName

if TYPE_CHECKING:
    from rig.plan import Plan

_ROWS_PER_RECORD = 16384


class Recording:
    """Get one from `open_recording`. Nothing large is read until it is asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._file = layout.open_file(path)
        self._tables: dict[str, Table] = {}
        self._pictures: dict[str, Pictures] = {}
        try:
            with layout.reading(path):
                self.header: Header = layout.read_header(self._file)
                ending = layout.read_ending(self._file)
        except BaseException:
            self.close()
            raise
        self.complete = ending is not None  # its writer closed it
        self.ending = ending or interrupted(0.0, "The file was never closed.")

    @cached_property
    def plan(self) -> "Plan | None":
        from rig.plan import parse_plan

        text = self.header.plan
        return parse_plan(text, f"{self.path}, its plan") if text.strip() else None

    @cached_property
    def checkpoint(self) -> str | None:
        with layout.reading(self.path):
            return bytes(self._file["checkpoint"][:]).decode("utf-8", "surrogatepass") or None

    @cached_property
    def steps(self) -> list[StepStart]:
        return [StepStart(**row) for row in self._list("steps")]

    @cached_property
    def events(self) -> list[Event]:
        return [Event(**row) for row in self._list("events")]

    def _list(self, name: str) -> list[dict[str, Any]]:
        with layout.reading(self.path):
            columns = Table(self.path, self._file[name]).read()
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def table(self, name: TableName) -> Table:
        if name not in TABLES:
            raise KeyError(f"a recording has no table {name!r}")
        if name not in self._tables:
            with layout.reading(self.path):
                overview = self._file.get(f"overview/{name}")
                self._tables[name] = Table(self.path, self._file[name], overview)
        return self._tables[name]

    @property
    def cycles(self) -> Table:
        return self.table("cycles")

    @property
    def crack(self) -> Table:
        return self.table("crack")

    @property
    def temperature(self) -> Table:
        return self.table("temperature")

    @property
    def samples(self) -> Table:
        return self.table("samples")

    @cached_property
    def loops(self) -> Loops:
        with layout.reading(self.path):
            return Loops(self.path, self._file["loops"])

    def pictures(self, camera: Literal["crack", "thermal"] = "crack") -> Pictures:
        if camera not in CAMERAS:
            raise KeyError(f"a recording has no camera {camera!r}")
        if camera not in self._pictures:
            with layout.reading(self.path):
                self._pictures[camera] = Pictures(self.path, self._file["pictures"][camera], camera)
        return self._pictures[camera]

    @property
    def revisions(self) -> list[Revision]:
        """Read the revisions as they are now, oldest first."""
        # HDF5 shares one cache among all handles on a path, and it may predate `add_revision`.
        with layout.reading(self.path), self.path.open("rb") as raw, h5py.File(raw, "r") as file:
            return read_revisions(file)

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def stored_records(recording: Recording) -> Iterator[Stored]:
    """Yield records from which a writer makes the same recording again."""
    yield from recording.steps
    yield from recording.events
    for name in TABLES:
        table = recording.table(name)
        for start in range(0, len(table), _ROWS_PER_RECORD):
            yield Rows(name, table.read(start, start + _ROWS_PER_RECORD))
    yield from recording.loops
    for pictures in (recording.pictures("crack"), recording.pictures("thermal")):
        yield from map(pictures.packed, range(len(pictures)))
    yield from recording.revisions
    if recording.checkpoint is not None:
        yield Checkpoint(recording.checkpoint)
    if recording.complete:
        yield recording.ending
