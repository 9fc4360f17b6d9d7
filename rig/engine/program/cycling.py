"""A cycle step: batches of cycles at one level each, with decisions between them.

The batches do not depend on the simulation's speed, so a seed gives one result at any speed.
"""

import math

from drivers.contracts import Cycles, Ramp
from rig.engine.measuring.cycles import TORN_CYCLES
from rig.engine.program.context import Context, StepChanged, carry_out
from rig.engine.program.criteria import EndWatch, StepEnd, check_force_signal
from rig.engine.program.gauge_control import GaugeControl
from rig.engine.program.levels import EnergyControl, PeakTrim
from rig.engine.program.unloading import COMPARED_CYCLES, FullUnloading
from rig.engine.states import NotFollowing
from rig.plan.levels import frame_levels, mode_of
from rig.plan.steps import CycleStep
from rig.records import Columns

LARGEST_BATCH = 200
STEADY_ERROR = 0.006  # batches grow while the level is off by less than this
RAMP_STAIR = 0.003  # of the peak: the most that a ramped level changes from batch to batch
SETTLING_CYCLES = 3  # from a change of level to the pictures that judge it
FAINTEST = 0.25  # share of the amplitude at which a fade begins and ends
CHANGE_FADE = 3  # cycles at least, where the operator has changed the level or the frequency
TURN_DEPTH = 0.1  # of the range
MISSING_SECONDS = 2.0  # of cycles that may be commanded and not measured


@carry_out.register
def run_cycles(step: CycleStep, context: Context) -> str:
    return Cycling(context, step).run()


class Cycling:
    def __init__(self, context: Context, step: CycleStep) -> None:
        acquisition, progress = context.acquisition, context.progress
        self._context = context
        self._step = step
        self._mode = mode_of(step.control)
        self._sensors = acquisition.sensors
        self._cycles = acquisition.cycles
        bounds = context.mover.bounds
        self._trim = PeakTrim(self._mode, bounds, self._cycles, context.publisher)
        self._energy = None
        if step.control == "tearing-energy":
            gauge = context.plan.specimen.gauge_length
            self._energy = EnergyControl(step, gauge, bounds, progress, context.publisher)
        self._gauge = None
        if step.control == "gauge-strain":
            specimen, publisher = context.plan.specimen, context.publisher
            self._gauge = GaugeControl(step, specimen, bounds, self._cycles, progress, publisher)
        self._unloading = FullUnloading(context, step, self._mode)
        self._step_end = StepEnd(step, self._sensors.crack, context.publisher)
        self._test_end = EndWatch(context.plan.end, progress, self._cycles, self._sensors.crack)
        self._first = progress.first_cycle
        count = min(step.cycles or math.inf, self._test_end.cycles_left + progress.cycles_in_stage)
        self._last = self._first + count - 1  # infinite, if only a failure ends the step
        self._fade = int(min(max(step.fade, CHANGE_FADE * bool(progress.split_cycle)), count / 4))
        self._sent = progress.cycle  # the number of the last cycle that was commanded
        self._first_steady = self._last_steady = math.inf

    def run(self) -> str:
        """Cycle until the step ends, and return why it did."""
        context, crack = self._context, self._sensors.crack
        self._cycles.commanded_period = 1 / self._step.frequency
        if crack:
            crack.is_settled = self._is_settled
        self._sensors.held_pictures = bool(crack and crack.settings.sync == "hold")
        reason = ""
        while not reason and self._sent < self._last:
            context.attend_operator()
            self._fade_in()
            reason = self._steady()
            steady = self._cycles.last(COMPARED_CYCLES, int(self._first_steady))
            unloads = not context.rest_wanted and self._until_unloading() <= 0
            self._fade_out()
            if unloads and not reason and self._sent < self._last:
                valley, peak = self._target(self._sent)
                self._unloading.run(steady, valley, min(peak, self._trim.standing_peak()))
        if context.changed and not reason:  # more cycles may have been asked for in the last fade
            raise StepChanged
        self._cycles.retraction_factor = math.nan
        self._sensors.held_pictures = False
        self._test_end.check_run_out()
        return reason or f"its count of {context.progress.cycles_in_stage:,} is reached"

    def _target(self, cycle: int) -> tuple[float, float]:
        """Return the valley and the peak that this cycle should have, in the frame's mode."""
        step, peak = self._step, self._peak_at(cycle)
        ratio = step.ratio_at(self._share_at(cycle))
        if self._gauge:
            return self._gauge_levels(self._gauge, peak, ratio)
        if self._energy is None:
            return frame_levels(self._context.plan.specimen, step.control, peak, ratio)
        lost = bool(self._sensors.crack and self._sensors.crack.lost)
        level = self._energy.level(peak, self._trim.measured_with(), lost)
        return ratio * level, level

    def _gauge_levels(
        self, control: GaugeControl, target: float, ratio: float
    ) -> tuple[float, float]:
        watch, camera, peaks = self._sensors.unnotched, self._sensors.crack, self._sensors.peaks
        assert watch and camera
        lost = bool(camera.worker.error)
        levels = control.levels(
            target, watch.gauge.newest, self._sent, camera_lost=lost, ratio=ratio
        )
        if control.wants_reading and peaks.extra <= self._context.progress.cycle:
            peaks.extra = self._sent + peaks.notice(1 / self._step.frequency) + SETTLING_CYCLES
        return levels

    def _until_unloading(self) -> float:
        found = self._energy is None or not math.isnan(self._context.progress.energy_anchor)
        return self._unloading.cycles_to_go(self._sent, self._first_steady, level_found=found)

    def _share_at(self, cycle: int) -> float:
        """Return how far the levels have come on their way to `peak_end` and `valley_end`."""
        return min((cycle - self._first) / max((self._step.cycles or math.inf) - 1, 1), 1.0)

    def _peak_at(self, cycle: int) -> float:
        return self._step.levels_at(self._share_at(cycle))[1]

    def _is_settled(self, cycle: Columns) -> bool:
        number = int(cycle["cycle"][0])
        if not self._first_steady <= number <= self._last_steady:
            return False
        if self._unloading.awaited:  # or the step would mix measured and extrapolated energies
            return False
        if self._energy and abs(cycle["tearing_energy"][0] / self._peak_at(number) - 1) > 0.05:
            return False
        return self._sensors.held_pictures or self._trim.is_on_target(cycle)

    def _fade_in(self) -> None:
        self._trim.forget_batches()  # first, or the fade before a pause would raise the level
        valley, peak = self._target(self._sent + 1)
        self._context.mover.approach(self._mode, valley)
        fade = int(min(self._fade, (self._last - self._sent) / 2))
        self._first_steady, self._last_steady = self._sent + fade + 1, math.inf
        self._cycles.loops.mark(self._sent + 1)
        self._cycles.loops.mark(self._sent + fade + 1)
        peaks = self._sensors.peaks
        peaks.last = self._last
        peaks.extra = self._sent + max(fade + 3, peaks.notice(1 / self._step.frequency) + 1)
        self._count_turns(peak - valley)
        for index in range(fade):
            share = FAINTEST + (1 - FAINTEST) * index / fade
            self._send(1, valley, valley + share * (peak - valley))

    def _fade_out(self) -> None:
        fade = int(min(self._fade, self._last - self._sent))
        self._last_steady = self._sent
        self._cycles.loops.mark(self._sent)
        self._sensors.peaks.last = self._sent
        valley, peak = self._target(self._sent)
        for index in reversed(range(fade)):
            share = FAINTEST + (1 - FAINTEST) * index / fade
            self._send(1, valley, valley + share * (peak - valley))
        if self._context.mover.level < valley:
            # With no fade the command ends where it made up for the lag, beyond the valley.
            self._context.mover.submit(Ramp(self._mode, valley, 0.1 / self._step.frequency))
        self._context.finish_cycling()
        self._check_following()
        # The count is the measured one. A cycle that went unmeasured is not made up for.
        missing = self._sent - self._context.progress.cycle
        if missing >= TORN_CYCLES and not self._context.progress.cycles_in_stage:
            raise NotFollowing(f"none of this step's {missing:,} cycles was measured")
        if missing > 0:
            message = f"Commanded cycles that were not measured, and do not count: {missing:,}."
            self._context.publisher.event("warning", message, "warning")
        self._sent -= missing
        self._last -= missing

    def _steady(self) -> str:
        """Cycle at full amplitude until the step ends; with no reason, to pause or unload."""
        size = 2
        self._sensors.peaks.last = self._last - self._fade
        while (left := self._last - self._fade - self._sent) > 0:
            left = min(left, self._until_unloading())
            if left <= 0 or self._context.rest_wanted:
                return ""
            valley, peak = self._target(self._sent + 1)
            command = self._trim.command(valley, peak, self._sent + 1)
            error = max(self._trim.error, self._energy.error if self._energy else 0.0)
            size = min(2 * size, LARGEST_BATCH) if error < STEADY_ERROR else max(2, size // 4)
            self._count_turns(peak - valley)
            self._send_batch(int(min(self._batch_size(size), left)), *command)
            self._check_following()
            steady_from = int(self._first_steady)
            if len((cycles := self._cycles.last(5, steady_from))["cycle"]) == 5:
                check_force_signal(self._context, cycles)
            self._test_end.check(steady_from, constant_level=self._step.is_constant)
            if reason := self._step_end.reason():
                return reason
        return ""

    def _batch_size(self, size: int) -> float:
        step, frame = self._step, self._context.mover.frame
        if frame.burst_seconds:
            size = max(2, math.ceil(frame.burst_seconds * step.frequency))
        elif not frame.simulated or self._test_end.near_end:
            size = min(size, max(2, math.ceil(step.frequency)))  # decide at least once a second
        now, then = (step.levels_at(self._share_at(self._sent + ahead)) for ahead in (1, 2))
        if slope := max(abs(then[0] - now[0]), abs(then[1] - now[1])):
            size = min(size, max(1, int(RAMP_STAIR * now[1] / slope)))
        if self._sensors.held_pictures:
            return min(size, self._sensors.peaks.next_due(self._sent) - self._sent)
        if self._sensors.takes_pictures and frame.simulated:
            # End just after a picture's cycle is measured, to decide with the newest length.
            return min(size, self._sensors.peaks.next_due(self._sent - 1) + 1 - self._sent)
        return size

    def _send_batch(self, count: int, valley: float, peak: float) -> None:
        end = self._sent + count
        held = self._sensors.held_pictures and self._sensors.peaks.next_due(self._sent) == end
        piece = self._context.mover.piece_seconds * self._step.frequency
        while (left := end - held - self._sent) > 0:
            if self._context.rest_wanted:
                return
            self._send(math.ceil(min(left, piece)), valley, peak)
        if held:
            self._send_held_cycle(valley, self._trim.standing_peak())

    def _send(self, count: int, valley: float, peak: float) -> None:
        step = self._step
        self._sent += count
        self._context.mover.submit(
            Cycles(self._mode, step.shape, step.frequency, count, valley, peak)
        )

    def _send_held_cycle(self, valley: float, peak: float) -> None:
        """One cycle that waits at its peak for the picture."""
        mover, acquisition, crack = (
            self._context.mover,
            self._context.acquisition,
            self._sensors.crack,
        )
        assert crack
        half = 0.5 / self._step.frequency
        self._sent += 1
        mover.submit(Ramp(self._mode, peak, half))
        mover.wait(crack.settings.hold)
        crack.held_cycle = self._context.progress.cycle + 1
        self._sensors.take_pictures(acquisition.now)
        acquisition.await_pictures(0.02)
        mover.submit(Ramp(self._mode, valley, half))

    def _count_turns(self, span: float) -> None:
        noise = self._context.acquisition.noise[self._mode]
        depth = max(TURN_DEPTH * span, min(10 * noise, 0.5 * span))
        self._cycles.count_by(self._mode, depth)

    def _check_following(self) -> None:
        frequency, frame = self._step.frequency, self._context.mover.frame
        missing = self._sent - frame.pending_seconds() * frequency - self._context.progress.cycle
        if abs(missing) > max(5, MISSING_SECONDS * frequency) + self._fade:
            measured = self._context.progress.cycles_in_stage
            raise NotFollowing(
                f"{measured:,} cycles were measured in this step, "
                f"and {round(measured + missing):,} commanded"
            )
