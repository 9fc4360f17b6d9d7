"""Judge a test that is being set up, with the checks that the engine makes. Nothing connects."""

import math
import os
import tomllib
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path

from calibration import CalibrationError, CalibrationSet
from gui.forms.draft import Draft
from gui.setup.model.program import Stretch, outline
from rig.engine.alarms.channels import alarm_channels
from rig.engine.dry_run import Forecast, forecast
from rig.io.plan_histories import with_histories
from rig.plan import (
    ROLES,
    SIMULATED,
    Plan,
    Problem,
    RigFile,
    SettingsError,
    Specimen,
    build,
    parse_plan,
    parse_rig,
)
from rig.plan.modelling import with_model
from rig.recording.disk.space import free_bytes, location_warnings
from rig.recording.naming import recording_stem


@dataclass(frozen=True)
class SetupRequest:
    """All that the operator has chosen. An engine serves one request, and no other."""

    plan_text: str
    rig_text: str
    rig_folder: Path | None  # what the rig file's paths are relative to; None until it is saved
    out: Path
    speed: float = 1.0
    plan_path: Path | None = None  # beside which the model's material and the histories lie
    seed: int | None = None  # of a simulation; None draws a new one


@dataclass
class Review:
    request: SetupRequest
    plan: Plan | None = None
    specimen: Specimen | None = None  # also while the rest of the plan is wrong
    rig: RigFile | None = None
    plan_problems: tuple[Problem, ...] = ()
    rig_problems: tuple[Problem, ...] = ()
    forecast: Forecast | None = None
    outline: tuple[Stretch, ...] = ()
    calibration_folder: Path | None = None
    calibrations: CalibrationSet = field(default_factory=CalibrationSet)
    calibration_warnings: tuple[str, ...] = ()
    output_problem: str = ""
    output_warnings: tuple[str, ...] = ()
    free_bytes: float = math.nan

    @property
    def runnable(self) -> bool:
        return bool(self.forecast and not (self.rig_problems or self.output_problem))


def drivers_of(rig: Draft) -> dict[str, str]:
    """Return each role's driver as it is written, even while the rig is not valid."""
    present = [role for role in ROLES if rig.get((role,)) is not None]
    return {role: str(rig.get((role, "driver")) or "").strip().casefold() for role in present}


def real_roles(rig: Draft) -> list[str]:
    return [role for role, driver in drivers_of(rig).items() if driver != SIMULATED]


def review(request: SetupRequest) -> Review:
    found = Review(request)
    try:
        found.rig = parse_rig(request.rig_text)
        _load_calibrations(found, found.rig)
        if found.rig.notify:
            alarm_channels(found.rig.notify)  # are its secrets there?
    except SettingsError as error:
        found.rig_problems = error.problems
    try:
        found.plan = with_model(parse_plan(request.plan_text), request.plan_path)
        found.plan = with_histories(found.plan, request.plan_path)
        if found.rig:
            found.forecast = forecast(found.plan, found.rig)
    except SettingsError as error:
        found.plan_problems = error.problems
    found.specimen = _specimen(request.plan_text)
    if found.plan:
        found.outline = outline(found.plan)
    try:
        _judge_output(found, request.out)
    except (OSError, ValueError) as error:
        found.output_problem = f"That name cannot be used: {getattr(error, 'strerror', error)}."
    return found


def is_rig_file(text: str) -> bool:
    keys = {key.strip().casefold() for key in tomllib.loads(text)}
    return "specimen" not in keys and bool(keys & set(ROLES))


def _specimen(plan_text: str) -> Specimen | None:
    try:
        return build(Plan, {"specimen": Draft(plan_text, "").get(("specimen",))}, "").specimen
    except SettingsError:
        return None


def _load_calibrations(found: Review, rig: RigFile) -> None:
    if rig.calibration:
        named, base = Path(rig.calibration.folder), found.request.rig_folder
        try:
            if base is None and not named.is_absolute():
                raise CalibrationError("lies beside the rig file, so save the rig first.")
            found.calibration_folder = (base or Path()) / named
            found.calibrations = CalibrationSet.load(found.calibration_folder)
        except (ValueError, OSError) as error:
            found.rig_problems = (Problem(("calibration", "folder"), str(error)),)
    warnings = found.calibrations.warnings(date.today(), rig.roles_to_calibrate)
    found.calibration_warnings = tuple(text.partition(" See `")[0] for text in warnings)


def _judge_output(found: Review, out: Path) -> None:
    if not out.is_absolute() or out.suffix.lower() not in (".h5", ".hdf5"):
        found.output_problem = "Give a folder, and a name that ends in .h5."
    elif not out.parent.is_dir():
        found.output_problem = f"The folder {out.parent} does not exist."
    elif out.exists():
        found.output_problem = f"{out.name} exists. A recording is never replaced: rename this one."
    elif not os.access(out.parent, os.W_OK):
        found.output_problem = f"You may not write into {out.parent}."
    else:
        found.free_bytes = free_bytes(out.parent)
        found.output_warnings = tuple(location_warnings(out))
        if found.specimen and found.specimen.label:
            namesake = out.with_name(
                f"{recording_stem(vars(found.specimen), '', datetime.now())}.h5"
            )
            if namesake.exists():
                used = f"The label “{found.specimen.label}” is used already, by {namesake.name}."
                found.output_warnings += (used,)
