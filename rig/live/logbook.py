"""A test's steps and events, and the alarms that still wait for the operator."""

from collections import deque

from rig.records import Event, StepStart

MAX_ENTRIES = 2000
MAX_ALARMS = 100
# Alarms that foretell a specimen's failure, or come of it. Once it has failed they are no news.
SIGNS_OF_FAILURE = "temperature-rise", "first-crack", "crack-lost", "marks-lost"
# What halted the test. Once it goes on, these would hide a new alarm behind an old one.
ANSWERED_BY_RESUMING = "pause", "limit", "fault", "resume"


class Logbook:
    """Holds the newest entries. The recording has them all."""

    def __init__(self) -> None:
        self._steps: deque[StepStart] = deque(maxlen=MAX_ENTRIES)
        self._events: deque[Event] = deque(maxlen=MAX_ENTRIES)
        self._frozen: tuple[tuple[StepStart, ...], tuple[Event, ...]] | None = None
        self.alarms: tuple[Event, ...] = ()

    @property
    def step(self) -> StepStart | None:
        return self._steps[-1] if self._steps else None

    def add(self, record: StepStart | Event) -> None:
        self._frozen = None
        if isinstance(record, StepStart):
            self._steps.append(record)
            return
        self._events.append(record)
        if record.kind == "resume":
            self.alarms = tuple(a for a in self.alarms if a.kind not in ANSWERED_BY_RESUMING)
        if record.kind == "break":
            self.alarms = tuple(a for a in self.alarms if a.kind not in SIGNS_OF_FAILURE)
        if record.kind == "acknowledge":
            # It quotes its alarm, so one that arrived in the meantime stays.
            self.alarms = tuple(a for a in self.alarms if a.message not in record.message)
        elif record.severity != "info":
            alarms = [a for a in self.alarms if a.message != record.message] + [record]
            if len(alarms) > MAX_ALARMS:
                alarms.remove(next((a for a in alarms if a.severity == "warning"), alarms[0]))
            self.alarms = tuple(alarms)

    def entries(self) -> tuple[tuple[StepStart, ...], tuple[Event, ...]]:
        if self._frozen is None:
            self._frozen = tuple(self._steps), tuple(self._events)
        return self._frozen
