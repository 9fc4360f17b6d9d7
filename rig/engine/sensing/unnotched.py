"""The camera's work on an unnotched specimen: gauge strain, and the watch for a first crack."""

import math
from collections import deque
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, cast

import numpy as np

from calibration import CalibrationError
from drivers.contracts import Camera, Exposure
from rig.engine.job import Job
from rig.engine.measuring.cycles import CycleLog
from rig.engine.publisher import RecordPublisher
from rig.engine.safety.stale import FrozenPictures
from rig.engine.sensing.crack import CrackWatch
from rig.engine.sensing.first_crack import FirstCrackWatch
from rig.engine.sensing.gauge import GaugeReading, GaugeReadings
from rig.engine.sensing.workers import FailureLog
from rig.engine.states import TestEnded
from rig.live.signals import RecentSignals
from rig.recording import Recording
from rig.recording.derive import pixel_mapping
from rig.records import Picture
from vision import ImageError, MarkTracker, MarkView
from vision.dumbbell.first_crack import Silhouette, find_silhouette

Phase = Literal["reference", "peak", "valley"]


@dataclass(frozen=True)
class _Look:
    phase: Phase
    exposure: Exposure  # once it has arrived, in the frame's time
    strain: float = math.nan
    lost: str = ""  # why there is no strain
    silhouette: Silhouette | None = None
    problem: str = ""  # why nothing could be measured
    unusable: bool = False  # the settings do not fit the pictures, so the next will fail too


class UnnotchedWatch:
    """Takes the test's pictures in place of `camera`, which has no crack to follow."""

    def __init__(
        self,
        job: Job,
        camera: CrackWatch,
        publisher: RecordPublisher,
        cycles: CycleLog,
        signals: RecentSignals,
    ) -> None:
        record, settings = job.plan.record, camera.settings
        self._device = cast(Camera, camera.worker.device)
        self._to_mm = pixel_mapping(
            job.calibrations, settings.pixel_size or self._device.pixel_size
        )
        self.first_crack = FirstCrackWatch(job.plan, job.progress, publisher, self._to_mm)
        self.gauge = GaugeReadings(record.picture_every, publisher)
        if record.marks:
            cycles.gauge_columns = self.gauge.columns
        self._clicks = record.marks
        self._camera = camera
        self._calibrations = job.calibrations
        self._publisher = publisher
        self._cycles = cycles
        self._signals = signals
        self._frozen = FrozenPictures()
        self._failures = FailureLog("measurement of a picture")
        self._marks: MarkTracker | None = None
        self._waiting: deque[_Look] = deque()
        self._peak: tuple[_Look, Picture] | None = None  # until its valley has come
        self._problem = ""
        self._asked_reference = False

    @property
    def needs_reference(self) -> bool:
        return bool(self._clicks) and self._marks is None

    @property
    def awaits_reference(self) -> bool:
        worker = self._camera.worker
        coming = bool(self._waiting) or (worker.oldest_request < math.inf and not worker.error)
        return self._asked_reference and coming

    def take_in_history(self, recording: Recording) -> None:
        """A resumed test keeps the reference picture of its start."""
        pictures = recording.pictures("crack")
        if self._clicks and len(pictures) and pictures.cycle[0] == 0:
            self._marks = MarkTracker(pictures[0].image, self._clicks)

    def picture_every(self) -> int | None:
        """Return the cycles between pictures, unless the camera keeps to a schedule of its own."""
        return (
            self.first_crack.picture_every(self._cycles.period) if self._device.on_demand else None
        )

    def request_reference(self, at: float) -> None:
        self._asked_reference = True
        self._request("reference", at)

    def request(self, at: float) -> None:
        self._request("peak", at)
        if self._clicks and not self._cycles.passes:
            self._request("valley", at + self._cycles.period / 2)

    def collect(self, now: float) -> None:
        """Take in each picture, once the samples of its moment are here."""
        while self._waiting and self._waiting[0].exposure.time <= now:
            self._take_in(self._waiting.popleft())

    def end_step(self) -> None:
        self._waiting.clear()
        self._peak = None

    def _request(self, phase: Phase, at: float) -> None:
        self._camera.worker.request(at, partial(self._look, phase), self._arrived)

    def _look(self, phase: Phase, at: float) -> _Look:
        """On the camera's thread. What goes wrong after the capture is no fault of the camera."""
        look = _Look(phase, self._frozen.check(self._device.capture(at)))
        try:
            return self._measure(look)
        except (CalibrationError, ImageError) as error:
            problem = f"The camera's pictures cannot be measured: {str(error).rstrip('.')}."
            return replace(look, lost=problem, problem=problem, unusable=True)
        except Exception as error:
            problem = f"A picture could not be measured ({self._failures.add(error)})."
            return replace(look, lost=problem, problem=problem)

    def _measure(self, look: _Look) -> _Look:
        image, settings = look.exposure.image, self._camera.settings
        if self._calibrations.camera:
            self._calibrations.camera.check_image(image.shape)
        if look.phase == "reference":
            try:
                self._marks = MarkTracker(image, self._clicks)
            except ImageError as error:
                return replace(look, lost=str(error))
        elif self._marks:
            view = self._marks.track(image)
            if not view.lost:
                scale = self._scale(view) / self._scale(self._marks.first)
                look = replace(look, strain=(1 + view.strain) * scale - 1)
            look = replace(look, lost=view.lost)
        else:
            look = replace(look, lost="The recording has no reference picture.")
        if look.phase == "peak" and self.first_crack.is_watching:
            upright = settings.left_edge in ("left", "right")
            look = replace(look, silhouette=find_silhouette(image, settings.roi, upright=upright))
        return look

    def _scale(self, view: MarkView) -> float:
        """Return the mm per pixel between the marks, which a lens or a slant makes uneven."""
        ends = np.array(view.marks)
        return math.dist(*self._to_mm(ends)) / math.dist(*ends) if self._to_mm else 1.0

    def _arrived(self, look: _Look, at: float) -> None:
        time = self._camera.worker.frame_time(look.exposure.time)
        self._waiting.append(replace(look, exposure=replace(look.exposure, time=time)))

    def _take_in(self, look: _Look) -> None:
        exposure, cycles = look.exposure, self._cycles
        cycle = self._camera.held_cycle or cycles.cycle_at(exposure.time)
        load = self._signals.at(exposure.time)
        picture = Picture("crack", cycle, exposure.time, exposure.number, exposure.image, *load)
        if look.phase == "reference":
            self._asked_reference = False
            self._camera.keeper.add(picture, keep=True)
            self._camera.keeper.end_step()
            if look.lost:
                raise TestEnded(
                    "fault",
                    "The plan's record.marks do not fit the first picture: "
                    f"{look.lost.rstrip('.')}. The recording holds that picture.",
                )
        elif look.phase == "valley":
            self._read_gauge(look, picture)
        elif cycles.counting:  # or the frame had stopped before the picture
            self._peak = look, picture
            keep = self.first_crack.add(picture, look.silhouette, cycles.last(1))
            self._camera.keeper.add(picture, keep=keep)
        if look.unusable and self._camera.worker.needed:
            raise TestEnded("fault", look.problem)
        if look.problem and not self._problem:
            self._publisher.event("tracker-error", look.problem, "alarm")
        self._problem = look.problem

    def _read_gauge(self, valley: _Look, low: Picture) -> None:
        peak, self._peak = self._peak, None
        if peak is None or low.time - peak[1].time > self._cycles.period:
            return
        top, high = peak
        # As in the cycles table, without what the frame itself gives.
        bottom, crest = (
            p.displacement - self._calibrations.compliance * p.force for p in (low, high)
        )
        reading = GaugeReading(high.cycle, (bottom, crest), (valley.strain, top.strain))
        self.gauge.add(reading, top.lost or valley.lost)
