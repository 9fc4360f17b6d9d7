"""Crack readings in; growth points and their law out. Every growth result comes from here."""

import copy
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, Mask, columns
from analysis.errors import AnalysisError
from analysis.finding import attempt
from analysis.growth.curve import MAX_BINS, PEAK_TRENDS, StepLoading, StepReadings
from analysis.growth.paris import ParisFit, fit_paris_to_points
from analysis.growth.path import MIN_PATH, NO_EVIDENCE, PathEvidence
from analysis.growth.points import (
    GrowthPoint,
    RateRules,
    SkippedStart,
    StepCurve,
    with_path_scatter,
)
from analysis.growth.rates import RAZOR_CUT
from analysis.growth.step import RateEstimate
from analysis.scatter import Specimens

BY_HAND = "excluded by hand"


@dataclass(frozen=True)
class Growth:
    points: tuple[GrowthPoint, ...]
    paris: ParisFit | None
    reason: str  # why there is no law
    convention: str
    rate_of: str = ""  # which tips the rate counts, as a label
    held: tuple[GrowthPoint, ...] = ()  # under a held load, in mm/s: see `analysis.growth.held`
    passes: tuple[GrowthPoint, ...] = ()  # one for each step of a load history, in mm/pass

    def newest_point(self, step: int | None) -> GrowthPoint | None:
        """The crack's present rate is that of the last point of its step."""
        return next((p for p in reversed(self.points) if step in (None, p.step)), None)


def fit_growth(
    points: Sequence[GrowthPoint], convention: str, rate_of: str = "", specimen: Specimens = None
) -> Growth:
    law = attempt(lambda: fit_paris_to_points(points, convention=convention, specimen=specimen))
    paris = law.value.counting(rate_of) if law.value else None
    return Growth(tuple(points), paris, law.reason, convention, rate_of)


def scatter_notes(points: Sequence[GrowthPoint]) -> Iterator[str]:
    """Say what a reader of these points' intervals has to know."""
    if steps := sorted({point.step for point in points if point.skipped == "transient"}):
        names = "steps " * (len(steps) > 1) or "step "
        names += ", ".join(map(str, steps[:10])) + " and more" * (len(steps) > 10)
        yield f"A fast start is left out of the rate of {names}."
    if any(p.scatter == "unknown" and p.rate_low > 0 and not p.excluded for p in points):
        yield (
            f"The scatter along the crack's path is not known, which takes {MIN_PATH:g} mm of "
            "well resolved growth. The rates' intervals hold only the error of the readings."
        )


@dataclass(frozen=True)
class _Analysed:
    readings: StepReadings
    points: list[GrowthPoint]  # with the intervals that the step alone gives
    line: GrowthPoint  # the straight line, whatever the method
    evidence: PathEvidence


class GrowthTally:
    """Takes readings as they come. Neither time per reading nor memory per step grows.

    One thread may add while others read, and none waits: a step's readings are replaced whole.
    `excluded` holds the `key` of each point to leave out; (step, 0) stands for a whole step.
    """

    def __init__(
        self,
        rules: RateRules,
        *,
        needs_energy: bool = True,
        excluded: frozenset[tuple[int, int]] = frozenset(),
        max_bins: int = MAX_BINS,
    ) -> None:
        self.changes = 0  # rises with each addition
        self._rules, self._excluded, self._max_bins = rules, excluded, max_bins
        self._needed = 4 if needs_energy else 3  # without G the rates are still worth having
        self._steps: dict[int, StepReadings] = {}
        self._known: dict[int, _Analysed] = {}

    def add(self, loading: StepLoading, readings: Floats, flagged: Mask, pixel: Floats) -> None:
        """Take rows of cycle, left length, right length and G, all of one step."""
        step = self._steps.get(loading.number) or StepReadings(loading, self._max_bins)
        good = ~flagged & np.isfinite(readings[:, : self._needed]).all(axis=1)
        self._steps[loading.number] = step.extended(readings[good], int((~good).sum()), pixel[good])
        self.changes += 1

    def copy(self) -> "GrowthTally":
        """Return a tally that goes on by itself. It shares the readings so far, so it is cheap."""
        twin = copy.copy(self)
        twin._steps, twin._known = self._steps.copy(), self._known.copy()
        return twin

    def curves(self) -> list[StepCurve]:
        return [StepCurve(step, self._rules) for _, step in sorted(self._steps.copy().items())]

    def step_rate(self, number: int) -> RateEstimate | None:
        """The straight line through a step, once its scatter along the path can be known."""
        if number not in self._steps or not (evidence := self.evidence()).is_firm:
            return None
        line = self._analysed(self._steps[number]).line
        [point] = with_path_scatter([line], evidence, "all steps")
        if point.scatter == "unknown":  # it has not grown
            return None
        return RateEstimate(point.rate, point.rate_low, point.rate_high, point.pictures)

    def points(self) -> list[GrowthPoint]:
        """The points of all steps. Each one's interval draws on the scatter in all of them."""
        steps = self._all_analysed()
        points = [p for each in steps for p in each.points]
        evidence = sum((each.evidence for each in steps), NO_EVIDENCE)
        return with_path_scatter(points, evidence, "all steps" if len(steps) > 1 else "own step")

    def evidence(self) -> PathEvidence:
        """What all steps so far say of the scatter along the path."""
        return sum((each.evidence for each in self._all_analysed()), NO_EVIDENCE)

    def _all_analysed(self) -> list[_Analysed]:
        return [self._analysed(step) for _, step in sorted(self._steps.copy().items())]

    def _analysed(self, step: StepReadings) -> _Analysed:
        number = step.loading.number
        known = self._known.get(number)
        if known is None or known.readings is not step:
            curve = StepCurve(step, self._rules)
            points = [
                replace(p, excluded=BY_HAND) if self._excluded & {p.key, (number, 0)} else p
                for p in curve.points()
            ]
            evidence = NO_EVIDENCE if (number, 0) in self._excluded else curve.evidence
            known = self._known[number] = _Analysed(step, points, curve.line, evidence)
        return known


def tally_columns(
    rules: RateRules,
    cycles: ArrayLike,
    length: ArrayLike,
    tearing_energy: ArrayLike = math.nan,
    *,
    length_right: ArrayLike = 0.0,
    step: ArrayLike = 1,
    peak_trend: str | Sequence[str] = "constant",
    first_cycle: ArrayLike = math.nan,
    flagged: ArrayLike = False,
    pixel_size: ArrayLike = 0.0,
) -> GrowthTally:
    """Feed whole columns to a tally. They are those of `growth_points`."""
    names = [peak_trend] if isinstance(peak_trend, str) else list(peak_trend)
    if unknown := set(names).difference(PEAK_TRENDS):
        choices = ", ".join(PEAK_TRENDS)
        raise AnalysisError(f"'{min(unknown)}' is not a peak trend. Choose from: {choices}.")
    places = {str(name): place for place, name in enumerate(PEAK_TRENDS)}
    *measured, steps, trends, firsts, flags, pixels = columns(
        cycles=cycles,
        length=length,
        length_right=length_right,
        tearing_energy=tearing_energy,
        step=step,
        peak_trend=np.squeeze([places[name] for name in names]),
        first_cycle=first_cycle,
        flagged=flagged,
        pixel_size=pixel_size,
    )
    if not (np.isfinite(steps) & (steps == steps.round())).all():
        raise AnalysisError("Each reading's step must be a whole number.")
    readings = np.column_stack(measured)
    tally = GrowthTally(
        rules,
        needs_energy=not rules.as_read and bool(np.isfinite(readings[:, 3]).any()),
        max_bins=len(readings) if rules.as_read else MAX_BINS,
    )
    for number in np.unique(steps):
        own = np.flatnonzero(steps == number)
        first = float(firsts[own[0]])
        if math.isnan(first):  # it began after the last reading of the step before
            before = readings[:, 0][readings[:, 0] < readings[own[0], 0]]
            first = float(before.max(initial=0)) + 1
        loading = StepLoading(int(number), first, PEAK_TRENDS[int(trends[own[0]])])
        tally.add(loading, readings[own], flags[own] != 0, pixels[own])
    return tally


def growth_points(
    cycles: ArrayLike,
    length: ArrayLike,
    tearing_energy: ArrayLike = math.nan,
    *,
    length_right: ArrayLike = 0.0,
    step: ArrayLike = 1,
    peak_trend: str | Sequence[str] = "constant",
    first_cycle: ArrayLike = math.nan,
    flagged: ArrayLike = False,
    pixel_size: ArrayLike = 0.0,
    method: str = "auto",
    tip_weight: float = 1.0,
    as_read: bool = False,
    skip: float = RAZOR_CUT,
    skip_cycles: float = 0,
    skip_growth: float = 0.0,
    skip_transient: bool = True,
) -> list[GrowthPoint]:
    """Turn one specimen's crack readings into growth rates da/dN, step by step.

    The methods are `step`, the slope of a straight line through a(N) (Schieppati); `secant`,
    Δa/ΔN between neighbours, and `seven-point`, the slope of a parabola through seven readings
    (both ASTM E647); and `power`, the slope of Δa = c·N^p (Wang et al.). A point that should
    not be fitted is returned too, with the reason in `excluded`. A rate's interval allows for
    jumps and patches along the path, whose size is learnt from all steps together.

    Parameters
    ----------
    cycles
        The cycle of each reading, rising. Each further column may be one value for all.
    length
        The crack length in mm. With `length_right` it is that of the left crack.
    tearing_energy
        G at each reading, in J/m².
    length_right
        The length of the second crack in mm. The rate is then the sum over both tips.
    step
        The number of the load step in which each reading was taken.
    peak_trend
        The course of the peak in that step: `constant`, `ramp` or `ramp-from-rest`.
    first_cycle
        The cycle with which that step began. The power method and `skip_cycles` count from it.
        By default it follows the last reading of the step before.
    flagged
        True, or not zero, for each reading to leave out.
    pixel_size
        In mm. A step's interval then allows for tips that cling to the pixel grid.
    method
        `auto` takes `power` for a ramp from rest; `seven-point` for another ramp, or where G
        varies by over 25 % within the step; and otherwise `step`.
    tip_weight
        Multiplies the summed length: 0.5 where both sides show one ring crack.
    as_read
        Take each reading as it stands, as suits a table of measurements by hand. By default
        neighbours are averaged until the growth between them exceeds the noise, and a point is
        excluded if its growth is not resolved or its step has under four readings.
    skip
        The growth in mm that the power method leaves out, as a razor cut grows differently.
    skip_cycles, skip_growth
        The start of each step that is left out of its rate, in cycles and in mm.
    skip_transient
        Also leave out a fast start, where one is seen. The point's `skipped` then says so.

    Examples
    --------
    >>> cycles = np.arange(0, 1001, 100)
    >>> [point] = growth_points(cycles, 25 + 2e-4 * cycles, 900)
    >>> print(f"{point.rate:.1e} mm/cycle at {point.tearing_energy:.0f} J/m²")
    2.0e-04 mm/cycle at 900 J/m²
    """
    return tally_columns(
        RateRules(
            method,
            tip_weight,
            as_read,
            skip,
            SkippedStart(skip_cycles, skip_growth, skip_transient),
        ),
        cycles,
        length,
        tearing_energy,
        length_right=length_right,
        step=step,
        peak_trend=peak_trend,
        first_cycle=first_cycle,
        flagged=flagged,
        pixel_size=pixel_size,
    ).points()
