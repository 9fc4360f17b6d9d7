"""The [frame] table of a simulated frame."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.contracts import Envelope, Settings, Unit
from drivers.contracts.settings import Duration, Force, Frequency, Length, key_error

FORCE_CAPACITY = 15_000.0  # N
STROKE = 50.0  # mm each way
CAPACITY = Envelope(-FORCE_CAPACITY, FORCE_CAPACITY, -STROKE, STROKE)
_Level = Annotated[float, Unit(by_control=(("displacement", "length"), ("force", "force")))]


class ProgramBlock(Settings):
    """Sine cycles that a monitor-only controller runs by itself."""

    control: Literal["displacement", "force"] = "displacement"
    """The quantity in which the peak is given."""
    peak: Annotated[_Level, Field(gt=0)]
    """The highest displacement or force of each cycle."""
    ratio: Annotated[float, Field(ge=-1, le=0.95)] = 0.5
    """Valley over peak."""
    frequency: Annotated[Frequency, Field(ge=0.1, le=50)] = 4.0
    """Cycles per second."""
    cycles: Annotated[int, Field(ge=1, le=10**10)] = 5000
    """How many cycles the block has."""

    @model_validator(mode="after")
    def _within_capacity(self) -> Self:
        most, unit = (FORCE_CAPACITY, "N") if self.control == "force" else (STROKE, "mm")
        if self.peak > most:
            raise key_error("peak", f"is beyond the frame's {most:g} {unit}.")
        return self


class SimulatedFrameSettings(Settings):
    control: Literal["both", "displacement", "force", "monitor-only"] = "both"
    """What the controller follows."""
    program: tuple[ProgramBlock, ...] = ()
    """Monitor-only: the controller's own program. By default 10, 12 and 14 % strain."""
    sample_rate: Annotated[Frequency, Field(ge=50, le=1e6)] | None = None
    """By default 100 samples a cycle at the highest frequency, and at least 200 a second."""
    extra_channels: Annotated[int, Field(ge=0, le=6)] = 0
    """Voltages sampled beside force and displacement."""
    lag: Annotated[Duration, Field(ge=0, le=1)] = 0.002
    """The time constant with which the actuator follows its command."""
    top_speed: Annotated[float, Unit("speed"), Field(gt=0)] = 500.0
    """The fastest that a history may move the actuator."""
    force_noise: Annotated[Force, Field(ge=0)] = 0.2
    """Standard deviation."""
    displacement_noise: Annotated[Length, Field(ge=0)] = 0.0005
    """Standard deviation."""
    force_offset: Force = 0.0
    """What the load cell reads with no load."""
    skew: Annotated[Duration, Field(ge=-0.1, le=0.1)] = 0.0
    """How much later than the displacement the force arrives."""
    compliance_per_kn: Annotated[Length, Field(ge=0, le=5)] = 0.0
    """How far the load train gives under 1 kN."""
    grip_mass: Annotated[float, Unit("mass"), Field(ge=0, le=100)] = 0.0
    """The moving mass whose inertia the load cell feels."""
    sag: Annotated[Length, Field(ge=-STROKE, le=STROKE)] = 0.0
    """Where the actuator comes to rest without pressure, under its own weight."""
    ready_input: bool = False
    """Whether a frame-ready input tells that there is pressure."""
    watchdog: Annotated[Duration, Field(gt=0)] = 20.0
    """The real time without feeding after which the permit line opens."""

    @model_validator(mode="after")
    def _program_is_run(self) -> Self:
        if self.program and self.control != "monitor-only":
            raise key_error("program", 'needs control = "monitor-only".')
        return self
