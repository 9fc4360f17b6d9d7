"""The plan and the rig file of a recording, for another specimen."""

from dataclasses import dataclass
from pathlib import Path

import tomlkit

from rig.errors import InputError
from rig.plan import parse_rig
from rig.plan.histories import StoredHistory
from rig.recording.info import read_info

SERIES_FIELD = "series"  # among a specimen's own fields: the series that it belongs to


@dataclass(frozen=True)
class RecordedSetUp:
    """The texts as the test began. What they name by a relative path lies beside the recording."""

    plan: str
    rig: str  # empty for an import
    model: str
    rig_problem: str = ""  # why the rig's text will not do without its file
    histories: tuple[StoredHistory, ...] = ()  # they stand in for the files that the plan names


def run_again_from(path: Path) -> RecordedSetUp:
    """The test may be running or interrupted."""
    header = read_info(path).header
    if header is None or not header.plan:
        raise InputError(f"{path}: this recording holds no plan, so it cannot be run again.")
    rig = parse_rig(header.rig, f"{path} (its rig file)", recorded=True) if header.rig else None
    problem = ""
    # The recording's own copies will not do: the rig may have been calibrated since.
    if rig and rig.calibration and not (path.parent / rig.calibration.folder).is_dir():
        problem = f"{path}: its rig's calibration folder '{rig.calibration.folder}' is not found."
    plan = _outside_series(header.plan)
    return RecordedSetUp(plan, header.rig, header.model, problem, header.histories)


def _outside_series(plan_text: str) -> str:
    """A test that is run on its own must not count as one of a series."""
    document = tomlkit.parse(plan_text)
    specimen = document.get("specimen", {})
    if SERIES_FIELD not in specimen.get("fields", {}):
        return plan_text
    del specimen["fields"][SERIES_FIELD]
    if not specimen["fields"]:
        del specimen["fields"]
    return document.as_string()
