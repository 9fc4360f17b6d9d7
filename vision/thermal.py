"""Measurements on radiometric frames, which hold one temperature in °C for each pixel."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vision.errors import ImageError
from vision.region import Point, Region, checked_region

_KELVIN = 273.15
# Planck's second constant over 10 µm, the middle of a long-wave camera's band.
_PLANCK_B = 1438.8


@dataclass(frozen=True)
class RegionStatistics:
    """Over the pixels that hold a number; all NaN where none does."""

    maximum: float
    mean: float
    minimum: float
    hottest: Point


def correct_emissivity(
    celsius: ArrayLike, emissivity: float, reflected: float
) -> NDArray[np.float32]:
    """Turn a black body's temperatures into those of a grey surface that mirrors `reflected` °C.

    A pixel that is darker than the reflection alone has no temperature, and becomes NaN.
    """
    if not 0 < emissivity <= 1:
        raise ImageError(f"the emissivity is {emissivity:g}: it must be above 0 and at most 1")
    if not reflected > -_KELVIN:
        raise ImageError(f"the reflected temperature {reflected:g} °C is impossible")
    apparent = np.array(celsius, np.float32)
    if emissivity == 1:
        return apparent
    with np.errstate(all="ignore"):
        mirrored = (1 - emissivity) / float(np.expm1(_PLANCK_B / (reflected + _KELVIN)))
        own = (1 / np.expm1(_PLANCK_B / (apparent + _KELVIN)) - mirrored) / emissivity
        corrected = _PLANCK_B / np.log1p(1 / own) - _KELVIN
    return np.where(own > 0, corrected, np.nan).astype(np.float32, copy=False)


def region_statistics(celsius: NDArray[Any], roi: Region | None = None) -> RegionStatistics:
    x0, y0, x1, y1 = checked_region(roi, _shape(celsius))
    pixels = celsius[y0:y1, x0:x1]
    known = np.isfinite(pixels)
    if not known.any():
        return RegionStatistics(math.nan, math.nan, math.nan, (math.nan, math.nan))
    row, column = divmod(int(np.where(known, pixels, -np.inf).argmax()), x1 - x0)
    values = pixels[known]
    return RegionStatistics(
        maximum=float(pixels[row, column]),
        mean=float(values.mean(dtype=np.float64)),
        minimum=float(values.min()),
        hottest=(x0 + column, y0 + row),
    )


def line_profile(
    celsius: NDArray[Any], start: Point, end: Point
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return distances from `start`, about a pixel apart, and the temperatures there."""
    height, width = _shape(celsius)
    for x, y in (start, end):
        if not (0 <= x <= width - 1 and 0 <= y <= height - 1):
            raise ImageError(
                f"the line's end {x:g},{y:g} is outside the picture of {width} × {height} px"
            )
    length = math.dist(start, end)
    count = math.ceil(length) + 1
    xs, ys = np.linspace(start[0], end[0], count), np.linspace(start[1], end[1], count)
    left, right = np.floor(xs).astype(int), np.ceil(xs).astype(int)

    def along(rows: NDArray[Any]) -> NDArray[Any]:
        first, second = celsius[rows, left].astype(float), celsius[rows, right].astype(float)
        return np.asarray(first + (second - first) * (xs - left))

    upper, lower = along(np.floor(ys).astype(int)), along(np.ceil(ys).astype(int))
    return np.linspace(0, length, count), upper + (lower - upper) * (ys % 1)


def _shape(celsius: NDArray[Any]) -> tuple[int, int]:
    if celsius.ndim != 2 or not celsius.size:
        raise ImageError(f"a thermal frame has rows and columns, not the shape {celsius.shape}")
    return celsius.shape[0], celsius.shape[1]
