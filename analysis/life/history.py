"""Crack growth and life under a counted history. Each cycle acts as it would alone."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, Indexes, Interval, Mask, floats, require_positive
from analysis.errors import AnalysisError
from analysis.growth.paris import GrowthLaw, ParisLaw
from analysis.life.rainflow import RainflowCycles

_ENDLESS = 1e12  # times the flaw: stands for a crack without end
_SAME_ENERGY, _SAME_RATIO = 0.02, 0.01  # cycles this alike are integrated as one, at their mean
_RATES = 1_000_000  # worked out for one life, as a rule


@dataclass(frozen=True)
class RatioLaw:
    """The model of Mars and Fatemi at any ratio: the exponent is that at R = 0 times exp(F4·R)."""

    at_zero: ParisLaw
    rc: float  # mm/cycle, where all ratios meet
    f4: float

    @property
    def convention(self) -> str:
        return self.at_zero.convention

    def at(self, ratio: float) -> ParisLaw:
        power, log_rc = math.exp(self.f4 * ratio), math.log10(self.rc)
        log_c = log_rc + power * (self.at_zero.log_c - log_rc)
        return ParisLaw(power * self.at_zero.m, log_c, self.convention)

    def rate_at(self, tearing_energy: ArrayLike, ratio: ArrayLike = 0.0) -> Floats:
        with np.errstate(over="ignore"):
            share = self.at_zero.rate_at(tearing_energy) / self.rc
            return floats(self.rc * share ** np.exp(self.f4 * floats(ratio)))


def opening_ratio(cycles: RainflowCycles) -> Floats:
    """Return valley over peak. A crack is shut in compression, so that part counts as zero."""
    peak = cycles.peak
    return floats(cycles.valley.clip(0) / np.where(peak > 0, peak, 1))


def growth_per_pass(law: GrowthLaw, tearing_energy: ArrayLike, cycles: RainflowCycles) -> float:
    """Return the growth in mm during one pass of a history.

    `cycles` are its repeating count, and `tearing_energy` is G in J/m² at the peak of each.
    A `RatioLaw` takes each cycle's own ratio; any other law knows only the peak.
    """
    opens = cycles.peak > 0
    energy = np.broadcast_to(floats(tearing_energy), len(cycles))[opens]
    return float(cycles.count[opens] @ _rates(law, energy, opening_ratio(cycles)[opens]))


def _rates(law: GrowthLaw, energy: Floats, ratio: Floats) -> Floats:
    return law.rate_at(energy, ratio) if isinstance(law, RatioLaw) else law.rate_at(energy)


@dataclass(frozen=True)
class FlawLoading:
    """The cycles of one pass that open a flaw, with those that are alike as one class."""

    slope: Floats  # G per mm of flaw, at the peak
    ratio: Floats
    count: Floats
    steepest: float  # of all the cycles' slopes: this one breaks the specimen
    class_of: Indexes  # of each cycle

    @classmethod
    def of(cls, slope: Floats, ratio: Floats, count: Floats) -> Self:
        if not len(slope):
            raise AnalysisError("No cycle of the history is in tension, so no crack opens.")
        require_positive(tearing_energy=slope)
        keys = np.rint(np.log(slope) / _SAME_ENERGY) * 1000 + np.rint(ratio / _SAME_RATIO)
        _, class_of = np.unique(keys, return_inverse=True)
        counts, slopes, ratios = (np.bincount(class_of, count * of) for of in (1, slope, ratio))
        return cls(slopes / counts, ratios / counts, floats(counts), float(slope.max()), class_of)


@dataclass(frozen=True)
class HistoryLife:
    """A flaw's growth, at the mean rate of a pass. Damage is the share of the life used up."""

    passes: float  # infinite if the flaw does not grow
    loading: FlawLoading
    sizes: Floats  # of the flaw, in mm
    spent: Floats  # the share of the life at each size
    damage: Floats  # for each class and size; all of it adds up to 1, or to 0 with no growth

    def outside(self, energies: Interval) -> Mask:
        """Mark each class at each size at which its G is not within this range."""
        energy = self.loading.slope[:, None] * self.sizes
        return (energy < energies[0]) | (energy > energies[1])

    def shares(self, marked: Mask) -> tuple[float, float]:
        """Return the share of the life's cycles, and of its damage, that is marked."""
        marked = np.broadcast_to(marked, self.damage.shape)
        count = self.loading.count
        return float(count @ marked @ self.spent / count.sum()), float(self.damage[marked].sum())

    def damage_of_cycles(self, count: Floats) -> Floats:
        """Hand each class's damage back to its cycles, which have these counts."""
        return floats((self.damage.sum(axis=1) / self.loading.count)[self.loading.class_of] * count)


def life_under_history(
    law: GrowthLaw,
    loading: FlawLoading,
    flaw: float,
    critical_energy: float = math.inf,
    final_length: float = math.inf,
) -> HistoryLife:
    """Integrate da over the growth of a pass, until the highest peak tears the specimen."""
    require_positive(flaw=flaw)
    require_positive(critical_energy=min(critical_energy, 1), final_length=min(final_length, 1))
    end = min(critical_energy / loading.steepest, final_length)

    def growth(sizes: Floats) -> Floats:
        rates = _rates(law, loading.slope[:, None] * sizes, loading.ratio[:, None])
        return floats(loading.count[:, None] * rates.clip(max=1e200))

    at_first = growth(start := floats([flaw]))
    if end <= flaw or at_first.sum() < 1e-200:
        damage = at_first / max(at_first.sum(), 1e-200)
        return HistoryLife(0.0 if end <= flaw else math.inf, loading, start, np.ones(1), damage)
    span = math.log(_ENDLESS if math.isinf(end) else end / flaw)
    logs, weights = _nodes(span, min(max(_RATES // (3 * len(loading.count)), 60), 3000))
    sizes = flaw * np.exp(logs)
    grown = growth(sizes)
    density = sizes / grown.sum(axis=0)  # passes for each unit of log a
    passes = density * weights
    if math.isinf(end) and passes[-1] > 1e-15 * passes.sum():
        decay = math.log(density[-2] / density[-1]) / (logs[-1] - logs[-2])
        if decay < 1e-6:
            raise AnalysisError("This law needs a critical energy or a final length to end a life.")
        passes[-1] += density[-1] * math.exp(decay * (logs[-1] - span)) / decay
    spent = passes / passes.sum()
    damage = grown * (spent / grown.sum(axis=0))
    return HistoryLife(float(passes.sum()), loading, sizes, spent, damage)


def _nodes(span: float, panels: int) -> tuple[Floats, Floats]:
    """Gauss's points and weights, closest together at the start, where most of a life is spent."""
    edges = span * np.linspace(0, 1, panels + 1) ** 2
    points, weights = np.polynomial.legendre.leggauss(3)
    half = np.diff(edges)[:, None] / 2
    return floats(edges[:-1, None] + half * (1 + points)).ravel(), floats(half * weights).ravel()
