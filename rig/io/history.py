"""A load history in a table: a column of levels, with or without one of times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rig.errors import InputError
from rig.io.tables import Chunk, Heading, Note, ReadOptions, TableReader, TextTable
from rig.io.tables.blocks import SUMMARY
from rig.io.tables.cells import split
from rig.io.tables.chunk import Floats
from rig.io.tables.headings import listed
from rig.io.tables.layout import holds_number
from rig.io.tables.lines import Progress
from rig.io.tables.vocabulary import mentions

# What a level may measure, with the unit in which it is returned.
LEVEL_UNITS = {"strain": "mm/mm", "length": "mm", "force": "N", "stress": "MPa"}
_MOST_NOTES = 5


@dataclass(frozen=True)
class LevelHistory:
    time: Floats | None  # s, from 0 and rising; None if the table has no times
    level: Floats  # in the unit of LEVEL_UNITS; as written if there is no dimension
    dimension: str | None  # a key of LEVEL_UNITS; None if the column has no such unit
    column: Heading  # of the levels, with the unit as written
    notes: tuple[str, ...]  # what was left out: tell the user


class HistoryReader:
    """Finds the columns when made; `blocks` then streams a table of any length.

    `column` is the name of the levels' column, or its number from 1. It is needed only among
    several, of which none alone has a unit of the `preferred` dimensions.
    """

    def __init__(
        self,
        path: Path | str,
        column: str | None = None,
        preferred: Sequence[str] = (),
        options: ReadOptions | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.path, self._progress = Path(path), progress
        self._reader = TableReader(self.path, options)
        self.notes = [f"{path}: {remark}" for remark in self._reader.remarks]
        table = TextTable(self.path, self._reader.sample, ())
        numeric = [heading for heading in table.headings if table.is_numeric(heading)]
        chosen = table.column(column) if column else None
        self.time_column = _time_column(table, [h for h in numeric if h != chosen], len(numeric))
        self.column = chosen or _level_column(table, numeric, self.time_column, preferred)
        self.dimension = _dimension_of(self.column)
        self.duration: float | None = None  # s, of what was read; None without usable times

    @property
    def unit(self) -> str:
        return LEVEL_UNITS[self.dimension] if self.dimension else self.column.unit

    def blocks(self, *, timed: bool = False) -> Iterator[tuple[Floats | None, Floats]]:
        """Yield times from 0, and levels. Unless `timed`, bad times only leave no `duration`."""
        if timed and self.time_column is None:
            raise InputError(
                f"{self.path}: no column of times. Add one with a heading such as 'time [s]'. "
                f"It has: {listed(self._reader.headings)}."
            )
        clock, origin, last = self.time_column, None, -np.inf
        for chunk in self._chunks():
            levels, times = _filled(chunk, self.column, self.dimension), None
            if clock:
                try:
                    times = _rising_times(chunk, clock, last, strictly=timed)
                except InputError as error:
                    if timed:
                        raise
                    self.notes.append(f"{error} The rows are taken in their order, with no times.")
                    clock = self.duration = None
                else:
                    origin, last = times[0] if origin is None else origin, times[-1]
                    times, self.duration = times - origin, float(last - origin)
            yield times, levels

    def _chunks(self) -> Iterator[Chunk]:
        own, before, stray = self._reader.headings, None, None
        for item in self._reader.read(self._progress):
            if isinstance(item, Note):
                self._leave_out(item)
                if len(own) == 1 and not item.text.lstrip().startswith("# "):
                    stray = stray or item
                continue
            if stray:  # amid a single column, and not below it
                raise InputError(f"{self.path}: line {stray.line} is no level: {stray.text[:60]}")
            # Only a table of another width, such as one of settings, may stand above the history.
            if before and item.headings != before and len(before) == len(own):
                raise InputError(
                    f"{self.path}: line {item.lines[0] - 1}: text where numbers belong, or the "
                    "header of a second table. Keep one history to a file."
                )
            if item.headings == own:
                yield item
            elif item.headings != before:
                self.notes.append(f"{self.path}: left out another table at line {item.lines[0]}.")
            before = item.headings

    def _leave_out(self, note: Note) -> None:
        """A damaged row may have been the highest peak, so only plain remarks are passed over."""
        cells = split(note.text, self._reader.format.separator)
        remark = note.text.lstrip().startswith("#") or SUMMARY.match(note.text)
        cause = f"{self.path}: line {note.line} is no row of data: {note.text[:60]}"
        if not remark and any(map(holds_number, cells)):
            raise InputError(cause)
        if len(self.notes) < _MOST_NOTES:
            self.notes.append(cause)


def read_history(
    path: Path | str,
    column: str | None = None,
    preferred: Sequence[str] = (),
    *,
    timed: bool = False,
    most_rows: int | None = None,
) -> LevelHistory:
    """Read a whole history. If `timed`, it must have times, each later than the last."""
    reader = HistoryReader(path, column, preferred)
    times, levels, rows = [], [], 0
    for time, level in reader.blocks(timed=timed):
        times += [] if time is None else [time]
        levels.append(level)
        rows += len(level)
        if most_rows is not None and rows > most_rows:
            raise InputError(f"{path}: more than {most_rows:,} rows, the limit for this history.")
    time = None if reader.duration is None else np.concatenate(times)
    notes = tuple(reader.notes)
    return LevelHistory(time, np.concatenate(levels), reader.dimension, reader.column, notes)


def _time_column(table: TextTable, numeric: list[Heading], columns: int) -> Heading | None:
    """Times with no unit are seconds. With no header they are the first column, if that rises."""
    if columns < 2 or not numeric:
        return None
    found = [heading for heading in numeric if heading.measures("time")]
    found += [h for h in numeric if mentions(h.name, "time") and not _dimension_of(h)]
    if not table.has_header and numeric[0].index == 0 and _rises(table, numeric[0]):
        found.append(numeric[0])
    return replace(found[0], unit=found[0].unit or "s") if found else None


def _level_column(
    table: TextTable, numeric: list[Heading], time: Heading | None, preferred: Sequence[str]
) -> Heading:
    others = [h for h in numeric if not (time and h.index == time.index) and not h.measures("time")]
    if len(others) > 1 and not others[0].unit and _numbers_the_rows(table, others[0]):
        others = others[1:]
    fitting = [[h for h in others if _dimension_of(h) == dimension] for dimension in preferred]
    choices = next(filter(None, [*fitting, list(filter(_dimension_of, others)), others]), [])
    if len(choices) == 1:
        return choices[0]
    if not choices:
        raise InputError(f"{table.path}: no column of levels. It has: {listed(table.headings)}.")
    paired = len(table.headings) == 2 and not table.has_header
    hint = " If a comma here is a decimal mark, give ';' as the separator." * paired
    raise InputError(
        f"{table.path}: several columns could be the level: {listed(choices)}. "
        f"Choose the column by its name or its number.{hint}"
    )


def _dimension_of(heading: Heading) -> str | None:
    if heading.unit.casefold() == "g" and not mentions(heading.name, "force"):
        return None  # in a road load, that is an acceleration
    return next((name for name in LEVEL_UNITS if heading.measures(name)), None)


def _steps(table: TextTable, heading: Heading) -> Floats:
    try:
        return np.diff(table.numbers(heading))
    except InputError:
        return np.zeros(1)


def _rises(table: TextTable, heading: Heading) -> bool:
    return bool((_steps(table, heading) > 0).all())


def _numbers_the_rows(table: TextTable, heading: Heading) -> bool:
    return bool((_steps(table, heading) == 1).all())


def _filled(chunk: Chunk, heading: Heading, dimension: str | None) -> Floats:
    [values] = chunk.numbers([(heading, dimension)])
    if (missing := np.isnan(values)).any():
        cause = "the value is missing. Fill it in or remove the row."
        raise chunk.error(int(missing.argmax()), heading, cause)
    return values


def _rising_times(chunk: Chunk, heading: Heading, before: float, *, strictly: bool) -> Floats:
    times = _filled(chunk, heading, "time")
    steps = np.diff(times, prepend=before)
    if (wrong := steps <= 0 if strictly else steps < 0).any():
        raise chunk.error(int(wrong.argmax()), heading, "the time is not later than the one above.")
    return times
