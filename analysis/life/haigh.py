"""The Haigh diagram: lines of equal life over the mean and the amplitude of the load."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np

from analysis.arrays import Floats, Interval, Mask, floats
from analysis.errors import AnalysisError
from analysis.finding import Finding, attempt
from analysis.life.energy_curve import EnergyCurve
from analysis.life.flaw import critical_defect_size, life_from_flaw
from analysis.life.history import RatioLaw
from analysis.life.woehler import WoehlerLine, fit_woehler
from analysis.tearing import PER_N_MM, edge_crack_factor

LIVES, LAW, BEYOND_LAW = "lives", "law", "law, extrapolated"
BASES = {LIVES: "between tests", LAW: "predicted", BEYOND_LAW: "extrapolated"}
_SAME_RATIO = 0.04
_SAME_MEAN = 0.02  # of the highest peak
_MOST_LINES = 4


@dataclass(frozen=True)
class HaighTests:
    mean: Floats
    amplitude: Floats
    cycles: Floats
    run_out: Mask

    @classmethod
    def at_peaks(cls, peak: Floats, ratio: Floats, cycles: Floats, run_out: Mask) -> "HaighTests":
        return cls(peak * (1 + ratio) / 2, peak * (1 - ratio) / 2, cycles, run_out)

    @property
    def peak(self) -> Floats:
        return self.mean + self.amplitude

    @property
    def ratio(self) -> Floats:
        return (self.mean - self.amplitude) / self.peak


@dataclass(frozen=True)
class HaighSeries:
    """Tests at one ratio, or else at one mean, with their Wöhler line over the amplitude."""

    ratio: float  # NaN if they share the mean
    mean: float  # NaN if they share the ratio
    tests: Mask
    line: Finding[WoehlerLine]
    lives: Interval  # on the line, from the highest to the lowest load that broke a specimen

    def at(self, cycles: float) -> tuple[float, float] | None:
        """Return the mean and the amplitude of this life, if the tests reach that far."""
        if not (self.line.value and self.lives[0] / 1.001 <= cycles <= self.lives[1] * 1.001):
            return None
        coefficient, exponent = self.line.value.load_law()
        amplitude = coefficient * cycles**exponent
        on_the_ray = amplitude * (1 + self.ratio) / (1 - self.ratio)
        return self.mean if math.isnan(self.ratio) else on_the_ray, amplitude


@dataclass(frozen=True)
class EqualLife:
    cycles: float
    basis: str  # LIVES, LAW or BEYOND_LAW
    mean: Floats
    amplitude: Floats


@dataclass(frozen=True)
class FlawModel:
    """A law of one tip with all that turns it into a life, and the ranges that were measured."""

    law: RatioLaw
    critical_energy: float
    curve: EnergyCurve
    ratios: Interval
    energies: Interval

    def flaw_from(self, tests: HaighTests) -> float:
        """Return the geometric mean of the flaws that explain the failures, at peak strains."""
        if not (broke := ~tests.run_out).any():
            raise AnalysisError("No specimen broke, so the size of the flaw is not known.")
        peak = tests.peak[broke]
        laws = [self.law.at(ratio) for ratio in tests.ratio[broke].clip(0)]
        constants = [law.m for law in laws], [law.log_c for law in laws]
        load = self.curve.at(peak), edge_crack_factor(peak)
        sizes = critical_defect_size(
            tests.cycles[broke], *load, *constants, critical_energy=self.critical_energy
        )
        return float(np.exp(np.log(sizes).mean()))

    def lives(self, flaw: float, peaks: Floats, ratio: float) -> Floats:
        life = partial(life_from_flaw, self.law.at(ratio), critical_energy=self.critical_energy)
        loads = zip(self.curve.at(peaks), edge_crack_factor(peaks), strict=True)
        return floats([life(density, k, flaw) for density, k in loads])

    def round_lives(self, flaw: float) -> list[float]:
        """Choose lives among those at the strains that were measured."""
        low, high = self.curve.measured if self.curve.strains else (0.2, 1.0)
        peaks = floats([high, min(low, high / 2)])
        shortest, longest = self.lives(flaw, peaks, max(self.ratios[0], 0)).tolist()
        return round_lives([(max(shortest, 1), longest)])

    def lines(self, flaw: float, lives: Sequence[float], unit: float = 1.0) -> Iterator[EqualLife]:
        """Yield lines across the measured ratios alone. A strain of 1 is written as `unit`."""
        ratios = np.unique(np.linspace(max(self.ratios[0], 0), max(self.ratios[1], 0), 13))
        grid = np.geomspace(0.005, 3 * min(self.curve.measured[1], 1.5), 60)
        curves = [self.lives(flaw, grid, ratio) for ratio in ratios]
        for cycles in lives:
            peak = floats([_where(cycles, curve, grid) for curve in curves])
            if not (found := np.isfinite(peak)).any():
                continue
            peak, ratio = peak[found], ratios[found]
            energy = 2 * PER_N_MM * edge_crack_factor(peak) * self.curve.at(peak) * flaw
            known = _within(energy, self.energies) and _within(peak, self.curve.measured)
            ends = unit * peak * (1 + ratio) / 2, unit * peak * (1 - ratio) / 2
            yield EqualLife(cycles, LAW if known else BEYOND_LAW, *ends)


def _where(cycles: float, lives: Floats, peaks: Floats) -> float:
    if not (known := (lives > 0) & np.isfinite(lives)).any():
        return math.nan
    logs = -np.log(lives[known]), np.log(peaks[known])
    return float(np.exp(np.interp(-math.log(cycles), *logs, left=np.nan, right=np.nan)))


def _within(values: Floats, span: Interval) -> bool:
    return bool(0.98 * span[0] <= values.min() and values.max() <= 1.02 * span[1])


def series_of(tests: HaighTests) -> list[HaighSeries]:
    """Sort the tests by ratio, or by mean where that gives more Wöhler lines."""
    by_ratio = [
        _series(tests, own, float(np.median(tests.ratio[own])), math.nan)
        for own in _levels(tests.ratio, _SAME_RATIO)
    ]
    by_mean = [
        _series(tests, own, math.nan, float(np.median(tests.mean[own])))
        for own in _levels(tests.mean, _SAME_MEAN * tests.peak.max(initial=0))
    ]
    return max(by_ratio, by_mean, key=lambda each: sum(s.tests.sum() for s in each if s.line.value))


def _levels(values: Floats, tolerance: float) -> Iterator[Mask]:
    """Yield the tests of each level in rising order. None is wider than the tolerance."""
    left = np.ones(len(values), bool)
    while left.any():
        yield (own := left & (values <= values[left].min() + tolerance))
        left = left & ~own


def _series(tests: HaighTests, own: Mask, ratio: float, mean: float) -> HaighSeries:
    broke = tests.amplitude[own & ~tests.run_out]

    def fit() -> WoehlerLine:
        if not len(broke) or broke.max() < 1.05 * broke.min():
            raise AnalysisError("A line needs failures at two loads or more.")
        line = fit_woehler(tests.amplitude[own], tests.cycles[own], tests.run_out[own])
        if not line.converged or line.b.value >= 0:
            raise AnalysisError("These lives do not fall as the load rises.")
        return line

    line, (shortest, longest) = attempt(fit), (math.nan, math.nan)
    if line.value:
        shortest, longest = line.value.cycles_at([broke.max(), broke.min()]).tolist()
    return HaighSeries(ratio, mean, own, line, (shortest, longest))


def lines_of_lives(series: Sequence[HaighSeries], lives: Sequence[float]) -> Iterator[EqualLife]:
    """Join neighbouring series by straight lines. A line breaks where a series falls short."""
    for cycles in lives:
        points = [each.at(cycles) for each in series if each.line.value]
        for reached, run in groupby(points, key=bool):
            if reached:
                yield EqualLife(cycles, LIVES, *floats(list(filter(None, run))).T)


def round_lives(spans: Sequence[Interval]) -> list[float]:
    """Choose a few round lives, within at least two of these ranges if any two overlap."""
    spans = [span for span in spans if 0 < span[0] <= span[1] < math.inf]
    for needed in (2, 1):
        chosen: list[float] = []
        for steps in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7), np.arange(1, 10, 0.5)):
            lives = (float(step * 10**power) for power in range(16) for step in steps)
            chosen = [n for n in lives if sum(low <= n <= high for low, high in spans) >= needed]
            if len(chosen) >= 3:
                break
        if chosen:
            return chosen[:: -(-len(chosen) // _MOST_LINES)]
    return []
