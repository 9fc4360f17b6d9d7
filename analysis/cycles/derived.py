"""What follows from measured cycles and the specimen's geometry: moduli and tearing energy."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis import tearing
from analysis.arrays import Floats, floats
from analysis.cycles.measure import CycleMeasures
from analysis.cycles.retraction import stored_energy, unloading_energy


def moduli(
    cycles: CycleMeasures, section: Floats, strain_max: Floats, strain_min: Floats
) -> dict[str, Floats]:
    """Return the four moduli in MPa, from the section in mm² that the cracks have left."""
    strain_range = strain_max - strain_min
    per_stiffness = (
        _ratio(cycles.displacement_max - cycles.displacement_min, strain_range) / section
    )
    return {
        "secant_modulus": _ratio(cycles.force_max / section, strain_max),
        "dynamic_modulus": _ratio(cycles.force_max - cycles.force_min, strain_range) / section,
        "storage_modulus": cycles.storage_stiffness * per_stiffness,
        "loss_modulus": cycles.loss_stiffness * per_stiffness,
    }


def gauge_energy_densities(
    cycles: Mapping[str, Any], section: float
) -> tuple[Floats, Floats, Floats]:
    """Return the loading, the stored and the unloading energy between the marks, in MPa.

    Within a cycle, gauge strain is taken to be a straight line over displacement.
    """
    high, low = floats(cycles["gauge_strain_max"]), floats(cycles["gauge_strain_min"])
    slope = _ratio(high - low, floats(cycles["displacement_max"] - cycles["displacement_min"]))
    # The cycles of 1 mm of the gauge length.
    part = {name: cycles[name] * slope for name in cycles if name.startswith("energy_")}
    part = {**cycles, **part, "displacement_max": high, "displacement_min": low}
    least = floats(cycles["force_min"])
    taut = part["energy_loading"] + least * low
    loading = np.where(least > 0, taut, part["energy_loading_tensile"])
    return loading / section, stored_energy(part) / section, unloading_energy(part) / section


def cycle_tearing_energy(
    convention: str,
    cycles: Mapping[str, Any],
    *,
    section: ArrayLike,
    depth: ArrayLike,
    strain: ArrayLike,
    length: float,
    width: float,
    author: Literal["lindley", "lake"],
    round_bar_scale: float,
) -> Floats:
    """Return each cycle's G in J/m².

    `section` is what the cracks have left, `depth` their mean length, and `strain` the peak.
    `length` lies between the grips, and `width` is a strip's width or a bar's diameter.
    """
    if convention == "round-bar":
        forces = cycles["force_max"], cycles["force_min"]
        return tearing.round_bar_j(*forces, width / 2, depth, scale=round_bar_scale)
    if convention == "stored":
        energy = stored_energy(cycles)
    elif convention == "unloading":
        energy = unloading_energy(cycles)
    else:
        energy = floats(cycles["energy_loading_tensile"])
    density = energy / (floats(section) * length)
    if convention == "edge-crack":
        return tearing.edge_crack_tearing_energy(density, depth, strain, author=author)
    return tearing.strip_tearing_energy(density, length)


def pull_as_cycle(force: ArrayLike, displacement: ArrayLike) -> dict[str, Floats]:
    """Describe a pull up to its largest force as a cycle, whose G is then the critical one."""
    force, displacement = floats(force), floats(displacement)
    work = tearing.energy_to_break(force, displacement)
    return state_as_cycle(force.max(), displacement[force.argmax()], work)


def state_as_cycle(
    force: ArrayLike, displacement: ArrayLike, energy: ArrayLike
) -> dict[str, Floats]:
    """Describe a loaded specimen as an elastic cycle from rest, for any convention's formula."""
    work = floats(energy)
    return {
        "force_max": floats(force),
        "force_min": np.zeros_like(work),
        "displacement_max": floats(displacement),
        "displacement_min": np.zeros_like(work),
        "energy_loading_tensile": work,
        "energy_stored": work,
        "energy_stored_tensile": work,
    }


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    return floats(numerator / np.where(denominator != 0, denominator, np.nan))
