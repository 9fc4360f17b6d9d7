"""An NI-DAQmx device as digitizer, and as a permit line that its watchdog holds."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from drivers.contracts import BLOCK_SECONDS, DeviceError, DeviceTimeout
from drivers.contracts.motion import Floats
from drivers.frame.instruments.roles import FULL_RANGE, Digitizer, Instrument, PermitLine
from drivers.frame.instruments.settings import NiSettings
from drivers.frame.settings import Permit
from drivers.vendor import missing_package

_BUFFER_SECONDS = 30
_TIMEOUTS = (-200284, -200292)
_LOCKED_BY_WATCHDOG = (-200678, -201478)
_ADVICE = {
    (-200279, -200361, -200010): "Samples were lost: lower frame.sample_rate.",
    (-200290, -200621, -200016, -200018): "The output ran out of samples: raise frame.ni.lead.",
    (-50103,): "Another program is using it.",
    (-200220,): "Look up its name in NI MAX.",
    (-201003, -88709, -88710, *_TIMEOUTS): "Check its cable and its power.",
}
_WIRING = {"differential": "DIFF", "rse": "RSE", "nrse": "NRSE"}


class NiInstrument(Instrument):
    def __init__(self, settings: NiSettings) -> None:
        self._settings = settings
        self._identity = f"NI {settings.device}"
        self._ni: Any = None
        self._tasks: list[Any] = []

    def open(self) -> None:
        try:
            import nidaqmx
            import nidaqmx.system.watchdog
        except ImportError as error:
            raise missing_package("nidaqmx", error, "NI's NI-DAQmx driver") from error
        self._ni = nidaqmx
        with self._calling():
            device = nidaqmx.system.Device(self._settings.device)
            self._identity = f"NI {device.product_type} (serial {device.serial_num:X})"

    def close(self) -> None:
        while self._tasks:
            with suppress(DeviceError), self._calling():
                self._tasks.pop().close()

    def describe(self) -> str:
        return self._identity

    def _new_task(self) -> Any:
        self._tasks.append(self._ni.Task())
        return self._tasks[-1]

    def _add_input(self, task: Any, name: str, wiring: str | None = None) -> None:
        config = self._ni.constants.TerminalConfiguration[wiring or _WIRING[self._settings.wiring]]
        task.ai_channels.add_ai_voltage_chan(
            f"{self._settings.device}/{name}",
            terminal_config=config,
            min_val=-FULL_RANGE,
            max_val=FULL_RANGE,
        )

    def _read_once(self, names: Sequence[str], wiring: str | None = None, count: int = 1) -> Floats:
        """Return each input's mean over `count` samples."""
        with self._ni.Task() as task:
            for name in names:
                self._add_input(task, name, wiring)
            values = task.read(count, timeout=self._settings.timeout)
        return np.asarray(np.reshape(values, (len(names), count)).mean(axis=1), float)

    def _clock(self, task: Any, rate: float, seconds: float) -> float:
        """Make a task continuous, with a buffer of `seconds`, and return its true rate."""
        task.timing.cfg_samp_clk_timing(
            rate,
            sample_mode=self._ni.constants.AcquisitionType.CONTINUOUS,
            samps_per_chan=round(seconds * rate),
        )
        return float(task.timing.samp_clk_rate)

    @contextmanager
    def _calling(self, otherwise: str = "") -> Iterator[None]:
        errors = self._ni.errors
        try:
            yield
        except (errors.DaqNotFoundError, errors.DaqNotSupportedError) as error:
            raise DeviceError(
                "NI's NI-DAQmx driver is not installed. Install it, for example with "
                "'python -m nidaqmx installdriver'."
            ) from error
        except errors.Error as error:
            code = getattr(error, "error_code", 0)
            advice = next((text for codes, text in _ADVICE.items() if code in codes), otherwise)
            cause = str(error).strip().partition("\n")[0].rstrip(".")
            kind = DeviceTimeout if code in _TIMEOUTS else DeviceError
            message = f"The NI device {self._settings.device} reports {code}: {cause}. {advice}"
            raise kind(message.strip()) from error


class NiInput(NiInstrument, Digitizer):
    def measure(self, inputs: Sequence[int]) -> Floats:
        with self._calling():
            return self._read_once([f"ai{number}" for number in inputs])

    def start_sampling(self, inputs: Sequence[int], rate: float) -> float:
        with self._calling():
            self._task = self._new_task()
            for number in inputs:
                self._add_input(self._task, f"ai{number}")
            rate = self._clock(self._task, rate, _BUFFER_SECONDS)
            self._block, self._number = max(1, round(BLOCK_SECONDS * rate)), 0
            self._task.start()
        return rate

    def read(self) -> tuple[int, Floats]:
        with self._calling():
            count = max(self._task.in_stream.avail_samp_per_chan, self._block)
            volts = np.array(self._task.read(count, timeout=self._settings.timeout), float)
        first, self._number = self._number, self._number + volts.shape[1]
        return first, volts


class NiPermit(NiInstrument, PermitLine):
    _NO_WATCHDOG = (
        "If this model has no watchdog, put the permit line on one that has, or see "
        "frame.permit.hardware_watchdog."
    )

    def __init__(self, settings: NiSettings, permit: Permit) -> None:
        super().__init__(settings)
        self._permit = permit
        self._name = f"{settings.device}/port0/line{permit.line}"
        self._lock = threading.Lock()
        self._output: Any = None
        self._watchdog: Any = None
        self._high = False

    def open(self) -> None:
        super().open()
        if self._permit.hardware_watchdog:
            watchdog = self._ni.system.watchdog
            with self._calling(self._NO_WATCHDOG):
                self._watchdog = watchdog.WatchdogTask(
                    self._settings.device, timeout=self._permit.watchdog
                )
                self._tasks.append(self._watchdog)
                low = watchdog.DOExpirationState(self._name, self._ni.constants.Level.LOW)
                self._watchdog.cfg_watchdog_do_expir_states([low])

    def close(self) -> None:
        with self._lock:
            if self._high and self._watchdog in self._tasks:
                self._tasks.remove(self._watchdog)  # it must live to drop the line that we cannot
            super().close()
            self._output = self._watchdog = None
            self._high = False

    def prepare(self) -> None:
        if self._watchdog:
            # An expiry in an earlier run locks the lines. If this fails, so does `grant`.
            with suppress(DeviceError), self._calling():
                self._watchdog.clear_expiration()
        self.withdraw()

    def grant(self) -> None:
        with self._lock:
            if self._watchdog:
                with self._calling(self._NO_WATCHDOG):
                    self._watchdog.start()
            with self._calling():
                self._high = True
                self._write(True)

    def feed(self) -> bool:
        with self._lock, self._calling():
            if not self._watchdog:
                return True
            if self._watchdog.expired:
                return False
            self._watchdog.reset_timer()
            return True

    def withdraw(self) -> None:
        with self._lock, self._calling():
            try:
                self._write(False)
            except self._ni.errors.DaqError as error:
                if error.error_code not in _LOCKED_BY_WATCHDOG:
                    raise
            self._high = False

    def _write(self, state: bool) -> None:
        if self._output is None:
            task = self._new_task()
            task.do_channels.add_do_chan(self._name)
            self._output = task
        self._output.write(state, timeout=self._settings.timeout)
