"""The steps that count cycles: conditioning, fatigue cycles and a controller's own program."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.contracts import Unit, Waveform
from drivers.contracts.settings import Duration, Frequency, Length, key_error
from rig.plan.choice import ONE_OR_MANY
from rig.plan.levels import frame_level, level_text
from rig.plan.steps.base import (
    BaseStep,
    Count,
    Course,
    Level,
    Outline,
    Refusal,
    Share,
    Span,
    Speed,
    StepCheck,
)

RATIOS = -10, 0.95  # the lowest and the highest
UNLOADINGS_ALONG_RAMP = 20  # what one measures holds only near the ratio at which it did


class Mullins(BaseStep):
    kind: Literal["mullins"] = "mullins"
    control: Literal["strain", "displacement"] = "strain"
    """The quantity in which the peak is given."""
    peak: Annotated[Level, Field(gt=0)]
    """The level to which each cycle loads the specimen."""
    cycles: Count = 5
    """How many slow cycles soften the specimen."""
    rate: Speed = 50 / 60
    """Speed of the actuator, up and down."""
    rest: Annotated[Duration, Field(ge=0)] = 0.0
    """Time unloaded after the last cycle."""

    def label(self) -> str:
        return f"Mullins conditioning to {level_text(self.control, self.peak)}"

    def refusals(self, check: StepCheck) -> Iterator[Refusal]:
        yield from check.commanded(self.control)
        yield from check.level("peak", self.control, self.peak)

    def outline(self, course: Course) -> Outline:
        travel = 2 * self.cycles * frame_level(course.specimen, self.control, self.peak)
        seconds = travel / self.rate + self.rest
        return Outline(seconds, self.cycles, self.control, (0.0, self.peak) * 2)

    def loading(self) -> dict[str, float]:
        return {"peak": self.peak, "ratio": 0.0}


class _Counted(BaseStep):
    cycles: Count | None = None
    """The step ends at this count."""
    growth: Annotated[Length, Field(gt=0)] | None = None
    """Or once the cracks together have grown this much."""
    precision: Share | None = None
    """Or once the 95 % interval of da/dN is within this share of it. Where the rubber
    scatters that takes millimetres of growth, so give `growth` or `cycles` as well."""

    def _endless(self, check: StepCheck) -> Iterator[Refusal]:
        if check.sees_cracks or self.cycles is not None:
            return
        for key in ("growth", "precision"):
            if getattr(self, key) is not None:
                yield key, "needs a camera and a notch that is cut, or the step would never end."


class CycleStep(_Counted):
    kind: Literal["cycle"] = "cycle"
    control: Literal["strain", "displacement", "force", "tearing-energy", "gauge-strain"] = "strain"
    """The quantity in which the peak is given, and which is held to it. `gauge-strain` is the
    strain between the marks of `record.marks`."""
    peak: Annotated[tuple[Level, ...], ONE_OR_MANY, Field(min_length=1)]
    """A list makes one step of each level."""
    peak_end: Level | None = None
    """The peak goes linearly to this over the step's cycles."""
    ratio: Annotated[float, Field(ge=RATIOS[0], le=RATIOS[1])] = 0.0
    """Valley over peak; of the displacement under tearing-energy control."""
    valley: Level | None = None
    """The lowest level of each cycle, in place of a `ratio`."""
    valley_end: Level | None = None
    """The valley goes linearly to this over the step's cycles."""
    frequency: Annotated[Frequency, Field(ge=0.1, le=50)]
    """Cycles per second."""
    waveform: Literal["sine", "triangle", "square", "pulse"] = "sine"
    """The shape of one cycle."""
    edge: Annotated[float, Unit("fraction"), Field(ge=0.02, le=0.5)] = 0.1
    """Square: the share of the period that each edge takes."""
    pulse_width: Span | None = None
    """Pulse: its duration. The rest of the period is dwell at the valley."""
    fade: Annotated[int, Field(ge=0, le=10_000)] = 3
    """Cycles over which the amplitude fades in, and out. They count."""
    authority: Share = 0.4
    """Under tearing-energy or gauge-strain control: how far the level may move from where it
    first met the target."""
    unload_every: Annotated[int, Field(ge=0)] | None = None
    """At a ratio above 0, the cycles between full unloadings, which measure the stored energy.
    0 is never. By default it is 5000 in the convention 'stored', or less where the ratio changes,
    and otherwise never."""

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
        if self.unload_every and self.unload_every < self._fewest_between_unloadings:
            raise key_error(
                "unload_every",
                f"must be at least {self._fewest_between_unloadings:,}, or the fades around each "
                "unloading would change the growth rate.",
            )
        return self

    @model_validator(mode="after")
    def _has_one_valley(self) -> Self:
        if self.valley is None:
            if self.valley_end is not None:
                raise key_error("valley_end", "needs the valley from which it starts.")
            return self
        if "ratio" in self.model_fields_set:
            raise key_error("valley", "give either this or a ratio.")
        if self.control == "tearing-energy":
            raise key_error("valley", "under tearing-energy control, give a ratio instead.")
        if self.valley_end is not None:
            if self.cycles is None:
                raise key_error("valley_end", "needs the cycles over which the valley changes.")
            if self.precision is not None:
                raise key_error("precision", "needs a constant level, so not valley_end.")
        for step in self.unrolled():
            for share in (0.0, 1.0):
                key, (valley, peak) = self._valley_key(share), step.levels_at(share)
                shown = level_text(self.control, peak)
                if valley >= peak:
                    raise key_error(key, f"must be below the peak, {shown}.")
                if not RATIOS[0] <= round(valley / peak, 9) <= RATIOS[1]:
                    span = f"{RATIOS[0]} to {RATIOS[1]}"
                    raise key_error(key, f"must be {span} times the peak, {shown}.")
        return self

    def _valley_key(self, share: float) -> str:
        if self.valley is None:
            return "ratio"
        return "valley_end" if share and self.valley_end is not None else "valley"

    def levels_at(self, share: float) -> tuple[float, float]:
        """Return the valley and the peak once this share of the step's cycles is done."""

        def between(first: float, last: float | None) -> float:
            return first if last is None else first + (last - first) * share

        peak = between(self.peak[0], self.peak_end)
        if self.valley is None:
            return self.ratio * peak, peak
        return between(self.valley, self.valley_end), peak

    def ratio_at(self, share: float) -> float:
        valley, peak = self.levels_at(share)
        return self.ratio if self.valley is None else valley / peak

    @property
    def is_constant(self) -> bool:
        return self.peak_end is None and self.valley_end is None

    @property
    def changes_ratio(self) -> bool:
        return not math.isclose(self.ratio_at(0), self.ratio_at(1))

    @property
    def _fewest_between_unloadings(self) -> int:
        return 100 * max(self.fade, 1)

    def unloading_interval(self, convention: str) -> int:
        """Return the cycles between full unloadings, or 0 if there are none."""
        if max(self.ratio_at(0), self.ratio_at(1)) <= 0:
            return 0
        if self.unload_every is None and convention == "stored":
            usual = 5000
            if self.changes_ratio and self.cycles:
                usual = min(usual, self.cycles // UNLOADINGS_ALONG_RAMP)
            return max(usual, self._fewest_between_unloadings)
        return self.unload_every or 0

    @property
    def shape(self) -> Waveform:
        if self.waveform == "pulse":
            return Waveform("pulse", self.pulse_width * self.frequency if self.pulse_width else 0.2)
        return Waveform(self.waveform, self.edge)

    def unrolled(self) -> Iterator[Self]:
        return (self.model_copy(update={"peak": (peak,)}) for peak in self.peak)

    def label(self) -> str:
        peak = level_text(self.control, self.peak[0])
        if self.peak_end is not None:
            peak += f" to {level_text(self.control, self.peak_end)}"
        peak += " between the marks" * (self.control == "gauge-strain")
        valley = f"R {self.ratio:g}"
        if self.valley is not None:
            ends = [self.valley] if self.valley_end is None else [self.valley, self.valley_end]
            valley = "valley " + " to ".join(level_text(self.control, end) for end in ends)
        return f"{peak}, {valley}, {self.frequency:g} Hz {self.waveform}"

    def refusals(self, check: StepCheck) -> Iterator[Refusal]:
        yield from check.commanded(self.control)
        if self.waveform not in check.frame.shapes:
            shapes = " and ".join(sorted(check.frame.shapes))
            yield "waveform", f"this frame gives only {shapes} waves."
        if self.control == "gauge-strain" and not check.sees_marks:
            yield "control", "gauge-strain control needs the two marks of record.marks."
        if self.control == "tearing-energy":
            if self.ratio < 0 and not check.limits.displacement_min:
                yield "ratio", "is below zero, and limits.displacement_min is 0 mm."
            if not check.sees_cracks:
                yield "control", "tearing-energy control needs a camera, and a notch that is cut."
        else:
            for share in (0.0, 1.0):
                valley, peak = self.levels_at(share)
                key = "peak_end" if share and self.peak_end is not None else "peak"
                yield from check.level(key, self.control, peak)
                yield from check.level(self._valley_key(share), self.control, min(valley, 0.0))
        yield from self._endless(check)

    def outline(self, course: Course) -> Outline:
        cycles = min(self.cycles or math.inf, course.cycles_left)
        levels = *self.levels_at(0), *self.levels_at(1)
        ends_at = 0.0
        if self.control != "tearing-energy":
            ends_at = frame_level(course.specimen, self.control, levels[2])
        return Outline(cycles / self.frequency, cycles, self.control, levels, ends_at)

    def loading(self) -> dict[str, float]:
        return {
            "peak": self.peak[0],
            "peak_end": math.nan if self.peak_end is None else self.peak_end,
            "ratio": self.ratio_at(0),
            "ratio_end": self.ratio_at(1) if self.changes_ratio else math.nan,
            "ramp_cycles": math.nan if self.is_constant else self.cycles or math.nan,
            "frequency": self.frequency,
        }


class Monitor(_Counted):
    """Record while the controller runs its own program. Each new level begins a new step."""

    commands_frame = False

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

    def label(self) -> str:
        return "Monitor the controller's program"

    def refusals(self, check: StepCheck) -> Iterator[Refusal]:
        if check.frame.modes:
            yield "kind", "'monitor' needs a monitor-only frame, and this one is commanded."
        yield from self._endless(check)

    def outline(self, course: Course) -> Outline:
        cycles = min(self.cycles or math.inf, course.cycles_left)
        seconds = min(self.duration or math.inf, cycles / self.frequency)
        return Outline(seconds, seconds * self.frequency, ends_at=course.before.ends_at)
