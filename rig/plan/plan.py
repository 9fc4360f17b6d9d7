"""A whole test plan."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.contracts import Envelope, Settings, Unit
from drivers.contracts.settings import Duration, Force, Length, Temperature, key_error
from rig.plan.choice import by_kind
from rig.plan.specimens import SPECIMENS, Specimen
from rig.plan.steps import CycleStep, Pause, Repeat, SingleStep, Step
from rig.plan.steps.base import Count, Course, Outline, Share, Span

MAX_STEPS = 100_000
ROUND_BAR_WARNING = (
    "The 'round-bar' convention reproduces Schieppati's table, but is not the true J: it is 3 "
    "times too low for that rubber, and far lower for a softer one. 'j-integral' gives the true J."
)
CHANGING_RATIO_WARNING = (
    "The 'loading' energy rises with the ratio under a fixed peak, which makes the ratio's effect "
    "look stronger than it is. The convention 'stored' does not."
)
UNSEEN_SET_WARNING = (
    "At a ratio above 0 the force may never come to zero. The set is then not measured, and stays "
    "in the strain, unless the step has `unload_every`."
)
Place = tuple[str | int, ...]  # keys and indices, from the top of the file
Pixel = Annotated[float, Field(ge=0, le=100_000)]
SensorRole = Literal["camera", "pyrometer", "thermal_camera", "chamber"]
LIMIT_UNITS = {
    "force_max": "N",
    "force_min": "N",
    "displacement_max": "mm",
    "displacement_min": "mm",
    "temperature_max": "°C",
}


class Limits(Settings):
    force_max: Annotated[Force, Field(gt=0)]
    """The test stops if the force goes above this."""
    displacement_max: Annotated[Length, Field(gt=0)]
    """The test stops if the displacement goes above this."""
    force_min: Annotated[Force, Field(le=0)] | None = None
    """By default, minus force_max."""
    displacement_min: Annotated[Length, Field(le=0)] | None = None
    """By default, minus displacement_max."""
    temperature_max: Temperature | None = None
    """For the specimen and the chamber."""

    @property
    def envelope(self) -> Envelope:
        return Envelope(
            -self.force_max if self.force_min is None else self.force_min,
            self.force_max,
            -self.displacement_max if self.displacement_min is None else self.displacement_min,
            self.displacement_max,
        )

    @property
    def in_force(self) -> dict[str, float]:
        """Each limit that there is, given or by default."""
        known = vars(self.envelope) | {"temperature_max": self.temperature_max}
        return {key: limit for key in LIMIT_UNITS if (limit := known[key]) is not None}


class RecordSettings(Settings):
    picture_every: Count = 100
    """Cycles between crack measurements, and between thermal frames."""
    keep_picture_every: Count | None = None
    """Cycles between stored pictures. By default, every 100th picture."""
    tip_crop: Annotated[int, Field(ge=0, le=256)] = 48
    """Side in pixels of the square around each tip that is stored for every crack measurement.
    0 stores none."""
    loop_every: Count = 1000
    """Cycles between stored loops."""
    temperature_every: Annotated[Duration, Field(ge=0.05, le=60)] = 1.0
    """Time between readings of the temperatures."""
    last_seconds: Annotated[Duration, Field(gt=0, le=60)] = 5.0
    """The signals of this long before any stop are stored."""
    raw: bool = False
    """Store every sample."""
    marks: tuple[tuple[Pixel, Pixel], ...] = ()
    """Two marks on an unnotched specimen, as [[x, y], [x, y]] in the camera's picture before the
    start. The strain between them is recorded, and the moduli, energies and life use it."""
    first_crack: bool = True
    """Watch an unnotched specimen for its first crack, and take ten times the pictures after it."""

    @property
    def stored_picture_every(self) -> int:
        return self.keep_picture_every or 100 * self.picture_every


class EndCriteria(Settings):
    """What ends the whole test early. A break always does."""

    cycles: Count | None = None
    """Run-out."""
    stiffness_drop: Share | None = None
    """Fall of the stiffness from its settled value in the step."""
    stiffness_departure: Share | None = None
    """Fall of the stiffness below its own line over log N."""
    crack_length: Annotated[Length, Field(gt=0)] | None = None
    """Length of either crack, notch included."""
    first_crack: bool = False
    """End once the camera is sure of an unnotched specimen's first crack."""


class Sensors(Settings):
    optional: tuple[SensorRole, ...] = ()
    """The test goes on without these. Losing any other is a fault."""
    grace: Span = 10.0
    """How long a sensor that is needed may be silent."""


class AnalysisSettings(Settings):
    convention: (
        Literal["loading", "unloading", "stored", "edge-crack", "round-bar", "j-integral"] | None
    ) = None
    """Of the tearing energy. By default `loading` for a strip. For a cracked round bar name
    `j-integral`: its default, `round-bar`, is a published formula that can be far off."""
    edge_crack_factor: Literal["lindley", "lake"] = "lindley"
    """Whose k the edge-crack convention uses."""
    round_bar_scale: Annotated[float, Field(gt=0)] = 0.278
    """Factor on the round bar's J, whose published formula does not close in its units."""
    remove_set: bool = False
    """Count strains from the length that the permanent set leaves. It changes the results (strains,
    moduli and the edge crack's k), and never the commanded levels."""
    skip_cycles: Annotated[int, Field(ge=0, le=10**10)] = 0
    """The first cycles of each step, which are left out of its growth rate."""
    skip_growth: Annotated[Length, Field(ge=0)] = 0.0
    """The first growth of each step, which is left out of its growth rate."""
    skip_transient: bool = True
    """Also leave out a step's fast start, where one is seen."""


class SpecimenModelSettings(Settings):
    """With neither key, the model is neo-Hookean, and is scaled to the measured force."""

    material: str = ""
    """A file with the JSON of `fit hyperelastic`, relative to the plan."""
    shear_modulus: Annotated[float, Unit("stress"), Field(ge=1e-4, le=1e5)] | None = None
    """Of a neo-Hookean rubber, in place of that file."""

    @model_validator(mode="after")
    def _one_material(self) -> Self:
        if self.material and self.shear_modulus:
            raise key_error("shear_modulus", "give either this or a material.")
        return self


@dataclass(frozen=True)
class Stage:
    """One step as it runs: a repeat is unrolled, and a cycle step has one peak."""

    number: int  # from 1
    place: Place  # where it is written
    step: SingleStep

    @property
    def cuts_notches(self) -> bool:
        return isinstance(self.step, Pause) and self.step.cut_notches


class Plan(Settings):
    name: str = "Unnamed test"
    """The test's name, as the window and reports show it."""
    notes: str = ""
    """Free text, which the recording keeps with the plan."""
    specimen: Annotated[Specimen, by_kind(SPECIMENS)]
    """The shape and size of what is tested."""
    limits: Limits | None = None
    """Needed to run; a plan that only describes an import's specimen may have none."""
    record: RecordSettings = RecordSettings()
    """How often pictures, loops and temperatures are taken and stored."""
    end: EndCriteria = EndCriteria()
    """What ends the whole test early."""
    sensors: Sensors = Sensors()
    """Which sensors the test can do without."""
    analysis: AnalysisSettings = AnalysisSettings()
    """How the tearing energy and the growth rates are worked out."""
    model: SpecimenModelSettings = SpecimenModelSettings()
    """The rubber of the finite-element model, which gives a local strain or a round bar's J."""
    step: tuple[Step, ...] = ()
    """What the frame does, in order."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        chosen, possible = self.analysis.convention, self.specimen.conventions
        if chosen and chosen not in possible:
            has = f"Choose from: {', '.join(possible)}." if possible else "It has no crack."
            raise key_error(
                "analysis.convention", f"'{chosen}' does not suit a {self.specimen.kind}. {has}"
            )
        if len(self.record.marks) not in (0, 2):
            raise key_error("record.marks", "needs two marks: [[x, y], [x, y]].")
        if self.end.first_crack and not self.record.first_crack:
            raise key_error("end.first_crack", "needs the watch that record.first_crack turns off.")
        if next(islice(_unrolled(self.step), MAX_STEPS, None), None):
            raise key_error("step", f"the plan unrolls to more than {MAX_STEPS:,} steps.")
        return self

    @property
    def convention(self) -> str:
        """The name of the tearing energy, or nothing for a specimen that has none."""
        return self.analysis.convention or next(iter(self.specimen.conventions), "")

    def warnings(self, convention: str | None = None) -> list[str]:
        """Return what casts doubt on the results, in the plan's own convention or another."""
        tables = self.specimen.tables
        found = [*self.specimen.warnings(), *(tables.warnings if tables else ())]
        if (convention or self.convention) == "round-bar":
            found.append(ROUND_BAR_WARNING)
        steps = [step for _, step in _unrolled(self.step) if isinstance(step, CycleStep)]
        if (convention or self.convention) == "loading" and any(s.changes_ratio for s in steps):
            found.append(CHANGING_RATIO_WARNING)
        if self.analysis.remove_set and any(
            min(step.ratio_at(0), step.ratio_at(1)) > 0
            and not step.unloading_interval(self.convention)
            for step in steps
        ):
            found.append(UNSEEN_SET_WARNING)
        return found

    @cached_property
    def highest_frequency(self) -> float:
        """In Hz, and at least 1: it sets the sample rate."""
        return max([1.0, *(step.highest_frequency for _, step in _unrolled(self.step))])

    @property
    def cuts_notches_later(self) -> bool:
        return any(stage.cuts_notches for stage in self.stages())

    @property
    def is_monitored(self) -> bool:
        """Whether the controller runs a program of its own."""
        return not all(stage.step.commands_frame for stage in self.stages())

    def outline(self) -> list[tuple[Stage, Outline]]:
        """Foretell each stage, as far as the run-out."""
        found, outline = [], Outline()
        reach = self.limits.displacement_max if self.limits else 0.0
        cycles_left = float(self.end.cycles or math.inf)
        for stage in self.stages():
            if cycles_left <= 0:
                break
            outline = stage.step.outline(Course(self.specimen, reach, cycles_left, outline))
            found.append((stage, outline))
            if math.isfinite(cycles_left):
                cycles_left -= outline.cycles
        return found

    def stages(self) -> list[Stage]:
        return [Stage(n, *placed) for n, placed in enumerate(_unrolled(self.step), start=1)]


def _unrolled(steps: Sequence[Step], parent: Place = ()) -> Iterator[tuple[Place, SingleStep]]:
    for index, step in enumerate(steps):
        place = (*parent, "step", index)
        if isinstance(step, Repeat):
            for _ in range(step.times):
                yield from _unrolled(step.step, place)
        else:
            yield from ((place, each) for each in step.unrolled())
