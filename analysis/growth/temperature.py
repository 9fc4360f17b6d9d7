"""Temperature in growth laws: the Arrhenius master curve, and Qiu's factor."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, Mask, columns, floats, require_finite, require_points
from analysis.errors import AnalysisError
from analysis.growth.paris import ParisLaw, fit_paris, loggable, roughness_of
from analysis.regression import Estimate, Solution, fit_line, fit_linear, powers
from analysis.scatter import Scope, Specimens, chosen, fit_scattered
from analysis.shifting import GAS_CONSTANT, arrhenius_shift, kelvin

ABOVE_GLASS = 30.0  # K: nearer the glass transition E″ does not follow Arrhenius
_MIN_RANGE = 5.0  # K: less is the self-heating within one test
_MAX_SHIFT = 1e100  # powers of a larger one overflow


@dataclass(frozen=True)
class MasterCurve:
    """The Paris law at the reference temperature, which holds elsewhere for G/sT."""

    m: Estimate
    log_c: Estimate
    activation_energy: Estimate  # J/mol; the interval of one that was given has no width
    reference: float  # °C
    convention: str
    scatter: float  # standard deviation of log rate about the curve
    used: Mask
    converged: bool
    solution: Solution
    scope: Scope

    def band(self, reduced_energy: ArrayLike) -> tuple[Floats, Floats]:
        """Return the 95 % interval of the rate at the reference temperature."""
        return self.solution.band(lambda v: floats(v[0] + v[1] * np.log10(floats(reduced_energy))))

    def at(self, temperature: float) -> ParisLaw:
        law = ParisLaw(self.m.value, self.log_c.value, self.convention)
        return law_at_temperature(law, temperature, self.activation_energy.value, self.reference)


@dataclass(frozen=True)
class ActivationEnergy:
    energy: Estimate  # J/mol
    used: Mask
    converged: bool = True


@dataclass(frozen=True)
class TemperatureFactor:
    """f(t) = a1·t³ + a2·t² + a3·t + a4, with t in °C, multiplies the tearing energy."""

    coefficients: tuple[Estimate, ...]  # a1 to a4
    used: Mask
    converged: bool = True

    def at(self, temperature: ArrayLike) -> Floats:
        return floats(np.polyval([a.value for a in self.coefficients], floats(temperature)))


def law_at_temperature(
    law: ParisLaw, temperature: float, activation_energy: float, reference: float = 25.0
) -> ParisLaw:
    """Return the law with C = C_ref·sT^−m."""
    shift = float(_plausible_shift(temperature, activation_energy, reference))
    return ParisLaw(law.m, law.log_c - law.m * math.log10(shift), law.convention)


def _plausible_shift(temperature: ArrayLike, activation_energy: float, reference: float) -> Floats:
    shift = arrhenius_shift(temperature, activation_energy, reference)
    if not np.all((shift > 1 / _MAX_SHIFT) & (shift < _MAX_SHIFT)):
        raise AnalysisError(
            f"An activation energy of {activation_energy:g} J/mol is not plausible."
        )
    return shift


def fit_master_curve(
    tearing_energy: ArrayLike,
    rate: ArrayLike,
    temperature: ArrayLike,
    convention: str,
    activation_energy: float | None = None,
    reference: float = 25.0,
    *,
    specimen: Specimens = None,
    rate_secant: ArrayLike = math.nan,
) -> MasterCurve:
    """Fit one Paris law to all temperatures, and the activation energy unless it is given."""
    energy, rate, temperature, secant = columns(
        tearing_energy=tearing_energy, rate=rate, temperature=temperature, rate_secant=rate_secant
    )
    if activation_energy is not None:
        _plausible_shift(temperature[np.isfinite(temperature)], activation_energy, reference)
    log_shift = (1 / kelvin(temperature) - 1 / kelvin(reference)) / GAS_CONSTANT / math.log(10)
    paris = fit_paris(
        energy / 10 ** ((activation_energy or 0) * log_shift),
        rate,
        convention,
        specimen=specimen,
        rate_secant=secant,
    )
    used, solution, scope = paris.used, paris.line, paris.scope
    if activation_energy is not None:
        activation = Estimate(activation_energy, activation_energy, activation_energy)
    elif np.ptp(temperature[used]) < _MIN_RANGE:
        raise AnalysisError(
            f"An activation energy needs temperatures at least {_MIN_RANGE:g} K apart; "
            f"these span {np.ptp(temperature[used]):.2g} K."
        )
    else:
        log_energy, log_rate = np.log10([energy[used], rate[used]])
        design = np.column_stack([powers(log_energy), -log_shift[used]])
        linear, scope = fit_scattered(
            design,
            log_rate,
            "The master curve",
            chosen(specimen, used),
            roughness=roughness_of(rate[used], secant[used]),
        )
        log_c, m, product = linear.values
        if m == 0:
            raise AnalysisError("The master curve needs a rate that changes with G.")
        # The covariance of Ea itself, in place of that of m·Ea.
        change = floats([[1, 0, 0], [0, 1, 0], [0, -product / m**2, 1 / m]])
        covariance = change @ linear.covariance @ change.T
        solution = replace(linear, values=floats([log_c, m, product / m]), covariance=covariance)
        activation = solution.estimate(2)
    m_fit, log_c_fit = solution.estimate(1), solution.estimate(0)
    scatter, converged = solution.deviation, solution.converged
    return MasterCurve(
        m_fit,
        log_c_fit,
        activation,
        reference,
        convention,
        scatter,
        used,
        converged,
        solution,
        scope,
    )


def fit_activation_energy(
    temperature: ArrayLike, loss_modulus: ArrayLike, glass_transition: float
) -> ActivationEnergy:
    """Fit ln E″ on 1/T, from 30 K above the glass transition."""
    temperature, modulus = columns(temperature=temperature, loss_modulus=loss_modulus)
    lowest = glass_transition + ABOVE_GLASS
    used = loggable(modulus) & (temperature >= lowest)
    require_points("The activation energy", int(used.sum()), 3, f"points from {lowest:g} °C up")
    inverse = 1 / (GAS_CONSTANT * kelvin(temperature[used]))
    line = fit_line(inverse, np.log(modulus[used]), "The activation energy")
    return ActivationEnergy(line.estimate(1), used)


def fit_temperature_factor(temperature: ArrayLike, factor: ArrayLike) -> TemperatureFactor:
    """Fit the cubic to tearing energies of one strain, each over that at the reference."""
    temperature, factor = columns(temperature=temperature, factor=factor)
    require_finite(temperature=temperature, factor=factor)
    cubic = fit_linear(powers(temperature, 3), factor, "The temperature factor")
    return TemperatureFactor(tuple(map(cubic.estimate, (3, 2, 1, 0))), np.ones(len(factor), bool))
