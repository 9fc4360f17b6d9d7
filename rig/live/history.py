"""The whole course of a quantity in bounded memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig.live.signals import extremes
from rig.live.snapshot import Series

BUCKETS = 512  # between this many and twice as many cover the test evenly
PER_OCTAVE = 16  # early rows get finer buckets, for a logarithmic axis


class History:
    """Keeps the lowest and the highest reading of each bucket of rows, so a spike stays.

    Buckets are powers of two wide and only ever merge, so the result does not depend on the
    blocks in which the rows arrive.
    """

    def __init__(self) -> None:
        self._points = np.empty((4, 0))  # row, cycle, time, value
        self._series: Series | None = None

    def extend(
        self, row: NDArray[Any], cycle: NDArray[Any], time: NDArray[Any], value: NDArray[Any]
    ) -> None:
        measured = np.isfinite(value)
        if not measured.any():
            return
        new = np.array([row, cycle, time, value], float)[:, measured]
        points = np.concatenate([self._points, new], axis=1)
        self._points = points[:, extremes(_bucket_starts(points[0]), points[3])]
        self._series = None

    def remove(self, key: float) -> None:
        """Take out the crack reading of this key. In a cycle, those of a held load come last."""
        own = np.flatnonzero(self._points[2] == -key if key < 0 else self._points[1] == key)
        own = own[self._points[0, own] == self._points[0, own[:1]]]
        self._points, self._series = np.delete(self._points, own, axis=1), None

    def series(self) -> Series | None:
        if self._series is None and self._points.size:
            self._series = Series(self._points[1], self._points[2], self._points[3].astype("f4"))
        return self._series


def _bucket_starts(row: NDArray[np.float64]) -> NDArray[np.intp]:
    widest = 1 << max(int(row[-1]) // BUCKETS, 1).bit_length() - 1
    width = np.clip(np.ldexp(0.5 / PER_OCTAVE, np.frexp(row)[1]), 1, widest)
    return np.flatnonzero(np.diff(np.floor(row / width) * width, prepend=-1))
