"""Stretches of signal that are kept in bounded memory."""

import math
from collections import deque

import numpy as np

from drivers.contracts.motion import Floats

Signals = tuple[Floats, Floats, Floats]  # time, force, displacement


def _joined(blocks: list[Signals]) -> Signals:
    time, force, displacement = (np.concatenate(channel) for channel in zip(*blocks, strict=True))
    return time, force, displacement


class RecentSignals:
    """The newest block, and at least `seconds` before it."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._blocks: deque[Signals] = deque()

    def add(self, block: Signals) -> None:
        self._blocks.append(block)
        while self._blocks[0][0][-1] < block[0][0] - self._seconds:
            self._blocks.popleft()

    def since(self, start: float) -> Signals:
        blocks = []
        for block in reversed(self._blocks):
            blocks.append(block)
            if block[0][0] <= start:
                break
        time, force, displacement = _joined(blocks[::-1])
        first = min(int(np.searchsorted(time, start)), len(time) - 1)
        return time[first:], force[first:], displacement[first:]

    def at(self, moment: float) -> tuple[float, float]:
        """Return force and displacement at a moment; NaN if it is no longer, or not yet, here."""
        if self._blocks and moment <= self._blocks[-1][0][-1]:
            for time, force, displacement in reversed(self._blocks):
                if time[0] <= moment:
                    at = float(np.interp(moment, time, force))
                    return at, float(np.interp(moment, time, displacement))
        return math.nan, math.nan


class ThinnedSignals:
    """A stretch of any length, thinned evenly to between MOST / 2 and MOST samples."""

    MOST = 20_000

    def __init__(self) -> None:
        self._blocks: list[Signals] = []
        self._stride = 1
        self._seen = self._kept = 0

    def add(self, block: Signals) -> None:
        chosen = slice(-self._seen % self._stride, None, self._stride)
        self._seen += len(block[0])
        self._blocks.append((block[0][chosen], block[1][chosen], block[2][chosen]))
        self._kept += len(self._blocks[-1][0])
        if len(self._blocks) > 500:
            self._blocks = [_joined(self._blocks)]
        while self._kept > self.MOST:
            time, force, displacement = _joined(self._blocks)
            self._blocks = [(time[::2], force[::2], displacement[::2])]
            self._stride *= 2
            self._kept = len(self._blocks[0][0])

    def signals(self) -> Signals | None:
        return _joined(self._blocks) if self._blocks else None
