"""Growth in each cycle plus growth with time: da/dN = dynamic + static/f."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, Mask, columns, floats, require_points, require_positive
from analysis.growth.held import HELD_FREQUENCY
from analysis.growth.paris import ParisLaw, fit_paris, loggable, roughness_of
from analysis.regression import Estimate, Solution, fit_nonlinear
from analysis.scatter import Scope, Specimens, chosen, with_scatter

_SUBJECT = "The frequency model"


@dataclass(frozen=True)
class FrequencyLaw:
    dynamic: ParisLaw  # mm/cycle
    static: ParisLaw  # mm/s
    frequency: float  # Hz; at 0 the load is held, and the rate is in mm/s

    @property
    def convention(self) -> str:
        return self.dynamic.convention

    def rate_at(self, tearing_energy: ArrayLike) -> Floats:
        if self.frequency == HELD_FREQUENCY:
            return self.static.rate_at(tearing_energy)
        creep = self.static.rate_at(tearing_energy) / self.frequency
        return self.dynamic.rate_at(tearing_energy) + creep


@dataclass(frozen=True)
class FrequencyFit:
    dynamic_m: Estimate
    dynamic_log_c: Estimate
    static_m: Estimate
    static_log_c: Estimate
    convention: str
    used: Mask
    converged: bool
    solution: Solution  # log C and m of the dynamic part, then of the static one
    scope: Scope

    def band(self, tearing_energy: ArrayLike, frequency: float) -> tuple[Floats, Floats]:
        x = np.log10(floats(tearing_energy))
        return self.solution.band(lambda v: _log_rate(v, x, floats(frequency)))

    def at(self, frequency: float) -> FrequencyLaw:
        return FrequencyLaw(
            ParisLaw(self.dynamic_m.value, self.dynamic_log_c.value, self.convention),
            ParisLaw(self.static_m.value, self.static_log_c.value, self.convention),
            frequency,
        )


def _log_rate(values: Floats, log_energy: Floats, frequency: Floats) -> Floats:
    held = frequency == HELD_FREQUENCY
    dynamic, static = (10 ** (level + m * log_energy) for level, m in (values[:2], values[2:]))
    return floats(np.log10(np.where(held, static, dynamic + static / np.where(held, 1, frequency))))


def fit_frequency(
    tearing_energy: ArrayLike,
    rate: ArrayLike,
    frequency: ArrayLike,
    convention: str,
    *,
    specimen: Specimens = None,
    rate_secant: ArrayLike = math.nan,
) -> FrequencyFit:
    """Fit a power law of G to each part, in the logarithm of their sum.

    A point at 0 Hz is of a held load. Its rate is in mm/s, and is the static part alone.
    """
    energy, rate, frequency, secant = columns(
        tearing_energy=tearing_energy, rate=rate, frequency=frequency, rate_secant=rate_secant
    )
    require_positive(frequency=np.where(frequency == HELD_FREQUENCY, 1, frequency))
    used = loggable(energy, rate)
    require_points(_SUBJECT, len(np.unique(frequency[used])), 2, "frequencies")
    pooled = fit_paris(energy, rate, convention)
    frequency = frequency[used]
    log_energy, log_rate = np.log10([energy[used], rate[used]])
    log_frequency = np.log10(np.where(frequency == HELD_FREQUENCY, 1, frequency))
    centre = log_energy.mean()

    def residuals(values: Floats) -> Floats:
        return floats(_log_rate(values, log_energy - centre, frequency) - log_rate)

    level = log_rate.mean() - 0.3
    starts = [
        [level, pooled.m + tilt, level + log_frequency.mean(), pooled.m - tilt]
        for tilt in (0, 0.5, -0.5)
    ]
    # A part that is a millionth of the other is absent: the fit then ends on this bound.
    lowest = [level - 6, 0, level - 6, 0]
    solution = fit_nonlinear(residuals, starts, _SUBJECT, (lowest, np.inf))
    roughness = roughness_of(rate[used], secant[used])
    solution, scope = with_scatter(solution, chosen(specimen, used), log_rate, roughness)
    uncentre = np.kron(np.eye(2), [[1, -centre], [0, 1]])
    with np.errstate(invalid="ignore"):
        covariance = uncentre @ solution.covariance @ uncentre.T
    return FrequencyFit(
        solution.estimate(1),
        solution.combination([1, -centre, 0, 0]),
        solution.estimate(3),
        solution.combination([0, 0, 1, -centre]),
        convention,
        used,
        solution.converged,
        replace(solution, values=uncentre @ solution.values, covariance=covariance),
        scope,
    )
