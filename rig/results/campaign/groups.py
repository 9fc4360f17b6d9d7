"""Growth points and lives, sorted by the conditions under which they were measured."""

import math
from collections.abc import Sequence
from dataclasses import replace

from analysis.campaign.groups import Conditions, Group, Member, fitted_groups, sorted_into
from analysis.campaign.lives import LifeGroup, SpecimenLife, life_group
from rig.plan.levels import STRAINS
from rig.results.summary import RecordingResults
from rig.results.summary.steps import StepSummary, specimen_temperatures


class Materials:
    """Names that differ only in case or spacing are one material, spelt as it first appears."""

    def __init__(self) -> None:
        self._spellings: dict[str, str] = {}

    def conditions(
        self, summary: RecordingResults, step: StepSummary | None, basis: str
    ) -> Conditions:
        name = " ".join(summary.material.split())
        material = self._spellings.setdefault(name.casefold(), name)
        if step is None:
            return Conditions(material, summary.header.simulated, convention=basis)
        temperature, frequency, ratio = (
            round(value, 4) if math.isfinite(value) else None
            for value in (step.temperature, step.frequency, step.ratio)
        )
        rate_of = summary.growth.rate_of if basis else ""  # a life has neither
        loading = temperature, frequency, ratio, basis, step.ratio_of, step.waveform, rate_of
        return Conditions(material, summary.header.simulated, *loading)


def growth_groups(summaries: Sequence[RecordingResults], materials: Materials) -> list[Group]:
    members = []
    for summary in (summary for summary in summaries if summary.growth.convention):
        steps, growth = {step.number: step for step in summary.steps}, summary.growth
        temperatures = specimen_temperatures(growth.points, summary.steps)
        for point, celsius in zip(growth.points, temperatures, strict=True):
            conditions = materials.conditions(summary, steps.get(point.step), summary.basis)
            members.append(
                Member(point, summary.path, conditions, celsius, growth.convention, growth.rate_of)
            )
    return fitted_groups(members)


def held_members(summaries: Sequence[RecordingResults], materials: Materials) -> list[Member]:
    """Return the points under a held load."""
    members = []
    for summary in summaries:
        growth, compound = summary.growth, materials.conditions(summary, None, summary.basis)
        # A chamber that was never set is at the temperature that the cycles found.
        idle = next((step.temperature for step in summary.steps), math.nan)
        for point in growth.held:
            celsius = point.temperature if math.isfinite(point.temperature) else idle
            temperature = round(celsius, 4) if math.isfinite(celsius) else None
            conditions = replace(compound, temperature=temperature, rate_of=growth.rate_of)
            members.append(
                Member(point, summary.path, conditions, celsius, growth.convention, growth.rate_of)
            )
    return members


def life_groups(summaries: Sequence[RecordingResults], materials: Materials) -> list[LifeGroup]:
    tests = []
    for summary in summaries:
        life, plateau = summary.life.value, summary.plateau.value
        specimen = summary.plan.specimen if summary.plan else None
        if life is None or not life.load > 0 or summary.is_strip:
            continue
        step = next(step for step in summary.steps if step.number == life.step)
        conditions = materials.conditions(summary, step, "")
        # A force or a displacement means another strain in a specimen of another size.
        size = specimen.mounting() if specimen and life.control not in STRAINS else None
        shape = (size.length, size.width, size.thickness) if size else ()
        key = conditions, specimen.kind if specimen else "", life.control, shape
        rise = plateau.rise.value if plateau else math.nan
        tests.append((key, SpecimenLife(summary.path, life.load, life.cycles, life.outcome, rise)))
    groups = [
        life_group(*key[:3], [test for _, test in own])
        for key, own in sorted_into(tests, lambda pair: pair[0]).items()
        if len(own) > 1 or own[0][1].outcome != "suspended"  # alone, that is no life test
    ]
    return sorted(groups, key=lambda group: group.conditions.order)
