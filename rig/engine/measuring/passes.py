"""From the samples of a history step to one row of the cycles table for each pass."""

import math
from collections.abc import Callable

import numpy as np

from drivers.contracts import Mode
from drivers.contracts.motion import Floats
from rig.engine.progress import Progress
from rig.live.signals import Signals
from rig.plan.load_history import LoadHistory
from rig.records import Loop, Rows

KEPT_SAMPLES = 10_000  # of a pass, around its highest peak


class PassMeter:
    """Follows a history from where `progress.elapsed` stands, and keeps that up to date.

    What it has seen of an unfinished pass is in the checkpoint, so a resumed pass gets a whole row.
    """

    def __init__(
        self,
        history: LoadHistory,
        passes: int,
        mode: Mode,
        sample_rate: float,
        progress: Progress,
        log_pass: Callable[[Rows, Loop], None],
    ) -> None:
        self.origin = math.nan  # the frame's time at which an unbroken first pass began
        self.until = math.inf  # seconds into the step; later samples are of no pass
        self._history = history
        self._passes = passes
        self._mode = mode
        self._interval = 1 / sample_rate
        self._progress = progress
        self._log_pass = log_pass
        self._kept: list[Floats] = []
        self._last_time = -math.inf
        self._turn_times = history.time[history.turns]
        self._targets = history.level[history.turns]
        self._is_peak = np.sign(self._targets - np.roll(self._targets, 1)) > 0
        self._is_peak[0] = not self._is_peak[1]
        self._start_watching(math.inf)

    def peak_moment(self, index: int) -> float:
        """Return the frame's time of the highest peak in a pass, which counts from 0."""
        return self.origin + index * self._history.period + self._history.peak_time

    def cycle_at(self, moment: float) -> int:
        """Return the row of the pass that is under way at a moment."""
        index = (moment - self.origin + self._interval) // self._history.period
        return self._progress.first_cycle + int(min(max(index, 0), self._passes - 1))

    def feed(self, signals: Signals) -> None:
        samples = np.array([*signals])
        seconds = samples[0] - self.origin
        inside = (seconds >= self._progress.elapsed - self._interval / 2) & (seconds <= self.until)
        samples, seconds = samples[:, inside], seconds[inside]
        while len(seconds) and (done := self._progress.cycles_in_stage) < self._passes:
            phase = seconds - done * self._history.period
            last = done == self._passes - 1
            count = len(phase) if last else int(phase.searchsorted(self._history.period))
            if count:
                self._take(samples[:, :count], phase[:count])
                self._progress.elapsed = max(self._progress.elapsed, float(seconds[count - 1]))
            if count < len(phase):
                self.close_pass()
            samples, seconds = samples[:, count:], seconds[count:]

    def close_pass(self) -> None:
        progress, seen = self._progress, self._progress.open_pass
        self._judge(len(self._targets))
        number = progress.cycle + 1
        peak_time = seen.pop("time", self.peak_moment(progress.cycles_in_stage))
        row = Rows.of("cycles", cycle=number, time=peak_time, step=progress.step, **seen)
        time, force, displacement = np.hstack([np.empty((3, 0)), *self._kept])
        progress.open_pass, self._kept = {}, []
        self._log_pass(row, Loop(number, progress.step, time, force, displacement, "pass"))
        progress.elapsed = max(progress.elapsed, self._history.seconds(progress.cycles_in_stage))
        self._start_watching(-math.inf)

    def _take(self, samples: Floats, phase: Floats) -> None:
        seen, history = self._progress.open_pass, self._history
        time, force, displacement = samples
        for name, values in (("force", force), ("displacement", displacement)):
            seen[f"{name}_max"] = float(values.max(initial=seen.get(f"{name}_max", -math.inf)))
            seen[f"{name}_min"] = float(values.min(initial=seen.get(f"{name}_min", math.inf)))
        if "time" not in seen and phase[-1] >= history.peak_time:
            seen["time"] = self.peak_moment(self._progress.cycles_in_stage)
        near = np.abs(phase - history.peak_time) <= KEPT_SAMPLES / 2 * self._interval
        if near.any():
            self._kept.append(samples[:, near])
        if time[0] - self._last_time > 1.5 * self._interval:  # a start, a pause or lost samples
            self._start_watching(phase[0])
        self._last_time = time[-1]
        level = force if self._mode == "force" else displacement
        slopes = self._turn_times.searchsorted(phase, "right")  # slope n ends at turn n
        starts = np.flatnonzero(np.diff(slopes, prepend=-1))
        at = slopes[starts]
        self._highest[at] = np.maximum(self._highest[at], np.maximum.reduceat(level, starts))
        self._lowest[at] = np.minimum(self._lowest[at], np.minimum.reduceat(level, starts))
        self._judge(int(slopes[-1]) - 1)

    def _start_watching(self, phase: float) -> None:
        """A turn is judged only if the slopes to both sides of it were seen whole."""
        count = len(self._targets) + 1
        self._highest, self._lowest = np.full(count, -math.inf), np.full(count, math.inf)
        self._judged = int(self._turn_times.searchsorted(phase - self._interval)) + 1

    def _judge(self, stop: int) -> None:
        """The first and the last turn may be only where the table begins and ends."""
        last = len(self._targets) - 1
        turns = np.arange(self._judged, min(stop, last))
        if last < 2 and stop > last:  # a single slope has no other
            turns = np.arange(self._judged - 1, last + 1)
        self._judged = max(self._judged, stop)
        reached = np.where(
            self._is_peak[turns],
            np.maximum(self._highest[turns], self._highest[turns + 1]),
            np.minimum(self._lowest[turns], self._lowest[turns + 1]),
        )
        errors = np.abs(reached - self._targets[turns]) / self._history.span
        if len(errors := errors[np.isfinite(errors)]):
            seen = self._progress.open_pass
            seen["peak_error"] = float(errors.max(initial=seen.get("peak_error", 0.0)))
