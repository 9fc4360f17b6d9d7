"""Read the files that a plan's history steps name."""

import hashlib
from functools import lru_cache
from pathlib import Path, PureWindowsPath

import numpy as np

from rig.errors import InputError
from rig.home import home_folder
from rig.io.history import LEVEL_UNITS, read_history
from rig.plan import Plan
from rig.plan.histories import StoredHistory, history_steps, with_tables
from rig.plan.load_history import LoadHistory
from rig.plan.loading import Problem, SettingsError
from rig.plan.steps import HistoryStep
from rig.plan.steps.base import LEVEL_DIMENSIONS
from rig.recording.naming import safe_name

MOST_ROWS = 2_000_000  # of all of a plan's histories, which its recording's header carries
SHORTEST = 0.2  # s
_GAP = 10  # usual intervals, in a table that is otherwise evenly sampled
_EVEN_SHARE = 0.95
_CONTROLS = {"strain": "strain", "length": "displacement", "force": "force"}


def with_histories(plan: Plan, path: Path | None) -> Plan:
    """`path` is the plan's file. The specimen must have its model already, if it needs one."""
    tables: dict[tuple[str, str, str], LoadHistory] = {}
    for place, step in history_steps(plan):
        if step.source in tables:
            continue
        try:
            tables[step.source] = _read(step, history_path(step, path))
            if sum(len(table.time) for table in tables.values()) > MOST_ROWS:
                raise InputError(f"the plan's histories have over {MOST_ROWS:,} rows together.")
        except InputError as error:
            problem = Problem((*place, "file"), str(error))
            raise SettingsError(str(path or "plan"), [problem]) from None
    return with_tables(plan, lambda step: tables[step.source])


def history_path(step: HistoryStep, plan_path: Path | None) -> Path:
    named = Path(step.file)
    if plan_path is None and not named.is_absolute():
        raise InputError("lies beside the plan, so save the plan first, or give a full path.")
    return plan_path.parent / named if plan_path else named


def keep_copy(step: HistoryStep, recorded: StoredHistory) -> Path:
    """Write a recording's copy of a step's table as a file of the application's own."""
    time, level, unit = recorded
    digest = hashlib.sha256(time.tobytes() + level.tobytes() + unit.encode()).hexdigest()
    path = (
        home_folder(f"histories/{digest[:16]}")
        / f"{safe_name(PureWindowsPath(step.file).stem) or 'history'}.csv"
    )
    rows = (f"{t!r},{value!r}\n" for t, value in zip(time.tolist(), level.tolist(), strict=True))
    path.write_text("".join([f"time [s],{step.control} [{unit}]\n", *rows]), encoding="utf-8")
    return path


def _read(step: HistoryStep, path: Path) -> LoadHistory:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file.")
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").digest()
        return _parsed(path, step.column, step.control, digest)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None


@lru_cache(maxsize=4)  # the window checks a plan again at every key
def _parsed(path: Path, column: str, control: str, digest: bytes) -> LoadHistory:
    wanted = LEVEL_DIMENSIONS[control]
    found = read_history(path, column or None, [wanted], timed=True, most_rows=MOST_ROWS)
    assert found.time is not None
    notes, name = list(found.notes), found.column.name
    if found.dimension is None and not found.column.unit:
        unit = "fractions, so that 0.2 is 20 %" if wanted == "strain" else LEVEL_UNITS[wanted]
        notes.append(f"{path}: the column '{name}' has no unit. Its levels are taken as {unit}.")
    elif found.dimension != wanted:
        other = _CONTROLS.get(found.dimension or "")
        raise InputError(
            f"{path}: the column '{name}' is in {found.column.unit}, which is no {control}."
            + (f' Set control = "{other}".' if other else "")
        )
    if not np.isfinite(found.level).all():
        moment = found.time[np.isfinite(found.level).argmin()]
        raise InputError(f"{path}: the level at {moment:g} s is not a finite number.")
    if not SHORTEST <= found.time[-1] < np.inf:
        raise InputError(f"{path}: lasts {found.time[-1]:g} s, and a history needs {SHORTEST} s.")
    table = LoadHistory(found.time, found.level, notes)
    if not table.span:
        raise InputError(f"{path}: its level never changes. Use a step of kind 'hold' for that.")
    _refuse_gaps(table, path)
    return table


def _refuse_gaps(table: LoadHistory, path: Path) -> None:
    """A logger that dropped rows may have dropped the peaks among them."""
    intervals = np.diff(table.time)
    usual = float(np.median(intervals))
    gaps = np.flatnonzero((intervals > _GAP * usual) & (np.diff(table.level) != 0))
    if len(gaps) and np.mean(np.abs(intervals / usual - 1) < 0.5) >= _EVEN_SHARE:
        start, end = table.time[gaps[0] : gaps[0] + 2]
        raise InputError(
            f"{path}: has a gap from {start:g} s to {end:g} s after its start, and elsewhere a row "
            f"every {usual:.3g} s. Fill the gap in, or close it up."
        )
