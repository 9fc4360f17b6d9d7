"""Keep a plan's history files within reach when its text is taken elsewhere."""

from collections.abc import Sequence
from pathlib import Path

from gui.forms.draft import Draft
from rig.io.plan_histories import keep_copy
from rig.plan import parse_plan
from rig.plan.histories import StoredHistory, history_steps


def name_histories_in_full(plan: Draft, folder: Path) -> None:
    """`folder` is where the plan's relative names count from."""
    for place, step in history_steps(parse_plan(plan.text)):
        plan.set((*place, "file"), str(folder.absolute() / step.file))


def name_recorded_histories(plan: Draft, recorded: Sequence[StoredHistory]) -> None:
    """Let the plan play a recording's own copies, whatever has become of its files."""
    steps = history_steps(parse_plan(plan.text, recorded=True)) if recorded else []
    copies = dict(zip(dict.fromkeys(step.source for _, step in steps), recorded, strict=False))
    for place, step in steps:
        plan.set((*place, "file"), str(keep_copy(step, copies[step.source])))
        plan.set((*place, "column"), None)
