"""The steps that do not cycle: preload, ramp, hold, soak and pause."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.contracts import Unit
from drivers.contracts.settings import Duration, Force, Length, Temperature, key_error
from rig.plan.levels import duration_text, frame_level, level_text
from rig.plan.specimens import Specimen
from rig.plan.steps.base import (
    BaseStep,
    Course,
    Level,
    Outline,
    Rate,
    Refusal,
    Span,
    Speed,
    StepCheck,
)

PICTURES = 200  # of a hold or a slow ramp, unless it says otherwise
SLOW_RAMP = 300.0  # s
PictureInterval = Annotated[Duration, Field(ge=0.1)]


class Preload(BaseStep):
    kind: Literal["preload"] = "preload"
    force: Force
    """Move until the force is this."""
    rate: Speed = 10 / 60
    """The fastest that the actuator may move."""

    def label(self) -> str:
        return f"Preload to {self.force:g} N"

    def refusals(self, check: StepCheck) -> Iterator[Refusal]:
        yield from check.commanded()
        yield from check.level("force", "force", self.force)

    def outline(self, course: Course) -> Outline:
        return Outline(control="force", levels=(self.force,) * 4)


class RampStep(BaseStep):
    kind: Literal["ramp"] = "ramp"
    control: Literal["strain", "displacement", "force"] = "strain"
    """The quantity in which the level and the rate are given."""
    to: Level | None = None
    """The level at which the ramp ends."""
    rate: Rate
    """How fast the level changes, such as "1 %/s", "50 mm/min" or "10 N/s"."""
    to_break: bool = False
    """Pull until the specimen breaks, for the critical tearing energy."""
    picture_every: PictureInterval | None = None
    """Time between crack measurements, which give da/dt. By default a ramp of 5 minutes or more
    has 200 of them, unless it pulls to break, and a quicker one has none."""

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.to is None and not self.to_break:
            raise key_error("to", "missing. Give a level, or to_break = true.")
        if self.to_break and self.control == "force":
            raise key_error("control", "a ramp to break needs strain or displacement control.")
        return self

    def picture_interval(self, seconds: float) -> float:
        slow = seconds >= SLOW_RAMP and not self.to_break
        return self.picture_every or (seconds / PICTURES if slow else math.inf)

    def frame_rate(self, specimen: Specimen) -> float:
        """Return the rate in mm/s or N/s. Where strain is not linear in travel, it is the mean."""
        if self.control != "strain":
            return self.rate
        reach = self.to or 1.0
        return self.rate * specimen.displacement(reach) / reach

    def label(self) -> str:
        if self.to is None or self.to_break:
            return "Ramp to break"
        return f"Ramp to {level_text(self.control, self.to)}"

    def refusals(self, check: StepCheck) -> Iterator[Refusal]:
        yield from check.commanded(self.control)
        if self.to is not None:
            yield from check.level("to", self.control, self.to)
        yield from _needing_a_crack(check, picture_every=self.picture_every)

    def outline(self, course: Course) -> Outline:
        specimen, before, to = course.specimen, course.before, self.to
        if to is None:  # if the specimen holds so long
            to = float(specimen.strain(course.reach)) if self.control == "strain" else course.reach
        start = before.levels[2] if before.control == self.control else 0.0
        end = frame_level(specimen, self.control, to)
        seconds = abs(end - before.ends_at) / self.frame_rate(specimen)
        return Outline(seconds, 0, self.control, (start, start, to, to), end)


class Hold(BaseStep):
    kind: Literal["hold"] = "hold"
    duration: Span
    """Stay at the present level for this long."""
    growth: Annotated[Length, Field(gt=0)] | None = None
    """Or until the cracks together have grown this much."""
    picture_every: PictureInterval | None = None
    """Time between crack measurements, which give da/dt. By default it is a 200th of the
    duration, and at least 1 s."""

    def picture_interval(self, seconds: float) -> float:
        return self.picture_every or max(seconds / PICTURES, 1.0)

    def label(self) -> str:
        return f"Hold for {duration_text(self.duration)}"

    def refusals(self, check: StepCheck) -> Iterator[Refusal]:
        yield from _needing_a_crack(check, growth=self.growth, picture_every=self.picture_every)

    def outline(self, course: Course) -> Outline:
        levels = course.before.levels[2:3] * 4
        return replace(course.before, seconds=self.duration, cycles=0, levels=levels)


def _needing_a_crack(check: StepCheck, **keys: float | None) -> Iterator[Refusal]:
    for key, value in keys.items():
        if value is not None and not check.sees_cracks:
            yield key, "needs a camera and a notch that is cut."


class Soak(BaseStep):
    kind: Literal["soak"] = "soak"
    temperature: Temperature | None = None
    """The chamber's setpoint from here on. Leave it out for a rest at zero force."""
    tolerance: Annotated[float, Unit("temperature difference"), Field(gt=0)] = 1.0
    """How near the chamber and the specimen must come."""
    duration: Annotated[Duration, Field(ge=0)] = 0.0
    """How long to wait once they have."""
    timeout: Span = 4 * 3600.0
    """It is a fault if they have not by then."""

    def label(self) -> str:
        if self.temperature is None:
            return f"Rest for {duration_text(self.duration)}"
        return f"Soak at {self.temperature:g} °C"

    def refusals(self, check: StepCheck) -> Iterator[Refusal]:
        if self.temperature is None:
            return
        if check.chamber is None:
            yield "temperature", "needs a [chamber] in the rig file."
            return
        (low, high), limit = check.chamber.setpoint_range, check.temperature_max
        if not low <= self.temperature <= high:
            yield "temperature", f"is outside the chamber's {low:g} to {high:g} °C."
        elif limit is not None and self.temperature >= limit:
            yield "temperature", f"is not below limits.temperature_max, {limit:g} °C."

    def outline(self, course: Course) -> Outline:
        return Outline(self.duration)

    def loading(self) -> dict[str, float]:
        return {} if self.temperature is None else {"temperature": self.temperature}


class Pause(BaseStep):
    kind: Literal["pause"] = "pause"
    message: str = "Paused for the operator."
    """What the operator is asked to do. The specimen is unloaded first."""
    cut_notches: bool = False
    """The specimen has no notches before this pause."""

    def label(self) -> str:
        return "Pause for the operator"

    def refusals(self, check: StepCheck) -> Iterator[Refusal]:
        if self.cut_notches and not any(check.specimen.notches):
            yield "cut_notches", "the specimen has no notch."
