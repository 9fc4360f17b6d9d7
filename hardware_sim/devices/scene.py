"""Where the specimen lies in a picture, and its outline under load.

Scene coordinates are mm: x from the specimen's unloaded left edge, y down from the crack line.
"""

import math
from dataclasses import dataclass

import numpy as np

from drivers.contracts import Mounting
from drivers.contracts.motion import Floats
from hardware_sim.physics.edge_notch import EDGE_NOTCH, OpenedStrip

USUAL_PIXEL = 0.06  # mm
_CLOSE_UP_PIXEL = 0.025  # mm, for the short crack of a tension strip
_MARGIN = 3.0  # mm of background beside the specimen
_HOURGLASS_FLARE = 0.7  # the ends are this much wider than the waist
_LARGEST_SIDE = 4096  # pixels, unless a size is asked for


@dataclass(frozen=True)
class CameraView:
    """A picture with the left notch on its left; pixel (0, 0) is the centre of the first."""

    mounting: Mounting
    width: int
    height: int
    pixel_size: float

    @classmethod
    def fitted(
        cls, mounting: Mounting, size: tuple[int, int] | None, pixel_size: float | None
    ) -> "CameraView":
        flare = 1 + _HOURGLASS_FLARE if mounting.kind == "hourglass" else 1
        across = mounting.width * flare + 2 * _MARGIN
        along = mounting.length * 1.9 + (0 if mounting.kind == "pure-shear" else 2 * _MARGIN)
        usual = USUAL_PIXEL
        if mounting.kind == EDGE_NOTCH:
            usual, along = _CLOSE_UP_PIXEL, min(along, 2 * mounting.width)
        if size:
            return cls(mounting, *size, pixel_size or max(usual, across / size[0]))
        pixel = pixel_size or max(usual, max(across, along) / _LARGEST_SIDE)
        width, height = (min(32 * math.ceil(mm / pixel / 32), 8192) for mm in (across, along))
        return cls(mounting, width, height, pixel)

    def column(self, x: float) -> float:
        return (self.width - 1) / 2 + (x - self.mounting.width / 2) / self.pixel_size

    def crack_row(self, displacement: float) -> float:
        """The upper grip moves, and the crack line by half as much, until it would leave."""
        lift = (displacement - 0.2 * self.mounting.length) / 2 / self.pixel_size
        return (self.height - 1) / 2 - min(max(lift, -self.height / 5), self.height / 5)

    def xs(self) -> Floats:
        return (np.arange(self.width) - self.column(0.0)) * self.pixel_size

    def ys(self, displacement: float) -> Floats:
        return (np.arange(self.height) - self.crack_row(displacement)) * self.pixel_size


def half_height(mounting: Mounting, displacement: float) -> float:
    return max(mounting.length + displacement, 0.1 * mounting.length) / 2


def half_width(mounting: Mounting, ys: Floats, displacement: float) -> Floats:
    """Return the outline. A pure-shear strip and a notched bar keep their width."""
    if mounting.kind in ("pure-shear", "cracked-round-bar"):
        return np.full(len(ys), mounting.width / 2)
    half = half_height(mounting, displacement)
    towards_grip = np.minimum(np.abs(ys) / half, 1.0)
    thinning = math.sqrt(mounting.length / (2 * half))
    shape: Floats = thinning + (1 - thinning) * towards_grip**8
    if mounting.kind == "hourglass":
        shape = shape + _HOURGLASS_FLARE * towards_grip**2
    return shape * (mounting.width / 2)


def left_tip(mounting: Mounting, length: float, displacement: float) -> float:
    if mounting.kind == EDGE_NOTCH:
        return OpenedStrip(mounting, length, displacement).tip
    return length


def half_opening(mounting: Mounting, length: float, displacement: float, behind: Floats) -> Floats:
    """Return half the gap at distances behind a tip: a parabola that levels off."""
    pull = max(displacement, 0.0)
    widest = min(pull / 2, 2.5 * length * pull / mounting.length)
    slit = 0.015 if mounting.thickness else 0.05  # what the razor left
    reach = min(0.4 * mounting.length, length)
    behind = np.maximum(behind, 0.0)
    cut = slit * np.minimum(behind / 0.03, 1.0)
    if mounting.kind == EDGE_NOTCH:
        return OpenedStrip(mounting, length, displacement).half_gap(behind) + cut
    return widest * np.sqrt(-np.expm1(-behind / reach)) + cut
