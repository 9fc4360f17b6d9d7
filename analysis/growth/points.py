"""From one step's crack curve to its points on the Paris plot."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.arrays import Floats
from analysis.errors import AnalysisError
from analysis.growth.curve import CrackCurve, StepLoading, StepReadings
from analysis.growth.path import LOCKING, PathEvidence, path_evidence, reading_noise
from analysis.growth.rates import (
    RAZOR_CUT,
    PowerGrowth,
    Rates,
    fit_power_growth,
    rises_while_energy_falls,
    secant_rates,
    seven_point_rates,
)
from analysis.growth.step import RateEstimate, step_rate
from analysis.growth.transient import transient_readings
from analysis.regression import Z_95

RATE_METHODS = ("auto", "step", "secant", "seven-point", "power")
MIN_PICTURES = 4
# Why a sound point is in no Paris law. Only the load-ratio model takes such points.
RATIO_CHANGES = "the ratio changes along the step"
_MAX_GROUPS = 64
_MIN_GROUPS = 12
_STEEP = 4.0  # a Paris exponent that few rubbers exceed
_STEEP_RATIO = 8.0  # the change of ln(rate) with the load ratio, in rubber that crystallises
_SPANS = {"secant": 1, "seven-point": 4}  # the gaps between groups that one rate is a mean over
_LINE_VARIANCE = 1.2  # of a fitted slope over that of the chord, where growth is a random walk
_MAX_SCATTER = 0.6  # half the 95 % interval of ln(rate) between two groups of readings
_STEADY = 1.25  # highest over lowest G that one point may stand for


@dataclass(frozen=True, kw_only=True)
class GrowthPoint:
    """A growth rate da/dN in mm/cycle at a tearing energy G in J/m². NaN is "not known"."""

    step: int
    index: int
    """0 where the point stands for the whole step; otherwise its place in the step, from 1."""
    method: str
    cycle: float
    tearing_energy: float = math.nan
    rate: float = math.nan
    """Of both tips together, or of the depth of a ring crack."""
    rate_low: float = math.nan
    """With `rate_high`, the 95 % interval, where the method gives one."""
    rate_high: float = math.nan
    rate_left: float = math.nan
    rate_right: float = math.nan
    excluded: str = ""
    """Why the point is not in the fit; empty if it is."""
    pictures: int = 0
    """The readings of the step that were used."""
    flagged: int = 0
    """The readings of the step that were left out."""
    frequency: float = math.nan
    ratio: float = math.nan
    temperature: float = math.nan
    """The chamber's setpoint, in °C."""
    length: float = math.nan
    """The crack length in mm of which `rate` is the slope."""
    rate_secant: float = math.nan
    """Where points share readings: the unsmoothed rate, whose scatter sets a law's intervals."""
    averaged_growth: float = math.nan
    """The growth in mm over which the rate is in effect a mean."""
    scatter: str = "unknown"
    """Whence the interval knows the scatter along the path: `own step`, `all steps`, or
    `unknown` while the crack has grown too little to show it."""
    skipped: str = ""
    """Why the start of the step is left out: `transient` or `as asked`; empty if it is not."""
    skipped_from: float = math.nan
    """The cycle of the first reading that is left out."""
    skipped_until: float = math.nan
    """The cycle of the first reading that is used, if the start is left out."""
    energy_extrapolated: bool = False
    """Whether part of a `stored` tearing energy is extrapolated, not measured."""

    @property
    def key(self) -> tuple[int, int]:
        return self.step, self.index


@dataclass(frozen=True)
class SkippedStart:
    """How much of each step's start is left out of its rate."""

    cycles: float = 0.0
    growth: float = 0.0  # mm
    transient: bool = True  # also a fast start, where one is seen

    def __post_init__(self) -> None:
        if not (0 <= self.cycles < math.inf and 0 <= self.growth < math.inf):
            raise AnalysisError("The cycles and the growth to leave out must be zero or more.")


@dataclass(frozen=True)
class RateRules:
    """How readings become points. `growth_points` explains each."""

    method: str = "auto"
    tip_weight: float = 1.0
    as_read: bool = False
    skip: float = RAZOR_CUT
    start: SkippedStart = SkippedStart()

    def __post_init__(self) -> None:
        if self.method not in RATE_METHODS:
            names = ", ".join(RATE_METHODS)
            raise AnalysisError(f"'{self.method}' is not a rate method. Choose from: {names}.")


class StepCurve:
    """One step's readings under a set of rules."""

    def __init__(self, readings: StepReadings, rules: RateRules) -> None:
        self.readings, self.rules = readings, rules
        self.loading, self.whole = readings.loading, readings.curve()
        self.curve, self.skipped = self._without_start()

    def _without_start(self) -> tuple[CrackCurve, str]:
        whole, rule, count = self.whole, self.rules.start, 0
        if not len(whole):
            return whole, ""
        length = self.length(whole)
        if rule.cycles:
            count = int((whole.cycle < self.loading.first_cycle + rule.cycles).sum())
        if rule.growth:
            grown = np.maximum.accumulate(length) - length[0]
            count = max(count, int(grown.searchsorted(rule.growth)))
        rest = whole.after(count)
        if rule.transient and _is_steady(self.loading, rest):
            pixel = self.readings.pixel_size
            if seen := transient_readings(rest.cycle, length[count:], rest.tearing_energy, pixel):
                return rest.after(seen), "transient"
        return rest, "as asked" if count else ""

    @cached_property
    def line(self) -> GrowthPoint:
        return replace(_straight_line(self), pictures=len(self.curve))

    @cached_property
    def evidence(self) -> PathEvidence:
        """What the step says of the scatter along the path."""
        curve, pixel = self.curve, self.readings.pixel_size
        if self.loading.trend == "ramp-from-rest" and len(curve):
            grown = np.maximum.accumulate(self.length(curve)) - self.length(curve)[0]
            curve = curve.after(int(grown.searchsorted(min(self.rules.skip, grown[-1] / 4))))
        steady = _is_steady(self.loading, curve)
        # Where the ratio changes, G does not foretell the rate's trend.
        energy = curve.tearing_energy * (math.nan if self.loading.changes_ratio else 1)
        return path_evidence(curve.cycle, self.length(curve), energy, pixel=pixel, steady=steady)

    def length(self, curve: CrackCurve) -> Floats:
        return self.rules.tip_weight * (curve.left + curve.right)

    def rate(self) -> RateEstimate | None:
        """The straight line through the step, once it has two readings."""
        if len(self.curve) < 2 or np.ptp(self.curve.cycle) == 0:
            return None
        return step_rate(self.curve.cycle, self.length(self.curve), pixel=self.readings.pixel_size)

    def power_fit(self) -> PowerGrowth:
        """Δa = c·N^p, with N counted from the step's start."""
        groups, lengths = _grouped(self), self.length(self.whole)
        cycles, initial = groups.cycle - (self.loading.first_cycle - 1), next(iter(lengths), None)
        return fit_power_growth(cycles, self.length(groups), initial, self.rules.skip)

    def points(self) -> list[GrowthPoint]:
        """Return at least one point, which says why if the step gives no rate."""
        method, refusal = self.rules.method, ""
        for choice in _suited_methods(self) if method == "auto" else [method]:
            try:
                found = [self.line] if choice == "step" else _along_the_curve(self, choice)
            except AnalysisError as error:
                refusal = str(error)
            else:
                return [self._labelled(point, self._objection(point)) for point in found]
        return [self._labelled(replace(self.line, method=method), refusal)]

    def _objection(self, point: GrowthPoint) -> str:
        if math.isnan(point.rate):
            return self._too_few()
        if point.excluded or self.rules.as_read:
            return point.excluded
        if point.method == "step" and len(self.curve) < MIN_PICTURES:
            return self._too_few()
        if point.rate <= 0:
            return "no growth: the rate is not above zero"
        if point.rate_low <= 0:
            return "growth not resolved: its interval includes zero"
        return "" if point.tearing_energy > 0 else "no tearing energy"

    def _too_few(self) -> str:
        return "too few pictures" + (" after the start that is left out" if self.skipped else "")

    def _labelled(self, point: GrowthPoint, excluded: str) -> GrowthPoint:
        if math.isnan(point.rate) and self.readings.flagged:
            excluded = f"{excluded} ({self.readings.flagged} flagged)"
        excluded = excluded or RATIO_CHANGES * self.loading.changes_ratio
        left_out = len(self.whole) - len(self.curve)
        first_used = self.whole.cycle[min(left_out, len(self.whole) - 1)] if left_out else math.nan
        return replace(
            point,
            excluded=excluded,
            skipped=self.skipped,
            skipped_from=float(self.whole.cycle[0]) if left_out else math.nan,
            skipped_until=float(first_used),
            pictures=max(self.readings.count - left_out * self.readings.width, 0),
            flagged=self.readings.flagged,
            frequency=self.loading.frequency,
            ratio=float(self.loading.ratio_at(np.array(point.cycle))),
            temperature=self.loading.temperature,
        )


def with_path_scatter(
    points: list[GrowthPoint], evidence: PathEvidence, source: str
) -> list[GrowthPoint]:
    """Widen each interval by what the scatter along the path leaves unknown."""
    widened = list(points)
    chosen = [i for i, p in enumerate(points) if p.rate > 0 and p.averaged_growth > 0]
    if not chosen or not evidence.suffices:
        return widened
    halves = evidence.half_widths([points[index].averaged_growth for index in chosen]).clip(max=10)
    for index, half in zip(chosen, halves.tolist(), strict=True):
        point = points[index]
        below, above = -point.rate * math.expm1(-half), point.rate * math.expm1(half)
        own = point.rate_high - point.rate
        if point.method == "step":  # its own interval holds part of the same scatter
            below, above = max(below, own), max(above, own)
        elif own > 0:
            below, above = (
                max(math.hypot(below, own * math.exp(-half)), own),
                math.hypot(above, own),
            )
        low, high = point.rate - below, point.rate + above
        widened[index] = replace(point, rate_low=low, rate_high=high, scatter=source)
    return widened


def _is_steady(loading: StepLoading, curve: CrackCurve) -> bool:
    if loading.trend != "constant" or len(curve) < 7:
        return loading.trend == "constant"
    low, high = np.quantile(curve.tearing_energy, [0.05, 0.95])
    return not high > _STEADY * low


def _suited_methods(step: StepCurve) -> list[str]:
    if step.loading.trend == "ramp-from-rest":
        return ["power", "seven-point", "secant"]
    if step.loading.trend == "ramp":
        return ["seven-point", "secant"]
    return ["step"] if _is_steady(step.loading, step.curve) else ["seven-point", "step"]


def _straight_line(step: StepCurve) -> GrowthPoint:
    curve, estimate, loading = step.curve, step.rate(), step.loading
    point = GrowthPoint(step=loading.number, index=0, method="step", cycle=loading.first_cycle)
    if estimate is None:
        energy = float(curve.tearing_energy.mean()) if len(curve) else math.nan
        return replace(point, tearing_energy=energy)
    # A line's slope is a mean of the rates between readings. G gets the same weights.
    centred = curve.cycle - curve.cycle.mean()
    weights = -np.cumsum(centred)[:-1] * np.diff(curve.cycle)
    between = (curve.tearing_energy[1:] + curve.tearing_energy[:-1]) / 2
    left, right = (centred @ (a - a[0]) / (centred @ centred) for a in (curve.left, curve.right))
    return replace(
        point,
        cycle=float(curve.cycle.mean()),
        length=float(step.length(curve).mean()),
        tearing_energy=float(weights @ between / weights.sum()),
        rate=estimate.rate,
        rate_low=estimate.low,
        rate_high=estimate.high,
        rate_left=float(left),
        rate_right=float(right),
        averaged_growth=estimate.rate * float(np.ptp(curve.cycle)) / _LINE_VARIANCE,
    )


def _along_the_curve(step: StepCurve, method: str) -> list[GrowthPoint]:
    groups = _grouped(step, _SPANS.get(method, 0))
    cycles, length = groups.cycle, step.length(groups)
    local = seven_point_rates if method == "seven-point" else secant_rates
    if method == "power":
        fit, origin = step.power_fit(), step.loading.first_cycle - 1
        rates, at, rate = fit.rates, fit.rates.cycles + origin, fit.rates.rate
        half = path = np.full(len(at), np.nan)
        grown = [np.interp(at, cycles, a - a[0]) for a in (groups.left, groups.right, length)]
        left, right = rate * grown[0] / grown[2], rate * grown[1] / grown[2]
        fitted = fit.c.value * np.append(0, (cycles - origin).clip(0)) ** fit.p.value
        rises = np.diff(length, prepend=fit.initial_length)
        measured = rate * rises[fit.used] / np.diff(fitted)[fit.used]
    else:
        rates = local(cycles, length)
        at, rate = rates.cycles, rates.rate
        windows = np.lib.stride_tricks.sliding_window_view(cycles, len(cycles) - len(at) + 1)
        half = Z_95 * _group_noise(step, groups) / windows.std(axis=1) / math.sqrt(windows.shape[1])
        left, right = local(cycles, groups.left).rate, local(cycles, groups.right).rate
        path, measured = rate * np.ptp(windows, axis=1), np.full(len(at), np.nan)
        if method == "seven-point":
            path /= _LINE_VARIANCE
            measured = _nearest_secants(secant_rates(cycles, length), at, rate)
            half = np.hypot(half, _parabola_error(groups, rate, step.loading))
    energy = np.interp(at, cycles, groups.tearing_energy)
    falling = rises_while_energy_falls(energy, rate) & (method == "power")
    table = {
        "cycle": at,
        "length": rates.length,
        "tearing_energy": energy,
        "rate": rate,
        "rate_low": rate - half,
        "rate_high": rate + half,
        "rate_left": left,
        "rate_right": right,
        "rate_secant": measured,
        "averaged_growth": path,
    }
    return [
        GrowthPoint(
            step=step.loading.number,
            index=index + 1,
            method=method,
            excluded="the rate rises while G falls" if falling[index] else "",
            **dict(zip(table, row, strict=True)),
        )
        for index, row in enumerate(np.column_stack(list(table.values())).tolist())
    ]


def _group_noise(step: StepCurve, groups: CrackCurve) -> float:
    """The error of a group's length. Its roughness beyond that of a reading is real growth."""
    noise = _noise(groups.cycle, step.length(groups))
    if not step.evidence.suffices:
        return noise
    cycles, length = step.curve.cycle, step.length(step.curve)
    reading, third = reading_noise(cycles, length), len(cycles) // 3
    if third >= _MIN_GROUPS:
        # Growth adds least to it where the crack is slowest. So few readings give only a bound.
        early = length[third] - length[0] < length[-1] - length[-1 - third]
        slow = slice(third) if early else slice(-third, None)
        bound = reading_noise(cycles[slow], length[slow]) * (1 + Z_95 / math.sqrt(third))
        reading = min(reading, bound)
    return float(np.fmin(noise, math.hypot(reading, LOCKING * step.readings.pixel_size)))


def _parabola_error(groups: CrackCurve, rate: Floats, loading: StepLoading) -> Floats:
    """A parabola's slope is too high where the rate multiplies across its seven readings."""
    energy = np.where(groups.tearing_energy > 0, groups.tearing_energy, np.nan)
    change = _STEEP * np.log(energy[6:] / energy[:-6])
    if loading.changes_ratio:
        ratio = loading.ratio_at(groups.cycle)
        change = np.hypot(change, _STEEP_RATIO * (ratio[6:] - ratio[:-6]))
    return np.asarray(np.nan_to_num(np.abs(rate) * change**2 / 30), float)


def _nearest_secants(secants: Rates, at: Floats, rate: Floats) -> Floats:
    """Give each point the secant that ends there, moved along the smooth rate to the point."""
    before = np.maximum(np.searchsorted(secants.cycles, at) - 1, 0)
    smooth = np.interp(secants.cycles[before], at, rate)
    return np.asarray(secants.rate[before] + rate - smooth, float)


def _grouped(step: StepCurve, span: int = 0) -> CrackCurve:
    """Average neighbours until neither noise nor jumps swamp the growth from one to the next."""
    curve, length = step.curve, step.length(step.curve)
    if step.rules.as_read or len(curve) < 14 or (np.diff(curve.cycle) <= 0).any():
        return curve
    grown = np.maximum.accumulate(length) - length[0]
    resolved = grown[-1] / max(3 * _noise(curve.cycle, length), 1e-12)
    count = min(max(resolved, _MIN_GROUPS), _MAX_GROUPS)
    # Half by cycles and half by growth, so that slow and fast parts both get points.
    progress = (curve.cycle - curve.cycle[0]) / np.ptp(curve.cycle) + grown / max(grown[-1], 1e-12)
    group = np.floor(progress / progress[-1] * count * (1 - 1e-9))
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    if span and step.evidence.suffices:
        # The logarithm of a rate that spans only a few jumps is too low on average.
        paths = grown[-1] / np.geomspace(1000, _MIN_GROUPS * math.sqrt(span), 20)
        calm = step.evidence.half_widths(span * paths) <= _MAX_SCATTER
        if not calm[0]:
            stretch = np.floor(grown[starts] / paths[calm.argmax() if calm.any() else -1])
            starts = starts[np.diff(stretch, prepend=-1) > 0]
    return curve.averaged(starts)


def _noise(cycles: Floats, length: Floats) -> float:
    """Return the standard deviation of lengths about a smooth curve; NaN from too few."""
    if len(cycles) < 12:
        return math.nan
    misses = seven_point_rates(cycles, length).length - length[3:-3]
    # The median's factor for a normal error, over the share of it that a parabola leaves.
    return 1.4826 * float(np.median(np.abs(misses))) / math.sqrt(2 / 3)
