"""The permit line's one-way life: idle, permitted, tripped."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from drivers.contracts import DeviceError
from drivers.frame.instruments.roles import PermitLine

log = logging.getLogger(__name__)
_LOOK_SECONDS = 0.02


class Interlock:
    """A thread opens the line when the engine hangs, with or without a hardware watchdog."""

    def __init__(
        self, line: PermitLine | None, seconds: float, on_trip: Callable[[], None]
    ) -> None:
        self.was_granted = False
        self.may_be_closed = False  # until the instrument has confirmed that it is open
        self._line = line
        self._seconds = seconds
        self._on_trip = on_trip
        self._tripped = threading.Event()
        self._starved = False
        self._fed = 0.0

    @property
    def tripped(self) -> bool:
        return self._tripped.is_set()

    @property
    def permitted(self) -> bool:
        return self.was_granted and not self.tripped

    def grant(self) -> None:
        self.was_granted = True
        if self._line is None:
            return
        self.may_be_closed = True
        try:
            self._line.grant()
        except DeviceError:
            self._trip_quietly()
            raise
        self._fed = time.monotonic()
        threading.Thread(target=self._watch, name="frame watchdog", daemon=True).start()

    def feed(self) -> None:
        if self._line and self.permitted:
            if self._is_overdue() or not self._line.feed():
                self._starve()
            self._fed = time.monotonic()
        if self._starved:
            raise DeviceError(
                "The permit line has opened: its watchdog must be fed at least every "
                f"{self._seconds:g} s. Did the PC stall?"
            )

    def trip(self) -> None:
        self._tripped.set()
        self._on_trip()
        if self._line is None:
            return
        try:
            self._line.withdraw()
        except DeviceError as error:
            if self.may_be_closed:
                raise DeviceError(
                    f"The permit line may still be closed: stop the frame by hand. {error}"
                ) from error
        self.may_be_closed = False

    def _is_overdue(self) -> bool:
        return time.monotonic() - self._fed > self._seconds

    def _watch(self) -> None:
        while not self._tripped.wait(_LOOK_SECONDS):
            if self._is_overdue():
                log.error("the engine is silent, so the permit line opens")
                self._starve()

    def _starve(self) -> None:
        self._starved = True
        self._trip_quietly()

    def _trip_quietly(self) -> None:
        with suppress(DeviceError):  # the safe stop tries again, and reports it
            self.trip()
