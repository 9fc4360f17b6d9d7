"""The pyrometer, the thermal camera and the chamber, as one table and one limit."""

import math
from collections.abc import Callable, Mapping
from typing import cast

import numpy as np

from drivers.contracts import (
    Chamber,
    DeviceError,
    PyrometerSettings,
    ThermalCamera,
    ThermalSettings,
    Thermometer,
)
from rig.engine.job import Job
from rig.engine.measuring.cycles import CycleLog
from rig.engine.publisher import RecordPublisher
from rig.engine.safety.stale import FrozenPictures
from rig.engine.sensing.heat_watch import HeatWatch
from rig.engine.sensing.pictures import PictureKeeper
from rig.engine.sensing.thermal import ThermalReading, read_thermal_frame
from rig.engine.sensing.workers import SensorWorker, ThreadedWorker
from rig.engine.states import TestEnded
from rig.live.signals import RecentSignals
from rig.records import Picture, Reading, Rows, TemperatureFlag

NEAR_LIMIT = 3.0  # K
SPOT_REACH = 3.0  # mm from the spot within which a tip warms it
LONGEST_HOLD_BACK = 0.5  # s that a row waits for an earlier reading from another sensor
_NO_REGIONS = (math.nan,) * 3
# At equal times the chamber comes first, so that its reading is in the specimen's row.
_CHAMBER, _PYROMETER, _THERMAL = range(3)


class Temperatures:
    def __init__(
        self,
        job: Job,
        workers: Mapping[str, SensorWorker],
        publisher: RecordPublisher,
        cycles: CycleLog,
        signals: RecentSignals,
        tips: Callable[[], list[tuple[float, float]]],
    ) -> None:
        self.pyrometer = workers.get("pyrometer")
        self.thermal_camera = workers.get("thermal_camera")
        self.chamber = workers.get("chamber")
        self.keeper = PictureKeeper(job.plan.record, publisher)
        self.heat = HeatWatch(publisher)
        self.enforced = False
        self._workers = [w for w in (self.chamber, self.pyrometer, self.thermal_camera) if w]
        self._job = job
        self._progress = job.progress
        self._publisher = publisher
        self._cycles = cycles
        self._signals = signals
        self._tips = tips
        self._frozen = FrozenPictures()
        self._every = job.plan.record.temperature_every
        limit = job.plan.limits.temperature_max if job.plan.limits else None
        self.limit = math.inf if limit is None else limit
        self._tick = math.floor(job.progress.time / self._every)
        self._pending: list[tuple[float, int, float, tuple[float, float, float]]] = []
        self._latest = {"surface": (-math.inf, math.nan), "chamber": (-math.inf, math.nan)}
        self._last_row = self._last_frame = -math.inf
        self._warned_of_tip = False

    @property
    def longest_block(self) -> float:
        """Near the limit a simulation goes reading by reading, as a real rig always does."""
        near = any(value > self.limit - NEAR_LIMIT for _, value in self._latest.values())
        return self._every if near else math.inf

    @property
    def glances(self) -> bool:
        """Whether the thermal camera takes the pyrometer's place, with a frame at each reading."""
        return not self._publisher.recorder or not self.pyrometer or bool(self.pyrometer.error)

    def readings(self, now: float) -> dict[str, Reading]:
        oldest = now - 3 * max(self._every, self._cycles.commanded_period or 0) - 2
        return {
            name: Reading(value, stale=time < oldest)
            for name, (time, value) in self._latest.items()
            if not math.isnan(value)
        }

    def request_frame(self, at: float, *, comparable: bool = True) -> None:
        """Ask for a thermal frame. Only those at the peak, or at rest, are `comparable`."""
        if self.thermal_camera and at > self._last_frame:
            self._last_frame = at if comparable else self._last_frame
            done = self._got_frame if comparable else self._got_glance
            self.thermal_camera.request(at, self.read_frame, done)

    def collect(self, now: float) -> None:
        if not self._workers:
            return
        while (at := (self._tick + 1) * self._every) <= now:
            self._tick += 1
            if self.chamber and not self.chamber.busy:
                self.chamber.request(at, self._read_chamber, self._got_chamber)
            if self.pyrometer and not self.pyrometer.busy:
                self.pyrometer.request(at, self._read_pyrometer, self._got_pyrometer)
            if self.thermal_camera and not self.thermal_camera.busy:
                at_rest = not self._cycles.counting
                if self.glances:
                    self.request_frame(at, comparable=at_rest)
        for worker in self._workers:
            worker.collect(now)
        awaited = min(worker.oldest_request for worker in self._workers)
        self.release(min(now, max(awaited, now - LONGEST_HOLD_BACK)))

    def release(self, until: float) -> None:
        """Make rows, in order of time, of the readings up to `until`."""
        due = sorted(item for item in self._pending if item[0] <= until)
        if not due:
            return
        self._pending = [item for item in self._pending if item[0] > until]
        table = []
        for time, source, value, regions in due:
            if source == _CHAMBER:
                self._latest["chamber"] = time, value
                if self.pyrometer or self.thermal_camera:
                    continue
            elif source == _PYROMETER or not self.pyrometer or self.pyrometer.error:
                self._latest["surface"] = time, value
            # A reading that came too late to be held back for must not turn time backwards.
            self._last_row = max(self._last_row, time)
            fresh = time - 3 * self._every
            held = [value if seen >= fresh else math.nan for seen, value in self._latest.values()]
            table.append((self._last_row, *held, *regions))
        if table and self._publisher.recorder:
            self._add_rows(np.array(table))

    def _add_rows(self, table: np.ndarray) -> None:
        names = "time", "surface", "chamber", "maximum", "mean", "tip"
        columns = dict(zip(names, table.T, strict=True))
        flags = self._spot_flags()
        cycles = self._cycles.done_by(columns["time"])
        self._publisher.add(Rows.of("temperature", cycle=cycles, flags=int(flags), **columns))
        if self._cycles.counting and not flags:
            self.heat.add(columns["surface"])

    def _spot_flags(self) -> TemperatureFlag:
        choice, progress = self._job.rig.pyrometer, self._progress
        left, right = self._job.plan.specimen.notches
        on_strip = self._job.plan.specimen.deformation == "planar" and (left or right)
        if not (on_strip and choice and isinstance(choice.settings, PyrometerSettings)):
            return TemperatureFlag(0)
        growth = progress.left - left if left else progress.right - right
        beyond = growth - choice.settings.spot_ahead
        if beyond > SPOT_REACH:
            return TemperatureFlag.TIP_PAST_SPOT
        return TemperatureFlag.TIP_NEAR_SPOT if beyond > -SPOT_REACH else TemperatureFlag(0)

    def _read_pyrometer(self, at: float) -> float:
        assert self.pyrometer
        celsius = _number(cast(Thermometer, self.pyrometer.device).read())
        return self._job.calibrations.surface_temperature(celsius)

    def _read_chamber(self, at: float) -> float:
        assert self.chamber
        chamber = cast(Chamber, self.chamber.device)
        # Asked every time, so that a chamber that comes back gets its setpoint too.
        if self.enforced and not math.isnan(self._progress.setpoint):
            chamber.set_temperature(self._progress.setpoint)
        return _number(chamber.read())

    def read_frame(self, at: float) -> ThermalReading:
        choice = self._job.rig.thermal_camera
        assert self.thermal_camera and choice
        camera = cast(ThermalCamera, self.thermal_camera.device)
        settings = (
            choice.settings if isinstance(choice.settings, ThermalSettings) else ThermalSettings()
        )
        reading = read_thermal_frame(camera, settings, self._job.calibrations, at, self._tips())
        self._frozen.check(reading.exposure)
        _number(reading.maximum)
        return reading

    def _got_pyrometer(self, celsius: float, at: float) -> None:
        self._pending.append((at, _PYROMETER, celsius, _NO_REGIONS))
        self._check("specimen's", celsius)

    def _got_chamber(self, celsius: float, at: float) -> None:
        self._pending.append((at, _CHAMBER, celsius, _NO_REGIONS))
        self._check("chamber's", celsius)

    def _got_glance(self, reading: ThermalReading, at: float) -> None:
        self._pending.append((at, _THERMAL, reading.maximum, _NO_REGIONS))
        if isinstance(self.thermal_camera, ThreadedWorker):  # the other kind can look back
            self.keeper.add_spare(self._picture(reading))
        self._check("specimen's", reading.maximum)

    def _got_frame(self, reading: ThermalReading, at: float) -> None:
        self._pending.append(
            (at, _THERMAL, reading.maximum, (reading.maximum, reading.mean, reading.tip))
        )
        self.keeper.add(self._picture(reading))
        if reading.tip_outside and not self._warned_of_tip:
            self._warned_of_tip = True
            message = (
                "A crack tip lies outside the thermal picture, and has no temperature while it "
                "does. Check crack_view in the rig file."
            )
            self._publisher.event("tip-outside", message, "warning")
        self._check("specimen's", reading.maximum)

    def _picture(self, reading: ThermalReading) -> Picture:
        assert self.thermal_camera
        exposure = reading.exposure
        time = self.thermal_camera.frame_time(exposure.time)
        cycle, load = self._cycles.cycle_at(time), self._signals.at(time)
        return Picture("thermal", cycle, time, exposure.number, exposure.image, *load)

    def _check(self, whose: str, celsius: float) -> None:
        if celsius > self.limit and self.enforced:
            reached = f"The {whose} temperature reached {celsius:.1f} °C"
            raise TestEnded("limit", f"{reached}; temperature_max is {self.limit:g} °C.")


def _number(celsius: float) -> float:
    # NaN would pass every limit.
    if not math.isfinite(celsius):
        raise DeviceError("its reading is not a number")
    return celsius
