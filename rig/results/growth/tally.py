"""The growth law so far. A running test and the analysis of its recording both use this."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from analysis import RateEstimate
from rig.plan import Plan
from rig.records import Record, Rows, StepStart
from rig.results.growth.law import Growth, fit_growth
from rig.results.growth.options import GrowthOptions
from rig.results.growth.points import Point, StepCurve, step_points
from rig.results.growth.trace import Trace

BY_HAND = "excluded by hand"
CYCLING = ("cycle", "monitor")


@dataclass
class _Step:
    start: StepStart
    trace: Trace = field(default_factory=Trace)
    flagged: int = 0
    pixel_size: float = 0.0
    points: list[Point] | None = None  # None after each new reading


class GrowthTally:
    """Takes the record stream. Neither time per row nor memory per step grows with the test."""

    def __init__(self, plan: Plan | None, options: GrowthOptions | None = None) -> None:
        self._plan = plan
        self._options = options or GrowthOptions()
        self._convention = self._options.convention or (plan.convention if plan else "")
        self._ring = plan is not None and plan.specimen.kind == "cracked-round-bar"
        self._steps: dict[int, _Step] = {}
        self._present: _Step | None = None
        self._result: Growth | None = None

    def add(self, record: Record) -> None:
        if isinstance(record, StepStart):
            # A resumed test repeats the start of the step that it continues.
            self._present = self._steps.setdefault(record.number, _Step(record))
        elif isinstance(record, Rows) and record.table == "crack":
            self._add_readings(record)

    def step_rate(self) -> RateEstimate | None:
        """The straight line through the present step, once it has two pictures."""
        return None if self._present is None else self._curve(self._present).rate()

    def result(self) -> Growth:
        if self._result is None:
            points = [p for _, step in sorted(self._steps.items()) for p in self._points(step)]
            growth = fit_growth(points, self._convention, self._rate_of())
            self._result = replace(growth, reason=self._obstacle(points) or growth.reason)
        return self._result

    def _add_readings(self, rows: Rows) -> None:
        names = "cycle", "length_left", "length_right", "tearing_energy"
        readings = np.column_stack([rows[name] for name in names]).astype(float)
        # Without a convention there is no G, and the rates are still worth having.
        needed = readings if self._convention else readings[:, :3]
        good = (rows["flags"] == 0) & np.isfinite(needed).all(axis=1)
        counted = rows["cycle"] > 0
        for number in np.unique(rows["step"][counted]).tolist():
            own = counted & (rows["step"] == number)
            if number not in self._steps:  # an import need not name its steps
                first = int(rows["cycle"][own][0])
                self._steps[number] = _Step(StepStart(number, math.nan, first, "cycle", ""))
            step = self._steps[number]
            if step.start.kind in CYCLING:
                step.trace.extend(readings[own & good])
                sizes = rows["pixel_size"][own & good]
                step.pixel_size = float(np.fmax.reduce(sizes, initial=step.pixel_size))
                step.flagged += int(np.count_nonzero(own & ~good))
                step.points = self._result = None

    def _curve(self, step: _Step) -> StepCurve:
        return StepCurve(step.start, step.trace.curve(), step.pixel_size, 0.5 if self._ring else 1)

    def _points(self, step: _Step) -> list[Point]:
        if step.points is None:
            seen = step.trace.count + step.flagged
            found = step_points(self._curve(step), self._options.method) if seen else []
            step.points = [self._labelled(point, step) for point in found]
        return step.points

    def _labelled(self, point: Point, step: _Step) -> Point:
        excluded = point.excluded
        if self._options.excluded & {point.key, (point.step, 0)}:
            excluded = BY_HAND
        elif math.isnan(point.rate) and step.flagged:
            excluded = f"{excluded} ({step.flagged} flagged)"
        return replace(
            point,
            excluded=excluded,
            pictures=step.trace.count,
            flagged=step.flagged,
            frequency=step.start.frequency,
            ratio=step.start.ratio,
            temperature=step.start.temperature,
        )

    def _rate_of(self) -> str:
        if self._ring:
            return "depth of the ring crack"
        one = self._plan is not None and np.count_nonzero(self._plan.specimen.notches) == 1
        return "one tip" if one else "sum of both tips"

    def _obstacle(self, points: list[Point]) -> str:
        if self._plan is None:
            return "No specimen is described, so there is no tearing energy."
        if not self._convention:
            return f"A {self._plan.specimen.kind} has no crack, so there is no growth law."
        return "" if points else "No crack length was measured while cycling."
