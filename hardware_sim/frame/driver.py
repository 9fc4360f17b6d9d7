"""A servo-hydraulic frame of 15 kN and ±50 mm, with its controller and digitizer."""

import math
import time
from dataclasses import replace

import numpy as np

from drivers.contracts import (
    BLOCK_SECONDS,
    Block,
    Clock,
    Cycles,
    DeviceError,
    Envelope,
    Frame,
    Mode,
    Motion,
    Ramp,
    Waveform,
)
from drivers.contracts.motion import Floats, levels_of
from hardware_sim.devices.base import SimulatedDevice
from hardware_sim.frame.actuator import Actuator
from hardware_sim.frame.sampler import Sampler
from hardware_sim.frame.settings import (
    CAPACITY,
    FORCE_CAPACITY,
    STROKE,
    ProgramBlock,
    SimulatedFrameSettings,
)
from hardware_sim.world import World

_SAMPLES_PER_CYCLE = 100
_LOWEST_RATE = 200.0
_MODES: dict[str, frozenset[Mode]] = {
    "both": frozenset({"displacement", "force"}),
    "displacement": frozenset({"displacement"}),
    "force": frozenset({"force"}),
    "monitor-only": frozenset(),
}


class SimulatedFrame(SimulatedDevice, Frame):
    settings_model = SimulatedFrameSettings
    role = "frame"
    capacity = CAPACITY
    lead_seconds = 0.0
    plays_traces = True

    def __init__(
        self, settings: SimulatedFrameSettings, clock: Clock, world: World | None = None
    ) -> None:
        super().__init__(clock, world)
        self._settings = settings
        self.modes = _MODES[settings.control]
        self.top_speed = settings.top_speed
        self.lag_seconds = 5 * settings.lag + abs(settings.skew)
        self.extra_channels = {f"aux_{n + 1}": "V" for n in range(settings.extra_channels)}
        self.actuator = Actuator(settings, self._world.specimen)
        self._random = self._world.random("frame")
        self._idle_random = self._world.random("frame at rest")
        self._sampler: Sampler | None = None
        self._tripped = self._starved = False
        self._fed: float | None = None  # real time; None while the permit line is open
        length = self._world.mounting.length
        usual = (ProgramBlock(peak=min(strain * length, STROKE)) for strain in (0.1, 0.12, 0.14))
        self._program = () if self.modes else settings.program or tuple(usual)

    def permitted(self) -> bool:
        """Return whether the permit line is closed, once the watchdog has had its say."""
        fed = self._fed
        if fed is not None and time.monotonic() - fed > self._settings.watchdog:
            self._starved = True
            self.trip()
        return self._fed is not None

    def open(self) -> None:
        was_open = self._is_open
        super().open()
        if not was_open:
            self.trip()
            self._sampler = None
            self._tripped = self._starved = False

    def close(self) -> None:
        self.trip()
        super().close()

    def sample_rate(self, highest_frequency: float) -> float:
        if self._sampler and self._is_open:
            return self._sampler.rate
        wanted = max(_SAMPLES_PER_CYCLE * self._fastest(highest_frequency), _LOWEST_RATE)
        whole_blocks = math.ceil(wanted * BLOCK_SECONDS - 1e-9) * round(1 / BLOCK_SECONDS)
        return self._settings.sample_rate or float(whole_blocks)

    def measure(self) -> tuple[float, float]:
        self._check_reading()
        settings, noise = self._settings, self._idle_random.standard_normal(2)
        return (
            self.actuator.level("force") + settings.force_noise * float(noise[0]),
            self.actuator.position + settings.displacement_noise * float(noise[1]),
        )

    def start(self, highest_frequency: float) -> None:
        self._check_link()
        if self._sampler:
            raise DeviceError("The simulated frame has already started.")
        rate, world, now = self.sample_rate(highest_frequency), self._world, self._clock.now()
        with world.lock:
            world.specimen.start(rate, self._fastest(highest_frequency))
            self._sampler = Sampler(self._settings, world, self.actuator, self._random, rate, now)

    def permit(self) -> None:
        sampler = self._started()
        if self.permitted():
            return
        if self._tripped:
            raise DeviceError("The simulated frame has tripped. Close and open it to go on.")
        self._fed = time.monotonic()
        with self._world.lock:
            sampler.permitted = True
            sampler.hold("force" if self._settings.control == "force" else "displacement")
            for block in self._program:
                levels = block.ratio * block.peak, block.peak
                cycles = Cycles(block.control, Waveform(), block.frequency, block.cycles, *levels)
                sampler.commands.add(cycles)
            if self._program:
                sampler.commands.add(Ramp(self._program[-1].control, 0.0, 1.0))

    def feed_watchdog(self) -> None:
        self._check_link()
        with self._world.lock:
            if self.permitted():
                self._fed = time.monotonic()
        if self._starved:
            raise DeviceError(
                f"The watchdog was not fed for {self._settings.watchdog:g} s, "
                "and has opened the permit line."
            )

    def level(self, mode: Mode) -> float:
        if self._sampler and self._sampler.commands.mode == mode:
            return self._sampler.commands.end
        return self.actuator.level(mode)

    def submit(self, motion: Motion) -> None:
        sampler = self._started()
        self._check_command(motion.mode, levels_of(motion))
        if not 0 < motion.duration < math.inf:
            raise DeviceError(f"Not a possible motion: {motion}")
        with self._world.lock:
            if not self.permitted():
                raise DeviceError("The simulated frame cannot move: its permit line is open.")
            sampler.commands.add(motion)

    def pending_seconds(self) -> float:
        if not (self._sampler and self.modes):
            return 0.0
        return self._sampler.commands.pending_samples / self._sampler.rate

    def read(self, seconds: float, envelope: Envelope) -> Block:
        sampler = self._started()
        self._check_reading()
        with self._world.lock:
            self.permitted()
            if lost := sampler.lose_samples():
                self._check_reading()
            count = max(1, round(seconds * sampler.rate) - lost)
            block = self._block(sampler, sampler.number, sampler.read(count, envelope))
            if not self.modes:
                return block
            return replace(block, command=sampler.commanded(), command_mode=sampler.commands.mode)

    def is_ready(self) -> bool:
        return self.has_pressure or not self._settings.ready_input

    @property
    def has_pressure(self) -> bool:
        return self._sampler is None or self._sampler.has_pressure

    def drive(self, mode: Mode, command: Floats) -> Block:
        """Follow raw command samples, in mm or N, in place of queued motions. For emulators.

        It returns one sample for each. With the permit line open, the actuator stands still.
        """
        sampler = self._started()
        command = np.asarray(command, float)
        self._check_command(mode, command)
        with self._world.lock:
            first = sampler.number
            if not self.permitted():
                mode, command = "displacement", np.full(len(command), self.actuator.position)
            return self._block(sampler, first, sampler.drive(mode, command))

    def halt(self, seconds: float, level: float = 0.0) -> None:
        self._check_link()
        self._check_stops()
        with self._world.lock:
            if self._sampler and self.modes and self.permitted():
                commands = self._sampler.commands
                commands.restart(commands.mode, commands.last)
                _check_capacity(commands.mode, np.array([level]))
                commands.add(Ramp(commands.mode, level, max(seconds, 1 / self._sampler.rate)))

    def trip(self) -> None:
        with self._world.lock:
            self._fed = None
            self._tripped = True
            if self._sampler:
                self._sampler.permitted = False
                self._sampler.hold("displacement")

    def _fastest(self, frequency: float) -> float:
        return max([frequency, *(block.frequency for block in self._program)])

    def _now(self) -> float:
        # A little late, so that a fault's time is not missed by rounding.
        sampling = self._sampler if self._is_open else None
        return self._world.time + 1e-8 if sampling else max(self._clock.now(), self._world.time)

    def _started(self) -> Sampler:
        self._check_link()
        if self._sampler is None:
            raise DeviceError("The simulated frame has not been started.")
        return self._sampler

    def _check_present(self, now: float) -> None:
        try:
            super()._check_present(now)
        except DeviceError:
            self.trip()  # the permit line goes with the cable
            raise

    def _time_out(self) -> None:
        if self._sampler:
            with self._world.lock:
                self._sampler.read(self._sampler.grid, Envelope())  # the frame itself goes on
        super()._time_out()

    def _check_command(self, mode: Mode, levels: Floats) -> None:
        if mode not in self.modes:
            control = self._settings.control
            raise DeviceError(f"The simulated frame (control = '{control}') follows no {mode}.")
        _check_capacity(mode, levels)

    def _block(self, sampler: Sampler, first: int, signals: Floats) -> Block:
        times = sampler.origin + np.arange(first, first + signals.shape[1]) / sampler.rate
        extra = {name: signals[row] for row, name in enumerate(self.extra_channels, start=2)}
        return Block(first, times, signals[0], signals[1], extra)


def _check_capacity(mode: Mode, levels: Floats) -> None:
    most, unit = (FORCE_CAPACITY, "N") if mode == "force" else (STROKE, "mm")
    if not (largest := np.abs(levels).max(initial=0.0)) <= most:
        raise DeviceError(f"{largest:g} {unit} is beyond the frame's ±{most:g} {unit}.")
