"""Everything that decides one run of the engine, checked before any device is touched."""

import math
import secrets
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from calibration import CalibrationSet
from rig.engine.alarms.channels import alarm_channels
from rig.engine.alarms.private import recordable, with_kept_notify
from rig.engine.changes import CheckedChange, Situation, changed_plan, check_change
from rig.engine.dry_run import Forecast, forecast
from rig.engine.progress import Progress
from rig.errors import InputError
from rig.io.plan_histories import with_histories
from rig.plan import Plan, RigFile, load_rig, parse_plan, parse_rig, read_text
from rig.plan.histories import StoredHistory, with_recorded_histories
from rig.plan.modelling import with_model, with_recorded_model
from rig.plan.rig_file import ADDRESS_KEYS, simulated_rig_for
from rig.recording import location_warnings, open_recording, read_info, recover
from rig.recording.access import open_ended
from rig.records import Change, Header


@dataclass(frozen=True)
class Job:
    plan: Plan
    plan_text: str
    rig: RigFile
    rig_text: str  # as a recording may hold it
    calibrations: CalibrationSet
    forecast: Forecast
    out: Path
    progress: Progress
    speed: float = 1.0  # of simulated time; infinite for as fast as it goes
    seed: int = 0
    overwrite: bool = False
    resumed: Header | None = field(default=None, repr=False)
    pause_seconds: float = 0.0  # how long a resumed test stood still
    moved: tuple[str, ...] = ()  # which of a resumed test's instruments are at new addresses
    change: CheckedChange | None = None  # with which a test is resumed

    def __post_init__(self) -> None:
        if self.speed != 1 and self.real_roles:
            raise InputError(
                f"--speed needs a wholly simulated rig, and the {self.real_roles[0]} is real."
            )

    @property
    def real_roles(self) -> list[str]:
        return [role for role, choice in self.rig.devices.items() if not choice.simulated]

    @property
    def moves_hardware(self) -> bool:
        return "frame" in self.real_roles or "chamber" in self.real_roles

    def warnings(self) -> list[str]:
        return [
            *self.forecast.warnings,
            *self.calibrations.warnings(date.today(), self.rig.roles_to_calibrate),
            *location_warnings(self.out, 0 if self.resumed else self.forecast.disk_bytes),
        ]


def parse_speed(text: str) -> float:
    if text.strip().casefold() == "max":
        return math.inf
    try:
        speed = float(text.replace(",", "."))
    except ValueError:
        speed = math.nan
    if not speed >= 0.1:
        raise InputError(f"--speed: '{text}' is neither a number from 0.1 up, nor 'max'.")
    return speed


def new_job(
    plan_path: Path,
    rig_path: Path | None,
    out: Path,
    *,
    speed: float = 1.0,
    seed: int | None = 0,
    overwrite: bool = False,
    plan_text: str = "",
    rig_text: str = "",
    model: str = "",
    histories: Sequence[StoredHistory] = (),
) -> Job:
    """A text stands in for its file, and `model` for solving, and `histories` for their files.

    With no `seed`, one is drawn.
    """
    plan_text = plan_text or read_text(plan_path)
    plan = with_recorded_model(parse_plan(plan_text, str(plan_path)), model, str(plan_path))
    plan = with_model(plan, plan_path)
    plan = (
        with_recorded_histories(plan, histories) if histories else with_histories(plan, plan_path)
    )
    rig_text = rig_text or (read_text(rig_path) if rig_path else simulated_rig_for(plan))
    rig_text = with_kept_notify(rig_text, str(rig_path))
    rig = parse_rig(rig_text, str(rig_path))
    _check_secrets(rig, rig_path)
    rig_text = recordable(rig_text, rig.notify)
    if seed is None:
        simulated = any(choice.simulated for choice in rig.devices.values())
        seed = 1 + secrets.randbelow(10**9 - 1) if simulated else 0  # short enough to type
    calibrations = CalibrationSet()
    if rig_path and rig.calibration:
        calibrations = CalibrationSet.load(rig_path.parent / rig.calibration.folder)
    expected = forecast(plan, rig, str(plan_path))
    cut_later = plan.cuts_notches_later
    left, right = (0.0, 0.0) if cut_later else plan.specimen.notches
    progress = Progress(left=left, right=right, notches_cut=not cut_later)
    return Job(
        plan,
        plan_text,
        rig,
        rig_text,
        calibrations,
        expected,
        out,
        progress,
        speed,
        seed,
        overwrite,
    )


def resumed_job(path: Path, *, speed: float = 1.0, rig_path: Path | None = None) -> Job:
    """Prepare to go on with a recording, which is first recovered if it needs that.

    `rig_path` gives the same instruments at other addresses.
    """
    status = read_info(path).status
    if status == "running":
        raise InputError(f"{path}: this test is still running. Use 'fatigue-rig attach' to see it.")
    if status == "interrupted":
        recover(path)
    with open_recording(path) as recording:
        header, ending, checkpoint = recording.header, recording.ending, recording.checkpoint
    if header.imported_from:
        raise InputError(f"{path}: an import of {header.imported_from} cannot be resumed.")
    if ending.status == "finished" or ending.broke:
        raise InputError(
            f"{path}: the test is over, so there is nothing to resume. {ending.reason}"
        )
    plan = parse_plan(header.plan, f"{path} (its plan)", recorded=True)
    plan = with_recorded_model(plan, header.model, str(path))
    plan = with_recorded_histories(plan, header.histories)
    rig_text = header.rig if rig_path else with_kept_notify(header.rig, str(path))
    rig = parse_rig(rig_text, f"{path} (its rig file)", recorded=True)
    moved: tuple[str, ...] = ()
    if rig_path:
        recorded, rig = rig, load_rig(rig_path)
        moved = tuple(_moved_instruments(recorded, rig, rig_path))
    _check_secrets(rig, rig_path or path)
    if checkpoint is None:
        raise InputError(f"{path}: the test ended before it moved. Run its plan again instead.")
    progress = Progress.from_text(checkpoint)
    pause = max(0.0, time.time() - progress.saved_at)
    progress.time += pause
    plan = changed_plan(plan, progress)
    return Job(
        plan,
        header.plan,
        rig,
        header.rig,
        CalibrationSet.from_texts(header.calibrations),
        forecast(plan, rig, f"{path} (its plan)", progress.stage + progress.skip_wanted),
        path,
        progress,
        speed,
        header.seed,
        resumed=header,
        pause_seconds=pause,
        moved=moved,
    )


def recorded_speed(path: Path) -> float:
    """Return the speed at which a test that has ended was simulated; 1 if it was real."""
    with open_ended(path) as recording:
        checkpoint = recording.checkpoint
    return Progress.from_text(checkpoint).speed if checkpoint else 1.0


def changed_job(job: Job, change: Change) -> Job:
    """Return a resumed job with a change, which is recorded once the test goes on."""
    try:
        checked = check_change(change, Situation(job.plan, job.rig, job.progress))
    except InputError as error:
        raise InputError(f"{job.out}: {error}") from None
    checked.enter_in(job.progress)
    return replace(job, plan=checked.plan, forecast=checked.forecast, change=checked)


def _check_secrets(rig: RigFile, source: Path | None) -> None:
    if rig.notify:
        alarm_channels(rig.notify, str(source))


def _moved_instruments(recorded: RigFile, given: RigFile, path: Path) -> Iterator[str]:
    before, now = recorded.device_settings, given.device_settings
    for key in before | now:
        if before.get(key) == now.get(key):
            continue
        if key.rpartition(".")[2] not in ADDRESS_KEYS:
            raise InputError(
                f"{path}: {key}: differs from the recording's rig file. "
                "A resumed test may change only where its instruments are connected."
            )
        yield f"{key} is now {now.get(key)}, and was {before.get(key)}."
