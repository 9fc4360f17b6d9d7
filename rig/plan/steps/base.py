"""What every kind of step says of itself. Checks, forecasts, plots and records ask only this."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

from pydantic import Field

from drivers.contracts import Chamber, Envelope, Frame, Mode, Settings, Unit
from drivers.contracts.settings import Duration
from rig.plan.levels import frame_level, level_text, mode_of
from rig.plan.specimens import Specimen

LEVEL_DIMENSIONS = {
    "strain": "strain",
    "gauge-strain": "strain",
    "displacement": "length",
    "force": "force",
    "tearing-energy": "tearing energy",
}
_RATE_DIMENSIONS = {"strain": "strain rate", "displacement": "speed", "force": "force rate"}

Level = Annotated[float, Unit(by_control=tuple(LEVEL_DIMENSIONS.items()))]
Rate = Annotated[float, Unit(by_control=tuple(_RATE_DIMENSIONS.items())), Field(gt=0)]
Speed = Annotated[float, Unit("speed"), Field(gt=0)]
Share = Annotated[float, Unit("fraction"), Field(gt=0, lt=1)]
Count = Annotated[int, Field(ge=1, le=10**10)]
Span = Annotated[Duration, Field(gt=0)]
Refusal = tuple[str, str]  # key, cause


@dataclass(frozen=True)
class Outline:
    """A step's extent and levels, as far as the plan foretells them."""

    seconds: float = 0.0  # at most; infinite where only a failure or the operator ends it
    cycles: float = 0.0
    control: str = ""  # empty where the plan sets no level
    levels: tuple[float, ...] = ()  # in the control's unit: valley and peak at the start and end
    ends_at: float = 0.0  # where it leaves the frame, in mm or N


@dataclass(frozen=True)
class Course:
    """Where a test stands as a step begins."""

    specimen: Specimen
    reach: float  # the largest displacement that the limits allow
    cycles_left: float  # until run-out
    before: Outline


@dataclass(frozen=True)
class StepCheck:
    """The rig and the plan that a step has to suit. Each check yields what it refuses."""

    specimen: Specimen
    limits: Envelope
    temperature_max: float | None
    frame: Frame
    chamber: Chamber | None
    sees_cracks: bool
    sees_marks: bool = False
    holds_for_pictures: bool = False

    def commanded(self, control: str | None = None) -> Iterator[Refusal]:
        modes = self.frame.modes
        if not modes:
            yield "kind", 'the frame is monitor-only and takes no command. Use kind = "monitor".'
        elif control and mode_of(control) not in modes:
            needs = f"'{control}' needs the controller in {mode_of(control)} control"
            has = f"the rig file says that it is in {' or '.join(modes)} control"
            yield "control", f"{needs}, and {has}."

    def level(self, key: str, control: str, level: float) -> Iterator[Refusal]:
        mode, asked = mode_of(control), frame_level(self.specimen, control, level)
        side = "max" if asked > 0 else "min"
        limit, unit = getattr(self.limits, f"{mode}_{side}"), "N" if mode == "force" else "mm"
        if asked and abs(asked) >= abs(limit):
            yield key, f"asks for {asked:g} {unit}, and limits.{mode}_{side} is {limit:g} {unit}."
        if control == "strain" and level > (last := self.specimen.largest_known_strain):
            table = "strain_table" if self.specimen.mounting().strain_table else "model's table"
            yield key, f"is beyond the {table}, which ends at {level_text('strain', last)}."


class BaseStep(Settings):
    commands_frame: ClassVar[bool] = True  # if not, the controller runs its own program

    def label(self) -> str:
        raise NotImplementedError

    def refusals(self, check: StepCheck) -> Iterator[Refusal]:
        return iter(())

    def outline(self, course: Course) -> Outline:
        return Outline()

    def loading(self) -> dict[str, float]:
        """Return the fields of `StepStart` that this step sets."""
        return {}

    def picture_interval(self, seconds: float) -> float:
        """Return the time between pictures, if a step that takes so long has them by time."""
        return math.inf

    def unrolled(self) -> Iterator[Self]:
        """Yield the steps that this one stands for as it runs."""
        yield self

    @property
    def mode(self) -> Mode | None:
        """What the controller must follow, if the step names a control."""
        control = getattr(self, "control", None)
        return mode_of(control) if control else None

    @property
    def highest_frequency(self) -> float:
        return float(getattr(self, "frequency", 0.0))
