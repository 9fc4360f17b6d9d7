"""All sensors of a rig, each behind its worker."""

import math
from collections.abc import Iterator
from contextlib import suppress

from drivers.contracts import BLOCK_SECONDS, Camera, CameraSettings, CrackGauge, Exposure
from rig.engine.bench import Bench
from rig.engine.job import Job
from rig.engine.measuring.cycles import CycleLog
from rig.engine.measuring.timing import ClockLink
from rig.engine.publisher import RecordPublisher
from rig.engine.sensing.crack import CrackWatch
from rig.engine.sensing.held import HeldWatch
from rig.engine.sensing.last_pictures import LastPictures
from rig.engine.sensing.pictures import PeakPlanner
from rig.engine.sensing.temperature import Temperatures
from rig.engine.sensing.unnotched import UnnotchedWatch
from rig.engine.sensing.workers import SensorWorker, ThreadedWorker
from rig.engine.states import TestEnded
from rig.errors import InputError
from rig.live.signals import RecentSignals
from rig.records import Rows

PREVIEW_SECONDS = 0.3
RETRY_SECONDS = 1.0
CLEAR_SECONDS = 0.5  # before a picture that is due, in which no spare one is taken


def make_workers(
    job: Job, bench: Bench, publisher: RecordPublisher, link: ClockLink
) -> dict[str, SensorWorker]:
    rules = job.plan.sensors
    return {
        role: SensorWorker(role, device, rules, publisher, bench.virtual_clock)
        if bench.virtual_clock and device.simulated
        else ThreadedWorker(role, device, rules, publisher, bench.clock, link)
        for role, device in bench.devices.items()
        if role != "frame"
    }


def _watch_unnotched(
    job: Job,
    camera: CrackWatch | None,
    publisher: RecordPublisher,
    cycles: CycleLog,
    signals: RecentSignals,
) -> UnnotchedWatch | None:
    plan, device = job.plan, camera.worker.device if camera else None
    if plan.record.marks and not (isinstance(device, Camera) and device.on_demand):
        raise InputError("The plan's record.marks need a camera that takes a picture when asked.")
    if plan.end.first_crack and not isinstance(device, Camera):
        raise InputError("The plan's end.first_crack needs a camera that gives its pictures.")
    wanted = (plan.record.marks or plan.record.first_crack) and not any(plan.specimen.notches)
    if camera and wanted and isinstance(device, Camera):
        return UnnotchedWatch(job, camera, publisher, cycles, signals)
    return None


class SensorSet:
    def __init__(
        self,
        job: Job,
        workers: dict[str, SensorWorker],
        publisher: RecordPublisher,
        cycles: CycleLog,
        signals: RecentSignals,
    ) -> None:
        self.workers = workers
        self.crack: CrackWatch | None = None
        camera, choice = workers.get("camera"), job.rig.camera
        if camera and choice:
            settings = (
                choice.settings if isinstance(choice.settings, CameraSettings) else CameraSettings()
            )
            self.crack = CrackWatch(
                job.plan,
                settings,
                job.calibrations,
                camera,
                job.progress,
                publisher,
                cycles,
                signals,
            )
        self.unnotched = _watch_unnotched(job, self.crack, publisher, cycles, signals)
        self.temperatures = Temperatures(
            job, workers, publisher, cycles, signals, lambda: self.crack.tips if self.crack else []
        )
        # A gauge cannot look back in time, so it is asked a cycle sooner.
        is_gauge = bool(camera and isinstance(camera.device, CrackGauge))
        self.peaks = PeakPlanner(job.plan.record.picture_every, spare_cycles=int(is_gauge))
        self.held_pictures = False  # whether the program asks for them itself, during holds
        self.spares_wanted = True
        self._cameras = [w for w in (camera, workers.get("thermal_camera")) if w]
        self.compliance = job.calibrations.compliance  # of the frame, in mm/N
        self._cycles = cycles
        self._publisher = publisher
        self._progress = job.progress
        self._previewed = -math.inf
        self._last_pictures = list(self._make_last_pictures(signals))

    def _make_last_pictures(self, signals: RecentSignals) -> Iterator[LastPictures]:
        crack, heat, load = self.crack, self.temperatures, (self._cycles, signals)
        if crack and isinstance(camera := crack.worker.device, Camera):
            yield LastPictures("crack", crack.worker, camera.capture, crack.keeper, *load)
        if heat.thermal_camera:

            def capture(at: float) -> Exposure:
                return heat.read_frame(at).exposure

            yield LastPictures("thermal", heat.thermal_camera, capture, heat.keeper, *load)

    @property
    def takes_pictures(self) -> bool:
        return bool(self._cameras)

    @property
    def held(self) -> HeldWatch | None:
        return self.crack.held if self.crack else None

    @property
    def longest_block(self) -> float:
        """The seconds that a simulated frame may run before a sensor is due."""
        picture = max(self.held.until_picture, BLOCK_SECONDS) if self.held else math.inf
        return min(self.temperatures.longest_block, picture)

    @property
    def is_suspect(self) -> bool:
        return any(worker.is_suspect for worker in self.workers.values())

    @property
    def awaiting_pictures(self) -> bool:
        return any(w.oldest_request < math.inf and not w.error for w in self._cameras)

    def enforce(self) -> None:
        """From here on a lost sensor, or too high a temperature, ends the test."""
        self.temperatures.enforced = True
        for worker in self.workers.values():
            worker.enforce()

    def stop_enforcing(self) -> None:
        """The test is ending already. What the sensors still bring is only recorded."""
        self.temperatures.enforced = False
        for worker in self.workers.values():
            worker.needed = False

    def drain(self) -> None:
        """Record what came back while the frame was being stopped. Asks no sensor for more."""
        self.stop_enforcing()
        for worker in self.workers.values():
            worker.drain()
        if self.crack:
            self.crack.record_sightings()
        if self.unnotched:
            with suppress(TestEnded):
                self.unnotched.collect(math.inf)
        self.temperatures.release(math.inf)

    def look_back(self) -> None:
        """Ask the simulated cameras for the moments before a break or a trip."""
        for last in self._last_pictures:
            last.look_back(self._progress.time)

    def store_last_pictures(self, *, broke: bool) -> None:
        for last in self._last_pictures:
            last.store(self._progress.time, broke=broke)

    def take_pictures(self, at: float) -> None:
        if camera := self.unnotched or self.crack:
            camera.request(at)
        self.temperatures.request_frame(at)

    def collect(self, now: float, measured: Rows | None) -> None:
        if measured and self._cameras and not self.held_pictures:
            period, last = self._cycles.period, int(measured["cycle"][-1])
            if self.peaks.extra <= last and any(w.is_suspect for w in self._cameras):
                self.peaks.extra = last + self.peaks.notice(period) + int(RETRY_SECONDS / period)
            for _, at in self.peaks.coming(measured, period):
                self.take_pictures(at)
        if self.crack:
            previewing = not self._publisher.recorder and not self.crack.worker.busy
            if previewing and now - self._previewed > PREVIEW_SECONDS:
                self._previewed = now
                self.crack.request(now)
            if self.held and self.held.wants_picture() and not self.crack.worker.busy:
                self.crack.request(now)
            self.crack.collect(now)
        if self.unnotched:
            self.unnotched.collect(now)
            if measured:
                self.peaks.every = self.unnotched.picture_every() or self.peaks.every
        self.temperatures.collect(now)
        if self.temperatures.enforced and self.spares_wanted:
            self._take_spares(now)

    def _take_spares(self, now: float) -> None:
        """They give way to the pictures that are measured, and to the temperature limit's."""
        cycle, heat = self._progress.cycle, self.temperatures
        soon = self._cycles.counting and self._last_pictures
        if soon and (self.peaks.next_due(cycle) - cycle) * self._cycles.period < CLEAR_SECONDS:
            return
        for last in self._last_pictures:
            device = last.worker.device
            on_demand = isinstance(device, Camera) and device.on_demand
            if on_demand and not (last.worker is heat.thermal_camera and heat.glances):
                last.take_spare(now)

    def end_step(self) -> None:
        if self.crack:
            self.crack.end_step()
        if self.unnotched:
            self.unnotched.end_step()
        self.temperatures.keeper.end_step()
        self.temperatures.heat.restart()
