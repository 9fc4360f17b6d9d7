"""Feeds a test's records to the growth pipeline, as they happen or from a recording."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from analysis.cycles.retraction import NEGLIGIBLE_SHARE
from analysis.growth.curve import StepLoading, peak_trend
from analysis.growth.held import HELD_FREQUENCY
from analysis.growth.path import PathEvidence
from analysis.growth.points import RATIO_CHANGES, GrowthPoint, RateRules, SkippedStart
from analysis.growth.step import RateEstimate
from analysis.growth.tally import Growth, GrowthTally, fit_growth
from analysis.growth.tips import BOTH_TIPS, ONE_TIP, RING
from rig.plan import Plan
from rig.records import CrackFlag, Event, Record, Rows, StepStart
from rig.records.readings import HELD_STEPS, is_held, reading_keys, struck_key

CYCLING = ("cycle", "monitor")  # the kinds of step that are fatigue loading
REVOCABLE = 200  # at least this many of the newest readings can be struck out
_MEASURED = "length_left", "length_right", "tearing_energy"
_Tallies = tuple[GrowthTally, ...]  # of the readings in cycles, under a held load, and in passes
_CLOCKS = "cycle", "held_time", "cycle"


def tip_weight(plan: Plan | None) -> float:
    """Both sides of a round bar show one ring crack, which must not count twice."""
    return 0.5 if plan is not None and plan.specimen.ring_crack else 1.0


def skipped_start(plan: Plan | None) -> SkippedStart:
    if plan is None:
        return SkippedStart()
    keys = plan.analysis
    return SkippedStart(keys.skip_cycles, keys.skip_growth, keys.skip_transient)


class StepLoadings:
    """Says under which loading each crack reading was taken."""

    def __init__(self) -> None:
        self._known: dict[int, StepLoading | None] = {}
        self._held: dict[int, StepLoading] = {}
        self._histories: dict[int, StepLoading] = {}

    def begin(self, start: StepStart) -> None:
        labels = start.frequency, start.ratio, start.temperature
        trend = peak_trend(start.peak, start.peak_end)
        loading = StepLoading(start.number, start.first_cycle, trend, *labels)
        if math.isfinite(start.ratio_end):
            factor = start.peak_end / start.peak if math.isfinite(start.peak_end) else 1.0
            loading = replace(
                loading,
                trend="ramp",
                peak_factor=factor,
                ratio_end=start.ratio_end,
                ramp_cycles=start.ramp_cycles,
            )
        if start.kind in HELD_STEPS:
            held = StepLoading(
                start.number, 0.0, frequency=HELD_FREQUENCY, temperature=start.temperature
            )
            self._held[start.number] = replace(held, trend="ramp") if start.kind == "ramp" else held
        if start.kind == "history":
            self._histories.setdefault(start.number, loading)
        # A resumed test repeats the start of the step that it continues.
        self._known.setdefault(start.number, loading if start.kind in CYCLING else None)

    def split(self, rows: Rows) -> list[tuple[StepLoading, np.ndarray]]:
        """Return each cycling step among these rows, with the mask of its own."""
        parts, counted = [], reading_keys(rows) > 0
        for number in np.unique(rows["step"][counted]).tolist():
            own = counted & (rows["step"] == number)
            if number not in self._known:  # an import need not name its steps
                self._known[number] = StepLoading(number, int(rows["cycle"][own][0]))
            if (loading := self._known[number]) is not None:
                parts.append((loading, own))
        return parts

    def split_held(self, rows: Rows) -> list[tuple[StepLoading, np.ndarray]]:
        """Return each hold or ramp among these rows, with the mask of its own."""
        held = is_held(rows)
        numbers = [n for n in np.unique(rows["step"][held]).tolist() if n in self._held]
        return [(self._held[number], held & (rows["step"] == number)) for number in numbers]

    def split_passes(self, rows: Rows) -> list[tuple[StepLoading, np.ndarray]]:
        """Return each history step among these rows, with the mask of its own."""
        numbers = [n for n in np.unique(rows["step"]).tolist() if n in self._histories]
        return [(self._histories[number], rows["step"] == number) for number in numbers]


class RecordTally:
    """The growth law of a record stream so far. One thread adds, and any may read."""

    def __init__(
        self,
        plan: Plan | None,
        method: str = "auto",
        convention: str | None = None,
        excluded: frozenset[tuple[int, int]] = frozenset(),
        start: SkippedStart | None = None,
    ) -> None:
        self._plan = plan
        self._convention = convention or (plan.convention if plan else "")
        rules = RateRules(method, tip_weight(plan), start=start or skipped_start(plan))
        by_time = replace(rules, start=replace(rules.start, cycles=0))
        whole_step = replace(rules, method="step", start=SkippedStart(transient=False))
        self._tallies: _Tallies = (
            GrowthTally(rules, needs_energy=bool(self._convention), excluded=excluded),
            GrowthTally(by_time, excluded=excluded),
            GrowthTally(whole_step, needs_energy=False),
        )
        self._loadings = StepLoadings()
        self._present = 0
        self._extrapolated: frozenset[int] = frozenset()  # steps
        self._result: tuple[int, Growth] | None = None
        # Readings are merged as they come, so striking one out goes back to an earlier tally.
        self._since: deque[tuple[_Tallies, list[Rows]]] = deque(maxlen=2)
        self.holds_all_readings = True  # none is too old to be struck out

    def add(self, record: Record) -> None:
        if isinstance(record, StepStart):
            self._loadings.begin(record)
            self._present = record.number
        elif isinstance(record, Rows) and record.table == "crack" and reading_keys(record).any():
            if not self._since or sum(map(len, self._since[-1][1])) >= REVOCABLE:
                self.holds_all_readings &= len(self._since) < 2
                self._since.append((_copies(self._tallies), []))
            self._since[-1][1].append(record)
            self._add_readings(self._tallies, record)
        elif isinstance(record, Event) and (key := struck_key(record)):
            self._strike_out(key)

    def recent_readings(self) -> Rows | None:
        """The readings that can still be struck out. Only for the thread that adds."""
        parts = [rows for _, since in self._since for rows in since]
        return Rows.joined(parts) if parts else None

    def _strike_out(self, key: float) -> None:
        if not self._since:
            return
        tallies, blocks = _copies(self._since[0][0]), [Rows.joined(rows) for _, rows in self._since]
        self._since.clear()
        for rows in blocks:
            rows["flags"][reading_keys(rows) == key] |= np.uint32(CrackFlag.STRUCK_OUT)
            self._since.append((_copies(tallies), [rows]))
            self._add_readings(tallies, rows)
        for new, old in zip(tallies, self._tallies, strict=True):
            new.changes = old.changes + 1
        self._tallies = tallies

    def _add_readings(self, tallies: _Tallies, rows: Rows) -> None:
        loadings = self._loadings
        steps = loadings.split(rows), loadings.split_held(rows), loadings.split_passes(rows)
        for tally, clock, found in zip(tallies, _CLOCKS, steps, strict=True):
            for loading, own in found:
                readings = np.column_stack([rows[name][own] for name in (clock, *_MEASURED)])
                flagged = rows["flags"][own] != 0
                if (rows["extrapolated_share"][own][~flagged] > NEGLIGIBLE_SHARE).any():
                    self._extrapolated |= {loading.number}
                tally.add(loading, readings.astype(float), flagged, rows["pixel_size"][own])

    def step_rate(self) -> RateEstimate | None:
        """The straight line through the present step, once its scatter can be known."""
        return self._tallies[0].step_rate(self._present)

    def evidence(self) -> PathEvidence:
        return self._tallies[0].evidence()

    def result(self) -> Growth:
        known, tallies = self._result, self._tallies
        changes = sum(tally.changes for tally in tallies)
        if known is None or known[0] != changes:
            points, held, passes = map(self._points, tallies)
            growth = fit_growth(points, self._convention, self._rate_of())
            growth = replace(growth, held=tuple(held), passes=tuple(passes))
            reason = self._obstacle(growth) or growth.reason
            known = self._result = changes, replace(growth, reason=reason)
        return known[1]

    def _points(self, tally: GrowthTally) -> list[GrowthPoint]:
        return [
            replace(point, energy_extrapolated=True) if point.step in self._extrapolated else point
            for point in tally.points()
        ]

    def _rate_of(self) -> str:
        if tip_weight(self._plan) != 1:
            return RING
        one = self._plan is not None and np.count_nonzero(self._plan.specimen.notches) == 1
        return ONE_TIP if one else BOTH_TIPS

    def _obstacle(self, growth: Growth) -> str:
        if self._plan is None:
            return "No specimen is described, so there is no tearing energy."
        if not self._convention:
            return f"A {self._plan.specimen.kind} has no crack, so there is no growth law."
        if growth.paris is None and any(p.excluded == RATIO_CHANGES for p in growth.points):
            return f"{growth.reason} Points along a changing ratio are not fitted as if at one."
        return "" if growth.points else "No crack length was measured while cycling."


def _copies(tallies: _Tallies) -> _Tallies:
    return tuple(tally.copy() for tally in tallies)
