"""A tension strip with one edge crack, between grips that cannot turn.

At small strain this is linear fracture mechanics, with Harris's K for a strip that cannot bend.
What a large strain changes is fitted to plane-stress neo-Hookean finite elements.
"""

import math
from dataclasses import dataclass

import numpy as np

from drivers.contracts import Mounting
from drivers.contracts.motion import Floats

EDGE_NOTCH = "single-edge-notch"
_USUAL_STRAIN = 0.3  # the compliance is taken there: it is a small part, and hardly differs
_SHARES = np.linspace(0, 0.999, 2000)  # of the width
# How fast the compliance rises: x·f², of K = σ·√(π·a)·f with f = 5/√(20 − 13x − 7x²).
_SOFTENING = 25 * _SHARES / (20 - 13 * _SHARES - 7 * _SHARES**2)
_COMPLIANCE = np.append(0.0, np.cumsum(np.diff(_SHARES) * (_SOFTENING[1:] + _SOFTENING[:-1]) / 2))


def _blunting(strain: float) -> float:
    """Return the share of the linear solution's energy that a stretched crack releases."""
    return (0.745 + 0.255 * math.exp(-strain / 0.2)) / math.sqrt(1 + strain)


def notch_stiffness(mounting: Mounting, length: float, strain: float = _USUAL_STRAIN) -> float:
    """Return the stiffness of the cracked strip, over that of the whole one."""
    added = float(np.interp(length / mounting.width, _SHARES, _COMPLIANCE)) * _blunting(strain)
    return 1 / (1 + 2 * math.pi * mounting.width / mounting.length * added)


def notch_reach(mounting: Mounting, length: float, strain: float) -> float:
    """Return G over the whole strip's energy density, in mm: what the softening frees."""
    softening = float(np.interp(length / mounting.width, _SHARES, _SOFTENING)) * _blunting(strain)
    return 2 * math.pi * mounting.width * softening * notch_stiffness(mounting, length, strain) ** 2


@dataclass(frozen=True)
class OpenedStrip:
    """Its shape under load: it narrows, the crack gapes, and the lips flare out.

    x is in mm from the unloaded edge with the crack, and y from the crack's line.
    """

    mounting: Mounting
    length: float  # of the crack, unloaded
    displacement: float

    @property
    def _stretch(self) -> float:
        return 1 + max(self.displacement, 0.0) / self.mounting.length

    @property
    def _narrowing(self) -> float:
        return self.mounting.width / 2 * (1 - 1 / math.sqrt(self._stretch))

    @property
    def _flare(self) -> float:
        return -0.35 * self.length * math.expm1((1 - self._stretch) / 0.18)

    @property
    def _gape(self) -> float:
        return 2.45 * self.length * math.log(self._stretch)

    @property
    def depth(self) -> float:
        return float(self.length * self._stretch**-0.25)

    @property
    def tip(self) -> float:
        return self._narrowing - self._flare + self.depth

    def edges(self, ys: Floats) -> tuple[Floats, Floats]:
        """Return x of the cracked edge and of the other one."""
        to_grip = self.mounting.length * self._stretch / 2 - np.abs(ys)
        narrowing = -self._narrowing * np.expm1(
            -np.maximum(to_grip, 0) / (0.3 * self.mounting.width)
        )
        beyond_lip = np.maximum(np.abs(ys) - self._gape, 0)
        decay = max(0.55 * self.length * self._stretch**0.7, 1e-6)
        return narrowing - self._flare * np.exp(
            -beyond_lip / decay
        ), self.mounting.width - narrowing

    def half_gap(self, behind: Floats) -> Floats:
        """Return half the opening at distances behind the tip."""
        share = np.clip(behind / self.depth, 0, 1)
        return np.asarray(self._gape * np.sqrt(share * (1.5 - 0.5 * share)), float)
