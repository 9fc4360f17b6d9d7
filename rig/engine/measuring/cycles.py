"""From samples to the cycles table, and to the loops that are kept."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from analysis import CycleBatch, CycleSplitter, measure_cycles
from calibration import CalibrationSet
from drivers.contracts import Mode
from rig.engine.measuring.schedule import KeepSchedule
from rig.engine.progress import Progress
from rig.engine.publisher import RecordPublisher
from rig.live.signals import Signals
from rig.plan import Plan
from rig.recording.derive import cycle_rows
from rig.records import Columns, Loop, Rows

RECENT_CYCLES = 1024
LOOP_SAMPLES = 50_000  # a longer loop is stored thinned
SHOW_SECONDS = 0.03
TORN_CYCLES = 3  # that one gap can cost at its ends
PASS_PEAK_SECONDS = 0.3  # from a history's highest peak to the picture that shows it, at most


class PassCounter(Protocol):
    """Takes the samples of a history, which no splitter can cut into cycles."""

    def feed(self, signals: Signals) -> None: ...

    def cycle_at(self, moment: float) -> int: ...


class CycleLog:
    def __init__(
        self,
        plan: Plan,
        calibrations: CalibrationSet,
        sample_rate: float,
        progress: Progress,
        publisher: RecordPublisher,
    ) -> None:
        self.loops = KeepSchedule(plan.record.loop_every, per_decade=10)
        self.recent = Rows.of("cycles", time=np.empty(0))
        self.commanded_period: float | None = None
        self.retraction_factor = math.nan  # see `cycle_rows`
        self.unloading_set = 0, math.nan  # the step of the last full unloading, and its set
        # From the cycles' numbers, valleys and peaks; set only where the specimen has marks.
        self.gauge_columns: Callable[..., Columns] | None = None
        self.passes: PassCounter | None = None
        self._aside: list[Signals] | None = None
        self._plan = plan
        self._progress = progress
        self._publisher = publisher
        self._calibrations = calibrations
        self.set_rates(sample_rate, plan.highest_frequency)
        self._corrector = self._new_corrector()
        self._splitter: CycleSplitter | None = None
        self._unstored: Callable[[], Loop] | None = None  # the newest cycle
        self._gaps: list[float] = []  # their seconds, since the last cycle
        self._shown = 0.0

    def set_rates(self, sample_rate: float, highest_frequency: float) -> None:
        """They hold from when counting next begins."""
        self._new_corrector = partial(self._calibrations.corrector, sample_rate, highest_frequency)

    @property
    def counting(self) -> bool:
        return self._splitter is not None or self.passes is not None

    @property
    def peak_reach(self) -> float:
        """How far from the time in its row a picture of a cycle may be."""
        reach = 0.55 * self.period
        return min(reach, PASS_PEAK_SECONDS) if self.passes or self._progress.open_pass else reach

    @property
    def period(self) -> float:
        if self.commanded_period:
            return self.commanded_period
        peaks = self.recent["time"][-6:]
        if len(peaks) > 1:
            return float(np.median(np.diff(peaks)))
        return 1 / float(self.recent["frequency"][-1]) if len(peaks) else math.nan

    def count_by(self, mode: Mode, threshold: float) -> None:
        """Begin or go on counting cycles whose turns are at least `threshold` deep."""
        if self._splitter is None:
            self._splitter = CycleSplitter(threshold, by=mode)
            self._corrector = self._new_corrector()
        self._splitter.threshold = threshold

    def count_passes(self, counter: PassCounter, period: float) -> None:
        self.passes, self.commanded_period = counter, period
        self._corrector = self._new_corrector()

    def log_pass(self, row: Rows, loop: Loop) -> None:
        self._progress.cycle = loop.cycle
        self._publisher.add(row)
        self.recent = Rows.joined([Rows("cycles", self.last(RECENT_CYCLES)), row])
        if len(loop.time):
            is_first = loop.cycle == self._progress.first_cycle
            kept = self.loops.between(loop.cycle, loop.cycle) or is_first
            self._unstored = None if kept else lambda: loop
            (self._publisher if kept else self._publisher.view).add(loop)

    def feed(self, signals: Signals) -> Rows | None:
        if self.passes:
            self.passes.feed(Signals(*self._corrector.feed(*signals)))
        if self._aside is not None:
            self._aside.append(Signals(*self._corrector.feed(*signals)))
        if self._splitter is None:
            return None
        return self._log(self._splitter.feed(*self._corrector.feed(*signals)))

    @contextmanager
    def set_aside(self) -> Iterator[list[Signals]]:
        """While no cycles are counted, collect the samples with the cycles' corrections."""
        self._corrector = self._new_corrector()
        self._aside = []
        try:
            yield self._aside
        finally:
            self._aside = None

    def stop_counting(self, *, at_valley: bool) -> None:
        """Close the last cycle if the frame came to rest at its end; otherwise it is no cycle."""
        if self._splitter and at_valley:
            self._log(self._splitter.feed(*self._corrector.flush()))
            self._log(self._splitter.flush())
        self._splitter = self.passes = None
        if self._unstored:
            self._publisher.add(self._unstored())
            self._unstored = None

    def bridge_gap(self, seconds: float) -> None:
        """Drop the torn cycle. The numbers skip the cycles that went unseen."""
        if self._splitter:
            self._splitter = CycleSplitter(self._splitter.threshold, by=self._splitter.by)
            self._corrector = self._new_corrector()
            if len(self.recent):
                self._gaps.append(seconds)

    def last(self, count: int, since_cycle: int = 0) -> Columns:
        """Return up to `count` of the newest cycles, none before `since_cycle`."""
        first = max(
            len(self.recent) - count, int(np.searchsorted(self.recent["cycle"], since_cycle))
        )
        return {name: column[first:] for name, column in self.recent.columns.items()}

    def done_by(self, moments: NDArray[np.float64]) -> NDArray[np.int64]:
        """Return how many cycles were surely complete at each moment."""
        if not len(self.recent):
            return np.full(len(moments), self._progress.cycle)
        index = np.searchsorted(self.recent["time"], moments - self.period) - 1
        return np.asarray(self.recent["cycle"][np.maximum(index, 0)] - (index < 0), np.int64)

    def cycle_at(self, moment: float) -> int:
        """Return the cycle whose peak is nearest, measured yet or not; at rest, the count."""
        if self.passes:
            return self.passes.cycle_at(moment)
        if not (self.counting and len(self.recent)):
            return self._progress.cycle
        return self._progress.cycle + round(float(moment - self.recent["time"][-1]) / self.period)

    def _log(self, batch: CycleBatch | None) -> Rows | None:
        if batch is None or not len(batch):
            return None
        progress, measures = self._progress, measure_cycles(batch)
        first = progress.cycle + 1
        if self._gaps:
            unseen = round((measures.time[0] - self.recent["time"][-1]) / self.period) - 1
            # More than the gaps and the cycles that they tore can hide: the frame stood still.
            if 0 < unseen <= sum(self._gaps) / self.period + TORN_CYCLES * len(self._gaps):
                first += unseen
            self._gaps.clear()
        progress.cycle = last = first + len(batch) - 1
        numbers = np.arange(first, last + 1)
        lengths = progress.left, progress.right
        turns = measures.displacement_min, measures.displacement_max
        gauge = self.gauge_columns(numbers, *turns) if self.gauge_columns else None
        unloaded = self.unloading_set[1] if self.unloading_set[0] == progress.step else math.nan
        rows = cycle_rows(
            self._plan,
            measures,
            numbers,
            progress.step,
            *lengths,
            self.retraction_factor,
            gauge,
            unloaded,
        )
        self._publisher.add(rows)
        self.recent = Rows.joined([Rows("cycles", self.last(RECENT_CYCLES)), rows])

        kept = self.loops.between(first, last)
        for cycle in kept:
            self._publisher.add(self._loop(batch, cycle - first, cycle))
        self._unstored = None if last in kept else partial(self._loop, batch, len(batch) - 1, last)
        if self._unstored and time.monotonic() - self._shown > SHOW_SECONDS:
            self._shown = time.monotonic()
            self._publisher.view.add(self._unstored())
        return rows

    def _loop(self, batch: CycleBatch, index: int, cycle: int) -> Loop:
        moments, force, displacement = batch.loop(index)
        every = slice(None, None, math.ceil(len(moments) / LOOP_SAMPLES))
        # Copies, or a loop would keep its whole block alive.
        signals = moments[every].copy(), force[every].copy(), displacement[every].copy()
        return Loop(cycle, self._progress.step, *signals)
