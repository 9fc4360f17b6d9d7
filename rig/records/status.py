"""What the engine and a window tell each other beside the records. None of it is stored."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

State = Literal["idle", "armed", "running", "paused", "stopping", "ended"]
# What an operator may change in a test that has begun, and its name in words.
CHANGEABLE = {
    "cycles": "Cycles",
    "peak": "Peak",
    "frequency": "Frequency",
    "run_out": "Run-out",
    "force_max": "Upper force limit",
    "force_min": "Lower force limit",
    "displacement_max": "Upper displacement limit",
    "displacement_min": "Lower displacement limit",
    "temperature_max": "Temperature limit",
}


@dataclass(frozen=True)
class Reading:
    value: float
    stale: bool = False


@dataclass(frozen=True)
class DeviceState:
    description: str
    ok: bool
    message: str = ""


@dataclass(frozen=True)
class LimitState:
    key: str  # as in a plan's [limits]
    limit: float
    unit: str
    reached: float  # the nearest that the test has lately come to it; NaN if it is not measured

    @property
    def margin(self) -> float:
        """Below zero once the limit is passed."""
        return (self.limit - self.reached) * (1 if self.key.endswith("max") else -1)


@dataclass(frozen=True)
class Status:
    state: State = "idle"
    time: float = 0.0
    cycle: int = 0
    stored_cycles: int = 0  # safely on disk
    step: int = 0
    step_count: int = 0
    step_label: str = ""
    progress: float = 0.0  # from 0 to 1
    seconds_left: float = math.nan  # of test time, at most
    prompt: str = ""  # what a paused test asks of the operator
    # force, displacement, surface, chamber, crack (the longer one), where measured
    readings: Mapping[str, Reading] = field(default_factory=dict)
    devices: Mapping[str, DeviceState] = field(default_factory=dict)  # by role
    warnings: tuple[str, ...] = ()  # from checking the plan against the rig and calibrations
    tare: tuple[float, float] = (0.0, 0.0)  # the force and the displacement that count as zero
    specimen: str = ""  # its label
    limits: tuple[LimitState, ...] = ()  # those in force


@dataclass(frozen=True)
class Command:
    """An operator's request.

    While idle: `tare`, and `arm`, which closes the permit line. While armed: `jog` by `value`
    mm, `tare`, `disarm`, and `start`, which creates the recording. Then `pause` and `resume`.
    At any time: `note` and `acknowledge` with `text`, and `stop`, which before `start` ends the
    engine and leaves no file. `tip` says that the tip of the side in `text` is at the pixel
    `x`, `y`, and `strike-out` takes the crack reading of the cycle `value` out of the results
    (with the `text` "time", the one under a held load at the test time `value`).
    """

    action: Literal[
        "tare",
        "jog",
        "arm",
        "disarm",
        "start",
        "pause",
        "resume",
        "stop",
        "note",
        "acknowledge",
        "tip",
        "strike-out",
    ]
    text: str = ""
    value: float = 0.0
    x: float = 0.0
    y: float = 0.0


@dataclass(frozen=True)
class Change:
    """A request to change a test that has begun. Until it is `confirmed`, it is only checked."""

    values: Mapping[str, str] = field(default_factory=dict)  # as typed, by keys of CHANGEABLE
    next_step: bool = False
    who: str = ""  # by default, the user whose engine it is
    confirmed: tuple[str, ...] = ()  # the lines of the review that the operator agreed to


@dataclass(frozen=True)
class ChangeReview:
    """The engine's answer to a Change."""

    present: Mapping[str, str] = field(default_factory=dict)  # what can be changed, as it is now
    lines: tuple[str, ...] = ()  # each says old → new
    warnings: tuple[str, ...] = ()
    refusal: str = ""
    real_hardware: bool = True
