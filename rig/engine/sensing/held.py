"""A hold or a ramp: the energy that the specimen holds, and when it is due a picture."""

import math
from collections.abc import Callable

from analysis.growth.held import HeldEnergy
from rig.engine.progress import Progress
from rig.live.signals import RecentSignals, Signals
from rig.plan import Plan

OPEN_STRAIN = 0.01  # below it a crack is closed, and nothing drives it
AVERAGED_SECONDS = 0.1


class HeldWatch:
    """It keeps its place in `Progress.held`, for the next step and for a resumed test."""

    def __init__(
        self,
        plan: Plan,
        progress: Progress,
        signals: RecentSignals,
        compliance: float,
        *,
        every: float,
        rising: bool,
    ) -> None:
        self.after_reading: Callable[[], None] = lambda: None
        self.pictures = 0
        self._specimen = plan.specimen
        self._progress = progress
        self._signals = signals
        self._compliance = compliance
        self._every = every
        self._rising = rising
        saved, step = progress.held, progress.step
        known = saved.get("step") in (step - 1, step)  # any other step leaves the curve unknown
        self._energy = HeldEnergy(saved["fullness"], saved["assumed"]) if known else HeldEnergy()
        if known and rising and saved["step"] == step:  # a resumed ramp starts over
            self._energy = HeldEnergy(saved["first_fullness"], saved["first_assumed"])
        # The time for which a resumed test was down does not count: the specimen was unloaded.
        self._began = progress.time - (saved["seconds"] if saved.get("step") == step else 0.0)
        self._next = progress.time + every
        first = self._energy.fullness, self._energy.assumed
        progress.held = dict(zip(("first_fullness", "first_assumed"), first, strict=True))
        self._save()

    @property
    def until_picture(self) -> float:
        return self._next - self._progress.time

    def feed(self, signals: Signals) -> None:
        if self._rising:
            extension = signals.displacement - self._compliance * signals.force
            self._energy.pull(signals.force / self._section, extension)
        self._save()

    def wants_picture(self) -> bool:
        if self.until_picture > 1e-3:
            return False
        self._next += self._every * max(math.ceil(-self.until_picture / self._every), 1)
        return bool(self._specimen.strain(self._load_at(self._progress.time)[1]) >= OPEN_STRAIN)

    def stop_pictures(self) -> None:
        self._next = math.inf

    def columns_at(self, time: float) -> dict[str, float]:
        """Return what a reading at this time adds to its row of the crack table."""
        self.follow_curve()
        force, extension = self._load_at(time)
        return {
            "held_time": time - self._began,
            "held_force": force,
            "held_displacement": extension,
            "held_energy": self._energy.at(force, extension),
            "extrapolated_share": self._energy.assumed,
        }

    def follow_curve(self) -> None:
        """Bring the curve's fullness up to now."""
        if self._rising:
            force, extension = self._load_at(self._progress.time)
            self._energy.reach(force / self._section, extension)
            self._save()

    @property
    def _section(self) -> float:
        return float(self._specimen.area(self._progress.left, self._progress.right))

    def _load_at(self, moment: float) -> tuple[float, float]:
        time, force, displacement = self._signals.since(moment - AVERAGED_SECONDS)
        if not (own := time <= moment + AVERAGED_SECONDS).any():
            return math.nan, math.nan
        mean = float(force[own].mean())
        return mean, float(displacement[own].mean()) - self._compliance * mean

    def _save(self) -> None:
        progress, energy = self._progress, self._energy
        progress.held |= {"step": progress.step, "seconds": progress.time - self._began}
        progress.held |= {"fullness": energy.fullness, "assumed": energy.assumed}
