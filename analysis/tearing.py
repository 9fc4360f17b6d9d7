"""Tearing energy in each convention, in J/m², from mm, N, mJ and MPa."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, columns, floats, require_finite, require_points
from analysis.errors import AnalysisError

CONVENTIONS = ("loading", "unloading", "edge-crack", "round-bar")
PER_N_MM = 1000.0  # J/m² in 1 N/mm
ROUND_BAR_SCALE = 0.278  # brings the printed formula to the printed values of J
_ROUND_BAR_SHAPE = (11.190, -3.766, -1.072, 3.615, 0.012)


def same_convention(*conventions: str) -> str:
    """Return the one convention that all share, or refuse to mix them."""
    names = sorted(set(conventions))
    if len(names) != 1:
        raise AnalysisError(
            f"Tearing energies of different conventions cannot be mixed: {', '.join(names)}. "
            "Work them out again in one convention."
        )
    return names[0]


def pure_shear_tearing_energy(
    energy: ArrayLike, thickness: float, width: float, left: ArrayLike = 0, right: ArrayLike = 0
) -> Floats:
    """Return U/(t·ligament), which equals W·h0; NaN where no ligament is left.

    With `energy_loading_tensile` this is the 'loading' convention, and with
    `energy_stored_tensile` the 'unloading' one.
    """
    ligament = width - floats(left) - floats(right)
    return PER_N_MM * floats(energy) / (thickness * np.where(ligament > 0, ligament, np.nan))


def strip_tearing_energy(energy_density: ArrayLike, height: ArrayLike) -> Floats:
    """Return W·h0. With W at break it is the critical tearing energy."""
    return PER_N_MM * floats(energy_density) * floats(height)


def edge_crack_factor(strain: ArrayLike, author: Literal["lindley", "lake"] = "lindley") -> Floats:
    """Return k of G = 2·k·W·a, for a strain given as a fraction."""
    if author not in ("lindley", "lake"):
        raise AnalysisError(f"The edge-crack factor is 'lindley' or 'lake', not '{author}'.")
    strain = floats(strain)
    root = np.sqrt(np.where(strain > -1, 1 + strain, np.nan))
    return floats((2.95 - 0.08 * strain if author == "lindley" else np.pi) / root)


def edge_crack_tearing_energy(
    energy_density: ArrayLike,
    length: ArrayLike,
    strain: ArrayLike,
    author: Literal["lindley", "lake"] = "lindley",
) -> Floats:
    """Return 2·k·W·a."""
    factor = edge_crack_factor(strain, author)
    return 2 * PER_N_MM * factor * floats(energy_density) * floats(length)


def round_bar_j(
    force_max: ArrayLike,
    force_min: ArrayLike,
    radius: ArrayLike,
    notch: ArrayLike,
    scale: float = ROUND_BAR_SCALE,
) -> Floats:
    """Return ΔJ of a bar with a ring notch. Compression closes the notch and counts as no force.

    The shape function was fitted for one material, and the formula's units do not close:
    `scale` multiplies its value in N and mm.
    """
    radius, notch = floats(radius), floats(notch)
    section = np.pi * np.where(notch < radius, radius - notch, np.nan) ** 2
    squares = np.maximum(floats(force_max), 0) ** 2 - np.maximum(floats(force_min), 0) ** 2
    return floats(scale * squares / section * np.polyval(_ROUND_BAR_SHAPE, notch / radius))


def energy_to_break(force: ArrayLike, displacement: ArrayLike) -> float:
    """Return the work of a tear test up to its largest force, in mJ."""
    force, displacement = columns(force=force, displacement=displacement)
    require_finite(force=force, displacement=displacement)
    end = int(force.argmax()) + 1 if len(force) else 0
    require_points("A tear test", end, 3, "samples up to its largest force")
    return float(np.trapezoid(np.maximum(force[:end], 0), displacement[:end]))
