"""The records of a test. One stream of them feeds the recorder and the window."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, Literal

from numpy.typing import NDArray

from rig.records.tables import Rows

# Only a reader sees "running": its view of the test ends before the test does.
Outcome = Literal["finished", "stopped", "limit", "fault", "interrupted", "running"]
Severity = Literal["info", "warning", "alarm"]
PictureSource = Literal["crack", "thermal", "tip_left", "tip_right"]
# The crops around each tip are stored as if a camera of their own had taken them.
TIP_CAMERAS: dict[str, PictureSource] = {"left": "tip_left", "right": "tip_right"}
CHANGE = "change"  # the kind of event that says what an operator changed, and who it was
SKIPPED = "the operator went on to the next step"  # in the event at that step's end
CHANGED_STEP = " (changed)"  # ends the label of a step that such a change began
STRIKE_OUT = "strike-out"  # the kind of event whose `cycle` is that of a struck-out crack reading


@dataclass(frozen=True)
class Header:
    """What is known when a recording begins."""

    name: str
    started: str  # ISO 8601 in UTC: the moment at which `time` is 0
    software_version: str
    plan: str = ""  # the file's text; an import may have none
    rig: str = ""
    calibrations: Mapping[str, str] = field(default_factory=dict)  # kind -> the file's text
    simulated: bool = False  # true if any device was
    seed: int = 0
    convention: str = ""  # of the tearing energies; empty where there are none
    devices: Mapping[str, str] = field(default_factory=dict)  # role -> description
    extra_channels: Mapping[str, str] = field(default_factory=dict)  # name -> unit
    imported_from: str = ""  # the export's name
    model: str = ""  # the tables of the specimen's finite-element model, as JSON
    # The tables that the plan's history steps play, in their order: time, level and its unit.
    histories: tuple[tuple[NDArray[Any], NDArray[Any], str], ...] = field(default=(), compare=False)
    # Tells one test from another. The recording's writer fills it in; format 1 has none.
    test_id: str = field(default="", compare=False)


@dataclass(frozen=True)
class StepStart:
    """A step begins. Level lists and repeats are unrolled, so each has one level."""

    number: int  # from 1
    time: float
    first_cycle: int
    kind: str  # preload, ramp, hold, soak, mullins, cycle, pause or monitor
    label: str
    control: str = ""  # strain, displacement, force or tearing-energy
    peak: float = math.nan  # as a fraction, or in mm, N or J/m²
    peak_end: float = math.nan  # a number only where the peak rises with the cycles
    ratio: float = math.nan
    frequency: float = math.nan
    temperature: float = math.nan  # the chamber's setpoint
    ratio_end: float = math.nan  # a number only where the ratio changes with the cycles
    ramp_cycles: float = math.nan  # over which the peak and the valley go linearly to their ends
    passes: float = math.nan  # that a history step is to play


def numbers_without_changes(steps: Iterable[StepStart]) -> dict[int, int]:
    """Return the number that each step would have if no operator's change had split one."""
    labels = {start.number: start.label for start in steps}
    splits = accumulate(label.endswith(CHANGED_STEP) for label in labels.values())
    return {number: number - count for number, count in zip(labels, splits, strict=True)}


@dataclass(frozen=True)
class Loop:
    """A whole cycle, or a stretch of signal that is no cycle."""

    cycle: int
    step: int
    time: NDArray[Any]
    force: NDArray[Any]
    displacement: NDArray[Any]
    kind: Literal["cycle", "ramp", "last-seconds", "unloading", "pass"] = "cycle"


@dataclass(frozen=True)
class Picture:
    """A frame. A crack picture's tips are in the crack row of the same cycle."""

    camera: PictureSource
    cycle: int
    time: float
    number: int  # the camera's own count
    image: NDArray[Any]  # grey or BGR, 8 or 16 bits; thermal: float32 °C, corrected
    force: float = math.nan  # at the exposure
    displacement: float = math.nan
    x0: int = 0  # where a crop's first pixel lies in the whole picture
    y0: int = 0


@dataclass(frozen=True)
class Event:
    """Something happened. `kind` is a word for programs: gap, note, pause, resume, break, ..."""

    time: float
    cycle: int
    kind: str
    message: str
    severity: Severity = "info"


@dataclass(frozen=True)
class Checkpoint:
    """What the engine needs to resume after the records before it. Only the newest is kept."""

    state: str


@dataclass(frozen=True)
class Ending:
    """The test is over. Any later record belongs to a resumed test, and makes it void."""

    time: float
    status: Outcome
    reason: str
    broke: bool = False  # the specimen failed: it broke, or met a criterion that stands for that


Record = Rows | StepStart | Loop | Picture | Event | Checkpoint | Ending
