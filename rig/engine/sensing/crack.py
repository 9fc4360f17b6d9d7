"""From pictures at peak load, or a gauge's readings, to the crack table."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from calibration import CalibrationError, CalibrationSet
from drivers.contracts import Camera, CameraSettings, CrackGauge, CrackLengths, Exposure
from rig.engine.measuring.cycles import CycleLog
from rig.engine.progress import Progress
from rig.engine.publisher import RecordPublisher
from rig.engine.safety.stale import FrozenPictures
from rig.engine.sensing.held import HeldWatch
from rig.engine.sensing.pictures import PictureKeeper
from rig.engine.sensing.tip_crops import tip_crops
from rig.engine.sensing.workers import FailureLog, SensorWorker
from rig.engine.states import TestEnded
from rig.errors import InputError
from rig.live.signals import RecentSignals
from rig.live.snapshot import last_row
from rig.plan import Plan
from rig.recording import Recording
from rig.recording.derive import (
    crack_energies,
    crack_row,
    declined_in,
    edges_for,
    pixel_mapping,
    problem_text,
)
from rig.records import STRIKE_OUT, Columns, CrackFlag, Event, Picture, Rows
from rig.records.readings import STRIKE_OUT_HELD, is_held, reading_keys, reading_name
from vision import CrackTracker, CrackView, ImageError

OFF_PEAK_SHARE = 0.1  # of the displacement range, below the peak
MAX_KEPT_UNTRACKED = 200  # pictures stored beyond the schedule, so that the disk does not fill
UNUSABLE = (
    CrackFlag.LOST | CrackFlag.OFF_PEAK | CrackFlag.CLOSED | CrackFlag.PARTED | CrackFlag.STRUCK_OUT
)
_WARNINGS = {
    CrackFlag.OUTSIDE_VALID_ZONE: ("valid-zone", "A tip has left the valid zone."),
    CrackFlag.TURNING: ("valid-zone", "A crack is turning."),
    CrackFlag.BRANCHING: ("valid-zone", "A crack is branching."),
    CrackFlag.OFF_PEAK: ("warning", "A picture missed the peak load."),
}


@dataclass(frozen=True)
class _Sighting:
    time: float
    force: float = math.nan
    displacement: float = math.nan
    exposure: Exposure | None = None
    view: CrackView | None = None
    lengths: CrackLengths | None = None
    problem: str = ""  # why the picture could not be tracked
    unusable: bool = False  # the settings do not fit the pictures, so the next will fail too


class CrackWatch:
    def __init__(
        self,
        plan: Plan,
        settings: CameraSettings,
        calibrations: CalibrationSet,
        worker: SensorWorker,
        progress: Progress,
        publisher: RecordPublisher,
        cycles: CycleLog,
        signals: RecentSignals,
    ) -> None:
        self.settings = settings
        self.worker = worker
        self.tally = publisher.view.tally
        self.keeper = PictureKeeper(plan.record, publisher)
        self.is_settled: Callable[[Columns], bool] = lambda cycle: True
        self.readings_in_step = 0
        self.held_cycle = 0  # the last one that waited at its peak for a picture
        self.held: HeldWatch | None = None  # set in a hold or a ramp
        self.tips: list[tuple[float, float]] = []  # as shares of the picture's width and height
        self._plan = plan
        self._calibrations = calibrations
        self._progress = progress
        self._publisher = publisher
        self._cycles = cycles
        self._signals = signals
        self._sides = edges_for(plan, settings.left_edge)
        self._edges = list(self._sides.values())
        self._clicks: deque[tuple[str, float, float]] = deque()  # for the thread that tracks
        self._resumed_clicks = dict(progress.guided_tips)
        self._picture_size: tuple[int, int] | None = None
        self._last_seen = dict(progress.guided_tips)  # each side's tip, in pixels
        self._told_rules: set[tuple[str, str]] = set()  # side and rule, in this step
        self._tracker = CrackTracker(self._edges, settings.roi) if self._edges else None
        self._tracker_failures = FailureLog("crack tracker")
        self._problem = ""
        self._kept_untracked = 0
        self._frozen = FrozenPictures()
        self._waiting: deque[_Sighting] = deque()
        self._totals: deque[float] = deque(maxlen=3)
        self._unusable_run = 0
        self._last_cycle = 0
        self._warned = CrackFlag(0)

    @property
    def lost(self) -> bool:
        return bool(self._unusable_run or self.worker.error)

    @property
    def growth(self) -> float:
        """Of both cracks in this stage. A median, so that one wrong reading ends nothing."""
        if len(self._totals) < 2:
            return 0.0
        total = median(self._totals) if len(self._totals) > 2 else min(self._totals)
        return total - self._progress.growth_origin

    def request(self, at: float) -> None:
        # Not sooner: a preview shows the specimen unloaded, with its tips elsewhere.
        while self._resumed_clicks and self._publisher.recorder:
            side, (x, y) = self._resumed_clicks.popitem()
            self._clicks.append((side, x, y))
        if self._tracker or isinstance(self.worker.device, Camera):
            self.worker.request(at, self._look, self._arrived)

    def start_at(self, side: str, x: float, y: float) -> None:
        """Follow a tip from the operator's click. Raise InputError, with why that cannot be."""
        if not isinstance(self.worker.device, Camera):
            raise InputError("this device finds the tips by itself")
        if side not in self._sides or not self._progress.notches_cut:
            raise InputError(f"the specimen has no {side[:20]} notch")
        if self._picture_size is None:
            raise InputError("no picture has been taken so far")
        width, height = self._picture_size
        x0, y0, x1, y1 = self.settings.roi or (0, 0, width, height)
        if not (x0 <= x <= min(x1, width) - 1 and y0 <= y <= min(y1, height) - 1):
            area = "region" if self.settings.roi else f"picture of {width} × {height} pixels"
            raise InputError(f"{x:.0f}, {y:.0f} is outside the {area}")
        self._resumed_clicks.pop(side, None)
        self._progress.guided_tips[side] = self._last_seen[side] = x, y
        self._clicks.append((side, x, y))
        self._told_rules.clear()
        self._publisher.event("tip", f"The operator clicked the {side} tip at {x:.0f}, {y:.0f}.")

    def strike_out(self, cycle: float) -> None:
        """Take one reading out of all results. Raise InputError, with why that cannot be."""
        rows = self.tally.recent_readings()
        if rows is None:
            raise InputError("no crack has been measured so far")
        counted = rows["cycle"][~is_held(rows)]
        if not len(counted):
            raise InputError("the newest readings are under a held load. Give the time of one")
        if 0 < cycle < counted[0] and not self.tally.holds_all_readings:
            raise InputError(f"it is older than cycle {counted[0]:,}. Strike it out in Replay")
        if cycle not in counted:
            nearest = counted[np.abs(counted - cycle).argmin()]
            raise InputError(f"cycle {cycle:,.10g} has none. The nearest is at cycle {nearest:,}")
        struck = reading_keys(rows) == cycle
        message = f"The operator struck out the crack reading of cycle {cycle:,.0f}."
        self._publisher.event(STRIKE_OUT, message, cycle=int(cycle))
        self._go_on_without(rows, struck)

    def strike_out_held(self, time: float) -> None:
        """Strike out the reading under a held load that was taken within a second of `time`."""
        rows = self.tally.recent_readings()
        if rows is None or not (held := is_held(rows)).any():
            raise InputError("none of the newest readings is under a held load")
        index = int(np.where(held, abs(rows["time"] - time), math.inf).argmin())
        taken, cycle = float(rows["time"][index]), int(rows["cycle"][index])
        if not abs(taken - time) <= 1:
            raise InputError(f"none was taken at {time:,.1f} s. The nearest is at {taken:,.1f} s")
        message = f"The operator struck out the crack reading of {reading_name(-taken)}."
        self._publisher.add(Event(taken, cycle, STRIKE_OUT_HELD, message))
        self._go_on_without(rows, np.arange(len(rows)) == index)

    def _go_on_without(self, rows: Rows, struck: np.ndarray) -> None:
        """The lengths that steer the test must not rest on a struck-out reading either."""
        progress, totals = self._progress, rows["length_left"] + rows["length_right"]
        good = ~struck & (rows["flags"] & UNUSABLE == 0)
        if good.any():
            progress.left = float(rows["length_left"][good][-1])
            progress.right = float(rows["length_right"][good][-1])
        elif self.tally.holds_all_readings:
            progress.left, progress.right = self._plan.specimen.notches
        in_stage = totals[
            good
            & np.where(
                is_held(rows), rows["step"] == progress.step, rows["cycle"] >= progress.first_cycle
            )
        ].tolist()
        self._totals = deque(in_stage if self._totals else (), maxlen=3)
        if progress.growth_origin in totals[struck]:
            progress.growth_origin = in_stage[0] if in_stage else math.nan

    def take_in_history(self, recording: Recording, step: int) -> None:
        """Go on with a resumed step's readings, so that its precision counts them."""
        for start in [start for start in recording.steps if start.number == step][:1]:
            first = recording.crack.search("step", start.number)
            rows = Rows("crack", recording.crack.read(first, len(recording.crack)))
            self.readings_in_step = int(np.count_nonzero(rows["flags"] & UNUSABLE == 0))

    def end_step(self) -> None:
        self.keeper.end_step()
        self._waiting.clear()
        self._totals.clear()
        self.held_cycle = 0
        self.readings_in_step = 0
        self._warned = CrackFlag(0)
        self._told_rules.clear()

    def collect(self, now: float) -> None:
        self.worker.collect(now)
        self.record_sightings()

    def record_sightings(self) -> None:
        """Turn each sighting into a row, once the cycle in which it was made is measured."""
        while self._waiting:
            sighting, recent = self._waiting[0], self._cycles.recent
            if not self._publisher.recorder:
                self._publish(self._waiting.popleft(), 0, Rows.of("cycles").columns, CrackFlag(0))
                continue
            if self.held:
                self._record_held(self._waiting.popleft(), self.held)
                continue
            # A held cycle's peak time is the middle of a hold of any length.
            reach = math.inf if self.held_cycle else self._cycles.peak_reach
            if self._cycles.counting and self._progress.cycle < self.held_cycle:
                return
            coming = self._cycles.counting or self._progress.open_pass  # a pass outlasts a pause
            if coming and not (len(recent) and recent["time"][-1] >= sighting.time - reach):
                return
            self._waiting.popleft()
            index = int(np.argmin(abs(recent["time"] - sighting.time))) if len(recent) else None
            # With no peak near it, the frame had stopped before the picture.
            if index is not None and abs(recent["time"][index] - sighting.time) <= reach:
                self._record(sighting, {n: c[index : index + 1] for n, c in recent.columns.items()})

    def _look(self, at: float) -> _Sighting:
        device = self.worker.device
        if isinstance(device, CrackGauge):
            lengths = device.measure(at)
            return _Sighting(lengths.time, lengths=lengths)
        assert isinstance(device, Camera)
        exposure = self._frozen.check(device.capture(at))
        return self._track(_Sighting(exposure.time, exposure=exposure), exposure)

    def _track(self, seen: _Sighting, exposure: Exposure) -> _Sighting:
        """What goes wrong here is no fault of the camera, and its picture is still good."""
        tracker = self._tracker if self._progress.notches_cut else None
        no_tips = CrackView(dict.fromkeys(self._edges)) if tracker else None
        try:
            if self._calibrations.camera:
                self._calibrations.camera.check_image(exposure.image.shape)
            while tracker and self._clicks:
                side, x, y = self._clicks.popleft()
                tracker.start_at(x, y, self._sides[side])
            return replace(seen, view=tracker.track(exposure.image)) if tracker else seen
        except (CalibrationError, ImageError) as error:
            problem = f"The camera's pictures cannot be measured: {str(error).rstrip('.')}."
            return replace(seen, view=no_tips, problem=problem, unusable=True)
        except Exception as error:
            # What it remembers of earlier pictures may be the cause.
            self._tracker = CrackTracker(self._edges, self.settings.roi)
            self._clicks += [(s, x, y) for s, (x, y) in self._progress.guided_tips.copy().items()]
            problem = (
                f"The crack tracker failed on a picture ({self._tracker_failures.add(error)}). "
                "The camera works, and 'fatigue-rig track' can measure its pictures later."
            )
            return replace(seen, view=no_tips, problem=problem)

    def _arrived(self, seen: _Sighting, at: float) -> None:
        time = self.worker.frame_time(seen.time)
        self._waiting.append(self._with_load(replace(seen, time=time)))

    def _with_load(self, seen: _Sighting) -> _Sighting:
        force, displacement = self._signals.at(seen.time)
        return replace(seen, force=force, displacement=displacement)

    def _record(self, sighting: _Sighting, cycle: Columns) -> None:
        number = int(cycle["cycle"][0])
        if number <= self._last_cycle:
            return
        self._last_cycle = number
        if math.isnan(sighting.displacement):  # the picture came before its samples
            sighting = self._with_load(sighting)
        peak, valley = float(cycle["displacement_max"][0]), float(cycle["displacement_min"][0])
        flags = CrackFlag(0) if self.is_settled(cycle) else CrackFlag.UNSETTLED
        if peak - sighting.displacement > OFF_PEAK_SHARE * (peak - valley):
            flags |= CrackFlag.OFF_PEAK
        if row := self._publish(sighting, number, cycle, flags):
            self._take_in(row)

    def _record_held(self, sighting: _Sighting, held: HeldWatch) -> None:
        held.pictures += 1
        state = {name: np.array([value]) for name, value in held.columns_at(sighting.time).items()}
        if row := self._publish(
            self._with_load(sighting), self._progress.cycle, state, CrackFlag(0)
        ):
            self._take_in(row)
            held.after_reading()

    def _publish(
        self, seen: _Sighting, number: int, cycle: Columns, flags: CrackFlag
    ) -> Rows | None:
        row, in_test = None, bool(number or self.held)
        if seen.view is not None:
            if in_test and not self._progress.crack_seen:
                self._remember_notch_tips(seen.view)
            device = self.worker.device
            known_size = device.pixel_size if isinstance(device, Camera) else None
            row = crack_row(
                self._plan,
                seen.view,
                cycle=number,
                time=seen.time,
                step=self._progress.step,
                to_mm=pixel_mapping(self._calibrations, self.settings.pixel_size or known_size),
                left_edge=self.settings.left_edge,
                cycle_row=cycle,
                flags=flags,
                notch_tips=self._progress.notch_tips,
            )
        elif seen.lengths is not None and self._progress.notches_cut:
            row = self._gauge_row(seen.lengths, seen.time, number, cycle, flags)
        if row:
            self._publisher.add(row)
        if exposure := seen.exposure:
            height, width = exposure.image.shape[:2]
            found = seen.view.tips.values() if seen.view else ()
            self.tips = [(tip.x / width, tip.y / height) for tip in found if tip]
            load = seen.force, seen.displacement
            picture = Picture("crack", number, seen.time, exposure.number, exposure.image, *load)
            keep = bool(seen.problem and in_test) and self._kept_untracked < MAX_KEPT_UNTRACKED
            self._kept_untracked += keep
            place = self.held.pictures * self._plan.record.picture_every if self.held else 0
            self.keeper.add(picture, keep=keep, place=place)
            self._picture_size = width, height
            if seen.view:
                self._keep_tips(seen.view, picture)
        self._report_problem(seen, in_test=in_test)
        return row

    def _keep_tips(self, view: CrackView, picture: Picture) -> None:
        """Store a crop of each tip; for one that was declined, of where it was last seen."""
        for side, edge in self._sides.items():
            if tip := view.tips.get(edge):
                self._last_seen[side] = tip.x, tip.y
                if tip.guided:
                    self._progress.guided_tips[side] = tip.x, tip.y
        if picture.cycle or self.held:
            for crop in tip_crops(picture, self._last_seen, self._plan.record.tip_crop):
                self._publisher.store(crop)

    def _report_problem(self, seen: _Sighting, *, in_test: bool) -> None:
        if seen.unusable and in_test and self.worker.needed:
            raise TestEnded("fault", seen.problem)
        if seen.problem and not self._problem:
            self._publisher.event("tracker-error", seen.problem, "alarm")
        self._problem = seen.problem

    def _remember_notch_tips(self, view: CrackView) -> None:
        for side, edge in edges_for(self._plan, self.settings.left_edge).items():
            if (tip := view.tips.get(edge)) and tip.origin is None:
                self._progress.notch_tips.setdefault(side, (tip.x, tip.y))

    def _gauge_row(
        self, lengths: CrackLengths, time: float, number: int, cycle: Columns, flags: CrackFlag
    ) -> Rows:
        specimen = self._plan.specimen
        left = lengths.left if specimen.notches[0] else 0.0
        right = lengths.right if specimen.notches[1] else 0.0
        if math.isnan(left + right):
            flags |= CrackFlag.LOST
        if specimen.outside_valid_zone(left, right):
            flags |= CrackFlag.OUTSIDE_VALID_ZONE
        return Rows.of(
            "crack",
            cycle=number,
            time=time,
            step=self._progress.step,
            length_left=left,
            length_right=right,
            **crack_energies(self._plan, cycle, left, right),
            flags=int(flags),
        )

    def _take_in(self, row: Rows) -> None:
        flags, progress = CrackFlag(int(row["flags"][0])), self._progress
        for flag, (kind, message) in _WARNINGS.items():
            if flag in flags and flag not in self._warned:
                self._warned |= flag
                self._publisher.event(kind, f"{message} Such readings are flagged.", "warning")
        declined = declined_in(last_row(row.columns)) if flags else {}
        for side, problem in declined.items():
            if (side, problem.rule) not in self._told_rules:
                self._told_rules.add((side, problem.rule))
                self._publisher.event("declined", f"No {side} tip {problem_text(problem)}")
        if flags & UNUSABLE:
            self._unusable_run += 1
            if self._unusable_run == 3:
                message = "The crack was not measured in three pictures in a row."
                causes = dict.fromkeys(f"{p.reason} {p.advice}" for p in declined.values())
                self._publisher.event("crack-lost", " ".join([message, *causes]), "alarm")
            return
        if self._unusable_run >= 3:
            self._publisher.event("crack-found", "The crack is measured again.")
        self._unusable_run = 0
        self.readings_in_step += 1
        progress.crack_seen = True
        progress.left, progress.right = float(row["length_left"][0]), float(row["length_right"][0])
        self._totals.append(progress.left + progress.right)
        if math.isnan(progress.growth_origin):
            progress.growth_origin = self._totals[-1]
