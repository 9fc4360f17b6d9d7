"""Whether a rig can run a plan: refusals, and warnings for what it can run only in part."""

from collections.abc import Iterator

from drivers.contracts import Chamber, Envelope, Frame
from rig.plan.histories import history_warnings
from rig.plan.loading import Problem
from rig.plan.plan import Plan
from rig.plan.rig_file import RigFile
from rig.plan.steps.base import Refusal, StepCheck

MIN_SAMPLES_PER_CYCLE = 16
_UNIT = {"force": "N", "displacement": "mm"}


def check_plan(
    plan: Plan, rig: RigFile, frame: Frame, chamber: Chamber | None, first_stage: int = 0
) -> tuple[list[Problem], list[str]]:
    """The stages before the index `first_stage` are over, so they need not suit the limits."""
    if plan.limits is None:
        return [Problem(("limits",), "missing. Give force_max and displacement_max.")], []
    if not plan.step:
        return [Problem(("step",), "missing. A plan needs at least one [[step]].")], []
    problems = [
        Problem(("limits", key), cause)
        for key, cause in _beyond_capacity(plan.limits.envelope, frame)
    ]
    sees_cracks = bool(rig.camera and any(plan.specimen.notches))
    if plan.end.crack_length is not None:
        if not sees_cracks:
            problems.append(Problem(("end", "crack_length"), "needs a camera and a notch."))
        elif plan.end.crack_length <= max(plan.specimen.notches):
            problems.append(Problem(("end", "crack_length"), "is not longer than the notch."))
    problems += _camera_problems(plan, rig)
    limits, notched = plan.limits, not plan.cuts_notches_later
    for stage in plan.stages():
        notched = notched or stage.cuts_notches
        if stage.number <= first_stage:
            continue
        check = StepCheck(
            plan.specimen,
            limits.envelope,
            limits.temperature_max,
            frame,
            chamber,
            sees_cracks and notched,
            bool(plan.record.marks),
            bool(rig.camera and getattr(rig.camera.settings, "sync", "") == "hold"),
        )
        problems += [
            Problem((*stage.place, key), cause) for key, cause in stage.step.refusals(check)
        ]
    return list(dict.fromkeys(problems)), _warnings(plan, rig, frame, sees_cracks)


def _camera_problems(plan: Plan, rig: RigFile) -> Iterator[Problem]:
    asked = {("record", "marks"): plan.record.marks, ("end", "first_crack"): plan.end.first_crack}
    if not rig.camera or any(plan.specimen.notches):
        cause = "needs a camera, and a specimen with no notch."
        yield from (Problem(place, cause) for place, wanted in asked.items() if wanted)
    elif plan.record.marks and getattr(rig.camera.settings, "sync", "nearest") != "nearest":
        cause = 'needs pictures at the valley too, so the camera\'s sync must be "nearest".'
        yield Problem(("record", "marks"), cause)
    elif plan.record.marks and plan.is_monitored:
        cause = "needs a picture of the unloaded specimen, which a monitored test cannot ensure."
        yield Problem(("record", "marks"), cause)


def _beyond_capacity(limits: Envelope, frame: Frame) -> Iterator[Refusal]:
    for mode, unit in _UNIT.items():
        limit, capacity = getattr(limits, f"{mode}_max"), getattr(frame.capacity, f"{mode}_max")
        if limit > capacity:
            yield f"{mode}_max", f"is beyond what the frame can measure, {capacity:g} {unit}."
        elif getattr(limits, f"{mode}_min") < (least := getattr(frame.capacity, f"{mode}_min")):
            cause = f"is beyond what the frame can measure, {least:g} {unit}."
            yield f"{mode}_min", f"{cause} It is minus {mode}_max unless it is given."


def _warnings(plan: Plan, rig: RigFile, frame: Frame, sees_cracks: bool) -> list[str]:
    found = plan.warnings() + history_warnings(plan)
    if any(plan.specimen.notches) and not sees_cracks:
        found.append(
            "The rig has no camera: no crack is measured, no step ends by growth or precision, "
            "and tearing energies assume that the notches do not grow."
        )
    limited = plan.limits and plan.limits.temperature_max is not None
    if limited and not (rig.pyrometer or rig.thermal_camera):
        found.append(
            "No sensor reads the specimen's temperature, so temperature_max cannot guard it."
        )
    samples = frame.sample_rate(plan.highest_frequency) / plan.highest_frequency
    if samples < MIN_SAMPLES_PER_CYCLE:
        found.append(
            f"The frame gives only {samples:.0f} samples per cycle, so loop areas will be low."
        )
    if rig.camera and not rig.frame.simulated and rig.camera.simulated:
        found.append("The camera is simulated, so it does not show the specimen in the frame.")
    return found
