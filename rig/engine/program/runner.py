"""Run a plan's stages in order, from wherever its progress stands."""

import math
from dataclasses import replace

from drivers.contracts import Simulation
from rig.engine.acquisition import Acquisition
from rig.engine.program import static_steps
from rig.engine.program.context import Context, Pausing, StepChanged, StepSkipped, carry_out
from rig.engine.program.mover import Mover
from rig.engine.progress import Progress
from rig.engine.publisher import RecordPublisher
from rig.engine.states import TestEnded
from rig.engine.steering import Steering
from rig.plan.steps import (
    Hold,
    Pause,
    RampStep,
    SingleStep,
    Soak,
)
from rig.recording.derive import critical_tearing_energy
from rig.records import SKIPPED, Loop, StepStart


class Program:
    def __init__(
        self,
        steering: Steering,
        progress: Progress,
        publisher: RecordPublisher,
        acquisition: Acquisition,
        mover: Mover,
        operator: Pausing,
        simulation: Simulation | None,
    ) -> None:
        self.label = ""
        self._steering = steering
        self._context = Context(
            steering.plan,
            progress,
            publisher,
            acquisition,
            mover,
            operator,
            self._announce,
            simulation,
            lambda: steering.plan,
        )

    def run(self) -> None:
        progress, mover = self._context.progress, self._context.mover
        mover.between_pieces = self._pause_if_wanted
        if not progress.step:
            self._take_reference_picture()
        if mover.frame.modes:
            mover.take_over(mover.mode)
            if progress.skip_wanted and not isinstance(self._present_step(), Pause):
                # Resumed with the next step: the level of this one may be what stopped the test.
                skipped = self._begin_step()
                self._end_stage(SKIPPED)
                if not isinstance(skipped, Soak):
                    self._take_up()
            elif progress.step:
                self._take_up()
            else:
                progress.mode, progress.level = mover.mode, mover.level
        mover.between_pieces = self._pause_or_skip
        while self._present_step() is not None:
            self._end_stage(self._carry_out(self._begin_step()))

    def _begin_step(self) -> SingleStep:
        progress, step = self._context.progress, self._take_up_plan()
        if not progress.begun:
            progress.begin_stage()
        elif progress.split_wanted:
            self._end_step("the operator changed it")
            progress.split_stage()
        self._context.acquisition.breaks.enabled = True
        self._announce(self._context.step_start(step))
        return step

    def _take_up_plan(self) -> SingleStep:
        """Return the present step as the plan in force has it, with the frame ready for it."""
        acquisition, mover = self._context.acquisition, self._context.mover
        while acquisition.should_resample:
            level = mover.level
            mover.approach(mover.mode, 0.0)
            acquisition.permit()  # which starts the sampling anew
            mover.approach(mover.mode, level)
        self._context = replace(self._context, plan=self._steering.plan)
        return self._steering.stages[self._context.progress.stage].step

    def _carry_out(self, step: SingleStep) -> str:
        acquisition, progress = self._context.acquisition, self._context.progress
        while True:
            try:
                return carry_out(step, self._context)
            except StepChanged:
                acquisition.cycles.retraction_factor = math.nan
                step = self._begin_step() if progress.split_wanted else self._take_up_plan()
            except StepSkipped:
                self._tidy_skipped_step()
                return SKIPPED

    def _tidy_skipped_step(self) -> None:
        context, acquisition = self._context, self._context.acquisition
        context.mover.drain()
        if acquisition.cycles.counting and context.mover.frame.modes:
            context.finish_cycling()
        acquisition.cycles.stop_counting(at_valley=False)
        acquisition.cycles.retraction_factor = math.nan
        acquisition.sensors.held_pictures = False
        if not acquisition.breaks.enabled:  # in a soak, which changes length and stiffness
            acquisition.breaks.forget()
            context.progress.stiffest = 0.0

    def _end_step(self, reason: str) -> None:
        self.close_step()
        context = self._context
        context.publisher.event("step-end", f"Step {context.progress.step} ended: {reason}.")

    def _end_stage(self, reason: str) -> None:
        self._end_step(reason)
        self._context.progress.finish_stage(self._context.mover.mode, self._context.mover.level)

    def _take_reference_picture(self) -> None:
        """Gauge strain counts from the specimen as it is before the first step."""
        acquisition = self._context.acquisition
        if (watch := acquisition.sensors.unnotched) and watch.needs_reference:
            watch.request_reference(acquisition.now)
            while watch.awaits_reference:
                acquisition.pump(0.02)
            if watch.needs_reference:
                raise TestEnded(
                    "fault", "The camera gave no picture of the marks before the start."
                )

    def _take_up(self) -> None:
        """Bring a resumed test back to the temperature, and the level, that its stage needs."""
        context, progress, step = self._context, self._context.progress, self._present_step()
        so_far = (stage.step for stage in reversed(self._steering.stages[: progress.stage + 1]))
        soak = next((s for s in so_far if isinstance(s, Soak) and s.temperature is not None), None)
        if step and soak and soak is not step:
            self.label = soak.label()
            context.publisher.event("soak", f"Waiting to be at {soak.temperature:g} °C again.")
            static_steps.await_temperature(context, soak)
            context.acquisition.breaks.forget()
        # A ramp starts over, since its energy is that of one whole pull.
        if isinstance(step, Hold | RampStep):
            context.mover.approach(progress.mode, progress.level)

    def close_step(self, cause: TestEnded | None = None) -> None:
        """Store what the step has held back."""
        context, progress = self._context, self._context.progress
        context.acquisition.sensors.end_step()
        trace, context.acquisition.ramp = context.acquisition.ramp, None
        if not (trace and (signals := trace.signals())):
            return
        time, force, displacement = signals
        context.publisher.add(
            Loop(progress.cycle, progress.step, time, force, displacement, "ramp")
        )
        if cause and cause.broke and context.plan.convention and progress.notches_cut:
            energy = critical_tearing_energy(
                context.plan, force, displacement, progress.left, progress.right
            )
            if math.isfinite(energy):
                message = f"The critical tearing energy is {energy:.5g} J/m²."
                context.publisher.event("critical-energy", message)

    def _present_step(self) -> SingleStep | None:
        index, stages = self._context.progress.stage, self._steering.stages
        return stages[index].step if index < len(stages) else None

    def _pause_or_skip(self) -> None:
        self._pause_if_wanted()
        if self._context.progress.skip_wanted:
            raise StepSkipped

    def _pause_if_wanted(self) -> None:
        if self._context.operator.pause_wanted:
            self._context.mover.drain()
            self._context.operator.hold_paused()

    def _announce(self, start: StepStart) -> None:
        self.label = start.label
        self._context.publisher.add(start)
