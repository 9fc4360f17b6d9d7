"""Growth under a held load: da/dt, from the same readings and methods as da/dN.

Its points are `GrowthPoint`s at a frequency of 0, in which seconds under load stand for cycles.
So their rates are in mm/s.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.arrays import Floats
from analysis.finding import Finding, attempt
from analysis.growth.paris import ParisFit, fit_paris_to_points
from analysis.growth.points import GrowthPoint

HELD_FREQUENCY = 0.0
STRAIGHT = 0.5  # the fullness of a straight line
_REPORTED = (
    *("step", "index", "method", "tearing_energy", "rate", "rate_low", "rate_high", "rate_left"),
    *("rate_right", "excluded", "pictures", "flagged", "temperature", "length", "scatter"),
    *("rate_secant", "energy_extrapolated"),
)


@dataclass
class HeldEnergy:
    """The energy that a specimen holds, while it is pulled slowly or stands still.

    It is force times extension times `fullness`: the area under the curve along which it was
    pulled, over the rectangle around that curve. Relaxation and a growing crack lower the force
    of the whole curve alike, so they leave its fullness as it is.
    """

    fullness: float = STRAIGHT
    assumed: float = 1.0  # the share of that area below where the measured curve begins

    def __post_init__(self) -> None:
        self._last: tuple[float, float] | None = None
        self._area = self._assumed_area = 0.0

    def pull(self, stress: Floats, extension: Floats) -> None:
        """Take in more of a rising curve. The stress is the force over the section that is left."""
        stress = np.maximum(stress, 0.0)
        if self._last is None:
            self._last = float(stress[0]), float(extension[0])
            self._area = self.fullness * self._last[0] * max(self._last[1], 0.0)
            self._assumed_area = self.assumed * self._area
        curve = np.append(self._last[0], stress), np.append(self._last[1], extension)
        self._area += float(np.trapezoid(*curve))
        self._last = float(stress[-1]), float(extension[-1])

    def reach(self, stress: float, extension: float) -> None:
        """Say where the curve stands, by means of some samples: one alone is too noisy."""
        if stress > 0 and extension > 0 and self._area > 0:
            self.fullness = min(self._area / (stress * extension), 1.0)
            self.assumed = min(self._assumed_area / self._area, 1.0)

    def at(self, force: float, extension: float) -> float:
        """Return the energy in mJ."""
        return self.fullness * max(force, 0.0) * max(extension, 0.0)


def fit_held_law(points: Sequence[GrowthPoint], convention: str) -> Finding[ParisFit]:
    """Fit da/dt = C·G^m, in mm/s and J/m²."""
    return attempt(lambda: fit_paris_to_points(points, convention=convention))


def held_notes(convention: str, frequencies: Floats) -> list[str]:
    """Say what a reader of a frequency model must know of its points at 0 Hz."""
    if not (frequencies == HELD_FREQUENCY).any():
        return []
    notes = ["The points at 0 Hz are of a held load, and their rates are in mm/s."]
    if convention in ("loading", "edge-crack"):
        notes.append(
            f"A cycle's '{convention}' energy includes its viscous loss, and a held load has none. "
            "So the same G means a lower load in the cycles than in the holds."
        )
    return notes


def held_record(point: GrowthPoint) -> dict[str, Any]:
    """Return a point as JSON and exports have it, with no word of cycles."""
    return {name: getattr(point, name) for name in _REPORTED} | {"held_time": point.cycle}
