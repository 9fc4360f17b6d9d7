"""An operator's change to a test that has begun: checked like a plan, and put into words."""

import math
import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

from rig.engine.dry_run import Forecast, forecast
from rig.engine.progress import Progress
from rig.errors import InputError
from rig.options import whole_number
from rig.plan import Plan, RigFile, SettingsError
from rig.plan.checks import MIN_SAMPLES_PER_CYCLE
from rig.plan.levels import level_text
from rig.plan.loading import rebuilt
from rig.plan.plan import LIMIT_UNITS, Stage
from rig.plan.steps import CycleStep, Monitor, SingleStep
from rig.plan.steps.base import LEVEL_DIMENSIONS
from rig.recording.corrections import account_name
from rig.records import CHANGEABLE, Change, ChangeReview
from rig.units import parse_value

AMPLE_SAMPLES_PER_CYCLE = 50
LONGEST_NAME = 100
_DIMENSIONS = {"N": "force", "mm": "length", "°C": "temperature"}
_STEP_KEYS = "cycles", "peak", "frequency"


@dataclass(frozen=True)
class Situation:
    """What a change is judged against."""

    plan: Plan  # with the changes so far
    rig: RigFile
    progress: Progress
    load: Mapping[str, float] = field(default_factory=dict)  # the nearest to each limit, lately
    sample_rate: float | None = None  # unless it can still follow the plan


@dataclass(frozen=True)
class CheckedChange:
    review: ChangeReview
    plan: Plan
    stages: list[Stage]  # of that plan
    forecast: Forecast
    stage: int  # that was running when it was checked
    values: Mapping[str, float]
    next_step: bool
    who: str

    @property
    def message(self) -> str:
        return f"{'; '.join(self.review.lines)}. Changed by {self.who}."

    def enter_in(self, progress: Progress) -> None:
        _enter(self.values, progress)
        progress.skip_wanted |= self.next_step
        progress.split_wanted |= progress.begun and bool({"peak", "frequency"} & {*self.values})


def changed_plan(plan: Plan, progress: Progress) -> Plan:
    """Return the plan with the changes that a test's progress holds, and one step to a stage."""
    if not (progress.plan_changes or progress.stage_changes):
        return plan
    steps = [stage.step for stage in plan.stages()]
    for index, values in progress.stage_changes.items():
        update: dict[str, Any] = dict(values)
        if "peak" in update:
            update["peak"] = (update["peak"],)
        steps[int(index)] = rebuilt(steps[int(index)], update)
    limits, end = dict(progress.plan_changes), plan.end
    if "run_out" in limits:
        end = rebuilt(end, {"cycles": limits.pop("run_out")})
    assert plan.limits
    changed = plan.model_copy(
        update={"step": tuple(steps), "limits": rebuilt(plan.limits, limits), "end": end}
    )
    vars(changed).pop("highest_frequency", None)  # a copy keeps what was cached
    return changed


def present_values(plan: Plan, progress: Progress) -> dict[str, str]:
    """Return what can be changed now, with its value in words."""
    stages, found = plan.stages(), {}
    step = stages[progress.stage].step if progress.stage < len(stages) else None
    if isinstance(step, Monitor) or (isinstance(step, CycleStep) and step.is_constant):
        found["cycles"] = f"{step.cycles:,}" if step.cycles else "none"
    if isinstance(step, CycleStep) and step.is_constant:
        found["peak"] = level_text(step.control, step.peak[0])
        found["frequency"] = f"{step.frequency:g} Hz"
    found["run_out"] = f"{plan.end.cycles:,}" if plan.end.cycles else "none"
    limits = plan.limits.in_force if plan.limits else {}
    for key, unit in LIMIT_UNITS.items():
        found[key] = f"{limits[key]:z.10g} {unit}" if key in limits else "none"
    return found


def check_change(change: Change, situation: Situation) -> CheckedChange:
    """Raise InputError, with the cause, unless the test can go on safely with this change."""
    plan, progress = situation.plan, deepcopy(situation.progress)
    stages = plan.stages()
    if progress.stage >= len(stages):
        raise InputError("All steps are done.")
    stage, before = stages[progress.stage], present_values(plan, progress)
    if progress.skip_wanted and (change.next_step or {*_STEP_KEYS} & {*change.values}):
        raise InputError(f"Step {_number(stage, progress)} is about to end already.")
    values = {
        key: _parsed(key, text, stage, progress, before) for key, text in change.values.items()
    }
    if change.next_step and {*_STEP_KEYS} & {*values}:
        raise InputError("A step that is to end cannot be changed as well.")
    _enter(values, progress)
    try:
        new = changed_plan(plan, progress)
        first = progress.stage + (change.next_step or progress.skip_wanted)
        expected = forecast(new, situation.rig, first_stage=first)
    except SettingsError as error:
        raise InputError("\n".join(_in_words(error, stages, progress))) from None
    after = present_values(new, progress)
    changed = [key for key in after if after[key] != before[key]]
    if situation.sample_rate is None:
        situation = replace(situation, sample_rate=expected.sample_rate)
    if refusals := list(_refusals(changed, new, situation, expected)):
        raise InputError("\n".join(refusals))
    place = f" of step {_number(stage, progress)}"
    lines = [
        f"{CHANGEABLE[key]}{place * (key in _STEP_KEYS)}: {before[key]} → {after[key]}"
        for key in changed
    ]
    if change.next_step:
        lines.append(_next_step_line(stages, progress))
    if not lines:
        raise InputError("Nothing would change.")
    warnings = _warnings(change, changed, new, situation)
    real = not all(choice.simulated for choice in situation.rig.devices.values())
    review = ChangeReview(before, tuple(lines), tuple(warnings), real_hardware=real)
    # A lower limit that is given as it was still counts: it no longer follows the upper one.
    values = {key: v for key, v in values.items() if key in changed or key not in _STEP_KEYS}
    who = " ".join(change.who.split())[:LONGEST_NAME] or account_name()
    return CheckedChange(
        review, new, new.stages(), expected, progress.stage, values, change.next_step, who
    )


def _enter(values: Mapping[str, float], progress: Progress) -> None:
    for key, value in values.items():
        if key in _STEP_KEYS:
            progress.stage_changes.setdefault(str(progress.stage), {})[key] = value
        else:
            progress.plan_changes[key] = value


def _number(stage: Stage, progress: Progress) -> int:
    """Return the number under which the present stage, or a later one, is recorded."""
    return progress.step + stage.number - progress.stage - progress.begun


def _parsed(
    key: str, text: str, stage: Stage, progress: Progress, changeable: Mapping[str, str]
) -> float:
    if key not in CHANGEABLE:
        raise InputError(f"'{key}' cannot be changed while a test runs.")
    if key not in changeable:
        step = f"step {_number(stage, progress)} ({stage.step.label()})"
        raise InputError(f"{CHANGEABLE[key]}: cannot be changed in {step}.")
    try:
        if key in ("cycles", "run_out"):
            return whole_number(re.sub(r"(?<=\d)[, _](?=\d{3}\b)", "", text))  # as it is shown
        if key in LIMIT_UNITS:
            return parse_value(text, _DIMENSIONS[LIMIT_UNITS[key]])
        assert isinstance(stage.step, CycleStep)
        return parse_value(text, LEVEL_DIMENSIONS[stage.step.control] if key == "peak" else key)
    except InputError as error:
        raise InputError(f"{CHANGEABLE[key]}: {error}") from None


def _in_words(error: SettingsError, stages: list[Stage], progress: Progress) -> Iterator[str]:
    for problem in error.problems[:5]:  # a limit may be too low for a thousand steps
        match problem.path:
            case "step", int(index), key:
                yield f"Step {_number(stages[index], progress)}, {key}: {problem.cause}"
            case path:
                key = next(str(part) for part in reversed(path) if isinstance(part, str))
                yield f"{CHANGEABLE.get(key, key)}: {problem.cause}"


def _refusals(
    changed: list[str], new: Plan, situation: Situation, expected: Forecast
) -> Iterator[str]:
    """Those that no plan check can know: they follow from where the test stands."""
    progress, step = situation.progress, _present_step(new, situation)
    held_back = expected.sample_rate != situation.sample_rate
    assert new.limits
    for key in changed:
        name, limit = CHANGEABLE[key], new.limits.in_force.get(key)
        if limit is not None:
            unit, reached = LIMIT_UNITS[key], situation.load.get(key, math.nan)
            if key == "temperature_max" and progress.setpoint >= limit:
                yield f"{name}: is not above the chamber's setpoint, {progress.setpoint:g} °C."
            elif reached >= limit if key.endswith("max") else reached < limit:
                yield (
                    f"{name}: {limit:g} {unit} would stop the test, which reaches "
                    f"{reached:.4g} {unit} now. Change the level first."
                )
        elif key == "run_out" and (new.end.cycles or 0) <= progress.cycle:
            yield f"{name}: the test has done {progress.cycle:,} cycles already."
        elif key == "cycles" and progress.begun:
            if getattr(step, "cycles", 0) <= (done := progress.cycles_in_stage):
                yield f"{name}: the step has done {done:,} already. To end it, go to the next step."
        elif key == "frequency" and held_back and _samples(step, situation) < MIN_SAMPLES_PER_CYCLE:
            yield (
                f"{name}: the frame would give only {_samples(step, situation):.0f} samples per "
                "cycle, and cannot be sampled faster while it may move. Stop the test, and "
                "change the frequency on resuming."
            )


def _warnings(change: Change, changed: list[str], new: Plan, situation: Situation) -> Iterator[str]:
    progress, step = situation.progress, _present_step(new, situation)
    if "frequency" in changed and (samples := _samples(step, situation)) < AMPLE_SAMPLES_PER_CYCLE:
        yield f"The frame gives only {samples:.0f} samples per cycle, so peaks read a little low."
    if "cycles" in changed and new.end.cycles:
        first = progress.first_cycle if progress.begun else progress.cycle + 1
        if first + getattr(step, "cycles", 0) - 1 > new.end.cycles:
            yield f"The run-out at {new.end.cycles:,} cycles comes first."
    if "temperature_max" in changed and not (
        situation.rig.pyrometer or situation.rig.thermal_camera
    ):
        yield "No sensor reads the specimen's temperature, so the limit cannot guard it."
    if change.next_step and getattr(step, "cut_notches", False):
        yield "From here on, the notches count as cut."
    if change.next_step and step.kind == "soak":
        yield "The next step begins at whatever temperature the specimen has."


def _present_step(plan: Plan, situation: Situation) -> SingleStep:
    return plan.stages()[situation.progress.stage].step


def _samples(step: SingleStep, situation: Situation) -> float:
    return (situation.sample_rate or math.inf) / step.highest_frequency


def _next_step_line(stages: list[Stage], progress: Progress) -> str:
    present, *later = (
        f"{_number(stage, progress)} ({stage.step.label()})"
        for stage in stages[progress.stage : progress.stage + 2]
    )
    return f"Step {present} → {f'step {later[0]}' if later else 'the end of the test'}"
