"""The crack readings of one step, in bounded memory."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np

from analysis.arrays import Floats, Indexes

MAX_BINS = 512
PeakTrend = Literal["constant", "ramp", "ramp-from-rest"]
PEAK_TRENDS: tuple[PeakTrend, ...] = get_args(PeakTrend)
_FROM_REST = 0.1  # Δa = c·N^p holds for a ramp that starts below this share of its end


def peak_trend(peak: float, peak_end: float) -> PeakTrend:
    """Name the course of a step's peak. `peak_end` is NaN where the peak stays as it is."""
    if peak <= _FROM_REST * peak_end:
        return "ramp-from-rest"
    return "ramp" if math.isfinite(peak_end) else "constant"


@dataclass(frozen=True)
class StepLoading:
    """How a step loads the crack. Frequency, ratio and temperature only label its points."""

    number: int
    first_cycle: float
    trend: PeakTrend = "constant"
    frequency: float = math.nan
    ratio: float = math.nan
    temperature: float = math.nan
    # Where the ratio changes: valley and peak go linearly to their ends in `ramp_cycles`.
    ratio_end: float = math.nan
    peak_factor: float = 1.0  # the last peak over the first
    ramp_cycles: float = math.nan

    @property
    def changes_ratio(self) -> bool:
        return math.isfinite(self.ratio_end)

    def ratio_at(self, cycle: Floats) -> Floats:
        if not self.changes_ratio:
            return np.full(np.shape(cycle), self.ratio)
        share = np.clip((cycle - self.first_cycle) / max(self.ramp_cycles - 1, 1), 0, 1)
        valley = self.ratio + (self.ratio_end * self.peak_factor - self.ratio) * share
        return np.asarray(valley / (1 + (self.peak_factor - 1) * share), float)


@dataclass(frozen=True)
class CrackCurve:
    """Crack lengths over cycles. Each entry is one picture, or the mean of neighbouring ones."""

    cycle: Floats
    left: Floats
    right: Floats
    tearing_energy: Floats

    def __len__(self) -> int:
        return len(self.cycle)

    def after(self, count: int) -> "CrackCurve":
        columns = self.cycle, self.left, self.right, self.tearing_energy
        return CrackCurve(*(column[count:] for column in columns))

    def averaged(self, starts: Indexes) -> "CrackCurve":
        """Return the means of the runs that begin at `starts`."""
        counts = np.diff(starts, append=len(self))
        columns = self.cycle, self.left, self.right, self.tearing_energy
        return CrackCurve(*(np.add.reduceat(column, starts) / counts for column in columns))


@dataclass(frozen=True, eq=False)
class StepReadings:
    """Keeps every reading up to `max_bins`, then means of 2, 4, 8, ... of them.

    The bins depend only on the order of the readings, not on the blocks in which they arrive,
    so a running test and its recording give the same numbers to the last digit.
    """

    loading: StepLoading
    max_bins: int = MAX_BINS
    count: int = 0
    flagged: int = 0
    pixel_size: float = 0.0  # mm; 0 if it is not known
    width: int = 1  # readings in a bin
    sums: Floats = field(default_factory=lambda: np.zeros((0, 4)))

    def extended(self, readings: Floats, flagged: int, pixel_sizes: Floats) -> "StepReadings":
        """Add rows of cycle, left length, right length and tearing energy, to a copy."""
        sums, count, width = self.sums.copy(), self.count, self.width
        while len(readings):
            if count == self.max_bins * width:
                sums, width = sums[::2] + sums[1::2], 2 * width
            room = self.max_bins * width - count
            taken, readings = readings[:room], readings[room:]
            bins = (count + np.arange(len(taken))) // width
            if (missing := bins[-1] + 1 - len(sums)) > 0:
                sums = np.vstack([sums, np.zeros((missing, 4))])
            np.add.at(sums, bins, taken)
            count += len(taken)
        pixel = float(np.fmax.reduce(pixel_sizes, initial=self.pixel_size))
        flagged += self.flagged
        return replace(self, count=count, flagged=flagged, pixel_size=pixel, width=width, sums=sums)

    def curve(self) -> CrackCurve:
        counts = np.minimum(self.width, self.count - self.width * np.arange(len(self.sums)))
        return CrackCurve(*(self.sums / counts[:, None]).T)
