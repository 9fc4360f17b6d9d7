"""Measure a surveyed crack in small windows: its tip, the specimen's edge and the opening."""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from vision.crack.facing import Array, Facing
from vision.crack.tip_fit import TipShape, fit_tip
from vision.region import Point

_WORST_ERROR = 1.0  # px: the standard error at which the confidence is 0.5
_RAY = 40  # px that the search for a hairline looks ahead at a time
_SLOPES = np.linspace(-0.7, 0.7, 29, dtype=np.float32)[:, None]


@dataclass(frozen=True)
class EdgePiece:
    """A stretch of the specimen's edge."""

    x: float
    y0: int
    y1: int
    reach: int  # px to either side that hold the whole transition

    @classmethod
    def along(cls, points: Array, blur: float) -> "EdgePiece":
        """The ends are left out: corners are rounded, and the picture may shake."""
        low, high = float(points[:, 1].min()), float(points[:, 1].max())
        margin = min(0.25 * (high - low), 8 + 2 * blur)
        x = points[(points[:, 1] >= low + margin) & (points[:, 1] <= high - margin), 0]
        x = x if len(x) else points[:, 0]
        reach = round(float(np.ptp(x)) / 2 + 3 * blur + 6)
        return cls(float(x.mean()), round(low + margin), round(high - margin) + 1, reach)

    def nearest(self, facing: Facing, dy: float, reach: int) -> float:
        """Return roughly how far this stretch has moved in x, by `reach` px at most."""
        x0, middle = round(self.x) - reach - 3, round((self.y0 + self.y1) / 2 + dy)
        rows = min((self.y1 - self.y0) // 2, 12)
        window = facing.window(x0, middle - rows, x0 + 2 * reach + 7, middle + rows + 1)
        profile = cv2.reduce(window, 0, cv2.REDUCE_AVG)[0]
        return x0 + 1.5 + int((profile[3:] - profile[:-3]).argmax()) - self.x

    def locate(self, facing: Facing, shift: Point, rising: bool = True) -> Point | None:
        """Return the middle of this stretch, which has moved by about `shift`."""
        centre, dy = round(self.x + shift[0]), round(shift[1])
        reach = min(self.reach, centre, facing.width - 1 - centre)
        if reach < 4:
            return None
        window = facing.window(centre - reach, self.y0 + dy, centre + reach + 1, self.y1 + dy)
        profile = cv2.reduce(window, 0, cv2.REDUCE_AVG)[0].tolist()
        if not rising:
            profile.reverse()
        ends = max(reach // 3, 2)
        gap, solid = sum(profile[:ends]) / ends, sum(profile[-ends:]) / ends
        inner = profile[ends:-ends]
        if solid - gap <= 0.6 * (max(profile) - min(profile)):
            return None
        # The grey's integral places an edge whatever its blur or tilt.
        offset = len(inner) / 2 - (sum(inner) - gap * len(inner)) / (solid - gap)
        if abs(offset) > 3 + 0.1 * reach:
            return None
        return centre + (offset if rising else -offset), (self.y0 + self.y1 - 1) / 2 + dy


def confidence(shape: TipShape) -> float:
    speckled = (shape.misfit / 0.4) ** 4 + (shape.gap_misfit / 0.25) ** 4
    return 1 / (1 + (shape.error / _WORST_ERROR) ** 2 + speckled)


def first_fit(facing: Facing, centre_line: Array, widths: Array, scale: int) -> TipShape | None:
    """Fit the tip of an outline, given its (x, y) and width in each column from the tip back."""
    x, y = centre_line[0].tolist()
    depth = len(widths) * scale
    near = min(10 // scale, len(widths) - 1)
    back = np.linspace(near, len(widths) - 1 - near // 2, 16).astype(int)
    back = back[back * scale < 80] if widths[near] > 8 else back
    points = centre_line[back].round().astype(int)
    gap = float(np.median(facing.at(points[None, :, 0], points[None, :, 1])))
    ahead = facing.window(round(x) + 5, round(y) - 16, round(x) + 29, round(y) + 17)
    solid = float(np.median(ahead))
    if solid <= gap:
        return None
    shape = TipShape(x + scale / 2, y, max(widths[near] / 2, 0.7), blur=1.2 * scale)
    shape = replace(shape, gap=gap, contrast=solid - gap)
    if widths[near] <= 8 * scale:
        far = min(24 // scale, len(widths) - 1)
        slope = (y - centre_line[far, 1]) / (far * scale)
        shape = _follow_hairline(facing, replace(shape, slope=float(slope)), ahead)
    # The window's size and the weights come from the guess, so the fit is repeated until they hold.
    for _ in range(3):
        fitted = fit_tip(facing, shape, depth + shape.x - x, rounds=25)
        if fitted is None:
            return None
        shape = fitted
    return shape


def _follow_hairline(facing: Facing, shape: TipShape, ahead: Array) -> TipShape:
    """Move the guess to where a thin crack really ends, before or beyond the outline's tip."""
    solid = shape.gap + shape.contrast
    speckle = 1.5 * float(np.median(abs(ahead - solid)))
    least = max(0.2 * shape.contrast, 1.6 * speckle)
    steps = np.arange(_RAY, dtype=np.float32)
    x, y = shape.x - 12, shape.y - 12 * shape.slope
    start = x
    while x < facing.width:
        x0, y0 = round(x), round(y) - _RAY
        window = facing.window(x0, y0, x0 + _RAY, y0 + 2 * _RAY + 1)
        rows = np.float32(y - y0) + _SLOPES * steps
        darkness = np.median(window) - cv2.remap(
            window, np.broadcast_to(steps, rows.shape).copy(), rows, cv2.INTER_LINEAR
        )
        gains = (np.minimum(darkness, 2.5 * least) - least).cumsum(axis=1)
        ray, end = divmod(int(gains.argmax()), _RAY)
        if gains[ray, end] <= 0:
            break
        advance = min(end, _RAY // 2) if end > 0.7 * _RAY else end
        x, y = x0 + advance, y0 + float(rows[ray, advance])
        shape = replace(shape, x=x, y=y)
        if x - start > 30:
            shape = replace(shape, slope=float(_SLOPES[ray, 0]), half_width=1.0)
        # Look for the darkest row again, lest a slightly wrong ray lead off the crack.
        column = window[:, max(advance - 3, 0) : advance + 1].mean(axis=1)
        row = round(y - y0)
        y = y0 + row - 1 + int(column[row - 1 : row + 2].argmin())
        if end <= 0.7 * _RAY:
            break
    return shape


def runs_on(facing: Facing, shape: TipShape) -> bool:
    """Whether something as dark as a crack goes on beyond the fitted tip."""
    start = round(shape.x + 2 + 2 * shape.blur)
    row = round(shape.y + shape.slope * (start + 6 - shape.x) * (shape.half_width < 4))
    window = facing.window(start, row - 4, start + 12, row + 5)
    darkest = float(cv2.reduce(window, 1, cv2.REDUCE_AVG).min())
    return (darkest - shape.gap) / shape.contrast < 1 - max(0.2, 2.5 * shape.misfit)


def opening_at(facing: Facing, x: float, upper: float, lower: float, tip: TipShape) -> float:
    """Return the gap's height about column `x`, where its faces are near `upper` and `lower`."""
    margin = round(3 * tip.blur + 7)
    column = round(x)
    window = facing.window(column - 6, round(upper) - margin, column + 7, round(lower) + margin + 1)
    profile = cv2.reduce(window, 1, cv2.REDUCE_AVG)[:, 0].tolist()
    solid = (sum(profile[:4]) + sum(profile[-4:])) / 8
    gap = profile[len(profile) // 2]
    if lower - upper < 5 * tip.blur:  # too thin to show its own grey
        gap = min(tip.gap, min(profile))
    return (solid * len(profile) - sum(profile)) / (solid - gap) if solid > gap else math.nan
