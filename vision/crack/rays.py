"""Look along rays from a tip for more of the crack: a hairline, a kink or a fork."""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from vision.crack.facing import Array, Facing
from vision.crack.tip_fit import TipShape
from vision.crack.tip_model import REFERENCE

_RAY = 40  # px that are searched at a time
_SHORT_RAY = 11  # px
_SLOPES = np.linspace(-0.7, 0.7, 29, dtype=np.float32)[:, None]
_DIRECTIONS = np.exp(1j * np.radians(np.arange(-64, 65, 4)))[:, None]
_SIDEWAYS = np.exp(1j * np.radians(np.arange(-92, 93, 4)))[:, None]
_DISTANCES = np.arange(3, 33)
_STARTS = np.array([dx + 1j * dy for dx in (-4, -2, 0) for dy in (-1, 0, 1)])[:, None, None]
_ROWS = np.array([[-1j], [0], [1j]])
_FADING = 1.5  # px, over the misfit
_SHORTEST_SPROUT = 3  # of the distances
_LIKELY, _CERTAIN = 4.0, 5.5  # standard deviations; among so many rays, speckle may reach 4


class Sprout(NamedTuple):
    guess: TipShape  # at its end
    is_certain: bool


def find_sprout(facing: Facing, tip: TipShape) -> Sprout | None:
    """Find a line that leaves the fitted tip, and is nearly as dark as the crack behind it."""
    step = max(1, round(tip.blur / 2))
    x0, y0 = round(tip.x) - _RAY * step, round(tip.y) - _RAY * step
    window = facing.binned(x0, y0, 2 * _RAY + 1, 2 * _RAY + 1, step)
    origin = complex(tip.x - x0 + 0.5, tip.y - y0 + 0.5) / step - (0.5 + 0.5j)
    points = origin + _STARTS + _DIRECTIONS * _DISTANCES
    darkness = (np.median(window[:, _RAY:]) - _sample(window, points)) / tip.contrast
    # What the fitted crack explains is no news.
    beyond = (points.real - origin.real) * step > 1.2 * tip.blur + 0.5
    counts = beyond.cumsum(axis=-1)
    means = (darkness * beyond).cumsum(axis=-1) / np.maximum(counts, 1)
    own = _own_darkness(tip, min(tip.depth, 20))
    gains = ((np.minimum(darkness, own) - 0.35 * own) * beyond).cumsum(axis=-1)
    gains[counts < _SHORTEST_SPROUT] = 0
    start, ray, end = np.unravel_index(gains.argmax(), gains.shape)
    if gains[start, ray, end] <= 0:
        return None
    ahead = cv2.blur(window[:, _RAY + 4 :], (int(counts[start, ray, end]), 1)) / tip.contrast
    spread = float(np.diff(np.percentile(ahead, (10, 50)))[0]) / 1.28
    certainty = float(means[start, ray, end]) / max(spread, 0.01)
    if certainty < _LIKELY:
        return None
    reached, direction = (points[start, ray, end] - origin) * step, _DIRECTIONS[ray, 0]
    depth = _DISTANCES[end] * step * direction.real
    guess = replace(tip.moved(reached.real, reached.imag), depth=depth, usual_power=None)
    guess = replace(guess, slope=direction.imag / direction.real, power=0.3)
    return Sprout(replace(guess, half_width=min(tip.half_width, 1.5 * step)), certainty > _CERTAIN)


def is_bridged(facing: Facing, tip: TipShape) -> bool:
    """Whether plain rubber lies where the fitted crack is open: the fit has run into specks."""
    if tip.power > 0.7 and _own_darkness(tip, _FADING / max(tip.misfit, 0.01)) < 0.5:
        return True  # a wedge fades for so long that a row of specks would do for it
    behind = np.arange(1.5 * tip.blur, min(tip.depth, 16))
    if len(behind) < 3:
        return False
    x0, y0 = round(tip.x) - 17, round(tip.y) - 24
    points = complex(tip.x - x0, tip.y - y0) - behind * complex(1, tip.slope)
    greys = _sample(facing.window(x0, y0, x0 + 19, y0 + 49), points + _ROWS).min(0)
    expected = np.array([_own_darkness(tip, distance) for distance in behind])
    solid = (expected > 0.45) & (1 - (greys - tip.gap) / tip.contrast < 0.25 * expected)
    return bool((solid[:-1] & solid[1:]).any())


def darkest_ray(facing: Facing, tip: TipShape) -> float:
    """Return the grey of the darkest short line from the tip, where the gap's is 0. It is quick."""
    step = max(1, round(tip.blur / 1.5))
    x, y = round(tip.x), round(tip.y)
    window = facing.binned(x, y - _SHORT_RAY * step, _SHORT_RAY + 1, 2 * _SHORT_RAY + 1, step)
    return (float((_short_rays() @ window.ravel()).min()) - tip.gap) / tip.contrast


def turns_aside(facing: Facing, tip: TipShape) -> bool:
    """Whether a long line, however faint, leaves the tip in any forward direction."""
    step = max(1, round(tip.blur / 3))
    x0, y0 = round(tip.x) - _RAY * step, round(tip.y) - _RAY * step
    window = cv2.blur(facing.binned(x0, y0, 2 * _RAY + 1, 2 * _RAY + 1, step), (3, 3))
    starts = complex(_RAY, _RAY) + 1j * np.arange(-4, 5, 2)[:, None, None]
    directions = _SIDEWAYS if tip.is_slit else _DIRECTIONS  # a right angle leaves a square end
    left, middle, right = (
        _sample(window, starts + directions * (np.arange(4, 32, 1.5) + 1j * aside))
        for aside in (-6, 0, 6)
    )
    # A line is darker than both its sides all along, which no shadow or row of specks is.
    darkness = np.minimum(left, right) - middle
    speckle = 1.5 * float(np.median(abs(left - middle)))

    def stands_out(line: Array, speckles: float) -> bool:
        steady = float(np.percentile(line, 20, axis=-1).max())
        return steady > max(0.1 * tip.contrast, speckles * speckle)

    return stands_out(darkness, 1.2) or (tip.is_slit and stands_out(darkness[..., :8], 3))


def follow_hairline(facing: Facing, shape: TipShape, least: float) -> TipShape:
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


def _own_darkness(tip: TipShape, behind: float) -> float:
    """Return how dark the fitted crack's middle is, as a share of the contrast."""
    return math.erf(tip.half_width * (behind / REFERENCE) ** tip.power / (math.sqrt(2) * tip.blur))


def _sample(window: Array, points: Array) -> Array:
    """Interpolate at complex positions."""
    x, y = (part.reshape(-1, points.shape[-1]).astype("f4") for part in (points.real, points.imag))
    values = cv2.remap(window, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return values.reshape(points.shape)


@cache
def _short_rays() -> Array:
    """Return for each direction the weights that average a window along it."""
    along = np.linspace(4, _SHORT_RAY, 8)
    points = along * np.exp(1j * np.radians(np.arange(-70, 71, 10)))[:, None]
    rays = np.zeros((len(points), 2 * _SHORT_RAY + 1, _SHORT_RAY + 1), np.float32)
    rows, columns = (part.round().astype(int) for part in (points.imag + _SHORT_RAY, points.real))
    np.add.at(rays, (np.arange(len(points))[:, None], rows, columns), 1 / len(along))
    return rays.reshape(len(points), -1)
