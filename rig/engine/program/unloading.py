"""Full unloadings within a cycle step. They measure the energy that its cycles never give back."""

import math

import numpy as np

from analysis.cycles.permanent_set import unloaded_displacement
from analysis.cycles.retraction import extrapolated_energy, retraction_energy
from drivers.contracts import Cycles, Mode
from rig.engine.measuring.cycles import LOOP_SAMPLES
from rig.engine.program.context import Context
from rig.engine.program.mover import SETTLE_SECONDS
from rig.live.signals import Signals
from rig.plan.steps import CycleStep
from rig.records import Columns, Loop

SETTLING_CYCLES = 12  # at full amplitude, before an unloading
LONGEST_SEARCH = 100  # cycles for which the first waits for the level to be found
COMPARED_CYCLES = 5
LOWEST_LEVEL = 0.02  # of the peak: zero may be a limit
VISCOUS_DIP = 0.1  # of the peak force: how far a retraction may fall below the cycles' slope
MAX_EXTRAPOLATED = 0.15  # of an unloading's energy
PEAK_TOLERANCE = 0.1
LARGEST_GAP = 2.5  # sample intervals


class FullUnloading:
    """One cycle of the step's shape, from its valley over its peak down to no load.

    It is stretched in time as much as in travel, so it is no faster than the step's own cycles.
    """

    def __init__(self, context: Context, step: CycleStep, mode: Mode) -> None:
        self._context, self._step, self._mode = context, step, mode
        self._cycles = context.acquisition.cycles
        self._interval = step.unloading_interval(context.plan.convention)
        self._last: int | None = None  # the cycle after which the last one came
        self._warned = False

    @property
    def awaited(self) -> bool:
        """Whether the step's first is still to come."""
        return bool(self._interval) and self._last is None

    def cycles_to_go(self, sent: int, first_steady: float, *, level_found: bool) -> float:
        """Return how many cycles may be commanded before the next one is due."""
        if not self._interval:
            return math.inf
        settled = first_steady + SETTLING_CYCLES
        if self._last is not None:
            return max(self._last + self._interval, settled) - sent
        return (settled if level_found else first_steady + LONGEST_SEARCH) - sent

    def run(self, steady: Columns, valley: float, peak: float) -> None:
        """Unload from rest at the valley. `steady` holds the last cycles at full amplitude."""
        context, step = self._context, self._step
        self._last = context.progress.cycle
        if not len(steady["cycle"]):
            self._give_up("the cycles before it were not measured")
            return
        usual = {name: float(np.median(column)) for name, column in steady.items()}
        if usual["force_min"] <= 0 or valley <= LOWEST_LEVEL * peak:
            self._cycles.retraction_factor = 1.0  # every cycle is a full unloading
            return
        end = self._lowest_level(usual, peak)
        if not end < valley:
            self._give_up("limits.force_min leaves no room for it")
            return
        frequency = step.frequency * (peak - valley) / (peak - end)
        with self._cycles.set_aside() as parts:
            context.mover.submit(Cycles(self._mode, step.shape, frequency, 1, end, peak))
            context.mover.wait(SETTLE_SECONDS)
        signals = Signals(*(np.concatenate(channel) for channel in zip(*parts, strict=True)))
        every = slice(None, None, math.ceil(len(signals.time) / LOOP_SAMPLES))
        time, force, displacement = (channel[every].copy() for channel in signals)
        context.publisher.store(
            Loop(self._last, context.progress.step, time, force, displacement, "unloading")
        )
        self._measure(signals, usual)

    def _lowest_level(self, usual: dict[str, float], peak: float) -> float:
        """Rubber that is pushed back to its first length is in compression, which has a limit."""
        lowest = LOWEST_LEVEL * peak
        if self._mode == "force":
            return lowest
        stroke = usual["displacement_max"] - usual["displacement_min"]
        swing = usual["force_max"] - usual["force_min"]
        floor = self._context.mover.bounds.force_min + VISCOUS_DIP * usual["force_max"]
        if not swing > 0:
            return math.inf
        room = (usual["force_min"] - floor) * stroke / swing
        return max(lowest, usual["displacement_min"] - room)

    def _measure(self, signals: Signals, usual: dict[str, float]) -> None:
        energy, unseen = retraction_energy(signals.force, signals.displacement)
        reached = float(getattr(signals, self._mode).max()) / usual[f"{self._mode}_max"]
        intervals = np.diff(signals.time)
        if intervals.max() > LARGEST_GAP * np.median(intervals):
            self._give_up("samples were lost")
        elif abs(reached - 1) > PEAK_TOLERANCE:
            self._give_up(f"it reached {100 * reached:.0f} % of the cycles' peak")
        elif not unseen <= MAX_EXTRAPOLATED * energy:
            self._give_up("the force stayed too far above zero")
        else:
            [unloaded] = unloaded_displacement(signals.force[None], signals.displacement[None])
            self._cycles.unloading_set = self._context.progress.step, float(unloaded)
            energy /= reached**2  # a slower move reaches a slightly different peak
            factor = self._cycles.retraction_factor = energy / float(extrapolated_energy(usual))
            self._context.publisher.event(
                "unloading",
                f"A full unloading gave back {energy:.4g} mJ, "
                f"{factor:.3f} times what the cycles extrapolate to.",
            )

    def _give_up(self, cause: str) -> None:
        self._cycles.retraction_factor, self._cycles.unloading_set = math.nan, (0, math.nan)
        if not self._warned:
            self._warned = True
            message = f"A full unloading failed: {cause}. The stored energy is extrapolated."
            self._context.publisher.event("warning", message, "warning")
