"""What the engine records at the start, and its status, as a window or a progress bar shows it."""

import math
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from itertools import accumulate

import numpy as np

from rig.engine.acquisition import Acquisition
from rig.engine.bench import Bench
from rig.engine.job import Job
from rig.engine.publisher import RecordPublisher
from rig.engine.steering import Steering
from rig.plan.histories import histories_to_record
from rig.plan.levels import duration_text
from rig.plan.modelling import model_text
from rig.plan.plan import LIMIT_UNITS
from rig.records import CHANGE, DeviceState, Header, LimitState, Reading, State, Status

LATELY_CYCLES = 32  # more than a usual fade


def new_header(job: Job, bench: Bench) -> Header:
    started = datetime.now(UTC) - timedelta(seconds=bench.test_time())
    return Header(
        name=job.plan.name,
        started=started.isoformat(timespec="milliseconds"),
        software_version=version("fatigue-rig"),
        plan=job.plan_text,
        rig=job.rig_text,
        model=model_text(job.plan),
        histories=histories_to_record(job.plan),
        calibrations=job.calibrations.texts,
        simulated=bench.simulation is not None,
        seed=job.seed,
        convention=job.plan.convention,
        devices={role: device.describe() for role, device in bench.devices.items()},
        extra_channels=dict(bench.frame.extra_channels),
    )


def announce_start(job: Job, publisher: RecordPublisher) -> None:
    if job.resumed:
        pause = duration_text(job.pause_seconds)
        publisher.event("resume", f"Resumed after a pause of {pause}.", "warning")
        for change in job.moved:
            publisher.event("warning", change, "warning")
        if job.change:
            publisher.event(CHANGE, job.change.message)
    else:
        publisher.event("start", "The test starts.")
        for warning in job.warnings():
            publisher.event("warning", warning, "warning")


class StatusMaker:
    def __init__(
        self, job: Job, steering: Steering, acquisition: Acquisition, descriptions: dict[str, str]
    ) -> None:
        self._job = job
        self._steering = steering
        self._acquisition = acquisition
        self._descriptions = descriptions
        self._warnings = tuple(job.warnings())
        self._stored_before = job.progress.cycle
        self._take_forecast()

    def _take_forecast(self) -> None:
        self._stages = self._steering.forecast.stages
        seconds = [stage.seconds for stage in self._stages]
        self._before = [0.0, *accumulate(seconds)]
        self._after = [*accumulate(reversed(seconds), initial=0.0)][::-1]

    def status(self, state: State, label: str, prompt: str, stored_cycles: int) -> Status:
        acquisition, progress = self._acquisition, self._job.progress
        if self._stages is not self._steering.forecast.stages:
            self._take_forecast()
        sensors = acquisition.sensors
        readings = sensors.temperatures.readings(progress.time)
        readings["force"] = Reading(acquisition.force, acquisition.blind)
        readings["displacement"] = Reading(acquisition.displacement, acquisition.blind)
        if sensors.crack and any(self._job.plan.specimen.notches):
            readings["crack"] = Reading(max(progress.left, progress.right), sensors.crack.lost)
        errors = {role: worker.error for role, worker in sensors.workers.items()}
        errors["frame"] = "no data" if acquisition.blind else ""
        done, left = self._seconds()
        return Status(
            state=state,
            time=progress.time,
            cycle=progress.cycle,
            stored_cycles=max(stored_cycles, self._stored_before),
            step=progress.step,
            step_count=progress.step_count(self._stages),
            step_label=label,
            progress=done / (done + left) if math.isfinite(done) and done + left > 0 else 0.0,
            seconds_left=left if math.isfinite(left) else math.nan,
            prompt=prompt,
            readings=readings,
            devices={
                role: DeviceState(description, not errors[role], errors[role])
                for role, description in self._descriptions.items()
            },
            warnings=self._warnings,
            tare=(progress.tare_force, progress.tare_displacement),
            specimen=self._job.plan.specimen.label,
            limits=self._limits(readings),
        )

    def _limits(self, readings: dict[str, Reading]) -> tuple[LimitState, ...]:
        limits, cycles = self._steering.plan.limits, self._acquisition.cycles.last(LATELY_CYCLES)
        in_step = cycles["step"] == self._job.progress.step
        warmth = [readings[name].value for name in ("surface", "chamber") if name in readings]
        reached = {"temperature_max": max(warmth, default=math.nan)}
        for name in ("force", "displacement"):
            for end, extreme in (("max", np.fmax), ("min", np.fmin)):
                peaks, now = cycles[f"{name}_{end}"][in_step], readings[name].value
                reached[f"{name}_{end}"] = float(extreme.reduce(peaks, initial=now))
        return tuple(
            LimitState(key, limit, LIMIT_UNITS[key], reached[key])
            for key, limit in (limits.in_force if limits else {}).items()
        )

    def _seconds(self) -> tuple[float, float]:
        """Return the planned time that is done, and that is left."""
        progress = self._job.progress
        if progress.stage >= len(self._stages):
            return 1.0, 0.0
        stage, within = self._stages[progress.stage], 0.0
        if progress.begun:
            within = progress.elapsed
            if 0 < stage.cycles < math.inf:
                within = max(within, stage.seconds * progress.cycles_in_stage / stage.cycles)
        within = min(within, stage.seconds)
        return self._before[progress.stage] + within, self._after[progress.stage] - within
