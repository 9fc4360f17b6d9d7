"""A monitor step: the controller runs its own program, and each new level begins a step."""

import math
from dataclasses import replace

import numpy as np

from rig.engine.program.context import Context, StepChanged, carry_out
from rig.engine.program.criteria import EndWatch, StepEnd
from rig.plan.steps import Monitor
from rig.records import Columns

LOOK_SECONDS = 1.0
STEADY_CYCLES = 5
STEADY = 0.015  # spread within a level
NEW_LEVEL = 0.03  # a sudden change by more than this is a new level


def _level(cycles: Columns) -> np.ndarray:
    """Return, for each cycle, what a new level changes: peaks and ranges, over their own size."""
    rows = [
        value
        for channel in ("displacement", "force")
        for value in (cycles[f"{channel}_max"], cycles[f"{channel}_min"])
    ]
    return np.array(rows, float).T


def _distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return how far two levels differ in displacement and in force, as shares of the range."""
    ranges = np.abs(second[..., 0::2] - second[..., 1::2])
    moved = np.abs(first - second)
    return np.asarray(np.maximum(moved[..., 0::2], moved[..., 1::2]) / np.maximum(ranges, 1e-12))


@carry_out.register
def monitor(step: Monitor, context: Context) -> str:
    return Monitoring(context, step).run()


class Monitoring:
    def __init__(self, context: Context, step: Monitor) -> None:
        self._context = context
        self._step = step
        self._start = context.step_start(step)
        self._cycles = context.acquisition.cycles
        self._crack = context.acquisition.sensors.crack
        self._level: np.ndarray | None = None
        self._period = math.nan
        self._first_steady = context.progress.cycle + 1

    def run(self) -> str:
        context, step, progress = self._context, self._step, self._context.progress
        acquisition = context.acquisition
        self._cycles.commanded_period = None
        self._cycles.loops.mark(progress.cycle + 1)
        self._cycles.count_by("displacement", step.smallest_range / 2)
        acquisition.sensors.peaks.last = math.inf
        acquisition.breaks.enabled = step.detect_break
        if self._crack:
            self._crack.is_settled = self._is_settled
        step_end, test_end = StepEnd(step, self._crack, context.publisher), self._new_end_watch()
        last_cycle, moved_at = progress.cycle, math.inf
        while True:
            # A pause cannot stop the controller's program, so counting goes on through it.
            context.mover.between_pieces()
            context.mover.wait(self._look_seconds(), progress)
            if context.changed:
                raise StepChanged
            if progress.cycle > last_cycle:
                last_cycle, moved_at = progress.cycle, acquisition.now
                if self._follow_level():
                    test_end = self._new_end_watch()
                if step.detect_break:
                    settled = self._is_settled(self._cycles.last(1))
                    test_end.check(self._first_steady, constant_level=settled)
                test_end.check_run_out()
            reason = step_end.reason() or self._reason(acquisition.now - moved_at)
            if reason:
                self._cycles.stop_counting(
                    at_valley=acquisition.now - moved_at > 2 * self._cycles.period
                )
                return reason

    def _look_seconds(self) -> float:
        """A second, or less as the step's count comes near."""
        left = (self._step.cycles or math.inf) - self._context.progress.cycles_in_stage
        period = self._cycles.period if len(self._cycles.recent) else 1 / self._step.frequency
        return max(0.01, min(LOOK_SECONDS, (left - 1) * period))

    def _reason(self, still_for: float) -> str:
        step, progress = self._step, self._context.progress
        if step.cycles is not None and progress.cycles_in_stage >= step.cycles:
            return f"its count of {progress.cycles_in_stage:,} is reached"
        if step.duration is not None and progress.elapsed >= step.duration:
            return "its time is over"
        if step.idle is not None and still_for >= step.idle:
            return "the frame stands still"
        return ""

    def _new_end_watch(self) -> EndWatch:
        context = self._context
        return EndWatch(context.plan.end, context.progress, self._cycles, self._crack)

    def _is_settled(self, cycle: Columns) -> bool:
        if self._level is None:
            return False
        return bool(_distance(_level(cycle)[0], self._level).min() <= NEW_LEVEL)

    def _follow_level(self) -> bool:
        """Track the slow drift of the level, and return whether a new one has begun a step."""
        cycles = self._cycles.last(STEADY_CYCLES, self._context.progress.first_cycle)
        if len(cycles["cycle"]) < STEADY_CYCLES:
            return False
        levels, period = _level(cycles), self._cycles.period
        level = np.median(levels, axis=0)
        # Softening moves only the channel that is not controlled. A new level moves both.
        if _distance(levels, level).max(axis=0).min() > STEADY:
            return False
        is_new = self._level is not None and (
            _distance(level, self._level).min() > NEW_LEVEL or abs(period / self._period - 1) > 0.1
        )
        self._level, self._period = level, period
        if is_new:
            self._begin_step(level, period)
        return bool(is_new)

    def _begin_step(self, level: np.ndarray, period: float) -> None:
        context, progress = self._context, self._context.progress
        context.acquisition.sensors.end_step()
        progress.step += 1
        progress.settled_stiffness = math.nan
        self._first_steady = progress.cycle + 1
        self._cycles.loops.mark(progress.cycle + 1)
        context.announce(
            replace(
                self._start,
                number=progress.step,
                time=progress.time,
                first_cycle=progress.cycle + 1,
                label=f"Monitored: {level[0]:.3g} mm, {level[2]:.4g} N, {1 / period:.3g} Hz",
                frequency=1 / period,
            )
        )
