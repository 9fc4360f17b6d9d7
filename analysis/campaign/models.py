"""Growth laws across groups: temperature, frequency and load ratio."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Generic, TypedDict, TypeVar

import numpy as np

from analysis import AnalysisError
from analysis.arrays import Floats
from analysis.campaign.groups import Conditions, Group, Member, sorted_into
from analysis.finding import Finding, attempt
from analysis.growth.frequency import FrequencyFit, fit_frequency
from analysis.growth.held import HELD_FREQUENCY
from analysis.growth.lake_lindley import LakeLindleyFit, fit_lake_lindley
from analysis.growth.paris import spreads
from analysis.growth.points import RATIO_CHANGES
from analysis.growth.ratio import RatioFit, fit_ratio
from analysis.growth.temperature import MasterCurve, fit_master_curve

Fit = TypeVar("Fit", covariant=True)
WIDEST = 0.25  # half an interval over its rate
_DECADES_FOR_REGIMES = 1.0  # of G: a narrower range cannot show a threshold


@dataclass(frozen=True)
class ModelSettings:
    activation_energy: float | None = None  # J/mol; by default it is fitted
    reference_temperature: float = 25.0
    critical_energy: float | None = None  # J/m²; by default from the campaign's tear tests


@dataclass(frozen=True)
class Model(Generic[Fit]):
    conditions: Conditions  # what its points have in common
    members: list[Member]
    fit: Finding[Fit]


class _Origins(TypedDict):
    specimen: list[Path]
    rate_secant: list[float]


def energies_and_rates(members: list[Member]) -> tuple[Floats, Floats]:
    energy, rate = np.reshape([(m.point.tearing_energy, m.point.rate) for m in members], (-1, 2)).T
    return energy, rate


def _origins(members: list[Member]) -> _Origins:
    return {
        "specimen": [member.path for member in members],
        "rate_secant": [member.point.rate_secant for member in members],
    }


def master_curves(groups: list[Group], settings: ModelSettings) -> list[Model[MasterCurve]]:
    def fit(_: Conditions, members: list[Member]) -> MasterCurve:
        return fit_master_curve(
            *energies_and_rates(members),
            [member.temperature for member in members],
            members[0].convention,
            settings.activation_energy,
            settings.reference_temperature,
            **_origins(members),
        )

    members = [m for m in _precise(groups) if math.isfinite(m.temperature)]
    least = 2 if settings.activation_energy is None else 1
    return list(_across(members, "temperature", lambda c: replace(c, temperature=None), fit, least))


def frequency_models(groups: list[Group], held: Sequence[Member] = ()) -> list[Model[FrequencyFit]]:
    """Points under a `held` load serve every ratio and waveform of their rubber and temperature."""

    def fit(_: Conditions, members: list[Member]) -> FrequencyFit:
        frequencies = np.array([member.conditions.frequency for member in members], float)
        return fit_frequency(
            *energies_and_rates(members), frequencies, members[0].convention, **_origins(members)
        )

    members = [m for m in _precise(groups) if m.conditions.frequency is not None]
    for shared in {replace(m.conditions, frequency=HELD_FREQUENCY): None for m in members}:
        members += [
            replace(member, conditions=shared)
            for member in _sound(held)
            if (own := member.conditions).compound == shared.compound
            and own.rate_of == shared.rate_of
            and own.temperature == shared.temperature
        ]
    return list(_across(members, "frequency", lambda c: replace(c, frequency=None), fit))


def ratio_models(
    groups: list[Group], settings: ModelSettings, critical: Mapping[Conditions, float]
) -> list[Model[RatioFit]]:
    def fit(shared: Conditions, members: list[Member]) -> RatioFit:
        energy = settings.critical_energy or critical.get(shared.compound)
        if energy is None:
            raise AnalysisError(
                "The load-ratio model needs the critical tearing energy: add a tear test of this "
                "material to the campaign, or give --critical-energy."
            )
        ratios = np.array([member.conditions.ratio for member in members], float)
        return fit_ratio(
            *energies_and_rates(members), ratios, members[0].convention, energy, **_origins(members)
        )

    members = [m for m in _precise(groups) if m.conditions.ratio is not None]
    along = [
        replace(
            m,
            point=replace(m.point, excluded=""),
            conditions=replace(m.conditions, ratio=m.point.ratio),
        )
        for group in groups
        for m in group.members
        if m.point.excluded == RATIO_CHANGES
    ]
    members += _sound(along)
    return list(_across(members, "ratio", lambda c: replace(c, ratio=None), fit))


def regime_models(groups: list[Group]) -> list[Model[LakeLindleyFit]]:
    models = []
    for group in groups:
        members = _precise([group])
        energy, rate = energies_and_rates(members)
        if len(members) > 5 and np.ptp(np.log10(energy)) >= _DECADES_FOR_REGIMES:
            fit = attempt(
                partial(
                    fit_lake_lindley, energy, rate, group.growth.convention, **_origins(members)
                )
            )
            models.append(Model(group.conditions, members, fit))
    return models


def _precise(groups: list[Group]) -> list[Member]:
    """These fits weigh all points alike, so those of unusually wide intervals stay out."""
    return [member for group in groups for member in _sound(group.members)]


def _sound(members: Sequence[Member]) -> list[Member]:
    members = [member for member in members if not member.point.excluded]
    rate, high = np.reshape([(m.point.rate, m.point.rate_high) for m in members], (-1, 2)).T
    return list(compress(members, (high <= (1 + WIDEST) * rate) | (spreads(rate, high) == 1)))


def _across(
    members: list[Member],
    varied: str,
    without: Callable[[Conditions], Conditions],
    fit: Callable[[Conditions, list[Member]], Fit],
    least: int = 2,
) -> Iterator[Model[Fit]]:
    """Fit each set of points whose conditions differ in `varied` and in nothing else."""
    for shared, own in sorted_into(members, lambda member: without(member.conditions)).items():
        if len({getattr(member.conditions, varied) for member in own}) >= least:
            yield Model(shared, own, attempt(partial(fit, shared, own)))
