"""An NI analog output as command source: hardware-timed, never repeated, written just ahead."""

import math
import threading
import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from drivers.contracts import Cycles, DeviceError, DeviceTimeout, Motion, MotionQueue, Ramp, Trace
from drivers.contracts.motion import Floats
from drivers.frame.instruments.ni import NiInstrument
from drivers.frame.instruments.roles import FULL_RANGE, CommandSource
from drivers.frame.instruments.settings import NiSettings
from drivers.frame.sample_clock import SampleClock

_ENGINE_SECONDS = 0.2  # that the engine has, beyond the lead, to queue the next motion
_START_SECONDS = 5.0  # that the input may take to start, and the output with it
_SMALLEST_WRITE_SECONDS = 0.01
_READ_BACK_SAMPLES = 32
_TRIGGER_VOLTS = 5.0
_TRIGGER_SECONDS = 0.001
_SHARED_CLOCK_LAG_SECONDS = 0.002
_LONGEST_HISTORY = 5000  # writes: more than the input's buffer can be behind


@dataclass(frozen=True)
class _Pulses(Cycles):
    """The camera's trigger beside some cycles: a pulse that begins `delay` after each peak."""

    delay: float
    width: float

    def at(self, time: Floats, start: float) -> Floats:
        since_peak = time - self.delay - self.waveform.peak_phase / self.frequency + 1e-9
        pulse = (since_peak >= 0) & (since_peak % (1 / self.frequency) < self.width)
        return np.where(pulse, self.peak, self.valley)


class NiOutput(NiInstrument, CommandSource):
    plays_traces = True

    def __init__(self, settings: NiSettings, voltage_limit: float, starts_with_input: bool) -> None:
        super().__init__(settings)
        self.lead_seconds = settings.lead + _ENGINE_SECONDS
        self._limit = voltage_limit
        self._starts_with_input = starts_with_input  # and shares its clock
        if starts_with_input:
            self.lag_seconds = _SHARED_CLOCK_LAG_SECONDS
        self._lock = threading.Lock()  # over the queues, never while talking
        self._pulse_in = math.inf  # seconds from the end of the last trace

    def start(self, rate: float) -> None:
        settings = self._settings
        self.level = self._present_voltage()
        with self._calling():
            self._task = task = self._new_task()
            for output in (settings.output, settings.trigger_output):
                if output is not None:
                    name = f"{settings.module('output')}/ao{output}"
                    task.ao_channels.add_ao_voltage_chan(
                        name, min_val=-FULL_RANGE, max_val=FULL_RANGE
                    )
            self._rate = self._clock(task, rate, 4 * settings.lead)
            task.out_stream.regen_mode = self._ni.constants.RegenerationMode.DONT_ALLOW_REGENERATION
            # Otherwise the first write would decide the buffer's size.
            task.out_stream.output_buf_size = round(4 * settings.lead * rate)
            if self._starts_with_input:
                trigger = f"/{settings.device}/ai/StartTrigger"
                task.triggers.start_trigger.cfg_dig_edge_start_trig(trigger)
            self._command = MotionQueue(self._rate, self.level)
            self._trigger = MotionQueue(self._rate)
            self._written = self._generated = self._motion_end = 0  # samples
            self._ended = -math.inf
            self._history: deque[tuple[int, Floats]] = deque(maxlen=_LONGEST_HISTORY)
            self._top_up()
            task.start()
        self._began = time.perf_counter()  # when the first sample left, by the newest count
        self._output_clock = SampleClock(self._rate, self._began)
        self._advanced = self._began + _START_SECONDS

    def service(self) -> None:
        with self._calling():
            asked = time.perf_counter()
            generated = int(self._task.out_stream.total_samp_per_chan_generated)
            if generated > self._generated:
                self._advanced = time.perf_counter()
                newest = self._output_clock.advance(generated, self._advanced, backlog=False)
                self._began = newest - generated / self._rate
            elif asked - self._advanced > self._settings.timeout:
                raise DeviceTimeout(f"The output of {self._settings.device} stands still.")
            with self._lock:
                if self._generated < self._motion_end <= generated:
                    self._ended = time.perf_counter()
                self._generated = generated
            self._top_up()

    def submit(self, motion: Motion) -> None:
        trigger: Motion = Ramp(motion.mode, 0.0, motion.duration)
        timing = self._settings.trigger_delay, max(_TRIGGER_SECONDS, 2 / self._rate)
        if isinstance(motion, Trace):
            trigger = self._trigger_beside(motion, *timing)
        else:
            self._pulse_in = math.inf
        if isinstance(motion, Cycles):
            cycles = motion.mode, motion.waveform, motion.frequency, motion.count
            trigger = _Pulses(*cycles, 0.0, _TRIGGER_VOLTS, *timing)
        with self._lock:
            self._command.add(motion)
            self._trigger.add(trigger)
            self._motion_end = self._written + self._command.pending_samples + 1
            self.level = motion.end

    def _trigger_beside(self, trace: Trace, delay: float, width: float) -> Trace:
        """A pulse may be due only in a later trace than its peak."""
        if not math.isnan(trace.picture_at):
            self._pulse_in = trace.picture_at + delay
        since = trace.interval * np.arange(1, len(trace.levels) + 1) - self._pulse_in + 1e-9
        self._pulse_in -= trace.duration
        levels = np.where((since >= 0) & (since < width), _TRIGGER_VOLTS, 0.0)
        return Trace(trace.mode, levels, trace.interval)

    def drop(self) -> None:
        with self._lock:
            self._command.clear()
            self._trigger.clear(0.0)
            self._motion_end = min(self._motion_end, self._written)
            self.level = self._command.level

    def ends_at(self) -> float:
        with self._lock:
            left = self._motion_end - self._generated
            # Never less than a write, so that a caller who waits sees the end only once it is past.
            ahead = max(left / self._rate, _SMALLEST_WRITE_SECONDS)
            return time.perf_counter() + ahead if left > 0 else self._ended

    def stop_delay(self) -> float:
        with self._lock:
            return min(max(self._motion_end - self._generated, 0) / self._rate, self._settings.lead)

    def asked(self, elapsed: Floats, times: Floats) -> Floats | None:
        since_start = elapsed if self._starts_with_input else times - self._began
        numbers, history = np.round(since_start * self._rate).astype(int), self._history
        with self._lock:
            while len(history) > 1 and history[1][0] <= numbers[0]:
                history.popleft()
            first, volts = history[0][0], np.concatenate([part for _, part in history])
        return np.asarray(volts.take(numbers - first, mode="clip"), float)

    def _present_voltage(self) -> float:
        """An output may have kept the last run's voltage, and only an input can tell."""
        settings = self._settings
        name, wiring = f"_ao{settings.output}_vs_aognd", "DEFAULT"
        if settings.loopback_input is not None:
            name, wiring = f"ai{settings.loopback_input}", ""
        with self._calling("If it cannot read its own output, see frame.ni.loopback_input."):
            volts = float(self._read_once([name], wiring, _READ_BACK_SAMPLES)[0])
        if not abs(volts) <= self._limit:
            raise DeviceError(
                f"{settings.module('output')}/ao{settings.output} is at {volts:.3f} V, beyond "
                "frame.command.voltage_limit. With the controller interlocked, set it in NI MAX."
            )
        return volts

    def _top_up(self) -> None:
        with self._lock:
            count = self._generated + round(self._settings.lead * self._rate) - self._written
            if count < max(2, _SMALLEST_WRITE_SECONDS * self._rate):
                return
            command, trigger = self._command.take(count), self._trigger.take(count)
            self._history.append((self._written, command))
            self._written += count
        both = self._settings.trigger_output is not None
        samples = np.array([command, trigger]) if both else command
        self._task.write(samples, auto_start=False, timeout=self._settings.timeout)
