"""Moves that take time. Each keeps the acquisition going until it is done."""

import math
from collections.abc import Callable
from functools import partial

from drivers.contracts import Envelope, Mode, Motion, Ramp
from drivers.contracts.motion import rescaled
from rig.engine.acquisition import Acquisition
from rig.engine.progress import Progress
from rig.engine.safety.following import RampWatch
from rig.engine.states import TestEnded
from rig.plan import Plan
from rig.plan.rig_file import Safety

PIECE_SECONDS = 0.2  # of real time that a pause may have to wait
SETTLE_SECONDS = 0.1
SEEK_SECONDS = 0.1
STIFFEST_RUBBER = 20.0  # MPa: a search that assumes this does not overshoot
SEEK_MARGIN = 0.95  # of the displacement limits


class Mover:
    def __init__(self, plan: Plan, safety: Safety, acquisition: Acquisition) -> None:
        self.acquisition = acquisition
        self.frame = acquisition.frame
        self.level = 0.0  # where the queued motions end, in the acquisition's mode
        self.between_pieces: Callable[[], None] = lambda: None  # where a pause holds
        self._plan = plan
        self._safety = safety

    @property
    def mode(self) -> Mode:
        return self.acquisition.mode

    @property
    def bounds(self) -> Envelope:
        """What may be commanded: within both the plan's limits and the frame's capacity."""
        limits, capacity = self.acquisition.envelope, self.frame.capacity
        level = self.acquisition.channels.level
        return Envelope(
            max(limits.force_min, level("force", capacity.force_min)),
            min(limits.force_max, level("force", capacity.force_max)),
            max(limits.displacement_min, level("displacement", capacity.displacement_min)),
            min(limits.displacement_max, level("displacement", capacity.displacement_max)),
        )

    @property
    def piece_seconds(self) -> float:
        return max(PIECE_SECONDS * self.acquisition.speed, self.frame.burst_seconds)

    def take_over(self, mode: Mode) -> None:
        """Go on in `mode` from wherever the frame stands."""
        self.drain()
        self.acquisition.mode = mode
        self.level = self.acquisition.channels.level(mode, self.frame.level(mode))

    def submit(self, motion: Motion) -> None:
        """Queue a motion, and return when the frame is ready for the next."""
        channels, mode = self.acquisition.channels, motion.mode
        self.level = motion.end
        self.frame.submit(rescaled(motion, partial(channels.command, mode)))
        while (pending := self.frame.pending_seconds()) > self.frame.lead_seconds:
            self.acquisition.pump(pending)

    def drain(self) -> None:
        while (pending := self.frame.pending_seconds()) > 0:
            self.acquisition.pump(pending)

    def wait(self, seconds: float, timed: Progress | None = None) -> None:
        """Finish what is queued, then stand still. The time counts towards a `timed` stage."""
        self.drain()
        end = self.acquisition.now + seconds
        while (left := end - self.acquisition.now) > 1e-4:
            began = self.acquisition.now
            self.acquisition.pump(left)
            if timed:
                timed.elapsed += self.acquisition.now - began

    def ramp(self, end: float, rate: float, *, pausable: bool = True) -> None:
        start, distance = self.level, abs(end - self.level)
        if distance == 0:
            return
        duration = max(distance / rate, SETTLE_SECONDS)
        pieces = max(1, math.ceil(duration / self.piece_seconds))
        acquisition, mode = self.acquisition, self.mode
        watch: RampWatch | None = None

        def check_travel(done: float) -> None:
            nonlocal watch
            if not acquisition.knows_command:  # which a generator may stop knowing at any time
                watch = watch or RampWatch(mode, acquisition.noise[mode])
                commanded = start + (end - start) * done
                watch.check(acquisition.now, commanded, getattr(acquisition, mode))

        check_travel(0.0)
        for piece in range(1, pieces + 1):
            if pausable:
                self.between_pieces()
            self.submit(Ramp(mode, start + (end - start) * piece / pieces, duration / pieces))
            check_travel(max(0.0, piece / pieces - self.frame.pending_seconds() / duration))

    def approach(self, mode: Mode, level: float) -> None:
        """Go gently to the level at which a step begins."""
        self.take_over(mode)
        self.ramp(level, self.rate_for(self._safety.approach_speed), pausable=False)
        self.wait(SETTLE_SECONDS)

    def rate_for(self, speed: float) -> float:
        """Return a rate in the present mode at which the actuator goes about `speed` mm/s."""
        if self.mode == "displacement":
            return speed
        return speed * self._stiffness(modulus=STIFFEST_RUBBER / 10)

    def mean_force(self) -> float:
        _, force, _ = self.acquisition.signals.since(self.acquisition.now - SEEK_SECONDS / 2)
        return float(force.mean())

    def seek_force(self, target: float, speed: float) -> None:
        """Bring the force to `target` by small moves, on a frame that follows displacement."""
        self.take_over("displacement")
        envelope = self.bounds
        tolerance = max(0.01 * abs(target), self.acquisition.noise["force"], 0.05)
        compliance, previous = 1 / self._stiffness(STIFFEST_RUBBER), 0.0
        while abs(error := target - self.mean_force()) > tolerance:
            self.between_pieces()
            if error * previous < 0:
                compliance /= 2
            previous = error
            move = math.copysign(min(abs(error) * compliance, speed * SEEK_SECONDS), error)
            end = self.level + move
            if (
                not SEEK_MARGIN * envelope.displacement_min
                <= end
                <= SEEK_MARGIN * envelope.displacement_max
            ):
                raise TestEnded(
                    "limit",
                    f"The force did not reach {target:g} N within the displacement limits. "
                    "Is the specimen in the grips?",
                )
            self.submit(Ramp("displacement", end, SEEK_SECONDS))
            self.drain()
            if abs(move) < 1e-6:
                return

    def _stiffness(self, modulus: float) -> float:
        specimen = self._plan.specimen
        return modulus * float(specimen.area()) / specimen.gauge_length
