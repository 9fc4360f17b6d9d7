"""What every step works with."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import singledispatch
from typing import Protocol

from drivers.contracts import Simulation
from rig.engine.acquisition import Acquisition
from rig.engine.program.mover import Mover
from rig.engine.progress import Progress
from rig.engine.publisher import RecordPublisher
from rig.plan import Plan
from rig.plan.steps import SingleStep
from rig.plan.steps.base import BaseStep
from rig.records import CHANGED_STEP, StepStart


class StepSkipped(Exception):
    """The operator has asked for the next step."""


class StepChanged(Exception):
    """The plan has changed, so the step goes on anew from where its progress stands."""


class Pausing(Protocol):
    @property
    def pause_wanted(self) -> bool: ...

    def hold_paused(self, prompt: str = "") -> None:
        """Stand still until the operator resumes."""


@dataclass(frozen=True)
class Context:
    plan: Plan
    progress: Progress
    publisher: RecordPublisher
    acquisition: Acquisition
    mover: Mover
    operator: Pausing
    announce: Callable[[StepStart], None]
    simulation: Simulation | None
    plan_in_force: Callable[[], Plan]  # `plan` is that with which the step last began

    @property
    def changed(self) -> bool:
        return self.plan_in_force() is not self.plan

    @property
    def rest_wanted(self) -> bool:
        """Whether a step that cycles should fade out, and then call `attend_operator`."""
        return self.operator.pause_wanted or self.progress.skip_wanted or self.changed

    def attend_operator(self) -> None:
        """From rest: unload and hold for a pause, then leave a step that is skipped or changed."""
        if self.operator.pause_wanted:
            self.mover.approach(self.mover.mode, 0.0)
            self.operator.hold_paused()
        if self.progress.skip_wanted:
            raise StepSkipped
        if self.changed:
            raise StepChanged

    def finish_cycling(self) -> None:
        """Let the frame come to rest at the valley, and take in the last cycle and picture."""
        sensors = self.acquisition.sensors
        self.mover.wait(0.1)
        self.acquisition.cycles.stop_counting(at_valley=True)
        self.acquisition.pump(0.02)
        self.acquisition.await_pictures(0.1)
        sensors.peaks.restart(self.progress.cycle)

    def step_start(self, step: SingleStep) -> StepStart:
        progress = self.progress
        return StepStart(
            progress.step,
            progress.time,
            progress.split_cycle or progress.first_cycle,
            step.kind,
            step.label() + CHANGED_STEP * bool(progress.split_cycle),
            getattr(step, "control", ""),
            **{"temperature": progress.setpoint} | step.loading(),
        )


@singledispatch
def carry_out(step: BaseStep, context: Context) -> str:
    """Run a step, and return why it ended. Each kind registers its own way beside this."""
    raise NotImplementedError(step)
