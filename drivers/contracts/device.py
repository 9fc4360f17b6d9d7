"""What every device has: a clock, settings, a connection, and the ways in which it fails."""

import time
from abc import ABC, abstractmethod
from typing import ClassVar, Protocol

from drivers.contracts.settings import Settings


class DeviceError(Exception):
    """A device is missing, silent or wrong. The message says what to check.

    Drivers raise nothing else for trouble with the instrument, its link or its library.
    """


class DeviceTimeout(DeviceError):
    """No whole reply, or no data, came before the deadline."""


class Clock(Protocol):
    def now(self) -> float:
        """Seconds of test time. Setting the PC's clock does not move it."""


class MonotonicClock:
    def __init__(self, start: float = 0.0) -> None:
        # perf_counter, since monotonic ticks only every 16 ms on Windows before Python 3.13.
        self._origin = time.perf_counter() - start

    def now(self) -> float:
        return time.perf_counter() - self._origin


class VirtualClock:
    """The simulator's time. The engine sets it to a moment within the samples it last read."""

    def __init__(self, start: float = 0.0) -> None:
        self.time = start

    def now(self) -> float:
        return self.time


class Device(ABC):
    """A driver. It is built as `Driver(settings, clock)`, which touches no hardware.

    Every call returns or raises DeviceError within a deadline. One thread at a time calls it.
    """

    settings_model: ClassVar[type[Settings]] = Settings
    simulated: ClassVar[bool] = False

    @abstractmethod
    def open(self) -> None:
        """Connect; move nothing. After a failure, `close` and `open` connect afresh."""

    @abstractmethod
    def close(self) -> None:
        """Disconnect. Harmless when not connected."""

    @abstractmethod
    def describe(self) -> str:
        """Name the instrument, with its serial number once open, if it tells one."""
