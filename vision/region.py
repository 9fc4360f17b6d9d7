"""Rectangles of pixels."""

from collections.abc import Sequence

from vision.errors import ImageError

Region = tuple[int, int, int, int]  # x0, y0, x1, y1; x1 and y1 are excluded
Point = tuple[float, float]  # x, y; (0, 0) is the centre of the first pixel


def checked_region(roi: Region | None, shape: Sequence[int]) -> Region:
    """Return `roi`, or the whole picture for None. Refuse one that does not fit the picture."""
    height, width = shape[:2]
    if roi is None:
        return 0, 0, width, height
    x0, y0, x1, y1 = roi
    if x0 >= x1 or y0 >= y1:
        raise ImageError(f"the region {x0},{y0},{x1},{y1} is empty: it needs x0 < x1 and y0 < y1")
    if x0 < 0 or y0 < 0 or x1 > width or y1 > height:
        raise ImageError(
            f"the region {x0},{y0},{x1},{y1} reaches outside the picture of {width} × {height} px"
        )
    return x0, y0, x1, y1


def around(point: Point, radius: float, shape: Sequence[int]) -> Region:
    """Return the part of the square around `point` that lies in a picture of this shape."""
    height, width = shape[:2]
    x, y = point
    if not (-0.5 <= x <= width - 0.5 and -0.5 <= y <= height - 0.5):
        raise ImageError(f"the point {x:g},{y:g} is outside the picture of {width} × {height} px")
    if not radius >= 0:
        raise ImageError(f"the radius is {radius:g}: it cannot be negative")
    column, row, reach = min(round(x), width - 1), min(round(y), height - 1), round(radius)
    return (
        max(column - reach, 0),
        max(row - reach, 0),
        min(column + reach + 1, width),
        min(row + reach + 1, height),
    )
