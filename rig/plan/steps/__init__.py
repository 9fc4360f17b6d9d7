"""The steps of a plan, as they are written. `SingleStep` is the one list of their kinds."""

from typing import Annotated, Literal

from pydantic import Field

from drivers.contracts import Settings
from rig.plan.choice import by_kind, kinds_of
from rig.plan.steps.base import Count
from rig.plan.steps.cyclic import CycleStep, Monitor, Mullins
from rig.plan.steps.history import HistoryStep
from rig.plan.steps.static import Hold, Pause, Preload, RampStep, Soak
from rig.plan.steps.survey import Survey

__all__ = [
    "STEPS",
    "CycleStep",
    "HistoryStep",
    "Hold",
    "Monitor",
    "Mullins",
    "Pause",
    "Preload",
    "RampStep",
    "Repeat",
    "SingleStep",
    "Soak",
    "Step",
    "Survey",
]

SingleStep = (
    CycleStep | Preload | RampStep | Hold | Soak | Mullins | Pause | Monitor | Survey | HistoryStep
)


class Repeat(Settings):
    kind: Literal["repeat"] = "repeat"
    times: Count
    """How often the group runs."""
    step: Annotated[tuple["Step", ...], Field(min_length=1)]
    """The group, written as [[step.step]] tables."""


STEPS = kinds_of(SingleStep | Repeat)
Step = Annotated[SingleStep | Repeat, by_kind(STEPS)]
