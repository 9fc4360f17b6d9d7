"""Measure the specimen's edge and the opening of a surveyed crack, in small windows."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from vision.crack.facing import Array, Facing

SHAKE = 16  # px that the picture may move without a new survey


class EdgePoint(NamedTuple):
    x: float
    y: float
    background: float  # the grey beside it


@dataclass(frozen=True)
class EdgePiece:
    """A stretch of the specimen's edge."""

    x: float
    y0: int
    y1: int
    slope: float  # of x over y

    @classmethod
    def along(cls, points: Array, blur: float) -> "EdgePiece":
        """The ends are left out: corners are rounded, and the picture may shake."""
        low, high = float(points[:, 1].min()), float(points[:, 1].max())
        margin = min(0.25 * (high - low), 8 + 2 * blur)
        inner = points[(points[:, 1] >= low + margin) & (points[:, 1] <= high - margin)]
        x, y = (inner if len(inner) else points).T
        slope = float((y - y.mean()) @ x / max(len(y) * y.var(), 1))
        return cls(float(x.mean()), round(low + margin), round(high - margin) + 1, slope)

    def moved(self, rows: int) -> "EdgePiece":
        return replace(self, y0=self.y0 + rows, y1=self.y1 + rows)

    def halves(self) -> tuple["EdgePiece", "EdgePiece"]:
        middle, step = (self.y0 + self.y1) // 2, self.slope * (self.y1 - self.y0) / 4
        return replace(self, x=self.x - step, y1=middle), replace(self, x=self.x + step, y0=middle)

    def locate(
        self, facing: Facing, dy: float, blur: float, rising: bool = True
    ) -> EdgePoint | None:
        """Return the middle of this stretch, in a picture that has moved by about `dy`.

        It is where the grey rises most steeply, which the speckle further in hardly moves.
        """
        kernel = _slope_kernel(
            round(math.hypot(1.2 * blur, 0.3 * self.slope * (self.y1 - self.y0)), 1)
        )
        reach, rows = len(kernel) // 2, round(dy)
        x0 = max(round(self.x) - reach - SHAKE, 0)
        x1 = min(round(self.x) + reach + SHAKE + 1, facing.width)
        if x1 - x0 < len(kernel) + 3:
            return None
        means = cv2.reduce(facing.window(x0, self.y0 + rows, x1, self.y1 + rows), 0, cv2.REDUCE_AVG)
        profile = means[0] if rising else means[0, ::-1]
        rises = np.correlate(profile, kernel)
        peak = int(rises.argmax())
        greys = profile[peak : peak + len(kernel)].tolist()
        gap, solid = (greys[0] + greys[1]) / 2, (greys[-2] + greys[-1]) / 2
        inside = 0 < peak < len(rises) - 1 and rises[peak] > 0
        if not inside or solid - gap <= 0.35 * (max(greys) - min(greys)):
            return None  # out of reach, or a ridge and no step
        # A centroid, so that an edge with two steps (its side face shows) does not flip.
        first, total, moment = max(peak - reach - 2, 0), 0.0, 0.0
        for index, rise in enumerate(rises[first : peak + reach + 3].tolist()):
            if rise > 0:
                total += (weight := rise * rise * rise * rise)
                moment += index * weight
        place = first + reach + moment / total
        x = x0 + place if rising else x1 - 1 - place
        return EdgePoint(x, (self.y0 + self.y1 - 1) / 2 + rows, gap)


@lru_cache(maxsize=128)
def _slope_kernel(width: float) -> Array:
    width = max(width, 1.0)
    x = np.arange(-round(3 * width + 1), round(3 * width + 1) + 1, dtype=np.float32)
    return np.asarray(x * np.exp(-0.5 * (x / width) ** 2))


def opening_at(facing: Facing, x: float, y: float, half: float, blur: float, gap: float) -> float:
    """Return the gap's height about column `x`, where its faces are near `y` ± `half`."""
    reach, column, row = round(half + 3 * blur + 7), round(x), round(y)
    window = facing.window(column - 6, row - reach, column + 7, row + reach + 1)
    profile = cv2.reduce(window, 1, cv2.REDUCE_AVG)[:, 0].tolist()
    solid = (sum(profile[:4]) + sum(profile[-4:])) / 8
    if half < 2.5 * blur + 3:
        # A thin gap does not show its own grey, and more rows would add only their speckle.
        middle = int(np.correlate(profile, np.ones(2 * round(half) + 1)).argmin()) + round(half)
        rows = round(half + 2.5 * blur + 1)
        first, last = max(middle - rows, 1), middle + rows + 1
        beside = profile[:first] + profile[last:]
        solid, gap = sum(beside) / len(beside), min(gap, *profile)
        profile = profile[first:last]
    else:
        gap = profile[reach]
    return (solid * len(profile) - sum(profile)) / (solid - gap) if solid > gap else math.nan
