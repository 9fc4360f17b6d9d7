"""The predicted growth of the pass that a snapshot shows."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.campaign.groups import Conditions, Member, fitted_groups
from analysis.errors import AnalysisError
from analysis.growth.tally import Growth
from rig.errors import InputError
from rig.live import Snapshot
from rig.plan import Plan
from rig.plan.steps import HistoryStep
from rig.recording.corrected import recorded_plan
from rig.records import StepStart
from rig.results.campaign.pass_prediction import LoadedSpecimen, PassModel, PassPredictor
from rig.results.summary.steps import planned_waveforms, waveform_of

_THIS_TEST = Path()


class PresentPass:
    """Follows one test. It needs only snapshots, so it costs the engine and the disk nothing.

    Without a `plan`, it takes the one in the header.
    """

    def __init__(self, plan: Plan | None = None) -> None:
        self._plan = plan
        self._model: PassModel | None = None
        self._basis: object = None  # what the model was made of
        self._last: tuple[Snapshot, Snapshot] | None = None  # the same one gets the same answer

    def with_prediction(self, snapshot: Snapshot) -> Snapshot:
        """Add `predicted_growth` to `latest`, once a history step has played a whole pass."""
        if self._last is None or self._last[0] is not snapshot:
            self._last = snapshot, snapshot
            with suppress(AnalysisError, InputError):  # `analyze` gives the reason
                self._last = snapshot, self._predicted(snapshot)
        return self._last[1]

    def _predicted(self, snapshot: Snapshot) -> Snapshot:
        starts = {start.number: start for start in snapshot.steps}
        start, growth, latest = starts.get(snapshot.status.step), snapshot.growth, snapshot.latest
        if not (growth and start and start.kind == "history" and "peak_error" in latest):
            return snapshot
        if snapshot.status.cycle < start.first_cycle or min(starts) > 1:
            return snapshot  # the row is another step's, or the first steps are no longer listed
        if (basis := (start.number, repr(growth.points))) != self._basis:
            self._basis, self._model = basis, None  # a model that fails is not tried again
            self._model = self._model_of(snapshot, growth, starts)
        if self._model is None:
            return snapshot
        low, high = (latest.get(f"displacement_{end}", math.nan) for end in ("min", "max"))
        length = sum(latest.get(f"length_{side}", math.nan) for side in ("left", "right"))
        predicted = self._model.growth(low, high, length)[0]
        return replace(snapshot, latest={**latest, "predicted_growth": predicted})

    def _model_of(
        self, snapshot: Snapshot, growth: Growth, starts: Mapping[int, StepStart]
    ) -> PassModel:
        plan = self._plan = self._plan or recorded_plan(snapshot.header, snapshot.header.name)
        waveforms = planned_waveforms(plan, snapshot.steps)

        def conditions(number: int) -> Conditions:
            start = starts[number]
            values = start.temperature, start.frequency, start.ratio
            celsius, hertz, ratio = (round(v, 4) if math.isfinite(v) else None for v in values)
            ratio_of = "force" if start.control == "force" else "displacement"
            waveform = waveform_of(start, waveforms)
            return Conditions("", False, celsius, hertz, ratio, "", ratio_of, waveform)

        basis = growth.convention, growth.rate_of
        members = [
            Member(point, _THIS_TEST, conditions(point.step), point.temperature, *basis)
            for point in growth.points
            if point.step in starts
        ]
        numbers = [number for number, start in starts.items() if start.kind == "history"]
        planned = [s.step.played for s in plan.stages() if isinstance(s.step, HistoryStep)]
        played = dict(zip(numbers, planned, strict=False)).get(snapshot.status.step)
        if played is None:
            raise AnalysisError("The plan has no such history.")
        specimen = LoadedSpecimen(plan, growth.convention, _peaks(snapshot, starts))
        predictor = PassPredictor({_THIS_TEST: specimen}, fitted_groups(members))
        return predictor.model(_THIS_TEST, conditions(snapshot.status.step), played)


def _peaks(snapshot: Snapshot, starts: Mapping[int, StepStart]) -> dict[int, float]:
    """Return each step's usual highest displacement, from the trend."""
    trend, found = snapshot.history.get("displacement_max"), {}
    firsts = [start.first_cycle for start in starts.values()]
    for number, first, end in zip(starts, firsts, [*firsts[1:], math.inf], strict=True):
        if trend and (own := (trend.cycle >= first) & (trend.cycle < end)).any():
            # Half of a thinned trend's values are lows, and those include the fades.
            found[number] = float(np.quantile(trend.value[own], 0.5, method="higher"))
    return found
