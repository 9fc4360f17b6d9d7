"""A picture turned so that the crack comes from the left. All measuring happens in this frame."""

from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from vision.crack.dots import MARGIN, Dots
from vision.crack.view import Edge
from vision.region import Point

Array = NDArray[Any]

_LUMINANCE = np.array([0.114, 0.587, 0.299], np.float32)  # of blue, green and red


def turned(image: Array, edge: Edge) -> Array:
    """Return a view, not a copy, with `edge` on the left."""
    if edge in ("top", "bottom"):
        image = image.swapaxes(0, 1)
    return image[:, ::-1] if edge in ("right", "bottom") else image


def grey(pixels: Array) -> Array:
    values = pixels.astype(np.float32, order="C")
    if values.ndim == 3:
        values = values[..., :3] @ _LUMINANCE if values.shape[2] > 2 else values[..., 0].copy()
    return np.nan_to_num(values, posinf=0, neginf=0) if pixels.dtype.kind == "f" else values


class Facing:
    """Gives windows in which the gap is darker than the specimen, whatever the lighting."""

    def __init__(self, image: Array, edge: Edge, dark_gap: bool, dots: Dots | None = None) -> None:
        self.edge, self.dots = edge, dots
        self._pixels = turned(image, edge)
        self._dark_gap = dark_gap
        self.height: int = self._pixels.shape[0]
        self.width: int = self._pixels.shape[1]

    def window(self, x0: int, y0: int, x1: int, y1: int) -> Array:
        """Return these pixels; beyond the picture its border is repeated."""
        if self.dots is None:
            return self._plain_window(x0, y0, x1, y1)
        wider = self._plain_window(x0 - MARGIN, y0 - MARGIN, x1 + MARGIN, y1 + MARGIN)
        return self.dots.dimmed(wider)[MARGIN:-MARGIN, MARGIN:-MARGIN]

    def _plain_window(self, x0: int, y0: int, x1: int, y1: int) -> Array:
        if x0 < 0 or y0 < 0 or x1 > self.width or y1 > self.height:
            rows = np.arange(y0, y1).clip(0, self.height - 1)
            return self._signed(
                self._pixels[rows[:, None], np.arange(x0, x1).clip(0, self.width - 1)]
            )
        return self._signed(self._pixels[y0:y1, x0:x1])

    def binned(self, x0: int, y0: int, columns: int, rows: int, step: int) -> Array:
        """Return the means of `columns` × `rows` squares of `step` pixels a side."""
        values = self.window(x0, y0, x0 + columns * step, y0 + rows * step)
        if step == 1:
            return values
        return cv2.resize(values, (columns, rows), interpolation=cv2.INTER_AREA)

    def at(self, columns: Array, rows: Array) -> Array:
        """Return the pixels at indexes that broadcast to two dimensions."""
        values = self._signed(self._pixels[rows, columns])
        return self.dots.capped(values) if self.dots else values

    def in_picture(self, point: Point) -> Point:
        x, y = point
        if self.edge in ("right", "bottom"):
            x = self.width - 1 - x
        return (y, x) if self.edge in ("top", "bottom") else (x, y)

    def _signed(self, pixels: Array) -> Array:
        values = grey(pixels)
        return values if self._dark_gap else -values
