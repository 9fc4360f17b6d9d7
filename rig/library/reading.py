"""From a recording to its entry. This module is the program of the worker's process.

Of a test that is running or was interrupted, only the two ends of its journal are read.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from rig.errors import InputError
from rig.library.entry import Entry
from rig.library.worker import Description, serve
from rig.plan import Plan, parse_plan
from rig.plan.levels import level_text
from rig.plan.steps.cyclic import CycleStep
from rig.plan.steps.history import HistoryStep
from rig.recording import Recording, read_info
from rig.recording.access import open_ended
from rig.recording.disk.lock import lock_purpose

_DESCRIBED = "material", "label", "operator", "project", "batch", "cure", "fields"


def describe(path: str) -> Description:
    """Return as much as can be read, and whether it holds for as long as no file changes.

    It does not while a writer is at work, since the writer's death changes no file.
    """
    entry, busy, file = Entry(path, "unreadable"), True, Path(path)
    try:
        busy = lock_purpose(file) is not None
        info = read_info(file)
        entry = Entry(path, info.status, info.reason, cycles=info.last_cycle, broke=info.broke)
        entry = replace(entry, needs_recovery=info.needs_recovery, passes=info.passes or None)
        if header := info.header:
            entry = replace(entry, name=header.name, started=header.started)
            entry = replace(entry, simulated=header.simulated, imported=bool(header.imported_from))
        if entry.is_closed:
            with open_ended(file) as recording:
                notes = [each.text for each in recording.corrections if each.kind == "note"]
                entry = replace(entry, invalid=recording.invalid or "", notes=notes)
                entry = _with_plan(entry, recording.plan)
                entry = _with_results(entry, recording)
        elif header and header.plan.strip():
            entry = _with_plan(entry, parse_plan(header.plan, f"{path}, its plan", recorded=True))
    except Exception as error:  # whatever one file holds, the others are listed
        said = str(error) if isinstance(error, InputError) else f"{path}: cannot be read: {error!r}"
        unreadable = entry.status == "unreadable"
        entry = replace(entry, reason=said) if unreadable else replace(entry, warning=said)
        busy |= isinstance(error, OSError)
    return entry, not (busy or entry.is_running)


def _with_plan(entry: Entry, plan: Plan | None) -> Entry:
    """The levels are those that were planned, until the results say which were reached."""
    if plan is None:
        return entry
    described = {name: getattr(plan.specimen, name) for name in _DESCRIBED}
    entry = replace(entry, specimen=plan.specimen.kind, **described)
    stages = plan.stages()
    steps = [stage.step for stage in stages if isinstance(stage.step, CycleStep | HistoryStep)]
    if not steps:
        return entry
    control = steps[-1].control
    loadings = [step.loading() for step in steps if step.control == control]
    peaks = (loading.get(key, math.nan) for loading in loadings for key in ("peak", "peak_end"))
    return _with_levels(entry, control, peaks)


def _with_results(entry: Entry, recording: Recording) -> Entry:
    # These load scipy, which a listing of running tests need not wait for.
    from rig.live.tally import CYCLING
    from rig.results.summary.life import find_life, is_strip, outcome_of
    from rig.results.summary.steps import summarize_steps

    if any(start.kind == "history" for start in recording.steps):
        outcome = "" if is_strip(recording.plan) else outcome_of(recording)
        return replace(entry, outcome=outcome, passes=entry.passes or 0)
    steps = summarize_steps(recording)
    if (life := find_life(recording, steps).value) is None:
        return entry
    if math.isfinite(life.load):
        entry = _with_levels(entry, life.control, [life.load])
    if is_strip(recording.plan) or math.isnan(life.load):
        alike = [step for step in steps if step.kind in CYCLING and step.control == life.control]
        peaks = (peak for step in alike for peak in (step.peak, step.peak_end))
        entry = _with_levels(entry, life.control, peaks)
    if is_strip(recording.plan):
        return entry
    return replace(entry, outcome=life.outcome, life=life.cycles)


def _with_levels(entry: Entry, control: str, peaks: Iterable[float]) -> Entry:
    if not (known := [float(peak) for peak in peaks if math.isfinite(peak)]):
        return entry
    low, high = min(known), max(known)
    first, last = (level_text(control, float(f"{level:.4g}")) for level in (low, high))
    text = last if first == last else f"{first.partition(' ')[0]}–{last}"
    return replace(entry, control=control, level=high, lowest_level=low, level_text=text)


if __name__ == "__main__":
    serve(describe)
