"""The series' one plan, as it becomes each specimen's."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomlkit

from rig.engine import Job, new_job
from rig.errors import InputError
from rig.plan import SPECIMENS, Problem, SettingsError, read_text
from rig.plan.loading import parse_toml
from rig.plan.shapes import Choice, Scalar, fields_of
from rig.plan.specimens import written_key
from rig.recording.corrected import OWN_FIELD
from rig.recording.run_again import SERIES_FIELD
from rig.series.file import SpecimenRow, SpecimenSeries

LABEL, LEVEL = "label", "level"


class SeriesPlan:
    """The plan need not be whole: the rows may give what it lacks."""

    def __init__(self, series: SpecimenSeries, text: str = "") -> None:
        self.series = series
        self.text = text or read_text(series.plan)
        table = parse_toml(self.text, str(series.plan))
        self._specimen = _get(table, "specimen")
        kind = str(_get(self._specimen, "kind")).strip().casefold()
        if kind not in SPECIMENS:
            kinds = ", ".join(SPECIMENS)
            raise InputError(
                f"{series.plan}: a series needs a plan whose specimen is one of {kinds}."
            )
        self._main = next(iter(_main_steps(table)), None)
        self.control = str(_get(self._main, "control") or "strain").strip().casefold()
        fields = fields_of(SPECIMENS[kind]).values()
        shapes = {field.key: field.shape for field in fields if field.key != "kind"}
        self.dimensions = [
            k for k, shape in shapes.items() if isinstance(shape, Scalar) and shape.unit
        ]
        texts = [k for k, shape in shapes.items() if isinstance(shape, Scalar | Choice)]
        self.keys = list(dict.fromkeys([LABEL, LEVEL, *self.dimensions, *texts]))
        self._required = {field.key for field in fields if field.required}

    def columns(self) -> list[str]:
        """Those worth showing: label, level, the plan's dimensions, and what any row has."""
        measured = [key for key in self.dimensions if key in self._required or self.usual(key)]
        level = [LEVEL] if self._main else []
        given = (key for row in self.series.rows for key in row)
        return list(dict.fromkeys([LABEL, *level, *measured, *given]))

    def usual(self, column: str) -> str:
        """Return the plan's own value, which holds where a cell is empty."""
        if column == LEVEL:
            peak = _get(self._main, "peak") or ""
            return ", ".join(map(str, peak)) if isinstance(peak, list) else str(peak)
        if column.startswith(OWN_FIELD):
            own = _get(self._specimen, "fields")
            return str(own.get(column.removeprefix(OWN_FIELD), "")) if isinstance(own, dict) else ""
        return "" if column == LABEL else str(_get(self._specimen, column) or "")

    def unit(self, column: str) -> str:
        """Return the unit that a bare number has in this column. A column of text has none."""
        if column != LEVEL and column not in self.dimensions:
            return ""
        found = re.search(r"\d\s*([^\d\s.,][^\s,]*)\s*$", self.usual(column))
        return found[1] if found else "" if column == LEVEL else "mm"

    def agrees(self, row: SpecimenRow) -> bool:
        return all(self.usual(key) == text for key, text in row.items() if key != LABEL)

    def text_for(self, row: SpecimenRow) -> str:
        document = tomlkit.parse(self.text)
        specimen = _get(document, "specimen")
        own = tomlkit.inline_table()
        written = specimen.pop(written_key(specimen, "fields"), None)
        own.update(written.unwrap() if isinstance(written, dict) else {})  # type: ignore[attr-defined]
        for key, text in row.items():
            if key.startswith(OWN_FIELD):
                own[key.removeprefix(OWN_FIELD)] = text
            elif key != LEVEL:
                specimen[written_key(specimen, key)] = text
        own[SERIES_FIELD] = self.series.name
        specimen["fields"] = own
        for step in _main_steps(document) if LEVEL in row else ():
            step[written_key(step, "peak")] = row[LEVEL]
        return document.as_string()

    def job_for(self, row: SpecimenRow, out: Path, speed: float = 1, seed: int | None = 0) -> Job:
        """Check the row as a plan is checked."""
        series, problems = self.series, []
        if not row.get(LABEL):
            problems.append(Problem(("specimen", LABEL), "missing."))
        if LEVEL in row and self._main is None:
            problems.append(Problem((LEVEL,), "the plan has no cycle step whose peak it could be."))
        if problems:
            raise SettingsError(str(series.plan), problems)
        text = self.text_for(row)
        return new_job(series.plan, series.rig, out, speed=speed, seed=seed, plan_text=text)


def column_of(problem: Problem) -> str:
    """Return the column that a problem of a row's plan is in, if any."""
    if problem.path[:1] == ("specimen",) and len(problem.path) == 2:
        return str(problem.path[1])
    return LEVEL if {LEVEL, "peak"} & set(problem.path) else ""


def _main_steps(plan: Any) -> list[Any]:
    """The level is the peak of the longest cycle step, and of the others that have its peak."""

    def length(step: Any) -> float:
        cycles = _get(step, "cycles")
        return cycles if isinstance(cycles, int) else math.inf

    def load(step: Any) -> tuple[object, object]:
        return _get(step, "control") or "strain", _get(step, "peak")

    steps = list(_cycle_steps(plan))
    main = max(reversed(steps), key=length, default=None)
    return [step for step in steps if load(step) == load(main)]


def _cycle_steps(parent: Any) -> Iterator[Any]:
    steps = _get(parent, "step")
    for step in steps if isinstance(steps, list) else ():
        if str(_get(step, "kind")).strip().casefold() == "cycle":
            yield step
        yield from _cycle_steps(step)


def _get(table: object, key: str) -> Any:
    return table.get(written_key(table, key)) if isinstance(table, Mapping) else None
