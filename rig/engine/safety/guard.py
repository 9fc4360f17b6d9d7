"""The checks that see every block of samples while the permit line is closed."""

import math

import numpy as np

from drivers.contracts import Block, DeviceError, Envelope, Frame, Mode
from drivers.contracts.motion import Floats
from rig.engine.safety.following import FollowingWatch, FreeTravelWatch
from rig.engine.safety.stale import FrozenSignals
from rig.engine.states import NotFollowing, NotReady, SpecimenBroke, SpecimenMissing, TestEnded
from rig.live.signals import Signals
from rig.plan import Plan
from rig.plan.rig_file import Safety

FORCE_ERROR = 0.002  # of the frame's capacity, where the rig file gives no limit
FORCE_LAG = 4  # times the lag in displacement control: a force loop on rubber is slow


class Guard:
    """Each check raises TestEnded, or DeviceError if the readings cannot be trusted."""

    def __init__(self, plan: Plan, safety: Safety, frame: Frame) -> None:
        assert plan.limits
        specimen = plan.specimen
        self.envelope = plan.limits.envelope
        self.breaks = BreakDetector(specimen.gauge_length)
        self.noise = {"force": 0.0, "displacement": 0.0}
        self.command_lead = 0.0  # in mm or N: see `FollowingWatch.check`
        self._frame = frame
        self._safety = safety
        self._frozen = FrozenSignals()
        self._free_travel = FreeTravelWatch(
            float(specimen.area(*specimen.notches)) / specimen.gauge_length,
            self.envelope.displacement_max / 3,
        )
        self._highest_frequency = plan.highest_frequency
        self._following: FollowingWatch | None = None
        self._was_ready = False
        self._next_sample = -1

    def set_envelope(self, envelope: Envelope) -> None:
        self.envelope = envelope
        self._free_travel.most_travel = envelope.displacement_max / 3

    def learn_noise(self, at_rest: Signals) -> None:
        _, force, displacement = at_rest
        for name, values in (("force", force), ("displacement", displacement)):
            # Third differences: a controller that already runs its program is not noise.
            self.noise[name] = float(np.std(np.diff(values, 3)) / math.sqrt(20))
        self._frozen.learn(force, displacement)
        self.breaks.least_force = max(1.0, 20 * self.noise["force"])

    def begin(self) -> None:
        """The permit line closes."""
        self._following = None
        self._was_ready = self._frame.is_ready()
        self._free_travel.forget()

    def check(self, block: Block, signals: Signals) -> None:
        _, force, displacement = signals
        check_limits(self.envelope, force, displacement)
        self.breaks.check(force, displacement)
        self._frozen.check(*signals)
        self.check_following(block, signals)

    def check_following(self, block: Block, signals: Signals) -> None:
        # Where the permit line holds the hydraulics, pressure comes only after it has closed.
        if self._frame.is_ready():
            self._was_ready = True
        elif self._was_ready:
            raise NotReady("The frame is no longer ready")
        mode = block.command_mode or next(iter(self._frame.modes), None)
        if mode is None:
            return
        try:
            self._check_command(block, mode)
            if mode == "force":
                self._free_travel.check(signals, self.noise["force"])
            else:
                self._free_travel.forget()
        except (NotFollowing, SpecimenMissing) as error:
            if self._frozen.is_frozen:
                raise DeviceError("its readings have not changed while it should move") from error
            if mode == "force" and self.breaks.has_let_go(signals.force, signals.displacement):
                raise SpecimenBroke("the force fell while the actuator ran on") from None
            raise

    def _check_command(self, block: Block, mode: Mode) -> None:
        if block.command is None:
            return  # and the next block that has one finds a gap
        if self._following is None or self._following.mode != mode:
            self._following = self._new_following_watch(mode)
        if block.first != self._next_sample:
            self._following.forget()
        self._next_sample = block.first + len(block.time)
        self._following.check(block.command, getattr(block, mode), self.command_lead)

    def _new_following_watch(self, mode: Mode) -> FollowingWatch:
        safety, frame = self._safety, self._frame
        limit, lag = safety.following_error, safety.following_lag
        if mode == "force":
            limit = safety.following_error_force or FORCE_ERROR * frame.capacity.force_max
            lag *= FORCE_LAG
        return FollowingWatch(
            mode,
            limit=max(limit, 6 * self.noise[mode]),
            lag=lag,
            timing=frame.lag_seconds,
            sample_rate=frame.sample_rate(self._highest_frequency),
        )


def check_limits(envelope: Envelope, force: Floats, displacement: Floats) -> None:
    for name, unit, values, low, high in (
        ("force", "N", force, envelope.force_min, envelope.force_max),
        ("displacement", "mm", displacement, envelope.displacement_min, envelope.displacement_max),
    ):
        least, most = float(values.min()), float(values.max())
        if math.isnan(most):
            raise TestEnded("fault", f"The frame gave a {name} that is not a number.")
        if most > high or least < low:
            value, key, limit = (most, "max", high) if most > high else (least, "min", low)
            raise TestEnded(
                "limit",
                f"The {name} reached {value:.5g} {unit}; {name}_{key} is {limit:g} {unit}.",
            )


class BreakDetector:
    """A specimen has parted when it is stretched as far as ever and carries next to nothing."""

    STRETCHED = 0.9  # of the largest stroke so far
    SLACK = 0.1  # of the largest force so far
    RUN = 3  # samples in a row, so that one spike neither sets nor meets the mark
    MIN_STRAIN = 0.005
    RUN_ON = 0.1  # mm within a block

    def __init__(self, gauge_length: float) -> None:
        self.enabled = True
        self.least_force = math.inf  # a load must stand clear of the noise to count
        self._least_stroke = self.MIN_STRAIN * gauge_length
        self.forget()

    def forget(self) -> None:
        """Start afresh: the specimen, or the zero of a channel, has changed."""
        self._tail = np.empty((2, 0))
        self._force, self._low, self._high = 0.0, math.inf, -math.inf

    def has_let_go(self, force: Floats, displacement: Floats) -> bool:
        """Return whether a specimen that carried a load carries none, while the actuator moves.

        One that pulls an unpowered actuator back has a force that changes as it does so.
        """
        was_loaded = self.enabled and self._force > self.least_force
        unloaded = np.abs(force).max() < self.SLACK * self._force
        free = np.ptp(force) < self.least_force and np.ptp(displacement) > self.RUN_ON
        return bool(was_loaded and unloaded and free)

    def check(self, force: Floats, displacement: Floats) -> None:
        signals = np.concatenate([self._tail, [force, displacement]], axis=1)
        self._tail = signals[:, 1 - self.RUN :]
        if signals.shape[1] < self.RUN:
            return
        first, second, third = signals[:, :-2], signals[:, 1:-1], signals[:, 2:]
        held_force, held_stretch = np.minimum(np.minimum(first, second), third)
        most_force = np.maximum(np.maximum(first[0], second[0]), third[0])
        # The stroke is that in tension: on the way up from compression a whole specimen is slack.
        self._low = float(held_stretch.min(initial=self._low, where=held_force > -self.least_force))
        force_mark = np.maximum(np.maximum.accumulate(held_force), self._force)
        high = np.maximum(np.maximum.accumulate(held_stretch), self._high)
        self._force, self._high = float(force_mark[-1]), float(high[-1])
        if not self.enabled:
            return
        stroke = high - self._low
        parted = (most_force < self.SLACK * force_mark) & (
            held_stretch - self._low >= self.STRETCHED * stroke
        )
        if (
            parted.any()
            and (parted & (force_mark > self.least_force))[stroke > self._least_stroke].any()
        ):
            raise SpecimenBroke(f"the force fell below a tenth of its highest, {self._force:.4g} N")
