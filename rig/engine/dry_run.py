"""Check a plan against a rig, and foretell its duration and disk use. Nothing is connected."""

import math
from dataclasses import dataclass
from typing import cast

from drivers import registry
from drivers.contracts import Camera, Chamber, Device, Frame, VirtualClock
from rig.plan import Plan, RigFile, SettingsError
from rig.plan.checks import check_plan
from rig.plan.steps import HistoryStep

# A compressed megapixel frame and a small thermal one; the true sizes depend on the cameras.
_PICTURE_BYTES = {"camera": 700_000, "thermal_camera": 100_000}
_CROP_INDEX_BYTES = 150  # beside its pixels, which are taken to be grey and of 8 bits


@dataclass(frozen=True)
class StageForecast:
    label: str
    seconds: float  # at most; infinite where only a failure or the operator ends the stage
    cycles: float


@dataclass(frozen=True)
class Forecast:
    seconds: float
    cycles: float
    disk_bytes: float
    warnings: tuple[str, ...]
    stages: tuple[StageForecast, ...]
    sample_rate: float


def forecast(plan: Plan, rig: RigFile, source: str = "plan", first_stage: int = 0) -> Forecast:
    """Raise SettingsError if the rig cannot run the plan, from the index `first_stage` on."""
    devices = _unconnected_devices(plan, rig)
    frame = cast(Frame, devices["frame"])
    chamber = cast(Chamber | None, devices.get("chamber"))
    problems, warnings = check_plan(plan, rig, frame, chamber, first_stage)
    if problems:
        raise SettingsError(source, problems)
    stages = [StageForecast(s.step.label(), o.seconds, o.cycles) for s, o in plan.outline()]
    seconds, cycles = sum(s.seconds for s in stages), sum(s.cycles for s in stages)
    disk = (
        _disk_bytes(plan, devices, seconds, cycles) if math.isfinite(seconds + cycles) else math.inf
    )
    rate = frame.sample_rate(plan.highest_frequency)
    return Forecast(seconds, cycles, disk, tuple(warnings), tuple(stages), rate)


def _unconnected_devices(plan: Plan, rig: RigFile) -> dict[str, Device]:
    clock = VirtualClock()
    devices = {}
    simulation = None
    for role, choice in rig.devices.items():
        if choice.simulated:
            settings = rig.simulation or registry.simulation_settings_model()()
            simulation = simulation or registry.make_simulation(
                settings, plan.specimen.mounting(), clock, 0
            )
            devices[role] = simulation.device(role, choice.settings)
        else:
            devices[role] = registry.make_device(role, choice.driver, choice.settings, clock)
    return devices


def _disk_bytes(plan: Plan, devices: dict[str, Device], seconds: float, cycles: float) -> float:
    from rig.recording import estimate_bytes

    record, steps = plan.record, len(plan.stages())
    frame = cast(Frame, devices["frame"])
    rate = frame.sample_rate(plan.highest_frequency)
    decades = math.log10(max(cycles, 1))
    loops = min(cycles, cycles / record.loop_every + 10 * decades + 4 * steps)
    timed = sum(o.seconds / s.step.picture_interval(o.seconds) for s, o in plan.outline())
    pictured = cycles + timed * record.picture_every * any(plan.specimen.notches)
    taken = pictured / record.picture_every + steps
    for stage, outline in plan.outline():
        if isinstance(stage.step, HistoryStep):
            taken += outline.cycles / stage.step.played.picture_every
    kept = min(taken, pictured / record.stored_picture_every + 3 * decades + 2 * steps)
    cameras = [role for role, device in devices.items() if isinstance(device, Camera)]
    tips = sum(map(bool, plan.specimen.notches)) if "camera" in cameras else 0
    crop_bytes = record.tip_crop**2 + _CROP_INDEX_BYTES if record.tip_crop else 0
    picture_bytes = kept * sum(_PICTURE_BYTES[role] for role in cameras) + taken * tips * crop_bytes
    return estimate_bytes(
        cycles=round(cycles),
        temperature_rows=round(seconds / record.temperature_every + taken),
        crack_rows=round(taken) if "camera" in devices else 0,
        samples=round(seconds * rate) if record.raw else 0,
        journal_seconds=seconds,
        extra_channels=len(frame.extra_channels),
        loop_samples=round((loops * seconds / max(cycles, 1) + record.last_seconds) * rate),
        picture_bytes=round(picture_bytes),
    )
