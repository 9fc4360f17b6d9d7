"""Time-temperature superposition: shift factors, and the WLF and Arrhenius laws through them."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import (
    Floats,
    columns,
    floats,
    require_finite,
    require_points,
    require_positive,
)
from analysis.errors import AnalysisError
from analysis.regression import Estimate, fit_linear, fit_nonlinear

GAS_CONSTANT = 8.314462618  # J/(mol·K)
_ZERO_CELSIUS = 273.15
_SAME_SWEEP = 1.0  # K: a chamber does not hold its temperature exactly


@dataclass(frozen=True)
class Shifts:
    """A sweep at `temperature[i]` joins the master curve at frequency·10^log_shift[i]."""

    temperature: Floats
    log_shift: Floats
    reference: float
    sweep: Floats  # of each point: the temperature of its sweep
    reduced_frequency: Floats  # of each point


@dataclass(frozen=True)
class WlfFit:
    """log aT = −C1·(T − Tref)/(C2 + T − Tref)."""

    c1: Estimate
    c2: Estimate  # K
    scatter: float
    converged: bool


@dataclass(frozen=True)
class ArrheniusFit:
    activation_energy: Estimate  # J/mol
    scatter: float
    converged: bool = True


def kelvin(celsius: ArrayLike) -> Floats:
    absolute = floats(celsius) + _ZERO_CELSIUS
    require_positive(absolute_temperature=absolute)
    return absolute


def arrhenius_shift(
    temperature: ArrayLike, activation_energy: float, reference: float = 25.0
) -> Floats:
    """Return exp(Ea/R·(1/T − 1/Tref)), from °C and J/mol."""
    inverse = 1 / kelvin(temperature) - 1 / kelvin(reference)
    with np.errstate(over="ignore"):
        return floats(np.exp(activation_energy / GAS_CONSTANT * inverse))


def shift_sweeps(
    temperature: ArrayLike, frequency: ArrayLike, modulus: ArrayLike, reference: float = 25.0
) -> Shifts:
    """Shift each isothermal sweep along log f onto its neighbour.

    The reference is the sweep nearest to `reference`.
    """
    temperature, frequency, modulus = columns(
        temperature=temperature, frequency=frequency, modulus=modulus
    )
    require_finite(temperature=temperature)
    require_positive(frequency=frequency, modulus=modulus)
    ordered = np.sort(temperature)
    member = np.searchsorted(ordered[:-1][np.diff(ordered) > _SAME_SWEEP], temperature)
    levels = floats(np.bincount(member, temperature) / np.bincount(member))
    require_points("A master curve", len(levels), 2, "temperatures")
    sweeps = []
    for index, level in enumerate(levels):
        x, y = np.log10([frequency[member == index], modulus[member == index]])
        require_points(f"The sweep at {level:g} °C", len(np.unique(x)), 3, "frequencies")
        sweeps.append((level, x[x.argsort()], y[x.argsort()]))
    log_shift = np.cumsum([0.0, *(_offset(*pair) for pair in pairwise(sweeps))])
    nearest = int(np.abs(levels - reference).argmin())
    log_shift -= log_shift[nearest]
    reduced = frequency * 10 ** log_shift[member]
    return Shifts(levels, log_shift, float(levels[nearest]), levels[member], reduced)


def _offset(cold: tuple[float, Floats, Floats], warm: tuple[float, Floats, Floats]) -> float:
    """Return the shift that leaves the least mean square gap where two sweeps overlap."""
    (_, x, y), (_, moved_x, moved_y) = cold, warm
    margin = 0.1 * min(np.ptp(x), np.ptp(moved_x))
    trials = np.linspace(x[0] - moved_x[-1] + margin, x[-1] - moved_x[0] - margin, 2001)
    shared = np.linspace(
        np.maximum(x[0], moved_x[0] + trials), np.minimum(x[-1], moved_x[-1] + trials), 24
    )
    gaps = np.interp(shared, x, y) - np.interp(shared - trials, moved_x, moved_y)
    best = int((gaps**2).mean(axis=0).argmin())
    if best in (0, len(trials) - 1):
        raise AnalysisError(
            f"The sweeps at {cold[0]:g} and {warm[0]:g} °C do not overlap in modulus, so no "
            "shift joins them. Measure at a temperature between them, or over more frequencies."
        )
    return float(trials[best])


def fit_wlf(temperature: ArrayLike, log_shift: ArrayLike, reference: float) -> WlfFit:
    temperature, log_shift = _off_reference("The WLF law", temperature, log_shift, reference, 3)
    above = temperature - reference
    pole = max(-above.min(), 0)
    solution = fit_nonlinear(
        lambda c: -c[0] * above / (c[1] + above) - log_shift,
        [[8.86, pole + 101.6], [17.4, pole + 20]],
        "The WLF law",
        ([-np.inf, pole + 1e-3], [np.inf, pole + 1e4]),
    )
    c1, c2 = solution.estimate(0), solution.estimate(1)
    return WlfFit(c1, c2, solution.deviation, solution.converged)


def fit_arrhenius(temperature: ArrayLike, log_shift: ArrayLike, reference: float) -> ArrheniusFit:
    subject = "The Arrhenius law"
    temperature, log_shift = _off_reference(subject, temperature, log_shift, reference, 2)
    inverse = (1 / kelvin(temperature) - 1 / kelvin(reference)) / GAS_CONSTANT / math.log(10)
    solution = fit_linear(inverse[:, None], log_shift, subject)
    return ArrheniusFit(solution.estimate(0), solution.deviation)


def _off_reference(
    subject: str, temperature: ArrayLike, log_shift: ArrayLike, reference: float, needed: int
) -> tuple[Floats, Floats]:
    """The reference's shift is zero by definition: it is no measurement."""
    temperature, log_shift = columns(temperature=temperature, log_shift=log_shift)
    require_finite(temperature=temperature, log_shift=log_shift)
    other = temperature != reference
    require_points(subject, int(other.sum()), needed, "temperatures beside the reference")
    return temperature[other], log_shift[other]
