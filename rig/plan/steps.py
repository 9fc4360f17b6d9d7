"""The steps of a plan, as they are written."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.contracts import Settings, Unit, Waveform
from drivers.contracts.settings import Duration, Force, Frequency, Length, Temperature, key_error
from rig.plan.choice import ONE_OR_MANY, by_kind

LEVEL_DIMENSIONS = {
    "strain": "strain",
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


class Preload(Settings):
    kind: Literal["preload"] = "preload"
    force: Force
    """Move until the force is this."""
    rate: Speed = 10 / 60
    """The fastest that the actuator may move."""


class RampStep(Settings):
    kind: Literal["ramp"] = "ramp"
    control: Literal["strain", "displacement", "force"] = "strain"
    to: Level | None = None
    """The level at which the ramp ends."""
    rate: Rate
    to_break: bool = False
    """Pull until the specimen breaks, for the critical tearing energy."""

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.to is None and not self.to_break:
            raise key_error("to", "missing. Give a level, or to_break = true.")
        if self.to_break and self.control == "force":
            raise key_error("control", "a ramp to break needs strain or displacement control.")
        return self


class Hold(Settings):
    kind: Literal["hold"] = "hold"
    duration: Span
    """Stay at the present level for this long."""


class Soak(Settings):
    kind: Literal["soak"] = "soak"
    temperature: Temperature | None = None
    """The chamber's setpoint from here on. Leave it out for a rest at zero force."""
    tolerance: Annotated[float, Unit("temperature difference"), Field(gt=0)] = 1.0
    """How near the chamber and the specimen must come."""
    duration: Annotated[Duration, Field(ge=0)] = 0.0
    """How long to wait once they have."""
    timeout: Span = 4 * 3600.0
    """It is a fault if they have not by then."""


class Mullins(Settings):
    kind: Literal["mullins"] = "mullins"
    control: Literal["strain", "displacement"] = "strain"
    peak: Annotated[Level, Field(gt=0)]
    cycles: Count = 5
    rate: Speed = 50 / 60
    """Speed of the actuator, up and down."""
    rest: Annotated[Duration, Field(ge=0)] = 0.0
    """Time unloaded after the last cycle."""


class _Counted(Settings):
    cycles: Count | None = None
    """The step ends at this count."""
    growth: Annotated[Length, Field(gt=0)] | None = None
    """Or once the cracks together have grown this much."""
    precision: Share | None = None
    """Or once the 95 % interval of da/dN is within this share of it."""


class CycleStep(_Counted):
    kind: Literal["cycle"] = "cycle"
    control: Literal["strain", "displacement", "force", "tearing-energy"] = "strain"
    peak: Annotated[tuple[Level, ...], ONE_OR_MANY, Field(min_length=1)]
    """A list makes one step of each level."""
    peak_end: Level | None = None
    """The peak goes linearly to this over the step's cycles."""
    ratio: Annotated[float, Field(ge=-10, le=0.95)] = 0.0
    """Valley over peak; of the displacement under tearing-energy control."""
    frequency: Annotated[Frequency, Field(ge=0.1, le=50)]
    waveform: Literal["sine", "triangle", "square", "pulse"] = "sine"
    edge: Annotated[float, Unit("fraction"), Field(ge=0.02, le=0.5)] = 0.1
    """Square: the share of the period that each edge takes."""
    pulse_width: Span | None = None
    """Pulse: its duration. The rest of the period is dwell at the valley."""
    fade: Annotated[int, Field(ge=0, le=10_000)] = 3
    """Cycles over which the amplitude fades in, and out. They count."""
    authority: Share = 0.4
    """Tearing-energy control: how far the level may move from where it first met the target."""

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if any(peak <= 0 for peak in self.peak):
            raise key_error("peak", "must be above zero: tension is positive.")
        if self.peak_end is not None:
            if self.peak_end <= 0:
                raise key_error("peak_end", "must be above zero: tension is positive.")
            if self.cycles is None or len(self.peak) > 1:
                raise key_error("peak_end", "needs one peak, and the cycles over which it rises.")
            if self.precision is not None:
                raise key_error("precision", "needs a constant level, so not peak_end.")
        if self.pulse_width is not None and not 0.02 <= self.pulse_width * self.frequency <= 1:
            period = 1 / self.frequency
            raise key_error("pulse_width", f"must be 2 % to 100 % of the period, {period:g} s.")
        return self

    @property
    def shape(self) -> Waveform:
        if self.waveform == "pulse":
            return Waveform("pulse", self.pulse_width * self.frequency if self.pulse_width else 0.2)
        return Waveform(self.waveform, self.edge)


class Monitor(_Counted):
    """Record while the controller runs its own program. Each new level begins a new step."""

    kind: Literal["monitor"] = "monitor"
    frequency: Annotated[Frequency, Field(ge=0.1, le=50)] = 10.0
    """The highest in the controller's program. It sets the sample rate."""
    duration: Span | None = None
    """The step ends after this long."""
    idle: Span | None = None
    """Or once the frame has cycled and then stood still for this long."""
    smallest_range: Annotated[Length, Field(gt=0)] = 0.05
    """Smaller movements are not counted as cycles."""
    detect_break: bool = True
    """Turn it off for a run with empty grips. Only run-out then ends the test early."""


class Pause(Settings):
    kind: Literal["pause"] = "pause"
    message: str = "Paused for the operator."
    """What the operator is asked to do. The specimen is unloaded first."""
    cut_notches: bool = False
    """The specimen has no notches before this pause."""


STEPS: dict[str, type[Settings]] = {
    "cycle": CycleStep,
    "preload": Preload,
    "ramp": RampStep,
    "hold": Hold,
    "soak": Soak,
    "mullins": Mullins,
    "pause": Pause,
    "monitor": Monitor,
}
SingleStep = CycleStep | Preload | RampStep | Hold | Soak | Mullins | Pause | Monitor


class Repeat(Settings):
    kind: Literal["repeat"] = "repeat"
    times: Count
    step: Annotated[tuple["Step", ...], Field(min_length=1)]
    """The group, written as [[step.step]] tables."""


STEPS["repeat"] = Repeat
Step = Annotated[SingleStep | Repeat, by_kind(STEPS)]
