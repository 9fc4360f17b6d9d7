"""Measure a surveyed crack in small windows: its tip, the specimen's edge and the opening."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from vision.crack.facing import Array, Facing
from vision.crack.tip_fit import TipShape, fit_tip, shortfalls
from vision.crack.tip_model import REFERENCE

SHAKE = 16  # px that the picture may move without a new survey
_THINNEST = 0.45  # px of half width; the end of a finer line is lost in the speckle
_STEEPEST = 1.5  # slope of a tip that still comes from its edge
_WORST_ERROR = 0.8  # px: the standard error at which the confidence is 0.5
_USUAL_POWERS = (0.03, 0.5, 1.0)  # of a slit, a parabola and a wedge
_SHARP = 1.25  # px of blur; a wider one may be defocus or motion
_CLEARLY_WORSE = 20.0  # χ²
_PALEST = 0.3  # of the contrast with the background
_AGREEING = 2.0  # px
_RAY = 40  # px that the search for a hairline looks ahead at a time
_SLOPES = np.linspace(-0.7, 0.7, 29, dtype=np.float32)[:, None]
# Rays from a tip in the middle of a window, by side, start, direction and distance.
_FAN = (np.arange(4, 32, 1.5) + 1j * np.array([-6, 0, 6])[:, None, None, None]) * np.exp(
    1j * np.radians(np.arange(-64, 65, 4))[:, None]
) + (_RAY + 1j * (_RAY + np.arange(-4, 5, 2))[:, None, None])
_FAN_X, _FAN_Y = (part.reshape(-1, _FAN.shape[-1]).astype("f4") for part in (_FAN.real, _FAN.imag))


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

    @classmethod
    def along(cls, points: Array, blur: float) -> "EdgePiece":
        """The ends are left out: corners are rounded, and the picture may shake."""
        low, high = float(points[:, 1].min()), float(points[:, 1].max())
        margin = min(0.25 * (high - low), 8 + 2 * blur)
        x = points[(points[:, 1] >= low + margin) & (points[:, 1] <= high - margin), 0]
        x = x if len(x) else points[:, 0]
        reach = round(float(np.ptp(x)) / 2 + 4 * blur + 5)
        return cls(float(x.mean()), round(low + margin), round(high - margin) + 1, reach)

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


def confidence(shape: TipShape, flaking: bool) -> float:
    """Falls with the standard error, and where something other than background is in the gap.

    A ragged outline is usually the rubber's own. Where powder is flaking it may be a bare patch.
    """
    if shape.half_width < _THINNEST and shape.power < 0.8:
        return 0.0
    if shape.half_width > 15 and shape.power < 0.15:
        return 0.0  # no crack ends this squarely
    if abs(shape.slope) > _STEEPEST or _is_corner(shape):
        return 0.0  # one face meets something that lies across the opening
    if shape.half_width > max(3 * shape.blur, 5) and shape.power < 0.06:
        return 0.0  # cut off by something straight
    if flaking and shape.half_width > 2 * shape.blur and shape.power > 0.85:
        return 0.0  # a bare patch makes a point on a blunt tip
    # Speckle shows through a gap that is no wider than the blur.
    showing = shape.misfit * min(shape.blur / shape.half_width, 1)
    excusable = 0.055 + min(showing / 4, 0.03) if flaking else 0.16 + showing
    doubt = (shape.misfit / 0.4) ** 4 + (shape.gap_misfit / excusable) ** 6
    # A picture that is magnified beyond its detail is judged a little more mildly.
    worst_error = min(max(_WORST_ERROR, 0.15 * shape.blur), 1.3)
    if shape.half_width < shape.blur:
        # So faint an end passes for a speck, and blur hides the error that this causes.
        worst_error = _WORST_ERROR / math.sqrt(max(shape.blur, 1))
    # 1 itself is left to mark an operator's correction.
    return min(1 / (1 + (shape.error / worst_error) ** 2 + doubt), 0.999)


def _is_corner(shape: TipShape) -> bool:
    """Whether two straight lines meet here, of which one runs along the crack and one across."""
    spread, slope = shape.half_width / REFERENCE, abs(shape.slope)
    return shape.power > 0.7 and slope > 0.6 and 0.6 * slope < spread < 2 * slope


def first_fit(
    facing: Facing, centre_line: Array, widths: Array, scale: int, background: float
) -> TipShape | None:
    """Fit the tip of an outline, given its (x, y) and width in each column from the tip back.

    A thin crack does not show its own grey, and is taken to be as dark as `background`.
    """
    x, y = centre_line[0].tolist()
    depth = len(widths) * scale
    near = min(10 // scale, len(widths) - 1)
    back = np.linspace(near, len(widths) - 1 - near // 2, 16).astype(int)
    back = back[back * scale < 80] if widths[near] > 8 else back
    points = centre_line[back].round().astype(int)
    gap = float(np.median(facing.at(points[None, :, 0], points[None, :, 1])))
    if np.median(widths[back]) < 7 * scale:
        gap = min(gap, background)
    ahead = facing.window(round(x) + 5, round(y) - 16, round(x) + 29, round(y) + 17)
    solid = float(np.median(ahead))
    if solid <= gap:
        return None
    shape = TipShape(x + scale / 2, y, max(widths[near] / 2, 0.7), blur=1.2 * scale)
    shape = replace(shape, gap=gap, contrast=solid - gap)
    speckle = 1.5 * float(np.median(abs(ahead - solid)))
    faintest = max(0.15 * shape.contrast, 1.6 * speckle)
    if widths[near] <= 8 * scale:
        far = min(36 // scale, len(widths) - 1)
        shape = replace(shape, slope=float(y - centre_line[far, 1]) / (far * scale))
        points = centre_line[far // 2 : far + 1].round().astype(int)
        darkness = solid - float(np.median(facing.at(points[None, :, 0], points[None, :, 1])))
        shape = _follow_hairline(facing, shape, max(faintest, 0.45 * darkness))
    fitted = _settle(facing, shape, depth + shape.x - x)
    if fitted is None:
        fitted = _settle(facing, replace(shape, blur=2 * shape.blur), depth + shape.x - x)
    if fitted and fitted.half_width < 4 * fitted.blur and not runs_on(facing, fitted):
        fitted = _second_opinions(facing, fitted, shape, depth + shape.x - x)
    if fitted and runs_on(facing, fitted):  # a notch with a finer crack at its root
        shape = _follow_hairline(facing, replace(shape, x=fitted.x, y=fitted.y), faintest)
        fitted = _settle(facing, shape, shape.x - fitted.x) if shape.x > fitted.x + 20 else None
    if fitted is None or runs_on(facing, fitted) or _turns_aside(facing, fitted):
        return None
    return fitted


def _turns_aside(facing: Facing, shape: TipShape) -> bool:
    """Whether a dark line leaves the fitted tip in any forward direction, so that it is a bend."""
    step = max(1, round(shape.blur / 3))
    x0, y0 = round(shape.x) - _RAY * step, round(shape.y) - _RAY * step
    window = cv2.blur(facing.binned(x0, y0, 2 * _RAY + 1, 2 * _RAY + 1, step), (3, 3))
    rays = cv2.remap(window, _FAN_X, _FAN_Y, cv2.INTER_LINEAR).reshape(3, -1, _FAN_X.shape[1])
    # A line is darker than both its sides all along, which no shadow or row of specks is.
    darkness = np.minimum(rays[0], rays[2]) - rays[1]
    speckle = 1.5 * float(np.median(abs(rays[0] - rays[1])))
    steady = float(np.percentile(darkness, 20, axis=1).max())
    return steady > max(0.1 * shape.contrast, 1.2 * speckle)


def is_flaking(facing: Facing, shape: TipShape) -> bool:
    """Whether patches nearly as dark as the gap lie around the tip."""
    x, y = round(shape.x), round(shape.y)
    window = cv2.blur(facing.window(x - 120, y - 90, x + 180, y + 90), (3, 3))
    greys = (window - shape.gap) / shape.contrast
    _, labels, boxes, _ = cv2.connectedComponentsWithStats((greys < 0.55).astype(np.uint8))
    left, top, width, height, area = boxes[1:].T
    inside = (left > 0) & (top > 0) & (left + width < 300) & (top + height < 180)
    # Blur makes a patch paler, and larger.
    core, least = (np.interp(shape.blur, (1.5, 3), ends) for ends in ((0.33, 0.43), (20, 50)))
    dark = np.bincount(labels[greys < core], minlength=len(boxes))[1:]
    patches = inside & (height >= 5) & (dark >= np.maximum(least, area / 2))
    return int(np.count_nonzero(patches)) >= 2


def _settle(facing: Facing, shape: TipShape, depth: float) -> TipShape | None:
    """The window's size and the weights come from the guess, so the fit is repeated."""
    settled = 0
    for _ in range(14):
        fitted = fit_tip(facing, shape, depth, rounds=25)
        if fitted is None:
            return None
        settled += math.isfinite(fitted.error) and (settled > 0 or abs(fitted.x - shape.x) < 3)
        shape = fitted
        if settled == 2 and shape.usual_power is None:
            # A free power would take up the speckle, and pass it on to the tip.
            shape = replace(shape, usual_power=_kind_of_tip(shape))
        if settled == 4:
            return shape
    return None


def _second_opinions(
    facing: Facing, fitted: TipShape, start: TipShape, depth: float
) -> TipShape | None:
    """Try other readings of a blurred or thin end, and return the best, if it has no rival.

    A parabola that fades into the blur looks much like a pale slit that ends sooner.
    """
    guesses = []
    if fitted.blur > _SHARP:
        guesses.append(replace(start, blur=max(fitted.blur, 2), flat_blur=True))
    if fitted.power < 0.45:
        blur = max(fitted.blur, fitted.half_width / 2)
        width = fitted.half_width * fitted.contrast / start.contrast
        parabola = replace(fitted, x=fitted.x + 2 * blur, half_width=width, blur=blur)
        parabola = replace(parabola, gap=start.gap, contrast=start.contrast)
        parabola = replace(parabola, power=0.5, usual_power=0.5)
        guesses += [replace(parabola, flat_blur=flat) for flat in {False, blur > _SHARP}]
    tips = [fitted, *(tip for guess in guesses if (tip := _settle(facing, guess, depth)))]
    if len(tips) == 1:
        return fitted
    worse = shortfalls(facing, tips, depth)
    best = tips[worse.index(0)]
    if best.contrast < _PALEST * start.contrast:
        return None  # a blurred hairline, taken for a wide and pale gap
    rivals = [tip for tip, by in zip(tips, worse, strict=True) if by < _CLEARLY_WORSE]
    return best if all(abs(tip.x - best.x) < _AGREEING for tip in rivals) else None


def _kind_of_tip(shape: TipShape) -> float:
    """Return the nearest usual power, as far as the freely fitted one allows it."""
    usual = min(_USUAL_POWERS, key=lambda power: abs(power - shape.power))
    leeway = min(max(2 * shape.power_error, 0.04), 0.12)
    away = abs(shape.power - usual) / leeway
    return usual + (shape.power - usual) * min(max(away - 1, 0), 1)


def _follow_hairline(facing: Facing, shape: TipShape, least: float) -> TipShape:
    """Move the guess to the end of the line that is darker than the specimen by `least`."""
    steps = np.arange(_RAY, dtype=np.float32)
    x, y = shape.x - 18, shape.y - 18 * shape.slope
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
        if x - start > 36:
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
    step = max(1, round(shape.blur / 2))  # a magnified picture has larger specks
    window = facing.binned(start, row - 4 * step, 12, 9, step)
    darkest = float(cv2.reduce(window, 1, cv2.REDUCE_AVG).min())
    return (darkest - shape.gap) / shape.contrast < 1 - max(0.2, 2.5 * shape.misfit)


def opening_at(facing: Facing, x: float, y: float, half: float, blur: float, gap: float) -> float:
    """Return the gap's height about column `x`, where its faces are near `y` ± `half`."""
    reach, column, row = round(half + 3 * blur + 7), round(x), round(y)
    window = facing.window(column - 6, row - reach, column + 7, row + reach + 1)
    profile = cv2.reduce(window, 1, cv2.REDUCE_AVG)[:, 0].tolist()
    solid = (sum(profile[:4]) + sum(profile[-4:])) / 8
    # A thin gap does not show its own grey.
    gap = min(gap, *profile) if half < 2.5 * blur + 3 else profile[reach]
    return (solid * len(profile) - sum(profile)) / (solid - gap) if solid > gap else math.nan
