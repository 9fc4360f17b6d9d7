"""A test as a row: what each column shows and sorts by, and what a search finds."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from rig.library import Entry, folded

_DIGITS = re.compile(r"(\d{1,18})")


class LibraryRow:
    """Made off the window's thread, once for each entry."""

    def __init__(self, entry: Entry) -> None:
        self.entry, self.start, self.file = entry, entry.start, PurePath(entry.path).name
        self.time = self.start.timestamp() if self.start else None
        self.material = folded(entry.material.strip())
        texts = [column.text(self) for column in COLUMNS]
        own = [part for pair in entry.fields.items() for part in pair]
        self.words = folded("\n".join([*texts, *own, *entry.notes, entry.invalid, entry.path]))


@dataclass(frozen=True)
class TableColumn:
    title: str
    text: Callable[[LibraryRow], str]
    width: int = 110
    value: Callable[[LibraryRow], Any] | None = None  # by which it sorts, if not by its text
    usual: bool = True  # shown until the user chooses otherwise
    numeric: bool = False

    def key(self, row: LibraryRow) -> Any:
        """Return None for an empty cell."""
        return self.value(row) if self.value else natural_order(self.text(row)) or None


def natural_order(text: str) -> list[str | int]:
    """Put "A2" before "A10"."""
    parts: list[Any] = _DIGITS.split(folded(text)) if text else []
    parts[1::2] = map(int, parts[1::2])
    return parts


def own_column(name: str) -> TableColumn:
    return TableColumn(name, lambda row: row.entry.fields.get(name, ""), usual=False)


def _level(row: LibraryRow) -> tuple[str, float, float | None] | None:
    """Levels of one kind stay together: 50 N is not more than 8 mm."""
    entry = row.entry
    kind = entry.control.removeprefix("gauge-")
    return None if entry.level is None else (kind, entry.level, entry.lowest_level)


def _cycles(row: LibraryRow) -> tuple[bool, int] | None:
    """Passes stay apart from cycles."""
    return (
        None if (count := row.entry.shown_cycles) is None else (row.entry.passes is not None, count)
    )


STARTED = TableColumn(
    "Started", lambda row: row.start.isoformat(" ")[:16] if row.start else "", 128, lambda r: r.time
)
RESULT = TableColumn("Result", lambda r: r.entry.result + ", simulated" * r.entry.simulated, 152)
COLUMNS = (
    STARTED,
    TableColumn("Material", lambda row: row.entry.material, 116),
    TableColumn("Label", lambda row: row.entry.label, 76),
    TableColumn("Level", lambda row: row.entry.level_text, 104, _level, numeric=True),
    TableColumn("Cycles", lambda row: row.entry.cycles_text, 96, _cycles, numeric=True),
    RESULT,
    TableColumn("Test", lambda row: row.entry.name, 150),
    TableColumn("Specimen", lambda row: row.entry.specimen, usual=False),
    TableColumn("Operator", lambda row: row.entry.operator, usual=False),
    TableColumn("Project", lambda row: row.entry.project, usual=False),
    TableColumn("Batch", lambda row: row.entry.batch, usual=False),
    TableColumn("Cure", lambda row: row.entry.cure, usual=False),
    TableColumn("File", lambda row: row.file, 130),
)


@dataclass(frozen=True)
class RowFilter:
    search: str = ""  # each of its words must be somewhere in the row
    material: str = ""  # folded
    result: str = ""
    since: float | None = None

    def apply(self, rows: list[LibraryRow]) -> list[LibraryRow]:
        for word in folded(self.search).split():
            rows = [row for row in rows if word in row.words]
        if self.material:
            rows = [row for row in rows if row.material == self.material]
        if self.result:
            rows = [row for row in rows if row.entry.result == self.result]
        if self.since is not None:
            rows = [row for row in rows if row.time is not None and row.time >= self.since]
        return rows
