"""Call a sensor without ever making the engine wait, and reconnect it when it is lost."""

import logging
import math
import queue
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from drivers.contracts import Clock, Device, DeviceError, VirtualClock
from rig.engine.measuring.timing import ClockLink
from rig.engine.publisher import RecordPublisher
from rig.engine.states import TestEnded
from rig.plan.plan import Sensors

log = logging.getLogger(__name__)
Result = TypeVar("Result")


class FailureLog:
    """Logs the first traceback of each kind, on a thread of its own: a terminal may be blocked."""

    def __init__(self, what: str) -> None:
        self._message = f"the {what} failed"
        self._logged: set[type[Exception]] = set()

    def add(self, error: Exception) -> str:
        """Return the error as the text for an event."""
        if type(error) not in self._logged:
            self._logged.add(type(error))
            write = partial(log.error, self._message, exc_info=error)
            threading.Thread(target=write, name="failure log", daemon=True).start()
        return f"{type(error).__name__}: {error}".rstrip(":. ")


@dataclass(slots=True)
class _Request:
    at: float  # in the frame's time
    work: Callable[[float], Any]  # takes that moment on the device's clock
    done: Callable[[Any, float], None]  # takes the result and `at`, on the engine's thread
    result: Any = None
    error: str = ""


class SensorWorker:
    """Runs a simulated sensor in step with the simulated frame, so a seed gives one result."""

    def __init__(
        self, role: str, device: Device, rules: Sensors, publisher: RecordPublisher, clock: Clock
    ) -> None:
        self.name = role.replace("_", " ")
        self.device = device
        self.needed = role not in rules.optional
        self.enforced = False  # a sensor that is lost before the start is only shown
        self.error = ""
        self._role = role
        self._grace = rules.grace
        self._publisher = publisher
        self._clock = clock
        self._requests: deque[_Request] = deque()
        self._connected = False
        self._open_sensors: dict[str, Device] | None = None
        self._lost_at = math.inf
        self._failures = FailureLog(self.name)

    @property
    def oldest_request(self) -> float:
        return self._requests[0].at if self._requests else math.inf

    @property
    def busy(self) -> bool:
        """Whether a periodic reading should be left out, since the last has not come back."""
        return False

    @property
    def is_suspect(self) -> bool:
        """Whether it is lost, and will end the test unless it answers soon."""
        return bool(self.error) and self.needed

    def enforce(self) -> None:
        # A loss that began before the start is noted afresh, as a gap in the recording.
        self.enforced, self.error = True, ""

    def frame_time(self, device_time: float) -> float:
        return device_time

    def keep_open_in(self, open_sensors: dict[str, Device] | None) -> None:
        """Take a real device from there if it is open, and leave it there if it stays sound."""
        self._open_sensors = None if self.device.simulated else open_sensors
        self._connected = bool(open_sensors and open_sensors.pop(self._role, None))

    def connect(self) -> None:
        if not self._connected:
            self.device.open()
        self._connected = True

    def request(
        self, at: float, work: Callable[[float], Result], done: Callable[[Result, float], None]
    ) -> None:
        self._requests.append(_Request(at, work, done))

    def collect(self, now: float) -> None:
        """Hand over the results that are due, and end the test if the sensor stays lost."""
        while self._requests and self._requests[0].at <= now:
            request = self._requests.popleft()
            if isinstance(self._clock, VirtualClock):
                self._clock.time = request.at
            self._perform(request, request.at)
            self._deliver(request)

    def drain(self) -> None:
        """Hand over the results that have come back. A simulated sensor has none waiting."""

    def finish(self, last_act: Callable[[], None]) -> None:
        """Do one last thing and disconnect, unless the device is kept open."""
        try:
            last_act()
        except BaseException:
            self._connected = False
            raise
        finally:
            if self._connected and self._open_sensors is not None:
                self._open_sensors[self._role] = self.device
            else:
                self.device.close()

    def reconnect_if_lost(self) -> None:
        if not self._connected:
            with suppress(DeviceError):
                self.device.close()
            self.connect()

    def _perform(self, request: _Request, device_time: float) -> None:
        try:
            self.reconnect_if_lost()
            request.result = request.work(device_time)
        except DeviceError as error:
            self._connected = False
            request.error = str(error).rstrip(".") or type(error).__name__
        except Exception as error:
            self._connected = False
            request.error = f"an error in the software ({self._failures.add(error)})"

    def _deliver(self, request: _Request) -> None:
        if request.error:
            self._note_loss(request.error, request.at, request.at)
            return
        if self.error:
            away = request.at - self._lost_at
            self._publisher.event("reconnected", f"The {self.name} is back after {away:.1f} s.")
            self.error, self._lost_at = "", math.inf
        request.done(request.result, request.at)

    def _note_loss(self, error: str, since: float, now: float) -> None:
        if not self.error:
            self._lost_at = since
            kind = "gap" if self.enforced else "warning"
            self._publisher.event(kind, f"No data from the {self.name}: {error}.", "alarm")
        self.error = error
        if self.needed and self.enforced and now - self._lost_at >= self._grace:
            raise TestEnded(
                "fault",
                f"The {self.name} was lost for {now - self._lost_at:.0f} s: {error}. "
                f"To go on without it, list '{self._role}' under [sensors] optional.",
            )


class ThreadedWorker(SensorWorker):
    """Runs a sensor on a thread of its own, against the PC's clock."""

    MAX_REQUESTS = 200
    HEAD_START = 0.05  # s: a real camera is asked early, and waits for the moment itself
    FINISH_SECONDS = 15.0

    def __init__(
        self,
        role: str,
        device: Device,
        rules: Sensors,
        publisher: RecordPublisher,
        clock: Clock,
        link: ClockLink,
    ) -> None:
        super().__init__(role, device, rules, publisher, clock)
        self._link = link
        self._inbox: queue.SimpleQueue[_Request | None] = queue.SimpleQueue()
        self._finished: deque[_Request] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name=role, daemon=True)
        self._thread.start()

    @property
    def busy(self) -> bool:
        return bool(self._requests)

    def frame_time(self, device_time: float) -> float:
        return device_time + self._link.offset

    def request(
        self, at: float, work: Callable[[float], Result], done: Callable[[Result, float], None]
    ) -> None:
        if len(self._requests) >= self.MAX_REQUESTS:
            self._note_loss("it cannot keep up with the pictures that the plan asks for", at, at)
            return
        super().request(at, work, done)
        self._inbox.put(self._requests[-1])

    def drain(self) -> None:
        while self._finished:
            self._requests.popleft()
            self._deliver(self._finished.popleft())

    def collect(self, now: float) -> None:
        self.drain()
        if now - self.oldest_request > self._grace:
            self._note_loss("it does not answer", self.oldest_request, now)

    def finish(self, last_act: Callable[[], None]) -> None:
        self._closing.set()
        self._inbox.put(None)
        self._thread.join(self.FINISH_SECONDS)
        if self._thread.is_alive():
            raise DeviceError("its driver is stuck in a call")
        super().finish(last_act)

    def _serve(self) -> None:
        head_start = 0.0 if self.device.simulated else self.HEAD_START
        while request := self._inbox.get():
            at = request.at - self._link.offset
            if self._closing.wait(max(0.0, at - head_start - self._clock.now())):
                return
            self._perform(request, at)
            self._finished.append(request)
