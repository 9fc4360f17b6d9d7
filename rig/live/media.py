"""Bring loops and pictures down to what a screen can show."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig.live.signals import Signals
from rig.live.snapshot import ShownPicture
from rig.records import Loop, Picture

LARGEST_PICTURE = 24_000_000  # bytes
MIN_TEMPERATURE_SPAN = 2.0  # K; a narrower colour bar would show only noise


def small_loop(loop: Loop) -> Loop:
    small = Signals(loop.time, loop.force, loop.displacement).for_plot()
    return replace(loop, time=small.time, force=small.force, displacement=small.displacement)


def small_shot(picture: Picture, row: Mapping[str, float]) -> ShownPicture:
    stride = max(math.ceil(math.sqrt(picture.image.nbytes / LARGEST_PICTURE)), 1)
    if stride > 1:
        picture = replace(picture, image=picture.image[::stride, ::stride].copy())
    return ShownPicture(picture, row, stride)


def eight_bits(pixels: NDArray[Any]) -> NDArray[Any]:
    """More than 8 bits are shown by the highest 8 that are in use."""
    if pixels.dtype == np.uint8:
        return pixels
    spare_bits = max(int(pixels.max()).bit_length() - 8, 0)
    return (pixels.astype(np.uint32, copy=False) >> spare_bits).astype(np.uint8)


@dataclass(frozen=True)
class HeatMap:
    levels: NDArray[np.uint8]  # 0 at `low` and 255 at `high`
    low: int
    high: int
    hottest: float  # at the pixel `x`, `y`
    x: int
    y: int


def heat_map(celsius: NDArray[Any]) -> HeatMap | None:
    """Scale a thermal picture for a colour bar. Return None if no pixel was measured."""
    known = np.isfinite(celsius)
    if not known.any():
        return None
    coldest = float(celsius[known].min())
    celsius = np.where(known, celsius, coldest)
    y, x = np.unravel_index(np.argmax(celsius), celsius.shape)
    hottest, low = float(celsius[y, x]), math.floor(coldest)
    high = math.ceil(max(hottest, low + MIN_TEMPERATURE_SPAN))
    levels = ((celsius - low) * (255 / (high - low))).astype(np.uint8)
    return HeatMap(levels, low, high, hottest, int(x), int(y))
