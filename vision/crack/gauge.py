"""Measure the specimen's edge and the opening of a surveyed crack, in small windows."""

import math
from dataclasses import dataclass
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
    reach: int  # px to either side that hold the whole transition
    slant: float  # radians from upright, either way

    @classmethod
    def along(cls, points: Array, blur: float) -> "EdgePiece":
        """The ends are left out: corners are rounded, and the picture may shake."""
        low, high = float(points[:, 1].min()), float(points[:, 1].max())
        margin = min(0.25 * (high - low), 8 + 2 * blur)
        x = points[(points[:, 1] >= low + margin) & (points[:, 1] <= high - margin), 0]
        x = x if len(x) else points[:, 0]
        reach = round(float(np.ptp(x)) / 2 + 4 * blur + 5)
        slant = math.atan2(abs(points[-1, 0] - points[0, 0]), high - low)
        return cls(float(x.mean()), round(low + margin), round(high - margin) + 1, reach, slant)

    def locate(self, facing: Facing, dy: float, rising: bool = True) -> EdgePoint | None:
        """Return the middle of this stretch, in a picture that has moved by about `dy`."""
        x0 = max(round(self.x) - self.reach - SHAKE, 0)
        x1 = min(round(self.x) + self.reach + SHAKE + 1, facing.width)
        if x1 - x0 < 8:
            return None
        rows = round(dy)
        means = cv2.reduce(facing.window(x0, self.y0 + rows, x1, self.y1 + rows), 0, cv2.REDUCE_AVG)
        profile = means[0] if rising else means[0, ::-1]
        centre = int((profile[4:] - profile[:-4]).argmax()) + 2
        reach = min(self.reach, centre, len(profile) - 1 - centre)
        if reach < 4:
            return None
        greys = profile[centre - reach : centre + reach + 1].tolist()
        ends = max(min(reach // 3, 4), 2)
        gap, solid = sum(greys[:ends]) / ends, sum(greys[-ends:]) / ends
        if solid - gap <= 0.6 * (max(greys) - min(greys)):
            return None
        # The grey's integral places an edge whatever its blur or tilt.
        inner = greys[ends:-ends]
        place = centre + len(inner) / 2 - (sum(inner) - gap * len(inner)) / (solid - gap)
        x = x0 + place if rising else x1 - 1 - place
        if abs(x - self.x) > SHAKE:
            return None
        return EdgePoint(x, (self.y0 + self.y1 - 1) / 2 + rows, gap)


def opening_at(facing: Facing, x: float, y: float, half: float, blur: float, gap: float) -> float:
    """Return the gap's height about column `x`, where its faces are near `y` ± `half`."""
    reach, column, row = round(half + 3 * blur + 7), round(x), round(y)
    window = facing.window(column - 6, row - reach, column + 7, row + reach + 1)
    profile = cv2.reduce(window, 1, cv2.REDUCE_AVG)[:, 0].tolist()
    solid = (sum(profile[:4]) + sum(profile[-4:])) / 8
    # A thin gap does not show its own grey.
    gap = min(gap, *profile) if half < 2.5 * blur + 3 else profile[reach]
    return (solid * len(profile) - sum(profile)) / (solid - gap) if solid > gap else math.nan
