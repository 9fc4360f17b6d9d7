"""The strain energy density of a rubber in simple tension, at any peak strain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, Interval, columns, floats, require_points, require_positive
from analysis.errors import AnalysisError
from analysis.hyperelastic.models import Material, principal_stretches

_PLAIN = Material.neo_hookean(1.0)
_SMALL = 1e-3  # below this strain W goes with its square, and the models lose their digits


@dataclass(frozen=True)
class EnergyCurve:
    """A hyperelastic material's W, bent to pass through measured points if there are any."""

    material: Material = _PLAIN
    strains: tuple[float, ...] = ()  # rising
    factors: tuple[float, ...] = ()  # measured W over the material's

    @classmethod
    def through(cls, strain: ArrayLike, energy_density: ArrayLike) -> Self:
        """Between and beyond the points, the curve has the shape of a neo-Hookean one."""
        strain, density = columns(strain=strain, energy_density=energy_density)
        require_points("The energy density", len(strain), 1, "strain at which it was measured")
        require_positive(strain=strain, energy_density=density)
        # Specimens at one level differ a little in strain, and more in W.
        _, level = np.unique(np.rint(np.log(strain) / 0.02), return_inverse=True)
        strains, factors = (
            np.exp(np.bincount(level, np.log(values)) / np.bincount(level))
            for values in (strain, density / cls().at(strain))
        )
        return cls(_PLAIN, tuple(strains.tolist()), tuple(factors.tolist()))

    @classmethod
    def fitted(cls, material: Material, strains: Sequence[float]) -> Self:
        """A material as it is. Its fit began at rest, and went through these strains."""
        top = max(strains, default=0.0)
        return cls(material, (_SMALL, top), (1.0, 1.0)) if top > _SMALL else cls(material)

    @property
    def measured(self) -> Interval:
        return (self.strains[0], self.strains[-1]) if self.strains else (0.0, math.inf)

    def at(self, strain: ArrayLike) -> Floats:
        """Return W in MPa at strains above zero."""
        strain = floats(strain)
        with np.errstate(all="ignore"):
            density = _density(self.material, "uniaxial", strain.clip(_SMALL))
        density = density * np.minimum(strain / _SMALL, 1) ** 2
        if not (good := np.isfinite(density) & (density > 0)).all():
            raise AnalysisError(
                f"The material gives no energy density at a strain of {strain[~good].min():.3g}."
            )
        if not self.strains:
            return floats(density)
        bend = np.interp(np.log(strain), np.log(self.strains), np.log(self.factors))
        return floats(density * np.exp(bend))


def from_pure_shear(strain: ArrayLike, energy_density: ArrayLike) -> Floats:
    """Turn a strip's W into that of simple tension at the same strain, as if neo-Hookean."""
    tension, shear = (_density(_PLAIN, mode, floats(strain)) for mode in ("uniaxial", "planar"))
    return floats(energy_density) * tension / shear


def _density(material: Material, mode: str, strain: Floats) -> Floats:
    return material.energy_density(principal_stretches(mode, 1 + strain))
