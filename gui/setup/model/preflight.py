"""What must be so before a frame is armed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from gui.setup.model.reviewing import Review
from rig.live import Snapshot
from rig.live.wording import help_text, message_text, title_of
from rig.plan import Plan, Problem
from rig.plan.levels import duration_text
from rig.recording.disk.space import size_text, small_disk_warning

Verdict = Literal["ok", "warning", "blocked"]
MIN_FREE_BYTES = 200e6
ZERO_SHARE = 0.01  # of the limit
NOTCH_TOLERANCE = 2.0  # mm


@dataclass(frozen=True)
class Check:
    name: str
    verdict: Verdict
    text: str


def extent_text(found: Review) -> str:
    """Say how long the plan runs, and how much disk it takes."""
    if (expected := found.forecast) is None:
        return ""
    steps = f"{len(expected.stages):,} step{'s' * (len(expected.stages) != 1)}"
    if not math.isfinite(expected.seconds):
        return f"{steps}, open-ended: until the specimen fails, a criterion is met or you stop it"
    cycles = f"{expected.cycles:,.0f} cycles, " if expected.cycles else ""
    disk = size_text(expected.disk_bytes)
    return f"{steps}, at most {cycles}{duration_text(expected.seconds)} and about {disk} of disk"


def has_tared(snapshot: Snapshot) -> bool:
    return any(snapshot.status.tare)


def checklist(found: Review, snapshot: Snapshot | None, why_not: str = "") -> list[Check]:
    """`snapshot` is of an engine that runs what was reviewed; without one, say `why_not`."""
    checks = [*_rig(found), *_plan(found), *_output(found)]
    if snapshot is None or found.plan is None:
        return [*checks, Check("Devices", "blocked", why_not or "Not connected.")]
    plan = found.plan
    return [*checks, *_devices(plan, snapshot), *_zero(plan, snapshot), *_tips(plan, snapshot)]


def _first(problems: Sequence[Problem]) -> str:
    more = f" And {len(problems) - 1} more." if len(problems) > 1 else ""
    path = problems[0].path
    number = ".".join(
        str(i + 1) for key, i in pairwise(path) if key == "step" and isinstance(i, int)
    )
    keys = [title_of(part) for part in path if isinstance(part, str) and part != "step"]
    keys = [key[:1].lower() + key[1:] for key in keys]
    place = ", ".join([f"step {number}", *keys] if number else keys) or "steps"
    return f"{place[:1].upper()}{place[1:]}: {help_text(problems[0].cause)}{more}"


def _rig(found: Review) -> Iterator[Check]:
    if found.rig_problems or found.rig is None:
        yield Check("Rig", "blocked", _first(found.rig_problems))
        return
    real = [r.replace("_", " ") for r, c in found.rig.devices.items() if not c.simulated]
    simulated = [r.replace("_", " ") for r, c in found.rig.devices.items() if c.simulated]
    if not real:
        yield Check("Rig", "ok", "Wholly simulated. The recording will be marked so.")
        return
    if simulated:
        text = f"Simulated: {', '.join(simulated)}. The recording will be marked as a simulation."
        yield Check("Rig", "warning", f"Real: {', '.join(real)}. {text}")
    else:
        yield Check("Rig", "ok", f"Real: {', '.join(real)}.")
    if found.calibration_warnings:
        yield Check("Calibration", "warning", " ".join(found.calibration_warnings))
    else:
        yield Check("Calibration", "ok", "None is missing or overdue.")


def _plan(found: Review) -> Iterator[Check]:
    if found.plan_problems:
        yield Check("Plan", "blocked", _first(found.plan_problems))
    elif found.forecast and found.plan and (limits := found.plan.limits):
        yield Check("Plan", "ok", f"{extent_text(found)}. Pauses and warming up come on top.")
        yield from (Check("Plan", "warning", message_text(t)) for t in found.forecast.warnings)
        bounds, hottest = limits.envelope, limits.temperature_max
        text = (
            f"{bounds.force_min:g} to {bounds.force_max:g} N, "
            f"{bounds.displacement_min:g} to {bounds.displacement_max:g} mm, "
            + ("no temperature limit." if hottest is None else f"up to {hottest:g} °C.")
        )
        yield Check("Limits", "ok", text.replace("-", "−"))


def _output(found: Review) -> Iterator[Check]:
    if found.output_problem:
        yield Check("Recording", "blocked", found.output_problem)
        return
    free = f"{size_text(found.free_bytes)} are free"
    needed = found.forecast.disk_bytes if found.forecast else 0.0
    if found.free_bytes < MIN_FREE_BYTES:
        yield Check("Recording", "blocked", f"Only {free}.")
    elif warning := small_disk_warning(found.request.out.parent, needed, found.free_bytes):
        yield Check("Recording", "warning", warning)
    else:
        yield Check("Recording", "ok", f"{free}.")
    yield from (Check("Recording", "warning", text) for text in found.output_warnings)


def _devices(plan: Plan, snapshot: Snapshot) -> Iterator[Check]:
    failing = {role: state for role, state in snapshot.status.devices.items() if not state.ok}
    for role, state in failing.items():
        verdict: Verdict = "warning" if role in plan.sensors.optional else "blocked"
        yield Check(role.replace("_", " ").capitalize(), verdict, state.message)
    if not failing:
        yield Check("Devices", "ok", "All answer.")


def _zero(plan: Plan, snapshot: Snapshot) -> Iterator[Check]:
    readings, limits = snapshot.status.readings, plan.limits
    if limits is None or not {"force", "displacement"} <= readings.keys():
        yield Check("Zero", "blocked", "The frame has given no reading yet.")
        return
    force, travel = readings["force"].value, readings["displacement"].value
    bounds = limits.envelope
    if not (
        bounds.force_min - ZERO_SHARE * bounds.force_max <= force <= bounds.force_max
        and bounds.displacement_min - ZERO_SHARE * bounds.displacement_max
        <= travel
        <= bounds.displacement_max
    ):
        yield Check("Zero", "blocked", "The frame stands outside the plan's limits.")
    elif max(abs(force) / bounds.force_max, abs(travel) / bounds.displacement_max) > ZERO_SHARE:
        text = "The frame is not at zero. Levels count from zero, not from where it stands."
        yield Check("Zero", "warning", text)
    else:
        tared = "Tared" if has_tared(snapshot) else "Not tared"
        yield Check("Zero", "ok", f"{tared}; force and displacement are near zero.")


def _tips(plan: Plan, snapshot: Snapshot) -> Iterator[Check]:
    sides = {s: n for s, n in zip(("left", "right"), plan.specimen.notches, strict=True) if n}
    if not sides or plan.cuts_notches_later or snapshot.crack is None:
        return
    row = snapshot.crack.row
    lengths = {side: row.get(f"length_{side}", math.nan) for side in sides}
    if not all(math.isfinite(row.get(f"x_{side}", math.nan)) for side in sides):
        text = "Not all are found. A closed notch shows its tip only under some load."
        yield Check("Crack tips", "warning", text)
    elif any(abs(lengths[side] - notch) > NOTCH_TOLERANCE for side, notch in sides.items()):
        yield Check("Crack tips", "warning", "Found, but not where the plan's notches end.")
    else:
        yield Check("Crack tips", "ok", "Found.")
