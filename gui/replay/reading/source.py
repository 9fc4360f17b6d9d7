"""The snapshot of any cycle of a recording."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from time import monotonic

from analysis.growth.tally import Growth
from gui.replay.reading.edits import crack_row_at
from gui.replay.reading.media import StoredMedia
from gui.replay.reading.trends import Zoom, stored_history
from rig.engine.progress import Progress
from rig.errors import InputError
from rig.live.forecast import forecast_failure, present_rates
from rig.live.logbook import MAX_ENTRIES
from rig.live.media import small_shot
from rig.live.snapshot import (
    LAST_CYCLES,
    ShownPicture,
    Snapshot,
    last_full_row,
    last_row,
    latest_values,
)
from rig.recording import Recording
from rig.recording.readings import ReadingIndex
from rig.records import Loop, Picture, Rows, Status, StepStart, TableName
from rig.records.readings import KEY_COLUMNS, is_held
from rig.results.campaign.present_pass import PresentPass
from rig.results.growth import GrowthOptions, analyze_growth

_TIMELINES: tuple[TableName, ...] = "cycles", "temperature"
FIT_SHARE = 0.1  # of the time, while the cycle keeps changing


def _step_count(recording: Recording) -> int:
    """Count as Monitor does: the steps that have begun, and those that the plan still holds."""
    begun = recording.steps[-1].number if recording.steps else 0
    with suppress(InputError, ValueError, TypeError):  # a damaged checkpoint spoils no replay
        if begun and recording.plan and recording.checkpoint:
            progress = Progress.from_text(recording.checkpoint)
            return max(begun, progress.step_count(recording.plan.stages()))
    return begun


class ReplaySource:
    """`history` and `events` cover the whole test; all else is as it was at the cycle.

    Use it from one thread at a time.
    """

    def __init__(self, recording: Recording, options: GrowthOptions | None = None) -> None:
        self.recording = recording
        table = next((t for t in (recording.cycles, recording.crack) if len(t)), None)
        self.first_cycle = self.last_cycle = 0
        if table is not None:
            _, lowest, highest = table.envelope("cycle", 0, None, 1)
            self.first_cycle, self.last_cycle = int(lowest[0]), int(highest[0])
        self.fit_is_behind = False  # the last snapshot has the law of another cycle
        self._media = StoredMedia(recording)
        self._present_pass = PresentPass(recording.plan)
        self._index = ReadingIndex(recording)
        self._steps = tuple(recording.steps)
        self._step_count = _step_count(recording)
        self._events = tuple(recording.events[-MAX_ENTRIES:])
        self._shots: dict[str, ShownPicture] = {}
        self._zoom: Zoom | None = None
        self._next_fit = -math.inf
        self._take_options(options or GrowthOptions())
        self.history = stored_history(recording, self.options, None)

    def set_options(self, options: GrowthOptions) -> None:
        if options is not self.options:
            before = self.options.corrections
            self._take_options(options)
            if options.corrections is not before:
                self.history = stored_history(self.recording, options, self._zoom)

    def _take_options(self, options: GrowthOptions) -> None:
        self.growth = analyze_growth(self.recording, options)  # of the whole test
        self.options = options
        self._fit: tuple[int, Growth] = len(self.recording.crack), self.growth
        self._shots.pop("crack", None)
        self._reading: Mapping[str, float] = {}
        self._reading_count = 0

    def set_zoom(self, zoom: Zoom | None) -> None:
        """Give `history` its full detail in this range."""
        if zoom != self._zoom:
            self._zoom = zoom
            self.history = stored_history(self.recording, self.options, zoom)

    def cycle_at(self, time: float) -> int:
        """Return the last cycle whose peak came by then."""
        cycles = self.recording.cycles
        if not len(cycles):
            return self.last_cycle
        index = max(cycles.search("time", time, "right") - 1, 0)
        return int(cycles.read(index, index + 1, ["cycle"])["cycle"][0])

    def loop_at(self, cycle: int) -> Loop | None:
        """Return the last stored loop up to that cycle, or up to the end."""
        cycle = min(max(cycle, self.first_cycle), self.last_cycle)
        row = self._row("cycles", cycle)
        return self._media.loops(int(row.get("peaks_cycle", cycle)), row)[0]

    def reading_beside(
        self, cycle: int, later: bool, time: float | None = None
    ) -> tuple[int, float | None]:
        """Return the place of the next crack reading after or before a place, or that place.

        A place is a cycle, and a time if it lies under a held load.
        """
        count, table = self._readings_by(cycle, self._moment(cycle, time)), self.recording.crack
        index = count
        if not later:
            last = last_row(table.read(max(count - 1, 0), count, KEY_COLUMNS))
            index = count - 1 - (last.get("cycle") == cycle)  # pass over the one that is shown
        if not 0 <= index < len(table):
            return cycle, time
        row = last_row(table.read(index, index + 1, KEY_COLUMNS))
        timed = is_held(row) or row["cycle"] in self._index.held["cycle"]
        return int(row["cycle"]), row["time"] if timed else None

    def _moment(self, cycle: int, time: float | None) -> float:
        """Return the time up to which readings under a held load are in the past."""
        if time is not None:
            return time
        if cycle >= self.last_cycle or not len(self._index.held["row"]):
            return math.inf
        return self._row("cycles", cycle).get("time", 0.0)

    def _readings_by(self, cycle: int, moment: float) -> int:
        crack = self.recording.crack
        count = crack.search("cycle", cycle, "right") if len(crack) else 0
        return min(count, self._index.next_held(moment)[0])

    def snapshot(
        self, cycle: int | None = None, *, exact: bool = True, time: float | None = None
    ) -> Snapshot:
        """By default, the last state. Unless `exact`, a slow fit is renewed only now and then.

        A `time` says where in a held load after that cycle.
        """
        recording = self.recording
        at_end = cycle is None or cycle >= self.last_cycle
        cycle = self.last_cycle if cycle is None or at_end else max(cycle, self.first_cycle)
        if not len(self._index.held["row"]) or (time or 0) >= recording.ending.time:
            time = None
        at_end, moment = at_end and time is None, self._moment(cycle, time)
        count, before = self._readings_by(cycle, moment), self._index.next_held(moment)[1]
        rows = {name: row for name in _TIMELINES if (row := self._row(name, cycle, time))}
        if count:
            rows["crack"] = self._reading_in(count - 1)
        if at_end and "cycles" in rows and not recording.header.imported_from:
            rows["cycles"] = last_full_row(recording.cycles.read(-LAST_CYCLES))
        if self._reading_count != count:
            self._reading_count, self._reading = count, rows.get("crack", {})
        own = rows.get("cycles", {})
        step = self._step_at(cycle, at_end, time)
        growth = self._growth_at(len(recording.crack) if at_end else count, cycle, moment, exact)
        latest = latest_values(rows) | present_rates(growth, step)
        reached = step.number if step and time is not None else math.inf
        loop, earlier_loops = self._media.loops(int(own.get("peaks_cycle", cycle)), own, reached)
        stiffness = self.history.get("stiffness")
        forecast = forecast_failure(recording.plan, step, cycle, latest, growth, stiffness)
        snapshot = Snapshot(
            header=recording.header,
            status=self._status(cycle, time or own.get("time", 0.0), step, at_end),
            growth=growth if recording.plan else None,
            latest=latest,
            history=self.history,
            signals=self._media.signals(cycle, own, at_end, reached),
            loop=loop,
            earlier_loops=earlier_loops,
            crack=self._shot("crack", cycle, before),
            thermal=self._shot("thermal", cycle, before),
            reading=self._reading,
            crops=self._media.crops(self._reading, before),
            steps=self._steps,
            events=self._events,
            forecast=None if at_end and recording.ending.broke else forecast,
            ending=recording.ending if at_end else None,
        )
        return self._present_pass.with_prediction(snapshot)

    def _row(self, name: TableName, cycle: int, time: float | None = None) -> Mapping[str, float]:
        table = self.recording.table(name)
        stop = table.search("cycle", cycle, "right") if len(table) else 0
        if time is not None and stop:
            stop = min(stop, table.search("time", time, "right"))
        return last_row(table.read(stop - 1, stop)) if stop else {}

    def _reading_in(self, index: int | None) -> Mapping[str, float]:
        if index is None or index < 0:
            return {}
        row = Rows("crack", self.recording.crack.read(index, index + 1))
        return last_row(crack_row_at(row, self.options).columns)

    def _reading_of(self, picture: Picture) -> Mapping[str, float]:
        index = self._index.row_of(-picture.time) if picture.time > 0 else None
        return self._reading_in(self._index.row_of(picture.cycle) if index is None else index)

    def _step_at(self, cycle: int, at_end: bool, time: float | None) -> StepStart | None:
        begun = bisect_right(self._steps, cycle, key=lambda step: step.first_cycle)
        if time is not None:
            begun = bisect_left(self._steps, time, key=lambda step: step.time)
        return self._steps[-1 if at_end else max(begun - 1, 0)] if self._steps else None

    def _status(self, cycle: int, time: float, step: StepStart | None, at_end: bool) -> Status:
        end = self.recording.ending.time
        return Status(
            state="ended" if at_end else "running",
            time=end if at_end else time,
            cycle=cycle,
            stored_cycles=len(self.recording.cycles),
            step=step.number if step else 0,
            step_count=self._step_count,
            step_label=step.label if step else "",
            progress=1.0 if at_end else cycle / self.last_cycle if self.last_cycle else time / end,
            seconds_left=0.0 if at_end else end - time,
        )

    def _growth_at(self, count: int, cycle: int, moment: float, exact: bool) -> Growth:
        crack, began = self.recording.crack, monotonic()
        if count == len(crack):
            self._fit = count, self.growth
        elif count != self._fit[0] and (exact or began >= self._next_fit):
            self._fit = count, analyze_growth(self.recording, self.options, cycle, moment)
            self._next_fit = began + (monotonic() - began) / FIT_SHARE
        self.fit_is_behind = count != self._fit[0]
        return self._fit[1]

    def _shot(self, camera: str, cycle: int, before: float) -> ShownPicture | None:
        picture = self._media.picture("crack" if camera == "crack" else "thermal", cycle, before)
        if picture is None:
            return None
        shot = self._shots.get(camera)
        if shot is None or (shot.picture.cycle, shot.picture.time) != (picture.cycle, picture.time):
            shot = small_shot(picture, {})
            if camera == "crack" and (row := self._reading_of(picture)):
                shot = replace(shot, row=row)
            self._shots[camera] = shot
        return shot
