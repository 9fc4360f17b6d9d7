"""The tables that an export writes, with the unit in each column's name."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.growth.held import held_record
from analysis.growth.labels import energy_note_of, log_c_of_one_tip
from analysis.growth.points import SkippedStart
from rig.flatten import plain
from rig.live.tally import StepLoadings, skipped_start, tip_weight
from rig.recording import Correction, Recording, Table
from rig.records import TABLES, Columns, Rows
from rig.results.growth import crack_blocks
from rig.results.sheets import recording as sheets
from rig.results.sheets.sheet import Cell, Sheet
from rig.results.summary import RecordingResults
from rig.results.summary.steps import specimen_temperatures

_BLOCK = 8192  # rows
_RATE = "mm/cycle"
_LOADING = "peak_trend", "trend_start", "tip_weight", "convention"
_UNITS = {name: column.units for name, column in TABLES["cycles"].items()} | {
    **dict.fromkeys(("rate", "rate_low", "rate_high", "rate_left", "rate_right"), _RATE),
    **dict.fromkeys(("temperature", "surface_temperature", "setpoint"), "°C"),
    "rate_secant": _RATE,
    **dict.fromkeys(("length", "averaged_growth", "skip_growth"), "mm"),
    **dict.fromkeys(("strain", "set_strain"), "mm/mm"),
    "energy_density": "MPa",
    **dict.fromkeys(("growth", "predicted"), "mm/pass"),
    "force": "N",
    "held_time": "s",
    "displacement": "mm",
}


@dataclass(frozen=True)
class Numbers:
    """A table of any length, read in blocks."""

    name: str
    header: list[str]
    rows: int
    blocks: Callable[[], Iterator[Columns]]


def heading(name: str, unit: str | None = None) -> str:
    unit = _UNITS.get(name, "") if unit is None else unit
    return name if unit in ("", "1") else f"{name} ({unit})"


def long_tables(
    recording: Recording, summary: RecordingResults, *, samples: bool
) -> Iterator[Numbers]:
    """Yield the recording's tables, and the crack table as analysed if that differs."""
    for name in TABLES:
        table = recording.table(name)
        if len(table) and (samples or name != "samples"):
            columns = _ordered(name, table)
            header = [heading(column, table.units(column)) for column in columns]
            numbers = Numbers(name, header, len(table), partial(_blocks, table, columns))
            if name == "crack":
                recorded = recording.plan.convention if recording.plan else ""
                numbers = _with_loading(numbers, recording, recorded, summary.options.start)
            yield numbers
    yield from _histories(summary)
    options = summary.options
    imported = bool(recording.header.imported_from and len(recording.crack))  # it may lack G
    # Format 1 recorded too high an energy in this convention.
    mended = recording.header.convention == "unloading" and not recording.header.test_id
    if options.corrections is not None or options.convention or imported or mended:
        header = [heading(name, column.units) for name, column in TABLES["crack"].items()]
        count = sum(len(rows) for rows in crack_blocks(recording, options))
        analysed = partial(crack_blocks, recording, options)
        numbers = Numbers("crack_analysed", header, count, lambda: (r.columns for r in analysed()))
        yield _with_loading(numbers, recording, summary.growth.convention, options.start)


def _histories(summary: RecordingResults) -> Iterator[Numbers]:
    """Yield what each history step asked of the frame. One that repeats an earlier is left out."""
    seen = set()
    for history in summary.histories:
        if (played := history.played) not in seen:
            seen.add(played)
            level = "force" if history.control == "force" else "displacement"
            block = {"time": played.time, level: played.level}
            name, header = f"history_{history.step}", [*map(heading, block)]
            yield Numbers(name, header, len(played.time), partial(iter, [block]))


def _with_loading(
    crack: Numbers, recording: Recording, convention: str, start: SkippedStart | None = None
) -> Numbers:
    """Add to each crack reading what `fit rate` needs to give the recording's own points."""
    start = start or skipped_start(recording.plan)
    skips = {f"skip_{name}": float(value) for name, value in vars(start).items()}
    skips = {} if start == SkippedStart() else skips

    def blocks() -> Iterator[Columns]:
        loadings = StepLoadings()
        for step in recording.steps:
            loadings.begin(step)
        for block in crack.blocks():
            rows = Rows("crack", block)
            trend, first = np.full(len(rows), "", "U20"), np.full(len(rows), np.nan)
            for loading, own in loadings.split(rows):
                trend[own], first[own] = loading.trend, loading.first_cycle
            weight = np.full(len(rows), tip_weight(recording.plan))
            added = trend, first, weight, np.full(len(rows), convention)
            skipped = {name: np.full(len(rows), value) for name, value in skips.items()}
            yield {**block, **dict(zip(_LOADING, added, strict=True)), **skipped}

    return Numbers(crack.name, [*crack.header, *_LOADING, *map(heading, skips)], crack.rows, blocks)


def loop_table(recording: Recording) -> Numbers:
    def blocks() -> Iterator[Columns]:
        for number, loop in enumerate(recording.loops, start=1):
            labels = {"loop": number, "cycle": loop.cycle, "step": loop.step}
            labels["is_cycle"] = int(loop.kind == "cycle")
            yield {name: np.full(len(loop.time), value) for name, value in labels.items()} | {
                "time": loop.time,
                "force": loop.force,
                "displacement": loop.displacement,
            }

    names = "loop", "cycle", "step", "is_cycle", "time", "force", "displacement"
    return Numbers("loops", [heading(name) for name in names], len(recording.loops), blocks)


def short_tables(recording: Recording, summary: RecordingResults) -> Iterator[Sheet]:
    growth = summary.growth
    labels = {"convention": growth.convention, "basis": summary.basis, "rate_of": growth.rate_of}
    points = zip(growth.points, specimen_temperatures(growth.points, summary.steps), strict=True)
    tables = {
        "points": [
            plain(point) | {"temperature": celsius, "setpoint": point.temperature} | labels
            for point, celsius in points
        ],
        "steps": [plain(step) for step in summary.steps],
        "passes": [
            {"step": history.step} | plain(each)
            for history in summary.histories
            for each in history.per_pass
        ],
        "events": [plain(event) for event in recording.events],
    }
    for name, records in tables.items():
        if records:
            rows = [[_cell(value) for value in record.values()] for record in records]
            yield Sheet(name, [heading(key) for key in records[0]], rows)
    if held := [plain(held_record(point)) | labels for point in growth.held]:
        header = [heading(key).replace(_RATE, "mm/s") for key in held[0]]
        yield Sheet("held_points", header, [[*map(_cell, record.values())] for record in held])
    if summary.corrections:
        rows = [[c.number, c.created, c.by, c.what, c.text] for c in summary.corrections]
        yield Sheet("revisions", ["number", "created", "by", "what", "text"], rows)


def photograph_name(taken: Correction) -> str:
    """Its own name comes from a file, and so is trusted with no more than a plain ending."""
    ending = re.search(r"\.(jpe?g|png|tiff?|bmp|webp)$", taken.file_name.lower())
    return f"photograph_{taken.number}{ending[0] if ending else ''}"


def about(summary: RecordingResults, notes: Sequence[str]) -> Sheet:
    rows: list[Sequence[Cell]] = [["Name", summary.header.name]]
    for sheet in (sheets.facts(summary), sheets.specimen(summary), sheets.findings(summary)):
        rows += sheet.rows
    if summary.header.convention:
        rows.append(["Convention of the cycles and crack tables", summary.header.convention])
    if (law := summary.growth.paris) is not None:
        rows += [["Paris m", law.m], ["Paris log C (mm/cycle at 1 J/m²)", law.log_c]]
        rows.append(["Rate of the Paris law", summary.growth.rate_of])
        if one_tip := log_c_of_one_tip(summary.growth):
            rows.append(["Paris log C of one tip", one_tip.value])
    if note := energy_note_of(summary.growth):
        rows.append(["Note", note])
    rows += [["Warning", warning] for warning in summary.warnings]
    return Sheet("about", ["item", "value"], [*rows, *(["Note", note] for note in notes)])


def _ordered(name: str, table: Table) -> list[str]:
    declared = [column for key in TABLES if key == name for column in TABLES[key]]
    return [c for c in declared if c in table] + [c for c in table.names if c not in declared]


def _blocks(table: Table, columns: list[str]) -> Iterator[Columns]:
    for start in range(0, len(table), _BLOCK):
        yield table.read(start, start + _BLOCK, columns)


def _cell(value: object) -> Cell:
    return value if value is None or isinstance(value, int | float) else str(value)
