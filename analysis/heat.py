"""Self-heating: the plateau, the core under the surface, and dissipation from temperature."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import (
    Floats,
    Mask,
    columns,
    floats,
    require_finite,
    require_points,
    require_positive,
    run_medians,
)
from analysis.errors import AnalysisError
from analysis.regression import Estimate, Solution, fit_line, fit_linear, fit_nonlinear, powers

NBR_CONDUCTIVITY = 0.372  # W/(m·K), measured by Schieppati
_SETTLED = 3.0  # time constants: 95 % of the rise


@dataclass(frozen=True)
class Plateau:
    """T = plateau − rise·exp(−x/constant), with x in the cycles or seconds that were given."""

    temperature: Estimate
    rise: Estimate  # K, from the first reading
    constant: Estimate
    reached_at: float
    final_rise_at: float | None  # where the rise that announces failure begins
    used: Mask
    converged: bool  # false if the readings end before the plateau


@dataclass(frozen=True)
class BuildUp:
    """y = coefficients[0]·strain + coefficients[1]·strain² + ...: no strain, no heat."""

    coefficients: tuple[Estimate, ...]
    converged: bool = True

    def at(self, strain: ArrayLike) -> Floats:
        values = [coefficient.value for coefficient in self.coefficients]
        return floats(powers(strain, len(values))[..., 1:] @ values)


def find_plateau(cycles: ArrayLike, temperature: ArrayLike) -> Plateau:
    """Fit the approach to the plateau, leaving out a final rise."""
    cycles, temperature = columns(cycles=cycles, temperature=temperature)
    seen = np.isfinite(cycles + temperature)
    require_points("A plateau", len(np.unique(cycles[seen])), 8, "temperatures")
    first = float(cycles[seen].min())
    x, y = run_medians(cycles[seen] - first, temperature[seen])
    early = max(int(np.searchsorted(x, 0.7 * x[-1])), 5)
    solution = _approach(x[:early], y[:early])
    excess = y - _curve(solution.values, x)
    end, final_rise = len(x), None
    if excess[-1] > max(4 * solution.deviation, 0.1 * abs(solution.values[1]), 0.5):
        end = max(int(np.flatnonzero(excess <= 2 * solution.deviation).max(initial=0)) + 1, 5)
        final_rise = first + float(x[end - 1])
    solution = _approach(x[:end], y[:end])
    constant = solution.estimate(2).mapped(np.exp)
    settled = _SETTLED * constant.value
    return Plateau(
        solution.estimate(0),
        solution.estimate(1),
        constant,
        first + settled,
        final_rise,
        seen & (cycles <= (math.inf if final_rise is None else final_rise)),
        solution.converged and bool(settled <= x[end - 1]),
    )


def _curve(values: Floats, x: Floats) -> Floats:
    return floats(values[0] - values[1] * np.exp(-x / np.exp(values[2])))


def _approach(x: Floats, y: Floats) -> Solution:
    scale = math.log(x[-1])
    return fit_nonlinear(
        lambda values: _curve(values, x) - y,
        [[y[-1], y[-1] - y[0], scale - faster] for faster in (1, 4, 7)],
        "A plateau",
        ([-np.inf, -np.inf, scale - 20], [np.inf, np.inf, scale + 4]),
    )


def heat_source(frequency: ArrayLike, dissipated: ArrayLike, volume: ArrayLike) -> Floats:
    """Return q = f·U_dis/V in mW/mm³, which is MW/m³, from Hz, mJ and mm³."""
    require_positive(frequency=frequency, volume=volume)
    return floats(frequency) * floats(dissipated) / floats(volume)


def core_temperature(
    surface: ArrayLike,
    source: ArrayLike,
    shape: Literal["plate", "cylinder"],
    size: float,
    conductivity: float = NBR_CONDUCTIVITY,
    position: ArrayLike = 0.0,
) -> Floats:
    """Return the steady temperature inside a plate of thickness, or a bar of diameter, `size`.

    `position` runs from 0 at the core to 1 at the surface.
    """
    require_positive(size=size, conductivity=conductivity)
    rise = floats(source) * size**2 / ({"plate": 8, "cylinder": 16}[shape] * conductivity)
    return floats(floats(surface) + rise * (1 - floats(position) ** 2))


def adiabatic_dissipation(
    time: ArrayLike, temperature: ArrayLike, frequency: float, density: float, specific_heat: float
) -> Estimate:
    """Return Δ* = ρ·c·(dT/dt)/f in mJ/mm³, from kg/m³ and J/(kg·K).

    Give readings of one phase of the cycle, from a block's first cycles only: later ones have
    lost heat.
    """
    time, temperature = columns(time=time, temperature=temperature)
    require_finite(time=time, temperature=temperature)
    require_positive(frequency=frequency, density=density, specific_heat=specific_heat)
    require_points("The heating rate", len(time), 3, "temperatures")
    slope = fit_line(time - time[0], temperature, "The heating rate").estimate(1)
    return slope.mapped(lambda value: 1e-6 * density * specific_heat * value / frequency)


def fit_build_up(strain: ArrayLike, dissipation: ArrayLike, degree: int = 2) -> BuildUp:
    strain, dissipation = columns(strain=strain, dissipation=dissipation)
    require_finite(strain=strain, dissipation=dissipation)
    if not 1 <= degree <= 6:
        raise AnalysisError(f"The degree of the heat build-up curve is 1 to 6, not {degree}.")
    solution = fit_linear(powers(strain, degree)[:, 1:], dissipation, "The heat build-up curve")
    return BuildUp(tuple(map(solution.estimate, range(degree))))
