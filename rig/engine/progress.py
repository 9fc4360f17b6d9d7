"""How far a test has come: all that a resumed one needs to know."""

import json
import math
from collections.abc import Sized
from dataclasses import dataclass, field
from typing import Self

from drivers.contracts import Mode


@dataclass
class Progress:
    """Stored in recordings as the checkpoint, so a new field needs a default."""

    time: float = 0.0
    saved_at: float = 0.0  # seconds since 1970; used only to tell how long a pause was
    cycle: int = 0
    stage: int = 0  # index into the plan's stages
    begun: bool = False  # whether that stage has begun
    step: int = 0  # the recorded number; monitoring makes several steps of one stage
    first_cycle: int = 1  # of the stage
    elapsed: float = 0.0  # of the stage's duration
    mode: Mode = "displacement"  # where the last finished stage left the frame
    level: float = 0.0
    left: float = 0.0  # crack lengths
    right: float = 0.0
    crack_seen: bool = False  # whether they are measured, and no longer the notches
    growth_origin: float = math.nan  # their sum at the stage's first picture
    # Where each tip was first seen, if the camera does not see the edge that it came from.
    notch_tips: dict[str, tuple[float, float]] = field(default_factory=dict)
    # Where each tip that the operator has clicked was last seen, in pixels.
    guided_tips: dict[str, tuple[float, float]] = field(default_factory=dict)
    notches_cut: bool = True
    setpoint: float = math.nan
    tare_force: float = 0.0
    tare_displacement: float = 0.0
    stiffest: float = 0.0
    settled_stiffness: float = math.nan  # in this stage
    energy_level: float = math.nan  # the peak displacement that last gave `energy_met`
    energy_met: float = math.nan
    energy_anchor: float = math.nan  # the one that first met this stage's target
    survey: dict[str, float] = field(default_factory=dict)  # its budgets, and its present step
    survey_levels: list[float] = field(default_factory=list)  # in J/m²
    # Gauge-strain control's valley and peak in mm: now, and when they first met the target.
    gauge_levels: list[float] = field(default_factory=list)
    gauge_anchor: list[float] = field(default_factory=list)
    # A history's pass so far, by columns of the cycles table, and what was learnt for each table.
    open_pass: dict[str, float] = field(default_factory=dict)
    history_corrections: dict[str, list[float]] = field(default_factory=dict)
    held: dict[str, float] = field(default_factory=dict)  # see `HeldWatch`
    first_crack: int = 0  # the cycle in which an unnotched specimen showed it
    simulation: str = ""
    speed: float = 1.0  # of the simulation
    # The operator's changes: to the limits and the run-out, and to stages, by their index.
    plan_changes: dict[str, float] = field(default_factory=dict)
    stage_changes: dict[str, dict[str, float]] = field(default_factory=dict)
    skip_wanted: bool = False  # the stage is to end early
    split_wanted: bool = False  # its level or frequency is to change, which begins a new step
    split_cycle: int = 0  # the first cycle of the step that such a change began

    @property
    def cycles_in_stage(self) -> int:
        return self.cycle - self.first_cycle + 1

    def step_count(self, stages: Sized) -> int:
        """Return the number that the last step will have, unless more are split off."""
        return self.step + len(stages) - self.stage - self.begun

    def begin_stage(self) -> None:
        self.begun = True
        self.first_cycle = self.cycle + 1
        self.elapsed = 0.0
        self.growth_origin = math.nan
        self._begin_step()

    def split_stage(self) -> None:
        """Begin a new step. The stage's count and growth go on."""
        self.split_wanted, self.split_cycle = False, self.cycle + 1
        self._begin_step()

    def _begin_step(self) -> None:
        self.step += 1
        self.settled_stiffness = self.energy_anchor = math.nan
        self.gauge_levels, self.gauge_anchor = [], []

    def finish_stage(self, mode: Mode, level: float) -> None:
        self.open_pass = {}
        self.stage += 1
        self.begun = self.skip_wanted = self.split_wanted = False
        self.split_cycle = 0
        self.survey, self.survey_levels = {}, []
        self.mode, self.level = mode, level

    def to_text(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def from_text(cls, text: str) -> Self:
        return cls(**json.loads(text))
