"""A load history as it is played: levels joined by straight lines, pass after pass."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from drivers.contracts.motion import Floats

SMALLEST_TURN = 0.05  # of the range: the peaks of smaller cycles are played, but not judged
RIPPLE_SECONDS = 0.01  # a small swing that is quicker than this is the noise of a measurement
LEARNING_PASSES = 3  # by this pass the peaks should be met
PICTURE_SECONDS = 1.0  # passes that are shorter than this share a picture


class LoadHistory:
    """One pass. A seam of one usual interval leads from its last level back to its first."""

    def __init__(self, time: Floats, level: Floats, notes: Sequence[str] = ()) -> None:
        self.time, self.level, self.notes = time, level, tuple(notes)
        self.duration = self.period = float(time[-1])
        self.low, self.high = float(level.min()), float(level.max())
        self._closed = time, level
        if level[-1] != level[0]:
            self.period += float(np.median(np.diff(time)))
            self._closed = np.append(time, self.period), np.append(level, level[0])

    @property
    def span(self) -> float:
        return self.high - self.low

    @property
    def picture_every(self) -> int:
        """In passes."""
        return math.ceil(PICTURE_SECONDS / self.period)

    @cached_property
    def peak_time(self) -> float:
        """Of the highest level, in a pass."""
        return float(self.time[self.level.argmax()])

    def seconds(self, passes: int) -> float:
        """The last pass has no seam."""
        return (passes - 1) * self.period + self.duration

    def at(self, seconds: Floats) -> Floats:
        """Return the levels this long after the start of the first pass."""
        return np.interp(seconds % self.period, *self._closed)

    def thinned(self, buckets: int = 2000) -> tuple[Floats, Floats]:
        """Return times and levels to draw: the lowest and the highest of each stretch of rows."""
        parts = np.array_split(np.arange(len(self.time)), min(buckets, len(self.time)))
        ends = [(p[self.level[p].argmin()], p[self.level[p].argmax()]) for p in parts]
        rows = np.unique(ends)
        return self.time[rows], self.level[rows]

    def steepest(self, *, seam: bool) -> tuple[float, float]:
        """Return the fastest change in a second, and when it begins."""
        time, level = self._closed if seam else (self.time, self.level)
        rates = np.abs(np.diff(level)) / np.diff(time)
        return float(rates.max()), float(time[rates.argmax()])

    @cached_property
    def turns(self) -> np.ndarray:
        """The rows of the peaks and valleys, which alternate."""
        from analysis.cycles.turns import turn_candidates

        depth = SMALLEST_TURN * self.span
        rows = turn_candidates(self.level, depth)
        turns: list[int] = []
        low = high = (float(self.level[0]), 0)  # since the last turn
        rising: bool | None = None
        for point in zip(self.level[rows].tolist(), rows.tolist(), strict=True):
            low = point if point[0] < low[0] else low
            high = point if point[0] > high[0] else high
            if rising is not True and point[0] - low[0] >= depth:
                turns.append(low[1])
                rising, high = True, point
            elif rising is not False and high[0] - point[0] >= depth:
                turns.append(high[1])
                rising, low = False, point
        return np.array([*turns, (high if rising else low)[1]])

    @cached_property
    def ripple(self) -> float:
        """The usual size of the noise on the levels, as a share of the range; 0 with none."""
        rising = np.diff(self.level) > 0
        rows = np.flatnonzero(rising[1:] != rising[:-1]) + 1
        swings = np.abs(np.diff(self.level[rows])) / self.span
        noise = swings[(swings < SMALLEST_TURN) & (np.diff(self.time[rows]) < RIPPLE_SECONDS)]
        return float(np.quantile(noise, 0.9)) if len(noise) > len(self.turns) else 0.0

    @cached_property
    def frequency(self) -> float:
        """That of a sine which needs as many samples a second. A sharp peak needs twice as many."""
        rates = np.abs(np.diff(self.level)) / np.diff(self.time)
        at_turns = rates.take(np.concatenate([self.turns - 1, self.turns]), mode="clip")
        by_speed = max(rates.max(), 2 * at_turns.max()) / (math.pi * self.span)
        return float(max(by_speed, len(self.turns) / 2 / self.duration))
