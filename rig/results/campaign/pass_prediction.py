"""The growth in each pass of a history that the campaign's laws predict."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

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
from rig.results.summary.passes import HistoryResult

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


@dataclass(frozen=True)
class LoadedSpecimen:
    """What a prediction has to know of a test."""

    plan: Plan
    convention: str
    peaks: Mapping[int, float]  # each step's usual highest displacement

    def size(self, crack_length: float) -> float:
        """Return the length to which G is proportional at one strain."""
        return crack_length if self.convention == "edge-crack" else self.plan.specimen.gauge_length


@dataclass(frozen=True)
class PassModel:
    """One history, on one specimen, under one law."""

    specimen: LoadedSpecimen
    measured: _MeasuredLaw
    curve: EnergyCurve
    shape: RainflowCycles

    def growth(self, low: float, high: float, length: float) -> tuple[float, float]:
        """Return the growth in a pass between two displacements, and its extrapolated part."""
        cycles, law = _in_strain(self.shape, low, high, self.specimen.plan), self.measured.law
        energy = self.curve.at(cycles.peak) * self.specimen.size(length)
        known = [member.point.tearing_energy for member in self.measured.members]
        beyond = (energy < min(known)) | (energy > max(known))
        outside = growth_per_pass(law, energy[beyond], cycles[beyond])
        return growth_per_pass(law, energy, cycles), outside


class PassPredictor:
    """A cycle's G comes from its peak strain, by what the law's own steps measured."""

    def __init__(
        self,
        specimens: Mapping[Path, LoadedSpecimen],
        groups: Sequence[Group],
        ratio_models: Sequence[Model[RatioFit]] = (),
    ) -> None:
        self._specimens = specimens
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

    def model(self, path: Path, conditions: Conditions, played: LoadHistory) -> PassModel:
        """Raise AnalysisError, with the reason, if nothing can be predicted."""
        specimen, measured = self._notched(path), self._law_for(conditions)
        return PassModel(specimen, measured, self._energy_curve(measured.members), _classes(played))

    def with_predictions(self, summary: RecordingResults, materials: Materials) -> RecordingResults:
        histories = []
        for history in summary.histories:
            try:
                histories.append(self._predicted(summary, history, materials))
            except AnalysisError as error:
                histories.append(replace(history, predicted_reason=str(error)))
        return replace(summary, histories=histories) if histories else summary

    def _predicted(
        self, summary: RecordingResults, history: HistoryResult, materials: Materials
    ) -> HistoryResult:
        length = sum(self._notched(summary.path).plan.specimen.notches)
        if not history.per_pass:
            raise AnalysisError("No pass was played to its end.")
        step = next(step for step in summary.steps if step.number == history.step)
        conditions = materials.conditions(summary, step, summary.basis)
        model, passes, outside = self.model(summary.path, conditions, history.played), [], []
        length = next((p.length for p in history.per_pass if math.isfinite(p.length)), length)
        for each in history.per_pass:
            length = each.length if math.isfinite(each.length) else length
            growth, beyond = model.growth(each.displacement_min, each.displacement_max, length)
            passes.append(replace(each, predicted=growth))
            outside.append(beyond)
        weights = np.diff([each.number for each in passes], prepend=0)
        total = float(weights @ [each.predicted for each in passes])
        return replace(
            history,
            per_pass=passes,
            predicted=total / weights.sum(),
            law=model.measured.words,
            extrapolated_share=float(weights @ outside) / total if total else math.nan,
        )

    def _notched(self, path: Path) -> LoadedSpecimen:
        found = self._specimens.get(path)
        if found is None or not any(found.plan.specimen.notches):
            raise AnalysisError("The specimen has no notch. `life --history` predicts its life.")
        if found.plan.specimen.ring_crack:
            raise AnalysisError("The G of a ring crack does not follow from the strain alone.")
        return found

    def _law_for(self, own: Conditions) -> _MeasuredLaw:
        for conditions, law in self._laws:
            alike = conditions.compound == own.compound and conditions.rate_of == own.rate_of
            if alike and own.temperature in (None, conditions.temperature):
                return law
        raise AnalysisError(_NO_LAW)

    def _energy_curve(self, members: list[Member]) -> EnergyCurve:
        """Return G over the specimen's `size` against the peak strain, by each step's median."""
        by_step: dict[tuple[Path, int], list[float]] = {}
        for member in members:
            size = self._specimens[member.path].size(member.point.length)
            own = by_step.setdefault((member.path, member.point.step), [])
            own.append(member.point.tearing_energy / size)
        strains = {
            (path, number): float(specimen.plan.specimen.strain(peak))
            for path, specimen in self._specimens.items()
            for number, peak in specimen.peaks.items()
            if (path, number) in by_step
        }
        return EnergyCurve.through(
            list(strains.values()), [np.median(by_step[key]) for key in strains]
        )


def loaded_specimens(summaries: Sequence[RecordingResults]) -> dict[Path, LoadedSpecimen]:
    return {
        each.path: LoadedSpecimen(
            each.plan, each.growth.convention, {s.number: s.displacement_max for s in each.steps}
        )
        for each in summaries
        if each.plan
    }


def _classes(history: LoadHistory) -> RainflowCycles:
    """Count a pass, with its levels as shares of its range."""
    cycles = count_rainflow((history.level - history.low) / history.span, repeating=True)
    keys = np.rint(cycles.valley * _CLASSES) * (_CLASSES + 1) + np.rint(cycles.peak * _CLASSES)
    _, first, class_of = np.unique(keys, return_index=True, return_inverse=True)
    return replace(cycles[first], count=np.bincount(class_of, cycles.count).astype(float))


def _in_strain(shape: RainflowCycles, low: float, high: float, plan: Plan) -> RainflowCycles:
    """Stretch the cycles between the extremes that a pass reached. Keep those that open a crack."""

    def strain(share: Floats) -> Floats:
        return plan.specimen.strain(low + share * (high - low))

    cycles = replace(shape, first=strain(shape.first), second=strain(shape.second))
    return cycles[cycles.peak > 0]
