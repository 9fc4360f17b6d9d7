"""What a running test shows, kept in the engine so that any window gets the whole of it."""

import math
import threading
from collections import deque
from dataclasses import replace
from time import monotonic
from typing import TYPE_CHECKING

import numpy as np

from analysis.life.stiffness import stiffness
from analysis.regression import student_t
from rig.live.forecast import forecast_failure, present_rates
from rig.live.history import History
from rig.live.logbook import Logbook
from rig.live.recent import Recent
from rig.live.signals import RecentSignals
from rig.live.snapshot import (
    LAST_CYCLES,
    TRENDS,
    Snapshot,
    crack_curves,
    last_full_row,
    last_row,
    latest_values,
)
from rig.live.tally import RecordTally
from rig.plan import Plan
from rig.records import (
    Ending,
    Event,
    Header,
    Loop,
    Picture,
    Record,
    Rows,
    Status,
    StepStart,
    TableName,
)
from rig.records.readings import reading_keys, struck_key

if TYPE_CHECKING:
    from rig.recording import Recording

MAX_WAITING = 1024  # records; beyond this `add` digests them itself
PRELOAD_ROWS = 200_000
TREND_PERIOD = 0.25  # s
FIT_PERIOD = 1.0  # s
FIT_SHARE = 0.03  # of the engine's time, at most


def prepare_fits() -> None:
    """Load now what the first fit would: an import in mid-test would hold up other threads."""
    student_t(1)


class LiveView:
    """`add` and `set_status` only leave things for a reader's thread to digest.

    `tally` is the exception: it is always up to date, as the engine ends steps by it.
    """

    def __init__(self, header: Header, plan: Plan | None) -> None:
        self.header = header
        self.plan = plan
        self.status = Status()
        self._ending: Ending | None = None
        self._waiting: deque[Rows | StepStart | Event] = deque()
        self.signals = RecentSignals()
        self._recent = Recent()
        self._lock = threading.Lock()
        self.tally = RecordTally(plan)
        if plan is not None:
            prepare_fits()
        self._logbook = Logbook()
        self._histories = {name: History() for names in TRENDS.values() for name in names}
        self._undrawn: dict[TableName, list[Rows]] = {table: [] for table in TRENDS}
        self._row_counts = dict.fromkeys(TRENDS, 0)
        self._last_rows: dict[TableName, dict[str, float]] = {}
        self._last_cycles: deque[Rows] = deque(maxlen=LAST_CYCLES)
        self._rates: dict[str, float] = {}
        self._snapshot = Snapshot(header, self.status)
        self._fit_outdated = True
        self._next_trends = self._next_fit = -math.inf

    def add(self, record: Record) -> None:
        self.tally.add(record)
        if isinstance(record, Picture):
            self._recent.add_picture(record)
        elif isinstance(record, Loop):
            self._recent.add_loop(record)
        elif isinstance(record, Ending):
            self._ending = record
        elif isinstance(record, Rows):
            if record.table == "samples" or not len(record):
                return
            if record.table == "crack":
                self._recent.add_tips(record)
                if not reading_keys(record)[-1]:
                    return
            self._waiting.append(record)
        elif isinstance(record, StepStart | Event):
            self._waiting.append(record)
        if len(self._waiting) > MAX_WAITING:
            self.digest()

    def set_status(self, status: Status) -> None:
        self.status = status

    def digest(self) -> None:
        """Work off what has been added, unless a reader is already at it."""
        if self._lock.acquire(blocking=False):
            try:
                self._take_waiting()
                self._extend_histories()
            finally:
                self._lock.release()

    def preload(self, recording: "Recording") -> None:
        """Take in the history of a test that is being resumed."""
        with self._lock:
            for step in recording.steps:
                self._logbook.add(step)
                self.tally.add(step)
            for event in recording.events:
                self._logbook.add(event)
            for table in TRENDS:
                source = recording.table(table)
                for start in range(0, len(source), PRELOAD_ROWS):
                    stop = min(start + PRELOAD_ROWS, len(source))
                    self._take_rows(Rows(table, source.read(start, stop)))
                    self._extend_histories()
            loops = recording.loops
            for index in np.unique(np.linspace(1, len(loops), 16).round()) if len(loops) else ():
                self._recent.add_loop(loops[int(index) - 1])

    def snapshot(self, *, exact: bool = True) -> Snapshot:
        """Return the present state. Unless `exact`, trends and fits may be a moment old."""
        with self._lock:
            status, ending, now = self.status, self._ending, monotonic()
            exact = exact or ending is not None
            self._take_waiting()
            if exact or now >= self._next_trends:
                self._refresh_trends()
                self._next_trends = now + TREND_PERIOD
            if self._fit_outdated and (exact or now >= self._next_fit):
                self._refresh_fit(status.cycle)
                self._next_fit = now + max(FIT_PERIOD, (monotonic() - now) / FIT_SHARE)
            if (ending or status.state == "paused") and self._last_cycles:
                self._go_back_before_the_fade()
            step, shown = self._logbook.step, self._snapshot.latest
            latest = latest_values(self._last_rows) | self._rates
            self._snapshot = replace(
                self._recent.fill(self._snapshot),
                signals=self.signals.show(step.frequency if step else math.nan),
                header=self.header,
                status=status,
                latest=shown if latest == shown else latest,
                alarms=self._logbook.alarms,
                ending=ending,
            )
            return self._snapshot

    def _go_back_before_the_fade(self) -> None:
        columns = Rows.joined(list(self._last_cycles)).columns
        self._last_cycles.clear()
        row = last_full_row({name: column[-LAST_CYCLES:] for name, column in columns.items()})
        self._last_rows["cycles"] = row
        if "peaks_cycle" in row:
            self._recent.go_back_to(row["peaks_cycle"])

    def _take_waiting(self) -> None:
        newest: dict[TableName, Rows] = {}
        struck_out: list[float] = []
        for _ in range(len(self._waiting)):
            record = self._waiting.popleft()
            if isinstance(record, Rows):
                self._undrawn[record.table].append(record)
                newest[record.table] = record
                if record.table == "cycles":
                    self._last_cycles.append(record)
            else:
                self._logbook.add(record)
                if isinstance(record, Event) and (key := struck_key(record)):
                    struck_out.append(key)
            self._fit_outdated = True
        self._last_rows |= {table: last_row(rows.columns) for table, rows in newest.items()}
        for key in struck_out:
            self._forget_reading(key)

    def _forget_reading(self, key: float) -> None:
        self._extend_histories()
        for name in TRENDS["crack"]:
            self._histories[name].remove(key)
        if "crack" in self._last_rows and reading_keys(self._last_rows["crack"]) == key:
            del self._last_rows["crack"]

    def _take_rows(self, rows: Rows) -> None:
        self.tally.add(rows)
        self._undrawn[rows.table].append(rows)
        self._last_rows[rows.table] = last_row(rows.columns)

    def _extend_histories(self) -> None:
        for table, parts in self._undrawn.items():
            if not parts:
                continue
            wanted = ("cycle", "time", "flags", "guided_left", "guided_right", *TRENDS[table])
            stored = [name for name in wanted if name in parts[0].columns]
            columns = {name: np.concatenate([part[name] for part in parts]) for name in stored}
            parts.clear()
            if table == "cycles":
                columns["stiffness"] = stiffness(columns)
            elif table == "crack":
                columns |= crack_curves(columns)
            row = self._row_counts[table] + np.arange(len(columns["time"]))
            self._row_counts[table] += len(row)
            for name in TRENDS[table]:
                self._histories[name].extend(row, columns["cycle"], columns["time"], columns[name])

    def _refresh_trends(self) -> None:
        self._extend_histories()
        old = self._snapshot.history
        new = {name: series for name, h in self._histories.items() if (series := h.series())}
        unchanged = all(old.get(name) is series for name, series in new.items())
        steps, events = self._logbook.entries()
        self._snapshot = replace(
            self._snapshot, history=old if unchanged else new, steps=steps, events=events
        )

    def _refresh_fit(self, cycle: int) -> None:
        self._fit_outdated = False
        if self.plan is None:
            return
        growth = self.tally.result()
        self._rates = present_rates(growth, self._logbook.step)
        forecast = forecast_failure(
            self.plan,
            self._logbook.step,
            cycle,
            latest_values(self._last_rows),
            growth,
            self._snapshot.history.get("stiffness"),
        )
        self._snapshot = replace(self._snapshot, growth=growth, forecast=forecast)
