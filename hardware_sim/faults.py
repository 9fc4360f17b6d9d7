"""When each injected fault is in force."""

import math
from collections.abc import Iterable

from hardware_sim.settings import Fault, FaultKind

_USUAL_SECONDS = {"dropped-samples": 0.1, "hung-read": 60.0, "stalled-writer": 60.0}
# These keep the state after them from being saved, so a saved time cannot show that they passed.
_NEVER_SAVED = ("disk-full", "stalled-writer", "hung-read")


def duration(fault: Fault) -> float:
    return fault.duration or _USUAL_SECONDS.get(fault.kind, math.inf)


class FaultSchedule:
    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(sorted(faults, key=lambda fault: fault.at))
        self._spent: set[int] = set()

    def of_kind(self, kind: FaultKind, role: str | None = None) -> list[Fault]:
        return [fault for fault in self.faults if fault.kind == kind and fault.role == role]

    def active(self, kind: FaultKind, time: float, role: str | None = None) -> bool:
        return any(f.at <= time < f.at + duration(f) for f in self.of_kind(kind, role))

    def take(self, kind: FaultKind, time: float, role: str | None = None) -> Fault | None:
        """Return a fault that is due and strikes only once."""
        for fault in self.of_kind(kind, role):
            if fault.at <= time and id(fault) not in self._spent:
                self._spent.add(id(fault))
                return fault
        return None

    def forget_until(self, time: float) -> None:
        self.faults = tuple(f for f in self.faults if f.at > time and f.kind not in _NEVER_SAVED)
