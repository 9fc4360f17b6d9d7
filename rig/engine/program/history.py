"""A history step: the table's levels in short pieces, pass after pass."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from drivers.contracts import Ramp, Trace
from rig.engine.measuring.passes import PassMeter
from rig.engine.program.context import Context, carry_out
from rig.engine.program.criteria import EndWatch, check_force_signal
from rig.engine.program.history_trim import ActuatorInverse, HistoryTrim
from rig.engine.program.levels import ON_TARGET
from rig.engine.states import NotFollowing
from rig.live.signals import Signals
from rig.plan.levels import mode_of
from rig.plan.load_history import LEARNING_PASSES
from rig.plan.steps import HistoryStep

LONGEST_PIECE = 20_000  # samples
LEAD_IN_SECONDS = 0.3  # at rest, from whose end the history's time is counted
SETTLE_SECONDS = 0.4  # until the guard has seen the last of a command that led
LONGEST_DELAY = 0.1  # s of dead time, beyond what the frame has by design
LEARNING_SECONDS = 2.0  # very short passes teach too little one by one
NEARLY_WHOLE = 0.8  # of the range
PICTURE_NOTICE = 0.15  # s


@carry_out.register
def play_history(step: HistoryStep, context: Context) -> str:
    return HistoryPlayer(context, step).run()


class HistoryPlayer:
    """Its place is `progress.elapsed`: the seconds of the step that have been measured."""

    def __init__(self, context: Context, step: HistoryStep) -> None:
        plan, progress, mover = context.plan, context.progress, context.mover
        self._context = context
        self._history = history = step.played
        self._mode = mode = mode_of(step.control)
        self._cycles, self._sensors = context.acquisition.cycles, context.acquisition.sensors
        self._test_end = EndWatch(plan.end, progress, self._cycles, self._sensors.crack)
        self._passes = int(min(step.passes, self._test_end.cycles_left + progress.cycles_in_stage))
        self._rate = rate = mover.frame.sample_rate(plan.highest_frequency)
        self._meter = PassMeter(history, self._passes, mode, rate, progress, self._cycles.log_pass)
        self._fastest = mover.frame.top_speed * step.stiffness(plan.specimen, mover.bounds)
        self._steepest = history.steepest(seam=self._passes > 1)[0]
        self._longest_delay = LONGEST_DELAY + mover.frame.lag_seconds
        # Another step that plays the same table goes on with what this one has learnt.
        self._key = f"{step.control} {step.scale:g} {step.column} {step.file}"
        self._trim = HistoryTrim(
            history,
            ActuatorInverse(*progress.history_corrections.get(self._key, ())),
            bounds=(getattr(mover.bounds, f"{mode}_min"), getattr(mover.bounds, f"{mode}_max")),
            fastest=self._fastest,
            sample_rate=rate,
            longest_delay=self._longest_delay,
        )
        self._last = math.floor(history.seconds(self._passes) * rate + 1e-6)
        self._sent = 0  # the last sample that was commanded, from 0 at the step's start
        self._judged = progress.cycle
        self._warned = False

    def run(self) -> str:
        context, progress = self._context, self._context.progress
        if crack := self._sensors.crack:
            crack.is_settled = lambda cycle: True
        while progress.cycles_in_stage < self._passes:
            self._start()
            while self._sent < self._last and not context.rest_wanted:
                self._send_piece()
                self._judge_passes()
            self._come_to_rest()
            if progress.cycles_in_stage < self._passes:
                context.attend_operator()
        self._test_end.check_run_out()
        return "its pass is done" if self._passes == 1 else f"its {self._passes:,} passes are done"

    def feed(self, signals: Signals) -> None:
        self._meter.feed(signals)
        playing = signals.time - self._meter.origin <= self._meter.until
        level = getattr(signals, self._mode)
        self._trim.observe(signals.time[playing], level[playing], self._realign)

    def cycle_at(self, moment: float) -> int:
        return self._meter.cycle_at(moment)

    def _realign(self, delay: float) -> float:
        self._meter.origin += delay
        return self._meter.origin

    def _level(self) -> float:
        return float(self._history.at(np.array(self._sent / self._rate)))

    def _origin_by_queue(self) -> float:
        """Return the frame's time at which the step would have begun, by what is queued now."""
        ends_at = self._context.acquisition.now + self._context.mover.frame.pending_seconds()
        return ends_at - self._sent / self._rate

    def _start(self) -> None:
        context, mover = self._context, self._context.mover
        self._sent = min(round(context.progress.elapsed * self._rate), self._last)
        context.progress.elapsed, level = self._sent / self._rate, self._level()
        # The mark of a break is the farthest stretch, which must be one that this step reaches.
        context.acquisition.breaks.forget()
        mover.approach(self._mode, level)
        mover.submit(Ramp(self._mode, level, round(LEAD_IN_SECONDS * self._rate) / self._rate))
        self._meter.origin, self._meter.until = self._origin_by_queue() + 1 / self._rate, math.inf
        self._trim.restart(self._sent / self._rate, level)
        self._sensors.held_pictures = True
        self._cycles.count_passes(self, self._history.period)
        if not self._sent and self._next_picture(-1)[1] == 0:
            self._sensors.take_pictures(self._meter.origin)

    def _next_picture(self, after: int) -> tuple[int, int]:
        """Return the pass, from 0, and the sample of the first picture after a sample."""
        period, peak = self._history.period, self._history.peak_time
        every = self._history.picture_every
        index = max(0, math.floor(((after + 0.5) / self._rate - peak) / period) + 1)
        index = min(math.ceil(index / every) * every, max(index, self._passes - 1))
        sample = math.floor((index * period + peak) * self._rate + 0.5)
        return index, self._last if index < self._passes and sample > self._last > after else sample

    def _send_piece(self) -> None:
        context, mover, rate = self._context, self._context.mover, self._rate
        index = math.floor((self._sent + 0.5) / rate / self._history.period)
        next_pass = math.floor((index + 1) * self._history.period * rate + 0.5)
        size = math.ceil(min(mover.piece_seconds * rate, LONGEST_PIECE))
        end = min(self._sent + size, max(next_pass, self._sent + 1), self._last)
        pictured, peak = self._next_picture(self._sent)
        notice = peak - math.ceil(PICTURE_NOTICE * rate)
        if self._sensors.takes_pictures and self._sent < notice < end:
            end = notice  # a camera that is asked too soon waits, and does nothing else meanwhile
        if peak <= end:
            self._sensors.take_pictures(self._meter.peak_moment(pictured))
        levels = self._trim.command(np.arange(self._sent + 1, end + 1) / rate)
        marked = (peak - self._sent) / rate if peak <= end else math.nan
        self._sent = end
        guard = context.acquisition.guard
        guard.command_lead = max(guard.command_lead, self._trim.correction.lag * self._steepest)
        mover.submit(Trace(self._mode, levels, 1 / rate, marked))
        if abs(late := self._origin_by_queue() - self._meter.origin) > self._longest_delay:
            self._realign(late)  # the source ran dry, and has held its level meanwhile
        if end >= next_pass or end == self._last:
            self._trim.begin_pass(end / rate, self._realign)
            context.progress.history_corrections[self._key] = list(self._trim.correction)

    def _come_to_rest(self) -> None:
        context, mover = self._context, self._context.mover
        self._meter.until = (self._sent + 0.5) / self._rate
        # At rest the actuator has no lag to make up for.
        if distance := abs(self._level() - mover.level):
            seconds = max(distance / self._fastest, 1 / self._rate)
            mover.submit(Ramp(self._mode, self._level(), seconds))
        mover.wait(2 * self._longest_delay + SETTLE_SECONDS)
        context.acquisition.guard.command_lead = 0.0
        context.progress.elapsed = self._sent / self._rate
        if self._sent == self._last:
            while context.progress.cycles_in_stage < self._passes:
                self._meter.close_pass()
        context.finish_cycling()
        self._sensors.held_pictures = False
        self._judge_passes()

    def _share_of_range(self, extremes: Mapping[str, Any]) -> float:
        stroke = np.max(extremes[f"{self._mode}_max"] - extremes[f"{self._mode}_min"])
        return float(stroke) / self._history.span

    def _judge_passes(self) -> None:
        progress = self._context.progress
        if (seen := progress.open_pass) and self._share_of_range(seen) > NEARLY_WHOLE:
            check_force_signal(self._context, seen)  # a pass may take hours
        if progress.cycle == self._judged:
            return
        self._judged, newest = progress.cycle, self._cycles.last(1)
        check_force_signal(self._context, newest)
        if (share := self._share_of_range(newest)) < 1 - NEARLY_WHOLE:
            raise NotFollowing(f"a pass had {100 * share:.0f} % of its range")
        per_row = len(self._history.turns) // 2
        self._test_end.check(progress.first_cycle, constant_level=True, per_row=per_row)
        error = float(newest["peak_error"][0])
        learnt = progress.cycles_in_stage >= LEARNING_PASSES and progress.elapsed > LEARNING_SECONDS
        if error > ON_TARGET and learnt and not self._warned:
            self._warned = True
            message = (
                f"After {progress.cycles_in_stage} passes, a peak is still off by {100 * error:.1f}"
                " % of the history's range. The frame cannot follow it any better."
            )
            self._context.publisher.event("warning", message, "alarm")
