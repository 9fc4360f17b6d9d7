"""Find the tip from a crack's rough outline, with no earlier fit to start from."""

import math
from dataclasses import replace

import cv2
import numpy as np

from vision.crack.doubt import is_cut_off, runs_on, turns_aside
from vision.crack.facing import Array, Facing
from vision.crack.tip_fit import TipShape, fit_tip, shortfalls

_USUAL_POWERS = (0.03, 0.5, 1.0)  # of a slit, a parabola and a wedge
_SHARP = 1.25  # px of blur; a wider one may be defocus or motion
_CLEARLY_WORSE = (1.2, 2.2), (3, 20)  # χ² over the blur, whose unknown shape adds to it
_PALEST = 0.3  # of the contrast with the background
_AGREEING = 2.3  # px
_RAY = 40  # px that the search for a hairline looks ahead at a time
_SLOPES = np.linspace(-0.7, 0.7, 29, dtype=np.float32)[:, None]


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
    if fitted is None or runs_on(facing, fitted) or turns_aside(facing, fitted):
        return None
    return None if is_cut_off(facing, fitted) else fitted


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


def _kind_of_tip(shape: TipShape) -> float:
    """Return the nearest usual power, as far as the freely fitted one allows it."""
    usual = min(_USUAL_POWERS, key=lambda power: abs(power - shape.power))
    leeway = min(max(2 * shape.power_error, 0.04), 0.12)
    away = abs(shape.power - usual) / leeway
    return usual + (shape.power - usual) * min(max(away - 1, 0), 1)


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
    clearly = np.interp(best.blur, *_CLEARLY_WORSE)
    rivals = [tip for tip, by in zip(tips, worse, strict=True) if by < clearly]
    return best if all(abs(tip.x - best.x) < _AGREEING for tip in rivals) else None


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
