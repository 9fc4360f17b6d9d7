"""What ends a cycling step, and what ends the whole test."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.special  # noqa: F401  # a rate's interval needs it, and it loads too slowly for mid-test

from analysis.life.stiffness import PARTED_STIFFNESS, SETTLED_AFTER, RelaxationLine
from analysis.life.stiffness import stiffness as stiffness_of
from rig.engine.measuring.cycles import CycleLog
from rig.engine.program.context import Context
from rig.engine.progress import Progress
from rig.engine.publisher import RecordPublisher
from rig.engine.sensing.crack import CrackWatch
from rig.engine.states import SpecimenBroke, TestEnded
from rig.plan.plan import EndCriteria
from rig.plan.steps import CycleStep, Monitor

# An interval from fewer pictures, or from less than a few pixels of growth, is luck.
MIN_READINGS = 12
MIN_GROWTH = 0.1  # mm
JUDGED_AFTER = 3.0  # mm of growth, from which it shows whether a precision is within reach
FELT_STRAIN = 0.02  # any specimen resists this
NOISE_SWING = 10  # standard deviations that noise alone spans in a cycle


def check_force_signal(context: Context, cycles: Mapping[str, Any]) -> None:
    """A force that never rises above its noise is one that its limit cannot guard."""
    stroke = np.min(cycles["displacement_max"] - cycles["displacement_min"])
    stretched = stroke > FELT_STRAIN * context.plan.specimen.gauge_length
    swing = np.max(cycles["force_max"] - cycles["force_min"])
    if swing < PARTED_STIFFNESS * context.progress.stiffest * stroke:
        return  # a force that was there and has gone is a break
    if stretched and swing <= NOISE_SWING * context.acquisition.noise["force"]:
        raise TestEnded(
            "fault",
            f"The force changes by only {swing:.2g} N over a stroke of {stroke:.3g} mm. "
            "Check that the specimen is gripped, and the force monitor's cable.",
        )


class StepEnd:
    def __init__(
        self, step: CycleStep | Monitor, crack: CrackWatch | None, publisher: RecordPublisher
    ) -> None:
        self._step = step
        self._publisher = publisher
        self._warned = False
        self._crack = crack
        self._next_fit = MIN_READINGS

    def reason(self) -> str:
        """Return why the step is done, apart from its count; nothing if it is not."""
        step, crack = self._step, self._crack
        if crack is None:
            return ""
        if step.growth is not None and crack.growth >= step.growth:
            return f"the cracks grew {crack.growth:.2f} mm"
        enough = crack.readings_in_step >= self._next_fit and crack.growth >= MIN_GROWTH
        if step.precision is not None and enough:
            # Looking seldom keeps the cost flat, and the chance of stopping on a fluke low.
            self._next_fit = math.ceil(crack.readings_in_step * 1.1)
            estimate = crack.tally.step_rate()
            if estimate and estimate.meets(step.precision):
                return f"da/dN is known within {100 * estimate.precision:.1f} %"
            if estimate and crack.growth >= JUDGED_AFTER:
                self._warn_if_far(estimate.precision / step.precision, crack.growth)
        return ""

    def _warn_if_far(self, shortfall: float, growth: float) -> None:
        if not self._warned and 2 < shortfall < math.inf:
            self._warned = True
            # Scatter averages out with the square root of the path.
            message = (
                f"After {growth:.1f} mm of growth, the interval of da/dN is {shortfall:.1f} times "
                f"as wide as `precision` asks. That takes over {growth * shortfall**2:,.0f} mm."
            )
            self._publisher.event("warning", message, "warning")


class EndWatch:
    """Checked between batches of cycles."""

    def __init__(
        self, criteria: EndCriteria, progress: Progress, cycles: CycleLog, crack: CrackWatch | None
    ) -> None:
        self._criteria = criteria
        self._progress = progress
        self._cycles = cycles
        self._crack = crack
        self._line = RelaxationLine()
        self._first_steady = math.inf  # N counts from here, through any pause
        self._long_cracks = 0
        self._judged_reading = 0
        self.near_end = False  # the stiffness has gone half the way to a criterion

    @property
    def cycles_left(self) -> float:
        return (self._criteria.cycles or math.inf) - self._progress.cycle

    def check_run_out(self) -> None:
        if self.cycles_left <= 0:
            raise TestEnded(
                "finished", f"Run-out: the specimen lasted {self._progress.cycle:,} cycles."
            )

    def check(self, first_steady_cycle: int, *, constant_level: bool, per_row: float = 1) -> None:
        """A row of the cycles table stands for `per_row` cycles of load."""
        self._check_crack()
        if self._criteria.first_crack and (cycle := self._progress.first_crack):
            raise TestEnded("finished", f"A first crack was seen in cycle {cycle:,}.", broke=True)
        cycles = self._cycles.last(math.ceil(5 / per_row), first_steady_cycle)
        if len(cycles["cycle"]) * per_row < 3:
            return
        progress = self._progress
        stiffness = float(np.median(stiffness_of(cycles)))
        progress.stiffest = max(progress.stiffest, stiffness)
        if stiffness < PARTED_STIFFNESS * progress.stiffest:
            raise SpecimenBroke(
                f"its stiffness fell from {progress.stiffest:.4g} to {stiffness:.3g} N/mm"
            )
        self._first_steady = min(self._first_steady, first_steady_cycle)
        following = int(cycles["cycle"][-1]) + 1
        if constant_level and (following - first_steady_cycle) * per_row >= SETTLED_AFTER:
            self._check_drop(stiffness)
            self._check_departure(following - self._first_steady, stiffness)

    def _check_crack(self) -> None:
        limit, crack, progress = self._criteria.crack_length, self._crack, self._progress
        if limit is None or crack is None or crack.readings_in_step == self._judged_reading:
            return
        self._judged_reading = crack.readings_in_step
        length = max(progress.left, progress.right)
        # Two readings in a row, so that a single wrong one does not end the test.
        self._long_cracks = self._long_cracks + 1 if length >= limit else 0
        if self._long_cracks >= 2:
            raise TestEnded("finished", f"The crack length reached {length:.2f} mm.", broke=True)

    def _check_drop(self, stiffness: float) -> None:
        progress, share = self._progress, self._criteria.stiffness_drop
        if math.isnan(progress.settled_stiffness):
            progress.settled_stiffness = stiffness
        drop = 1 - stiffness / progress.settled_stiffness
        self.near_end |= share is not None and drop >= share / 2
        if share is not None and drop >= share:
            reason = f"The stiffness dropped by {100 * drop:.1f} % of its settled value."
            raise TestEnded("finished", reason, broke=True)

    def _check_departure(self, count: float, stiffness: float) -> None:
        share = self._criteria.stiffness_departure
        if share is None:
            return
        below = self._line.departure(count, stiffness)
        self.near_end |= below >= share / 2
        if below >= share:
            reason = f"The stiffness fell {100 * below:.1f} % below its line over log N."
            raise TestEnded("finished", reason, broke=True)
