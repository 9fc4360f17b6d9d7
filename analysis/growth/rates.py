"""Growth rates along a crack's history: secant, seven-point and power function."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from analysis.arrays import Floats, Mask, columns, floats, require_points, require_positive
from analysis.errors import AnalysisError
from analysis.regression import Estimate, fit_line, powers

RAZOR_CUT = 1.0  # mm of growth during which a cut has yet to become a fatigue crack


@dataclass(frozen=True)
class Rates:
    """da/dN in mm/cycle at these cycles and crack lengths. Negative rates are kept."""

    cycles: Floats
    length: Floats
    rate: Floats


@dataclass(frozen=True)
class PowerGrowth:
    """Δa = c·N^p."""

    c: Estimate
    p: Estimate
    initial_length: float
    used: Mask
    rates: Rates  # at the readings that were used
    converged: bool = True


def secant_rates(cycles: ArrayLike, length: ArrayLike) -> Rates:
    """Return the slope between neighbouring readings, at their middle."""
    cycles, length = _history(cycles, length, "The secant method", 2)
    rate = np.diff(length) / np.diff(cycles)
    return Rates((cycles[1:] + cycles[:-1]) / 2, (length[1:] + length[:-1]) / 2, rate)


def seven_point_rates(cycles: ArrayLike, length: ArrayLike) -> Rates:
    """Return slope and length of a parabola through each seven readings (ASTM E647)."""
    cycles, length = _history(cycles, length, "The seven-point method", 7)
    windows = sliding_window_view(cycles, 7)
    half = (windows[:, 6] - windows[:, 0]) / 2
    design = powers((windows - windows[:, 3:4]) / half[:, None], 2)
    lengths = sliding_window_view(length, 7)[:, :, None]
    fitted = np.linalg.solve(design.mT @ design, design.mT @ lengths)[:, :, 0]
    return Rates(cycles[3:-3], floats(fitted[:, 0]), floats(fitted[:, 1] / half))


def fit_power_growth(
    cycles: ArrayLike,
    length: ArrayLike,
    initial_length: float | None = None,
    skip: float = RAZOR_CUT,
) -> PowerGrowth:
    """Fit Δa = c·N^p, in logarithms, to the readings past `skip` mm of growth.

    N counts from the start of the ramp. Δa counts from `initial_length`, by default the first
    reading.
    """
    cycles, length = columns(cycles=cycles, length=length)
    _, readings = _history(cycles, length, "The power function", 3)
    initial = float(readings[0]) if initial_length is None else initial_length
    used = np.isfinite(cycles + length) & (length - initial > max(skip, 0)) & (cycles > 0)
    require_points("The power function", int(used.sum()), 3, f"readings past {skip:g} mm of growth")
    cycles = cycles[used]
    line = fit_line(np.log10(cycles), np.log10(length[used] - initial), "The power function")
    c, p = line.estimate(0).antilog(), line.estimate(1)
    return PowerGrowth(c, p, initial, used, power_rates(cycles, c.value, p.value, initial))


def power_rates(cycles: ArrayLike, c: float, p: float, initial_length: float = 0.0) -> Rates:
    """Differentiate Δa = c·N^p."""
    require_positive(cycles=cycles)
    cycles = floats(cycles)
    growth = c * cycles**p
    return Rates(cycles, initial_length + growth, p * growth / cycles)


def rises_while_energy_falls(tearing_energy: ArrayLike, rate: ArrayLike) -> Mask:
    """Mark points that grow faster than the one of highest G before them, at a lower G.

    Late in a ramp the fitted power function keeps rising although G has passed its peak.
    """
    energy, rate = columns(tearing_energy=tearing_energy, rate=rate)
    highest = np.fmax.accumulate(energy)
    record = np.maximum.accumulate(np.where(energy == highest, np.arange(len(energy)), 0))
    return (energy < highest) & (rate > rate[record])


def _history(
    cycles: ArrayLike, length: ArrayLike, subject: str, needed: int
) -> tuple[Floats, Floats]:
    """Return the readings that are not NaN, which must be in order."""
    cycles, length = columns(cycles=cycles, length=length)
    seen = np.isfinite(cycles) & np.isfinite(length)
    cycles, length = cycles[seen], length[seen]
    require_points(subject, len(cycles), needed, "crack lengths")
    if (back := np.flatnonzero(np.diff(cycles) <= 0)).size:
        raise AnalysisError(
            f"The cycle count must rise from reading to reading, but {cycles[back[0] + 1]:g} "
            f"follows {cycles[back[0]]:g}. Are several specimens stacked?"
        )
    return cycles, length
