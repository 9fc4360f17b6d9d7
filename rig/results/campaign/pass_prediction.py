"""The growth in each pass of a history that the campaign's laws predict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.arrays import Floats
from analysis.campaign.groups import Conditions, Group, Member
from analysis.campaign.models import Model
from analysis.errors import AnalysisError
from analysis.growth.paris import GrowthLaw
from analysis.growth.ratio import RatioFit
from analysis.life.energy_curve import EnergyCurve
from analysis.life.history import RatioLaw, growth_per_pass
from analysis.life.rainflow import RainflowCycles, count_rainflow
from rig.plan import Plan
from rig.plan.load_history import LoadHistory
from rig.results.campaign.groups import Materials
from rig.results.summary import RecordingResults
from rig.results.summary.passes import HistoryResult, PassResult

_CLASSES = 400  # of the range: cycles whose ends are this alike are worked out as one
_NO_LAW = (
    "No growth law was measured on this material at this temperature. Add cycle steps at three "
    "levels or more to the plan, or analyse this test together with tests that have them."
)


@dataclass(frozen=True)
class _MeasuredLaw:
    law: GrowthLaw
    words: str
    members: list[Member]  # those that were fitted


class PassPredictor:
    """A cycle's G comes from its peak strain, by what the law's own steps measured."""

    def __init__(
        self,
        summaries: Sequence[RecordingResults],
        groups: Sequence[Group],
        ratio_models: Sequence[Model[RatioFit]],
        materials: Materials,
    ) -> None:
        self._summaries = {summary.path: summary for summary in summaries}
        self._materials = materials
        self._laws: list[tuple[Conditions, _MeasuredLaw]] = []  # the better ones first
        for model in ratio_models:
            if fit := model.fit.value:
                law = RatioLaw(fit.at(0.0), fit.rc.value, fit.f4.value)
                words = f"load-ratio model of {model.conditions}"
                self._laws.append((model.conditions, _MeasuredLaw(law, words, model.members)))
        for group in sorted(groups, key=lambda group: -len(group.members)):
            if paris := group.growth.paris:
                used = [member for member in group.members if not member.point.excluded]
                words = f"Paris law of {group.conditions}"
                self._laws.append((group.conditions, _MeasuredLaw(paris, words, used)))

    def with_predictions(self, summary: RecordingResults) -> RecordingResults:
        histories = []
        for history in summary.histories:
            try:
                histories.append(self._predicted(summary, history))
            except AnalysisError as error:
                histories.append(replace(history, predicted_reason=str(error)))
        return replace(summary, histories=histories) if histories else summary

    def _predicted(self, summary: RecordingResults, history: HistoryResult) -> HistoryResult:
        plan = summary.plan
        if plan is None or not any(plan.specimen.notches):
            raise AnalysisError("The specimen has no notch. `life --history` predicts its life.")
        if plan.specimen.ring_crack:
            raise AnalysisError("The G of a ring crack does not follow from the strain alone.")
        if not history.per_pass:
            raise AnalysisError("No pass was played to its end.")
        measured = self._law_for(summary, history)
        curve, shape = self._energy_curve(measured.members), _classes(history.played)
        known = [member.point.tearing_energy for member in measured.members]
        passes, outside, length = [], [], sum(plan.specimen.notches)
        length = next((p.length for p in history.per_pass if math.isfinite(p.length)), length)
        for each in history.per_pass:
            length = each.length if math.isfinite(each.length) else length
            cycles = _in_strain(shape, each, plan)
            energy = curve.at(cycles.peak) * _size(summary, length)
            beyond = (energy < min(known)) | (energy > max(known))
            passes.append(replace(each, predicted=growth_per_pass(measured.law, energy, cycles)))
            outside.append(growth_per_pass(measured.law, energy[beyond], cycles[beyond]))
        weights = np.diff([each.number for each in passes], prepend=0)
        total = float(weights @ [each.predicted for each in passes])
        return replace(
            history,
            per_pass=passes,
            predicted=total / weights.sum(),
            law=measured.words,
            extrapolated_share=float(weights @ outside) / total if total else math.nan,
        )

    def _law_for(self, summary: RecordingResults, history: HistoryResult) -> _MeasuredLaw:
        step = next(step for step in summary.steps if step.number == history.step)
        own = self._materials.conditions(summary, step, summary.basis)
        for conditions, law in self._laws:
            alike = conditions.compound == own.compound and conditions.rate_of == own.rate_of
            if alike and own.temperature in (None, conditions.temperature):
                return law
        raise AnalysisError(_NO_LAW)

    def _energy_curve(self, members: list[Member]) -> EnergyCurve:
        """Return G over `_size` against the peak strain, through the median of each step."""
        by_step: dict[tuple[object, int], list[float]] = {}
        for member in members:
            size = _size(self._summaries[member.path], member.point.length)
            own = by_step.setdefault((member.path, member.point.step), [])
            own.append(member.point.tearing_energy / size)
        strains = {
            (path, step.number): float(summary.plan.specimen.strain(step.displacement_max))
            for path, summary in self._summaries.items()
            for step in summary.steps
            if summary.plan and (path, step.number) in by_step
        }
        return EnergyCurve.through(
            list(strains.values()), [np.median(by_step[key]) for key in strains]
        )


def _size(summary: RecordingResults, crack_length: float) -> float:
    """Return the length to which G is proportional at one strain."""
    assert summary.plan
    is_edge_crack = summary.growth.convention == "edge-crack"
    return crack_length if is_edge_crack else summary.plan.specimen.gauge_length


def _classes(history: LoadHistory) -> RainflowCycles:
    """Count a pass, with its levels as shares of its range."""
    cycles = count_rainflow((history.level - history.low) / history.span, repeating=True)
    keys = np.rint(cycles.valley * _CLASSES) * (_CLASSES + 1) + np.rint(cycles.peak * _CLASSES)
    _, first, class_of = np.unique(keys, return_index=True, return_inverse=True)
    return replace(cycles[first], count=np.bincount(class_of, cycles.count).astype(float))


def _in_strain(shape: RainflowCycles, measured: PassResult, plan: Plan) -> RainflowCycles:
    """Stretch the cycles between the extremes that a pass reached. Keep those that open a crack."""

    def strain(share: Floats) -> Floats:
        low, high = measured.displacement_min, measured.displacement_max
        return plan.specimen.strain(low + share * (high - low))

    cycles = replace(shape, first=strain(shape.first), second=strain(shape.second))
    return cycles[cycles.peak > 0]
