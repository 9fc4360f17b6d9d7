"""Send alarms and the test's end, off the engine's thread, and try again what fails."""

import re
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rig.engine.alarms.channels import Alarm, AlarmChannel, NotDelivered, alarm_channels
from rig.plan.notify import Notify

QUIET_SECONDS = 600.0
MAX_WAITING = 50  # alarms, for each channel
MAX_REPORTS = 500
PAUSES = (1.0, 4.0, 15.0, 60.0, 300.0, 900.0, 1800.0)  # s between the attempts
LAST_PAUSES = (1.0, 4.0)  # the same once the test is over, and its process waits to exit


class Notifier:
    """No channel waits for another. What did not go out at once is told by `take_reports`."""

    def __init__(self, settings: Notify, test: str, recording: Path, label: str = "") -> None:
        self._timeout = settings.timeout
        self._about = test, str(recording.resolve()), label
        self._told: dict[str, float] = {}
        self._reports: deque[str] = deque(maxlen=MAX_REPORTS)
        self._senders = [_Sender(c, self._reports.append) for c in alarm_channels(settings)]

    def send(self, kind: str, message: str) -> None:
        """Return at once."""
        # A loose cable must not send a thousand mails in a night.
        subject, now = re.sub(r"[\d.,]+", "", message), time.monotonic()
        self._told = {told: at for told, at in self._told.items() if now - at < QUIET_SECONDS}
        if kind == "gap":
            if subject in self._told:
                return
            self._told[subject] = now
        for sender in self._senders:
            sender.add(Alarm(kind, message, *self._about))

    def take_reports(self) -> list[str]:
        return [self._reports.popleft() for _ in range(len(self._reports))]

    def close(self) -> None:
        """Give what is waiting a bounded time to go out."""
        waiting = max(sender.hurry() for sender in self._senders)
        deadline = time.monotonic() + self._timeout * min(waiting + 1, 3) + sum(LAST_PAUSES)
        for sender in self._senders:
            sender.finish(deadline)


@dataclass(eq=False)
class _Delivery:
    alarm: Alarm
    due: float
    pauses: tuple[float, ...]  # that are left
    cause: str = ""  # of the last failure


class _Sender:
    """One channel's thread. An alarm that waits for its next attempt holds up no newer one."""

    def __init__(self, channel: AlarmChannel, report: Callable[[str], None]) -> None:
        self._channel = channel
        self._report = report
        self._waiting: list[_Delivery] = []
        self._changed = threading.Condition()  # never held while sending
        self._closing = False
        self._thread = threading.Thread(target=self._serve, name="notify", daemon=True)
        self._thread.start()

    def add(self, alarm: Alarm) -> None:
        with self._changed:
            if len(self._waiting) >= MAX_WAITING:  # the newest may be the test's end
                self._give_up(self._waiting[0], "too many alarms were waiting")
            self._waiting.append(_Delivery(alarm, time.monotonic(), PAUSES))
            self._changed.notify()

    def hurry(self) -> int:
        """Begin the last attempts, and return how many alarms are waiting."""
        with self._changed:
            self._closing = True
            for delivery in self._waiting:
                delivery.due = min(delivery.due, time.monotonic())
                delivery.pauses = LAST_PAUSES
            self._changed.notify()
            return len(self._waiting)

    def finish(self, deadline: float) -> None:
        self._thread.join(max(deadline - time.monotonic(), 0))
        with self._changed:
            for delivery in list(self._waiting):
                self._give_up(delivery, delivery.cause or "there was no answer in time")
            self._changed.notify()

    def _serve(self) -> None:
        while delivery := self._next():
            failure = None
            try:
                self._channel.deliver(delivery.alarm)
            except NotDelivered as error:
                failure = error
            with self._changed:
                if delivery in self._waiting:
                    self._settle(delivery, failure)

    def _next(self) -> _Delivery | None:
        with self._changed:
            while self._waiting or not self._closing:
                first = min(self._waiting, key=lambda delivery: delivery.due, default=None)
                if first and first.due <= time.monotonic():
                    return first
                self._changed.wait(first.due - time.monotonic() if first else None)
        return None

    def _settle(self, delivery: _Delivery, failure: NotDelivered | None) -> None:
        if failure is None:
            self._waiting.remove(delivery)
            if delivery.cause:
                self._tell(delivery, "worked at a later attempt. It sent")
        elif failure.final or not delivery.pauses:
            self._give_up(delivery, str(failure))
        else:
            if not delivery.cause:
                self._tell(delivery, f"failed: {failure}. This is tried again")
            delivery.due = time.monotonic() + delivery.pauses[0]
            delivery.cause, delivery.pauses = str(failure), delivery.pauses[1:]

    def _give_up(self, delivery: _Delivery, cause: str) -> None:
        self._waiting.remove(delivery)
        self._tell(delivery, f"failed: {cause}. This was not sent")

    def _tell(self, delivery: _Delivery, what: str) -> None:
        self._report(f"The notify {self._channel.name} {what}: {delivery.alarm.message}")
