"""Whole cycles, as stretches of one run of samples."""

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, columns, floats
from analysis.errors import AnalysisError


class CycleBatch:
    """Cycle i is the samples `start[i]:end[i]`: as in a slice, the end is left out.

    `period` is each cycle's duration in s. By default it is the number of its samples times
    their mean spacing.
    """

    def __init__(
        self,
        time: ArrayLike,
        force: ArrayLike,
        displacement: ArrayLike,
        start: ArrayLike,
        end: ArrayLike,
        period: ArrayLike | None = None,
    ) -> None:
        self.time, self.force, self.displacement = columns(
            time=time, force=force, displacement=displacement
        )
        self.start = np.array(start, np.intp, ndmin=1)
        self.end = np.array(end, np.intp, ndmin=1)
        if (
            self.start.shape != self.end.shape
            or ((self.start < 0) | (self.end <= self.start) | (self.end > len(self.time))).any()
        ):
            raise AnalysisError("Each cycle needs a start and a later end inside the samples.")
        if period is None:
            count = self.end - self.start
            span = self.time[self.end - 1] - self.time[self.start]
            period = span * count / np.maximum(count - 1, 1)
        self.period = floats(period)

    def __len__(self) -> int:
        return len(self.start)

    def loop(self, index: int) -> tuple[Floats, Floats, Floats]:
        """Return a copy of one cycle's time, force and displacement."""
        part = slice(self.start[index], self.end[index])
        return self.time[part].copy(), self.force[part].copy(), self.displacement[part].copy()
