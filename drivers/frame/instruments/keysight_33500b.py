"""The Keysight 33500B as a command source: finite bursts, and staircases between them.

The output never leaves burst mode. It waits at the start of a cycle, which is the valley, so a
ramp is a walk of that level. A burst is never aborted, since that would step the output.
"""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace

from drivers.contracts import Cycles, DeviceError, DeviceTimeout, Motion
from drivers.frame.instruments.roles import CommandSource
from drivers.frame.instruments.settings import GeneratorSettings
from drivers.frame.instruments.visa import ScpiLink

Values = Mapping[str, str | float]
# When the frame was last measured, on time.perf_counter, and where it stood, in command volts.
Feedback = Callable[[], tuple[float, float]]

_HIGH_IMPEDANCE = 9.9e37  # how SCPI writes infinity
_FUNCTIONS = {"sine": "SIN", "triangle": "RAMP"}
_SMALLEST_SPAN = 0.004  # V: twice the least that the generator gives into a high impedance
_STEP_SECONDS = 0.003
_SETTLE_SECONDS = 0.1
_LONGEST_STEP_SECONDS = 0.05  # a stall makes a ramp longer, never steeper
# In the order of setting. The load comes first: at 50 Ω the controller would get twice the volts.
_FIXED: Values = {
    "OUTP:LOAD": _HIGH_IMPEDANCE,
    "OUTP:POL": "NORM",
    "UNIT:ANGL": "DEG",
    "FUNC:RAMP:SYMM": 50,
    "BURS:MODE": "TRIG",
    "TRIG:SOUR": "BUS",
}
_LIVE: Values = {**_FIXED, "VOLT:RANG:AUTO": 0, "BURS:STAT": 1, "OUTP": 1}


class Keysight33500b(CommandSource):
    lead_seconds = 0.4
    shapes = frozenset(_FUNCTIONS)

    def __init__(
        self, settings: GeneratorSettings, voltage_limit: float, feedback: Feedback
    ) -> None:
        self._feedback = feedback
        self._rest_is_checked = False
        self.burst_seconds = settings.burst
        self._settings = settings
        self._limit = voltage_limit
        self._link = ScpiLink(settings, "33500B")
        self._lock = threading.Lock()  # over the queue, never while talking
        self._queue: deque[Motion] = deque()
        self._dropped = threading.Event()
        self._closing = threading.Event()
        self._busy = False
        self._due = self._burst_due = -math.inf
        self._low = self._high = 0.0
        self._function, self._phase = "SIN", -90.0

    def open(self) -> None:
        self._link.open(("335", "336"))

    def close(self) -> None:
        self._link.close()  # the output stays on: off would be a step to 0 V

    def describe(self) -> str:
        return self._link.identity

    def start(self, rate: float) -> None:
        self._queue.clear()
        self._closing.clear()
        self._rest_is_checked = False
        self._busy, self._due, self._burst_due = False, -math.inf, -math.inf
        if self._link.number(self._link.query("*CLS;:OUTP?"), "OUTP?"):
            self._take_over()
        else:
            self._set_up()
        self.level = self._rest

    def submit(self, motion: Motion) -> None:
        with self._lock:
            self._queue.append(motion)
            self.level = motion.end

    def drop(self) -> None:
        with self._lock:
            self._queue.clear()
            self._dropped.set()
            self._due = min(self._due, max(self._burst_due, time.perf_counter()))
            self.level = self._rest

    def interrupt(self) -> None:
        self._closing.set()
        self.drop()

    def stops_in_time(self) -> bool:
        return self._burst_due - time.perf_counter() <= self._settings.longest_wait

    def ends_at(self) -> float:
        with self._lock:
            if not (self._busy or self._queue):
                return self._due
            begins = max(self._due, time.perf_counter() + _STEP_SECONDS)
            return begins + sum(motion.duration for motion in self._queue)

    def service(self) -> None:
        while motion := self._next():
            if isinstance(motion, Cycles):
                self._burst(motion)
            else:
                self._glide(*self._resting_at(motion.end), motion.duration)

    def _next(self) -> Motion | None:
        with self._lock:
            now = time.perf_counter()
            if self._busy:
                self._due = now
            self._busy = bool(self._queue)
            if not self._busy:
                return None
            self._dropped.clear()
            motion = self._queue.popleft()
            if isinstance(motion, Cycles):
                most = math.ceil(self.burst_seconds * motion.frequency)
                if motion.count > most:
                    self._queue.appendleft(replace(motion, count=motion.count - most))
                    motion = replace(motion, count=most)
            self._due = now + motion.duration
            return motion

    @property
    def _rest(self) -> float:
        return self._low if self._phase < 0 else self._high

    def _resting_at(self, level: float, span: float = 0.0) -> tuple[float, float]:
        span = max(span, _SMALLEST_SPAN)
        return (level, level + span) if self._phase < 0 else (level - span, level)

    def _set_up(self) -> None:
        """The output is off, so the controller sees 0 V, and goes on seeing it."""
        self._function, self._phase = "SIN", -90.0
        self._set({"VOLT:LIM:STAT": 0, "FUNC": "SIN", "FREQ": 1, **_FIXED})
        self._set({"BURS:NCYC": 1, "BURS:PHAS": self._phase, "BURS:STAT": 1})
        # Hold the widest range: the attenuators disturb the output when they switch.
        self._set({"VOLT:RANG:AUTO": 1, "VOLT:HIGH": self._limit, "VOLT:LOW": -self._limit})
        self._set({"VOLT:RANG:AUTO": 0})
        self._low, self._high = -self._limit, self._limit
        self._set_levels(*self._resting_at(0.0))
        self._set({"VOLT:LIM:LOW": -self._limit, "VOLT:LIM:HIGH": self._limit, "VOLT:LIM:STAT": 1})
        self._set({"OUTP": 1})

    def _take_over(self) -> None:
        """Go on from the level at which an earlier run has left the output."""
        link = self._link
        found = self._exchange([], [*_LIVE, "FUNC", "BURS:PHAS", "VOLT:LOW", "VOLT:HIGH"])
        phase = link.number(found["BURS:PHAS"], "BURS:PHAS?")
        strange = [header for header, value in _LIVE.items() if not self._is(found, header, value)]
        strange += ["FUNC"] * (found["FUNC"] not in _FUNCTIONS.values())
        strange += ["BURS:PHAS"] * (abs(phase) != 90)
        if strange:
            raise DeviceError(
                f"The output of the {link.name} is on with other settings ({strange[0]} is "
                f"{found[strange[0]]}), and changing them would step the command. With the "
                "controller interlocked, switch the output off at the generator."
            )
        self._function, self._phase = found["FUNC"], phase
        self._low, self._high = (link.number(found[h], h) for h in ("VOLT:LOW", "VOLT:HIGH"))
        if max(-self._low, self._high) > self._limit:
            raise DeviceError(
                f"The output of the {link.name} is on, beyond frame.command.voltage_limit. With "
                "the controller interlocked, switch the output off at the generator."
            )
        self._set({"VOLT:LIM:LOW": -self._limit, "VOLT:LIM:HIGH": self._limit, "VOLT:LIM:STAT": 1})
        self._exchange(["*OPC"], [])
        self._await_burst(time.perf_counter() + self.burst_seconds)

    def _burst(self, cycles: Cycles) -> None:
        function = _FUNCTIONS[cycles.waveform.shape]
        phase = -90.0 if cycles.peak >= cycles.valley else 90.0
        if (function, phase) != (self._function, self._phase):
            # With next to no amplitude, it does not matter what the change does to the wave.
            if not self._glide(*self._resting_at(self._rest)):
                return
            self._set({"FUNC": function, "BURS:PHAS": phase})
            self._function, self._phase, self._rest_is_checked = function, phase, False
        if not self._open_span(cycles.valley, abs(cycles.peak - cycles.valley)):
            return
        # All of it, every time: someone may have touched the front panel.
        unchanged = {**_LIVE, "FUNC": function, "BURS:PHAS": phase}
        unchanged |= {"VOLT:LOW": self._low, "VOLT:HIGH": self._high}
        self._set({"FREQ": cycles.frequency, "BURS:NCYC": cycles.count}, unchanged)
        with self._lock:
            if self._dropped.is_set():
                return
            self._due = self._burst_due = time.perf_counter() + cycles.duration
        self._exchange(["*CLS", "*TRG", "*OPC"], [])
        if not self._closing.wait(self._burst_due - time.perf_counter()):
            self._await_burst(time.perf_counter())

    def _open_span(self, valley: float, span: float) -> bool:
        """Set a burst's levels. The first time, see that the frame stays at the valley.

        The manuals promise that level only for gated bursts. If the output waited anywhere
        else, every burst would begin with a jump.
        """
        if self._rest_is_checked or span <= 2 * self._settings.largest_step:
            return self._glide(*self._resting_at(valley, span))
        levels = []
        for opened in (0.0, span):
            if not self._glide(*self._resting_at(valley, opened)):
                return False
            settled = time.perf_counter() + _SETTLE_SECONDS
            while (seen := self._feedback())[0] < settled:
                if self._dropped.wait(_STEP_SECONDS):
                    return False
            levels.append(seen[1])
        if abs(levels[1] - levels[0]) > span / 4:
            raise DeviceError(
                f"The frame moved when the amplitude of the {self._link.name} was set, so its "
                "output does not wait at the valley between bursts. No burst was started."
            )
        self._rest_is_checked = True
        return True

    def _await_burst(self, due: float) -> None:
        while not self._closing.is_set():
            late = time.perf_counter() > due + self._settings.timeout
            if int(self._link.number(self._link.query("*ESR?"), "*ESR?")) & 1:
                return
            if late:
                raise DeviceTimeout(f"A burst of the {self._link.name} does not end.")
            time.sleep(0.001)

    def _glide(self, low: float, high: float, seconds: float = 0.0) -> bool:
        """Walk both levels there, in no less than `seconds`. Return False if dropped."""
        from_low, from_high = self._low, self._high
        distance = max(abs(low - from_low), abs(high - from_high))
        if distance < 1e-4 and not seconds:
            return True
        largest = self._settings.largest_step / max(distance, 1e-9)
        share, stepped = 0.0, time.perf_counter()
        while share < 1:
            if self._dropped.wait(_STEP_SECONDS):
                return False
            now = time.perf_counter()
            by_time = min(now - stepped, _LONGEST_STEP_SECONDS) / seconds if seconds else 1.0
            share, stepped = min(share + min(by_time, largest), 1.0), now
            self._set_levels(
                from_low + share * (low - from_low), from_high + share * (high - from_high)
            )
        return True

    def _set_levels(self, low: float, high: float) -> None:
        low, high = round(low, 4), round(high, 4)
        if (low, high) != (self._low, self._high):
            levels = [("VOLT:LOW", low), ("VOLT:HIGH", high)]
            # In the order in which they never cross, or one would drag the other along.
            self._set(dict(reversed(levels) if high > self._high else levels))
            self._low, self._high = low, high

    def _set(self, values: Values, unchanged: Values | None = None) -> None:
        """Set `values`, then read them back together with those that must be `unchanged`."""
        expected = {**values, **(unchanged or {})}
        commands = [f"{header} {_spelt(value)}" for header, value in values.items()]
        found = self._exchange(commands, list(expected))
        for header, value in expected.items():
            if not self._is(found, header, value):
                raise DeviceError(
                    f"{header} of the {self._link.name} is {found[header]}, not {_spelt(value)}. "
                    "Has something else changed it?"
                )

    def _is(self, found: Mapping[str, str], header: str, value: str | float) -> bool:
        is_level = header.startswith("VOLT") and header.endswith(("LOW", "HIGH"))
        # Levels are kept to four digits.
        tolerance = 1e-3 * max(abs(float(value)), 1) if is_level else 1e-6
        return self._link.matches(found[header], value, tolerance)

    def _exchange(self, commands: list[str], headers: list[str]) -> dict[str, str]:
        """Send one message, since a write and then a query take 40 ms on a socket."""
        parts = [*commands, *(f"{header}?" for header in headers), "SYST:ERR?"]
        message = ";".join(part if part.startswith("*") else f":{part}" for part in parts)
        reply = self._link.query(message)
        *answers, error = reply.split(";", len(headers))
        if len(answers) != len(headers):
            self._link.check_errors(error if "," in error else None)
            raise self._link.garbled(message, reply)
        self._link.check_errors(error)
        return dict(zip(headers, answers, strict=True))


def _spelt(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return "INF" if value == _HIGH_IMPEDANCE else f"{value:.10g}"
