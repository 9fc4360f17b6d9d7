"""The four regimes of Lake and Lindley."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, Indexes, Mask, columns, floats, require_points, require_positive
from analysis.errors import AnalysisError
from analysis.growth.paris import UNSTATED, loggable, roughness_of
from analysis.regression import Estimate, Solution, fisher_f, fit_nonlinear
from analysis.scatter import Scope, Specimens, chosen, fits_as_well, with_scatter

_SUBJECT = "The Lake-Lindley law"
_INSIDE = 1e-7  # decades, which keep a corner off the level below it
_CORNERS = [1, 3]  # the places of threshold and transition among the fitted values
_FINEST = 1e-4  # decades of scatter; less is only rounding


@dataclass(frozen=True)
class LakeLindleyLaw:
    """rz up to the threshold, a line up to the transition, a power law up to rupture."""

    rz: float
    threshold: float
    a0: float
    transition: float
    m: float
    convention: str
    critical_energy: float = math.inf

    @property
    def log_c(self) -> float:
        """Of the power law, which joins the line at the transition."""
        joint = self.rz + self.a0 * (self.transition - self.threshold)
        return float(np.log10(joint) - self.m * np.log10(self.transition))

    def rate_at(self, tearing_energy: ArrayLike) -> Floats:
        energy = floats(tearing_energy)
        line = self.rz + self.a0 * (energy.clip(self.threshold, self.transition) - self.threshold)
        rate = line * np.maximum(energy / self.transition, 1) ** self.m
        return np.where(energy > self.critical_energy, np.inf, rate)


@dataclass(frozen=True)
class LakeLindleyFit:
    law: LakeLindleyLaw
    constants: dict[str, Estimate]  # rz unless it was given, threshold, a0, transition and m
    used: Mask
    converged: bool
    solution: Solution
    scope: Scope
    rivals: Sequence[Solution] = ()  # with other corners, and about as good

    def band(self, tearing_energy: ArrayLike) -> tuple[Floats, Floats]:
        def log_rate(values: Floats) -> Floats:
            return floats(np.log10(_with(self.law, values).rate_at(tearing_energy)))

        bands = np.array([fit.band(log_rate) for fit in (self.solution, *self.rivals)])
        return bands[:, 0].min(axis=0), bands[:, 1].max(axis=0)


def _with(law: LakeLindleyLaw, values: Floats) -> LakeLindleyLaw:
    """Put in m, then the logarithms of threshold, a0, transition and, if it is fitted, rz."""
    threshold, a0, transition, *floor = map(float, 10 ** values[1:])
    rz, end = floor[0] if floor else law.rz, max(transition, threshold)
    return replace(law, rz=rz, threshold=threshold, a0=a0, transition=end, m=float(values[0]))


def _beats_power_law(energy: Floats, rate: Floats, solution: Solution) -> bool:
    """An F test. The corners can pass through the lowest few points of any data."""
    x, y = np.log10(energy), np.log10(rate)
    plain = float(np.sum((y - np.polyval(np.polyfit(x, y, 1), x)) ** 2))
    own, extra = float(np.sum(solution.residuals**2)), len(solution.values) - 2
    variance = max(own / solution.freedom, _FINEST**2)
    return bool((plain - own) / extra > variance * fisher_f(extra, solution.freedom, 0.99))


def fit_lake_lindley(
    tearing_energy: ArrayLike,
    rate: ArrayLike,
    convention: str = UNSTATED,
    *,
    critical_energy: float = math.inf,
    rz: float | None = None,
    specimen: Specimens = None,
    rate_secant: ArrayLike = math.nan,
) -> LakeLindleyFit:
    """Fit the four regimes of Lake and Lindley, in the logarithm of the rate.

    da/dN is rz below the threshold T0, rz + a0·(G − T0) up to the transition, and C·G^m from there
    to rupture at Tc. Data that one power law fits about as well are refused.

    Parameters
    ----------
    tearing_energy
        G of each point, in J/m².
    rate
        da/dN of each point, in mm/cycle.
    convention
        The name of the tearing energy's convention, which the law then carries.
    critical_energy
        Tc in J/m². Points from there up are left out.
    rz
        In mm/cycle. Give it where no point lies below the threshold.
    specimen, rate_secant
        As in `fit_paris`. They change only the intervals.

    Examples
    --------
    >>> energy = np.geomspace(20, 5000, 20)
    >>> rate = (1e-8 + 1e-8 * (energy.clip(50, 400) - 50)) * np.maximum(energy / 400, 1) ** 2
    >>> law = fit_lake_lindley(energy, rate).law
    >>> round(law.threshold), round(law.transition), round(law.m, 2)
    (50, 400, 2.0)
    """
    energy, rate, secant = columns(
        tearing_energy=tearing_energy, rate=rate, rate_secant=rate_secant
    )
    require_positive(critical_energy=min(critical_energy, 1))
    used = loggable(energy, rate) & (energy < critical_energy)
    order, roughness = energy[used].argsort(), roughness_of(rate[used], secant[used])
    energy, rate = energy[used][order], rate[used][order]
    levels = np.unique(energy)
    require_points(_SUBJECT, len(levels), 7 if rz is None else 6, "different tearing energies")

    law = partial(_with, LakeLindleyLaw(rz or 0.0, 1, 1, 1, 1, convention, critical_energy))

    def residuals(values: Floats) -> Floats:
        return floats(np.log10(np.maximum(law(values).rate_at(energy), 1e-30) / rate))

    # The corners make local minima, so try them between all the levels.
    gaps = np.sqrt(levels[1:] * levels[:-1])
    gaps = np.append(0.8 * levels[0], gaps[:: math.ceil(len(gaps) / 20)])
    starts = []
    for threshold, transition in combinations(gaps, 2):
        joint = 10 ** np.interp(np.log10(transition), np.log10(energy), np.log10(rate))
        m = np.log(rate[-1] / joint) / np.log(energy[-1] / transition)
        logs = np.log10([threshold, joint / (transition - threshold), transition, rate[0]])
        starts.append(np.array([m, *(logs if rz is None else logs[:3])]))
    starts.sort(key=lambda start: float(np.sum(residuals(start) ** 2)))
    solution = fit_nonlinear(residuals, starts[:6], _SUBJECT)
    best = law(solution.values)
    below, line, power = np.bincount(
        np.searchsorted([best.threshold, best.transition], levels), minlength=3
    )
    if (rz is None and not below) or line < 2 or power < 2:
        raise AnalysisError(
            f"{_SUBJECT} needs points in each regime, but the best fit has {below} below the "
            f"threshold (1 needed, unless rz is given), {line} on the line and {power} on the "
            "power law (2 each). The Paris law may be all that these data show."
        )
    if not _beats_power_law(energy, rate, solution):
        raise AnalysisError(
            f"{_SUBJECT} needs points in each regime, but one power law fits these data about as "
            "well, so its threshold would be arbitrary. Use the Paris law."
        )
    measured = order.argsort()  # back in the order in which the points were given

    labels, log_rate = chosen(specimen, used), np.log10(rate[measured])
    solution, *others = (
        _reordered(fit, measured)
        for fit in (solution, *_with_other_corners(solution, residuals, starts, np.log10(levels)))
    )
    # A corner that has settled beside one point follows that point's error, and looks precise.
    rivals = [
        with_scatter(fit, labels, log_rate, roughness)[0]
        for fit in others
        if fits_as_well(fit, solution, labels)
    ]
    solution, scope = with_scatter(solution, labels, log_rate, roughness)
    names = ["threshold", "a0", "transition", "rz"][: len(solution.values) - 1]
    constants = {name: _spanning(solution, rivals, i).antilog() for i, name in enumerate(names, 1)}
    constants["m"] = _spanning(solution, rivals, 0)
    return LakeLindleyFit(best, constants, used, solution.converged, solution, scope, rivals)


def _with_other_corners(
    best: Solution, residuals: Callable[[Floats], Floats], starts: list[Floats], levels: Floats
) -> list[Solution]:
    """Return the best fit with each corner beyond each level next to it."""

    def corners(values: Floats) -> tuple[int, ...]:
        return tuple(levels.searchsorted(values[_CORNERS]))

    own, fits = corners(best.values), []
    edges = np.concatenate([[-np.inf], levels, [np.inf]])
    nearby = {corners(start): start for start in reversed(starts)}
    for place, start in nearby.items():
        if np.abs(np.subtract(place, own)).sum() != 1:
            continue
        low, high = np.full((2, len(start)), [[-np.inf], [np.inf]])
        low[_CORNERS], high[_CORNERS] = edges[list(place)] + _INSIDE, edges[np.add(place, 1)]
        with suppress(AnalysisError):
            fit = fit_nonlinear(residuals, [start], _SUBJECT, (low, high))
            if np.isfinite(fit.covariance).all():
                fits.append(fit)
    return fits


def _reordered(fit: Solution, order: Indexes) -> Solution:
    assert fit.jacobian is not None
    return replace(fit, residuals=fit.residuals[order], jacobian=fit.jacobian[order])


def _spanning(best: Solution, rivals: list[Solution], index: int) -> Estimate:
    ends = [end for fit in (best, *rivals) for end in fit.estimate(index).interval]
    return Estimate(float(best.values[index]), min(ends), max(ends))
