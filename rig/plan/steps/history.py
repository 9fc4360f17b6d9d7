"""A step that plays a measured load history from a table."""

import math
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr

from drivers.contracts import Envelope
from drivers.contracts.motion import Floats
from rig.plan.levels import frame_level, level_text
from rig.plan.load_history import LoadHistory
from rig.plan.specimens import Specimen
from rig.plan.steps.base import BaseStep, Count, Course, Outline, Refusal, StepCheck

HIGHEST_FREQUENCY = 50.0
SOFT_RUBBER = 2.0  # MPa: Young's modulus, by which a force's rate is taken for a speed


class HistoryStep(BaseStep):
    """Play a table of time and level. Each pass is one row of the cycles table."""

    kind: Literal["history"] = "history"
    file: Annotated[str, Field(min_length=1)]
    """A table of time and level, relative to the plan. Units are in its headings, as in
    "time [s]" and "strain [%]". Straight lines join its rows."""
    column: Annotated[str, Field(coerce_numbers_to_str=True)] = ""
    """The name or the number of the levels' column, if several have the control's unit."""
    control: Literal["strain", "displacement", "force"] = "strain"
    """The quantity that the levels are, and which follows them."""
    scale: Annotated[float, Field(gt=0, le=1e9)] = 1.0
    """Every level is multiplied by this."""
    passes: Count = 1
    """How often the history is played, with no rest in between."""
    _table: LoadHistory | None = PrivateAttr(None)
    _played: LoadHistory | None = PrivateAttr(None)

    @property
    def source(self) -> tuple[str, str, str]:
        """Steps for which this is the same share one table."""
        return self.file, self.column, self.control

    @property
    def table(self) -> LoadHistory | None:
        """The file's levels in the control's unit, before `scale`; None until they are read."""
        return self._table

    @property
    def played(self) -> LoadHistory:
        """The levels that the frame is to follow, in mm or N."""
        if self._played is None:
            raise LookupError(f"{self.file} has not been read")
        return self._played

    def with_table(self, table: LoadHistory, specimen: Specimen) -> Self:
        level: Floats = self.scale * table.level
        if self.control == "strain":
            level = specimen.displacements(level)
        copy = self.model_copy()
        copy._table, copy._played = table, LoadHistory(table.time, level)
        return copy

    def label(self) -> str:
        name = PureWindowsPath(self.file).name  # which takes either slash
        label = f"History {name}" + (f" × {self.scale:g}" if self.scale != 1 else "")
        if extremes := self._extremes:
            low, high = (level_text(self.control, float(f"{each:.3g}")) for each in extremes)
            label += f", {low} to {high}"
        return label

    @property
    def _extremes(self) -> tuple[float, ...]:
        return (self.scale * self._table.low, self.scale * self._table.high) if self._table else ()

    @property
    def highest_frequency(self) -> float:
        return min(self._played.frequency, HIGHEST_FREQUENCY) if self._played else 0.0

    def stiffness(self, specimen: Specimen, limits: Envelope) -> float:
        """Return the change of the played level for each mm that the actuator moves.

        A specimen softer than this in force control would not reach the peak within the limits.
        """
        if self.control != "force":
            return 1.0
        soft = SOFT_RUBBER * float(specimen.area(*specimen.notches)) / specimen.gauge_length
        return max(soft, self.played.high / limits.displacement_max)

    def refusals(self, check: StepCheck) -> Iterator[Refusal]:
        yield from check.commanded(self.control)
        if check.frame.modes and not check.frame.plays_traces:
            yield "kind", "this frame's command source plays only fixed waves, and no history."
        if check.holds_for_pictures:
            yield "kind", 'a history cannot wait at its peak, and the camera has sync = "hold".'
        if (table := self._table) is None:
            yield "file", f"{self.file} has not been read."
            return
        for row in (table.level.argmax(), table.level.argmin()):
            for _, cause in check.level("file", self.control, self.scale * table.level[row]):
                yield "file", f"{self.file}, at {table.time[row]:g} s, {cause}"
        if check.frame.plays_traces:
            yield from self._too_fast(check)

    def _too_fast(self, check: StepCheck) -> Iterator[Refusal]:
        played, stiffness = self.played, self.stiffness(check.specimen, check.limits)
        rate, moment = played.steepest(seam=self.passes > 1)
        if rate / stiffness <= check.frame.top_speed:
            return
        place, advice = f"at {moment:g} s", ""
        if moment == played.duration:
            place = "from its last row back to its first"
            advice = " End the history nearer to the level at which it starts."
        asked = f"{rate:.4g} mm/s"
        if self.control == "force":
            asked = f"{rate:.4g} N/s, or {rate / stiffness:.4g} mm/s at {stiffness:.3g} N/mm"
        allowed = f"the frame's top_speed is {check.frame.top_speed:g} mm/s"
        yield "file", f"{self.file}, {place}, asks for {asked}, and {allowed}.{advice}"

    def outline(self, course: Course) -> Outline:
        passes = int(min(self.passes, course.cycles_left))
        if self._table is None:
            return Outline(cycles=passes)
        ends_at = frame_level(course.specimen, self.control, self.scale * self._table.level[-1])
        seconds = self._table.seconds(passes)
        return Outline(seconds, passes, self.control, self._extremes * 2, float(ends_at))

    def loading(self) -> dict[str, float]:
        return {"peak": max(self._extremes, default=math.nan), "passes": float(self.passes)}
