"""The engine's heartbeat: read a block, check it, and pass it on."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from calibration import CalibrationSet
from drivers.contracts import BLOCK_SECONDS, Block, DeviceError, Envelope, Mode
from drivers.contracts.motion import Floats
from rig.engine.bench import Bench
from rig.engine.job import Job
from rig.engine.measuring.cycles import CycleLog
from rig.engine.measuring.timing import ClockLink, Pacer
from rig.engine.progress import Progress
from rig.engine.publisher import RecordPublisher
from rig.engine.safety.guard import Guard
from rig.engine.sensing.sensors import SensorSet, make_workers
from rig.engine.states import TestEnded
from rig.live.signals import Signals, ThinnedSignals
from rig.plan import Plan
from rig.records import Rows

NOISE_SECONDS = 0.2
LONGEST_GAP = 1.0  # s in which the limits may go unseen


class CalibratedChannels:
    """Between the frame's own numbers and the specimen's: calibration and tare."""

    def __init__(self, calibrations: CalibrationSet, progress: Progress) -> None:
        self._calibrations = calibrations
        self._progress = progress

    def measured(self, block: Block) -> Signals:
        return Signals(block.time, *self._scaled(block.force, block.displacement))

    def level(self, mode: Mode, command: float) -> float:
        force, displacement = self._scaled(np.array([command]), np.array([command]))
        return float((force if mode == "force" else displacement)[0])

    def command(self, mode: Mode, level: float) -> float:
        tare = self._progress.tare_force if mode == "force" else self._progress.tare_displacement
        return self._calibrations.unscale(mode, level + tare)

    def in_frame_units(self, envelope: Envelope) -> Envelope:
        force = envelope.force_min, envelope.force_max
        displacement = envelope.displacement_min, envelope.displacement_max
        return Envelope(
            *sorted(self.command("force", level) for level in force),
            *sorted(self.command("displacement", level) for level in displacement),
        )

    def _scaled(self, force: Floats, displacement: Floats) -> tuple[Floats, Floats]:
        force, displacement = self._calibrations.scale(force, displacement)
        return force - self._progress.tare_force, displacement - self._progress.tare_displacement


class Acquisition:
    def __init__(self, job: Job, bench: Bench, publisher: RecordPublisher) -> None:
        self.frame = bench.frame
        self.guard = Guard(job.plan, job.rig.safety, self.frame)
        self.breaks, self.noise = self.guard.breaks, self.guard.noise
        self.channels = CalibratedChannels(job.calibrations, job.progress)
        self.mode: Mode = "displacement" if self.frame.modes != {"force"} else "force"
        self.signals = publisher.view.signals
        rate = self.frame.sample_rate(job.plan.highest_frequency)
        self.cycles = CycleLog(job.plan, job.calibrations, rate, job.progress, publisher)
        self._link = ClockLink(bench.clock)
        workers = make_workers(job, bench, publisher, self._link)
        self.sensors = SensorSet(job, workers, publisher, self.cycles, self.signals)
        self.ramp: ThinnedSignals | None = None  # set while a ramp is being kept
        self.before_read: Callable[[], None] = lambda: None  # raises TestEnded to stop
        self.after_read: Callable[[], None] = lambda: None
        self.speed = 1.0
        self.permitted = False
        self.knows_command = False  # whether the frame's blocks tell it
        self.blind = False  # the frame has stopped giving data
        self.force = self.displacement = math.nan
        self._job = job
        self._bench = bench
        self._publisher = publisher
        self._progress = job.progress
        self._pacer = Pacer(rate)
        self._rate = rate
        self._expected: int | None = None
        self._careful_until = -math.inf
        self._held_back: list[tuple[Block, Signals]] = []  # read, but not yet passed on
        self._frame_envelope = Envelope()
        self._highest_frequency = job.plan.highest_frequency
        self._wanted_rate = rate
        self._keep_signals_for_a_stop()

    @property
    def envelope(self) -> Envelope:
        return self.guard.envelope

    @property
    def sample_rate(self) -> float:
        return self._rate

    @property
    def can_resample(self) -> bool:
        """Sampling starts anew only with the permit line open, which stops a real controller."""
        return self.frame.simulated or not self.permitted

    @property
    def should_resample(self) -> bool:
        return self._wanted_rate > self._rate and self.can_resample

    @property
    def now(self) -> float:
        return self._progress.time

    @property
    def slack(self) -> bool:
        """Whether the specimen carries next to nothing."""
        return self.force < max(self.breaks.least_force, 0.02 * self.envelope.force_max)

    @property
    def farthest_lately(self) -> float:
        """How far from zero the actuator has been in the last second."""
        displacement = self.signals.since(self.now - 1).displacement
        return max(float(abs(displacement).max()), abs(self.displacement))

    def start(self) -> None:
        """Begin sampling, and learn the channels' noise while nothing moves."""
        self.frame.start(self._highest_frequency)
        self._expected = None
        began = self.now
        self.pump(NOISE_SECONDS)
        while len(self.signals.since(began).time) < max(8, NOISE_SECONDS * self._rate - 1):
            self.pump(BLOCK_SECONDS)
        self.guard.learn_noise(self.signals.since(began))

    def follow(self, plan: Plan, sample_rate: float) -> None:
        """Take up a changed plan's limits now, and its sample rate as soon as that can be."""
        assert plan.limits
        self.guard.set_envelope(plan.limits.envelope)
        self._frame_envelope = self.channels.in_frame_units(self.envelope)
        self.sensors.temperatures.limit = plan.limits.in_force.get("temperature_max", math.inf)
        self._keep_signals_for_a_stop()
        self._highest_frequency, self._wanted_rate = plan.highest_frequency, sample_rate
        self.cycles.set_rates(self._rate, plan.highest_frequency)

    def _keep_signals_for_a_stop(self) -> None:
        farthest = max(self.envelope.displacement_max, -self.envelope.displacement_min)
        longest_stop = self._job.rig.safety.stop_seconds(farthest)
        self.signals.needed_seconds = self._job.plan.record.last_seconds + longest_stop + 5

    def _resample(self) -> None:
        self.permitted = False
        self.frame.close()
        if self._bench.virtual_clock:
            self._bench.virtual_clock.time += BLOCK_SECONDS  # or two samples would share a time
        self.frame.open()
        self._rate = self._wanted_rate
        self._pacer = Pacer(self._rate)
        self.cycles.set_rates(self._rate, self._highest_frequency)
        self.start()

    def permit(self) -> None:
        while self.should_resample:
            self._resample()
        self._frame_envelope = self.channels.in_frame_units(self.envelope)
        self.guard.begin()
        self.frame.permit()
        self.permitted = True

    def begin_test(self, speed: float) -> None:
        self.speed = self._progress.speed = speed
        self._frame_envelope = self.channels.in_frame_units(self.envelope)
        self.breaks.forget()
        self.sensors.enforce()

    def pump(self, seconds: float = math.inf) -> None:
        """Handle one block; from a simulated frame, of at most `seconds`."""
        self.before_read()
        if self._bench.virtual_clock:
            seconds = min(seconds, self._longest_simulated_block())
        began = self.now
        block, signals = self._read(seconds)
        if self.permitted:
            try:
                self.guard.check(block, signals)
            except DeviceError:
                self.blind = True
                raise
            self.frame.feed_watchdog()
        self.pass_on()
        self.after_read()
        if self._bench.virtual_clock:
            if self.now - began < seconds - 1.5 / self._rate:
                # The simulator cut the block short, so something happened: look closely.
                self._careful_until = self.now + 2 + 3 * min(self.cycles.commanded_period or 0, 10)
            self._pacer.wait(self.now - began, self.speed)

    def await_pictures(self, block_seconds: float) -> None:
        """Go on until the cameras have answered. They get no spare requests meanwhile."""
        self.sensors.spares_wanted = False
        while self.sensors.awaiting_pictures:
            self.pump(block_seconds)
        self.sensors.spares_wanted = True

    def catch_up_simulation(self, *, last_pictures: bool) -> None:
        """Let the sensors see the block that ended the test, before the simulator forgets it.

        That block may span a minute. A real frame's spans 20 ms, and its stop must not wait.
        """
        if self._bench.virtual_clock:
            self.sensors.stop_enforcing()
            with suppress(TestEnded):
                self.pass_on()
        if last_pictures:
            self.sensors.look_back()

    def read_while_stopping(self) -> tuple[Block, Signals]:
        """Read a block and only keep it: nothing may delay or interrupt the ramp to rest."""
        read = self._read(BLOCK_SECONDS)
        self.frame.feed_watchdog()
        if self._bench.virtual_clock:
            self._pacer.wait(BLOCK_SECONDS, self.speed)
        return read

    def pass_on(self, *, to_sensors: bool = True, blocks: int | None = None) -> None:
        """Record and measure the blocks that were read."""
        for _ in range(len(self._held_back) if blocks is None else blocks):
            block, signals = self._held_back.pop(0)
            lost = 0 if self._expected is None else block.first - self._expected
            self._expected = block.first + len(block.time)
            self._progress.time = float(block.time[-1])
            self.signals.add(signals)
            if self._job.plan.record.raw:
                raw = {"force": block.force, "displacement": block.displacement, **block.extra}
                self._publisher.store(Rows.of("samples", time=block.time, **raw))
            if lost:
                self._note_gap(lost, fatal=to_sensors)
            if self.ramp:
                self.ramp.add(signals)
            if self.sensors.held:
                self.sensors.held.feed(signals)
            measured = self.cycles.feed(signals)
            if to_sensors:
                self.sensors.collect(self.now, measured)
            if self._bench.virtual_clock:
                self._bench.virtual_clock.time = self.now

    @property
    def blocks_held_back(self) -> int:
        return len(self._held_back)

    def _read(self, seconds: float) -> tuple[Block, Signals]:
        self.blind = True
        block = self.frame.read(seconds, self._frame_envelope)
        if not len(block.time):
            raise DeviceError("it gave an empty block")
        self.blind = False
        self.knows_command = block.command is not None
        self._link.note_arrival(float(block.time[-1]))
        signals = self.channels.measured(block)
        self.force, self.displacement = float(signals.force[-1]), float(signals.displacement[-1])
        self._held_back.append((block, signals))
        return self._held_back[-1]

    def _longest_simulated_block(self) -> float:
        if self.now < self._careful_until:
            return BLOCK_SECONDS
        longest = min(self._pacer.block_seconds(self.speed), self.sensors.longest_block)
        return min(longest, 0.5) if self.sensors.is_suspect else longest

    def _note_gap(self, lost: int, *, fatal: bool) -> None:
        seconds = lost / self._rate
        message = f"{lost:,} samples of the frame ({seconds:.3g} s) were lost."
        self._publisher.event("gap", message, "alarm")
        self.cycles.bridge_gap(seconds)
        if fatal and self.permitted and seconds > LONGEST_GAP:
            raise TestEnded("fault", f"{message} The limits went unchecked for too long.")
