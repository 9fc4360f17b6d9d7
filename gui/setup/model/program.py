"""The whole load program as stretches that a plot can draw."""

from dataclasses import dataclass

from gui.forms.draft import Place
from rig.plan import Plan
from rig.plan.steps import HistoryStep


@dataclass(frozen=True)
class Stretch:
    place: Place  # of its step in the plan
    seconds: float  # infinite if only a failure or the operator ends it
    control: str  # empty where the plan sets no level
    levels: tuple[float, ...]  # valley and peak at its start, then at its end
    temperature: float | None  # the chamber's setpoint
    history: HistoryStep | None = None  # once its table is read


def outline(plan: Plan) -> tuple[Stretch, ...]:
    stretches, temperature = [], None
    for stage, part in plan.outline():
        temperature = stage.step.loading().get("temperature", temperature)
        history = stage.step if isinstance(stage.step, HistoryStep) and stage.step.table else None
        extent = part.seconds, part.control, part.levels
        stretches.append(Stretch(stage.place, *extent, temperature, history))
    return tuple(stretches)
