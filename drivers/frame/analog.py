"""A frame whose controller follows a voltage."""

import math
import threading
import time
from collections import deque
from dataclasses import replace

from drivers.contracts import Block, Clock, Cycles, DeviceError, Envelope, Mode, Motion, Ramp
from drivers.contracts.motion import Floats, Trace, levels_of, rescaled
from drivers.frame.instruments.keysight_33500b import Feedback, Keysight33500b
from drivers.frame.instruments.ni_output import NiOutput
from drivers.frame.instruments.roles import CommandSource
from drivers.frame.sampled import SampledFrame
from drivers.frame.scale import VoltScale
from drivers.frame.settings import AnalogFrameSettings

_UNITS = {"force": "N", "displacement": "mm"}
_SERVICE_SECONDS = 0.005
_STANDING_SAMPLES = 20
_ALIGN_RATE = 1.0  # V/s
_ALIGNED = 0.002  # V: nearer than this, the difference is the converters' own
_SPARE_SECONDS = 5.0  # beyond a ramp's own time, before we stop waiting for it


def _source(settings: AnalogFrameSettings, feedback: Feedback) -> CommandSource:
    limit = settings.command.voltage_limit
    if settings.generator:
        return Keysight33500b(settings.generator, limit, feedback)
    assert settings.ni
    # A chassis' modules may each have a clock of their own.
    on_one_clock = settings.digitizer == "ni" and not settings.ni.is_chassis
    return NiOutput(settings.ni, limit, starts_with_input=on_one_clock)


class AnalogFrame(SampledFrame):
    """After a failure or a trip only `halt` moves the command, so that it is left at rest."""

    settings_model = AnalogFrameSettings

    def __init__(self, settings: AnalogFrameSettings, clock: Clock) -> None:
        super().__init__(settings, clock)
        self._command = command = settings.command
        self._mode = mode = command.control
        self._scale = VoltScale.of(command, command.full_scale)
        self._source = source = _source(settings, self._feedback)
        self._instruments.insert(0, source)
        self._queueing = threading.RLock()
        self._servicing: threading.Thread | None = None
        self.modes = frozenset({mode})
        self.shapes, self.plays_traces = source.shapes, source.plays_traces
        self.top_speed = settings.top_speed
        self.lead_seconds, self.burst_seconds = source.lead_seconds, source.burst_seconds
        self.lag_seconds = source.lag_seconds
        lows, highs = zip(
            self._scale.reach(command.voltage_limit), self._scales[mode].reach(), strict=True
        )
        self._reach = max(lows), min(highs)
        self.capacity = replace(
            self.capacity, **dict(zip((f"{mode}_min", f"{mode}_max"), self._reach, strict=True))
        )

    def _reset(self) -> None:
        super()._reset()
        self._closing = threading.Event()
        self._source_error: DeviceError | None = None
        self._halt_ends_by = -math.inf
        self._permitted_at = math.inf
        self._standing = -math.inf, math.nan  # when the newest samples were taken, and their level
        self._unread: deque[Block] = deque()  # that `permit` read for its own check

    def permit(self) -> None:
        super().permit()
        self._permitted_at = min(self._permitted_at, time.perf_counter())

    def read(self, seconds: float, envelope: Envelope) -> Block:
        if self._unread and self._is_open:
            return self._unread.popleft()
        return self._read_on()

    def level(self, mode: Mode) -> float:
        self._check_open(started=True)
        self._check_mode(mode)
        return self._scale.value(self._source.level)

    def submit(self, motion: Motion) -> None:
        self._check_open(started=True)
        in_volts = self._in_volts(motion)
        with self._queueing:
            self._check_sound()
            if not self._interlock.permitted:
                raise DeviceError("The frame cannot move: its permit line is open.")
            self._halting = False
            self._source.submit(in_volts)

    def pending_seconds(self) -> float:
        if not self._rate or self._interlock.tripped or self._source_error:
            return 0.0
        seen = time.perf_counter() if self._stream_error else self._sampled_until
        return max(0.0, self._source.ends_at() - seen)

    def stop_delay(self) -> float:
        return self._source.stop_delay() if self._rate and self._interlock.permitted else 0.0

    def halt(self, seconds: float, level: float = 0.0) -> None:
        if not (self._rate and self._interlock.was_granted):
            return
        with self._queueing:
            self._halting = False
            self._source.drop()
            if self._source_error:
                raise DeviceError(f"The command stays where it is. {self._source_error}")
            self._source.submit_stop(self._ramp(level, max(seconds, 1 / self._rate)))
            self._note_ramp()
        if not self._source.stops_in_time():
            self._halting = False  # nobody waits for a ramp that begins after a slow cycle
            self.trip()

    def _ramp(self, level: float, seconds: float) -> Ramp:
        self._check_levels(level)
        return Ramp(self._mode, self._scale.volts(level), seconds)

    def _note_ramp(self) -> None:
        self._halting = True
        # Twice its time, since a source can only guess how fast it will be answered.
        self._halt_ends_by = 2 * self._source.ends_at() - time.perf_counter() + _SPARE_SECONDS

    def _is_ramping(self) -> bool:
        """Return whether a ramp is under way that is worth waiting for."""
        if not self._halting or self._source_error:
            return False
        return time.perf_counter() < self._source.ends_at() <= self._halt_ends_by

    def _start_sampling(self, rate: float) -> None:
        self._source.start(rate)
        self._servicing = threading.Thread(target=self._service, name="frame command", daemon=True)
        self._servicing.start()
        super()._start_sampling(rate)

    def _service(self) -> None:
        closing = self._closing
        try:
            while not closing.wait(_SERVICE_SECONDS):
                self._source.service()
        except Exception as error:
            known = error if isinstance(error, DeviceError) else None
            self._source_error = known or DeviceError(f"The command source failed: {error!r}.")
            self._failure = self._failure or self._source_error
            # Nobody knows what the output does next: an unplugged one may fall to 0 V.
            self._interlock.trip_quietly()

    def _stop_moving(self) -> None:
        with self._queueing:
            if self._servicing and not self._halting:
                self._source.drop()

    def _disconnect(self) -> None:
        if self._servicing:
            while self._is_ramping():
                time.sleep(_SERVICE_SECONDS)
            self._closing.set()
            self._source.interrupt()
            self._servicing.join(_SPARE_SECONDS)
            self._servicing = None
        super()._disconnect()

    def _check_ready_to_move(self) -> None:
        command, unit = self._command, _UNITS[self._mode]
        allowed = command.tolerance * command.full_scale
        stands_at = self._find_frame()
        if command.on_mismatch == "align":
            self._check_levels(stands_at)
            asked = self.level(self._mode)
            # A little at first: if the permit line holds nothing back, the frame comes along.
            for level in (min(max(stands_at, asked - allowed), asked + allowed), stands_at):
                self._bring_command_to(level, stands_at, allowed / 4)
        elif abs(stands_at - (asked := self.level(self._mode))) > allowed:
            raise DeviceError(
                f"The command asks for {asked:.4g} {unit} and the frame stands at "
                f"{stands_at:.4g} {unit}, so it would jump. Bring it there at the controller, "
                "check the offsets, or see frame.command.on_mismatch."
            )
        self._check_sound()

    def _bring_command_to(self, level: float, stands_at: float, allowed: float) -> None:
        """Ramp the command with the permit line open, and see that the frame stands still."""
        distance = abs(self._scale.volts(level) - self._source.level)
        if distance < _ALIGNED:
            return
        self._source.submit(self._ramp(level, distance / _ALIGN_RATE))
        self._note_ramp()
        try:
            while self._is_ramping() and abs(self._standing[1] - stands_at) <= allowed:
                self._unread.append(self._read_on())
            is_unfinished = self._source.ends_at() > time.perf_counter()
        finally:
            self._halting = False
            self._source.drop()
        self._check_sound()
        if abs((now_at := self._find_frame()) - stands_at) > allowed:
            raise DeviceError(
                f"The frame moved from {stands_at:.4g} to {now_at:.4g} {_UNITS[self._mode]} while "
                "its permit line was open. Let it come to rest, and check that the line holds it."
            )
        if is_unfinished:
            raise DeviceError("The command did not reach the frame's level in time.")

    def _find_frame(self) -> float:
        """Return where the frame stands now, and not where samples that waited show it."""
        asked_at = time.perf_counter()
        while self._standing[0] < asked_at:
            if time.perf_counter() > asked_at + _SPARE_SECONDS:
                raise DeviceError("The samples are too late to tell where the frame stands.")
            self._unread.append(self._read_on())
        return self._standing[1]

    def _read_on(self) -> Block:
        block = super().read(0.0, Envelope())
        level = float(getattr(block, self._mode)[-_STANDING_SAMPLES:].mean())
        self._standing = self._sampled_until, level
        return block

    def _asked(self, elapsed: Floats, times: Floats) -> Floats | None:
        volts = self._source.asked(elapsed, times)
        # Before the permit the frame is not meant to follow.
        return None if volts is None or times[0] < self._permitted_at else self._scale.value(volts)

    def _feedback(self) -> tuple[float, float]:
        when, level = self._standing
        return when, self._scale.volts(level)

    def _check_mode(self, mode: Mode) -> None:
        if mode != self._mode:
            raise DeviceError(f"The controller is in {self._mode} control, and follows no {mode}.")

    def _check_levels(self, *levels: float) -> None:
        (low, high), unit = self._reach, _UNITS[self._mode]
        for level in levels:
            if not low <= level <= high:
                raise DeviceError(
                    f"{level:g} {unit} is beyond the frame's {low:g} to {high:g} {unit}."
                )

    def _in_volts(self, motion: Motion) -> Motion:
        self._check_mode(motion.mode)
        self._check_levels(*levels_of(motion))
        if (isinstance(motion, Cycles) and motion.frequency <= 0) or not (
            0 < motion.duration < math.inf
        ):
            raise DeviceError(f"Not a possible motion: {motion}")
        if isinstance(motion, Trace) and not self.plays_traces:
            raise DeviceError(f"The {self._source.describe()} plays no history.")
        if isinstance(motion, Cycles) and motion.waveform.shape not in self.shapes:
            raise DeviceError(
                f"The {self._source.describe()} gives no {motion.waveform.shape} waves. "
                f"Choose from: {', '.join(sorted(self.shapes))}."
            )
        return rescaled(motion, self._scale.volts)
