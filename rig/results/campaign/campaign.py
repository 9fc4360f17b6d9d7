"""A campaign, analysed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median

from analysis.campaign import models
from analysis.campaign.comparison import Comparison, compare_compounds
from analysis.campaign.groups import Conditions, Group, sorted_into
from analysis.campaign.lives import LifeGroup
from analysis.campaign.models import Model, ModelSettings
from analysis.growth.frequency import FrequencyFit
from analysis.growth.labels import decisive_growth_point
from analysis.growth.lake_lindley import LakeLindleyFit
from analysis.growth.points import RATIO_CHANGES
from analysis.growth.ratio import RatioFit
from analysis.growth.temperature import MasterCurve
from rig.flatten import plain
from rig.results.campaign.gather import Failure
from rig.results.campaign.groups import Materials, growth_groups, held_members, life_groups
from rig.results.campaign.pass_prediction import PassPredictor, loaded_specimens
from rig.results.growth import growth_json
from rig.results.summary import RecordingResults, summary_json

MODELS = ("master_curves", "frequency_models", "ratio_models", "lake_lindley")
_EASILY_MISSED = {
    "waveform": "their waveform",
    "ratio_of": "what their ratio is of",
    "rate_of": "the tips that their rate counts",
}


@dataclass(frozen=True)
class Campaign:
    summaries: list[RecordingResults]
    failures: list[Failure]
    groups: list[Group]
    comparisons: list[Comparison]
    critical_energies: dict[Conditions, list[float]]  # of each tear test
    master_curves: list[Model[MasterCurve]]
    frequency_models: list[Model[FrequencyFit]]
    ratio_models: list[Model[RatioFit]]
    lake_lindley: list[Model[LakeLindleyFit]]
    lives: list[LifeGroup]
    warnings: list[str]

    @property
    def paris_groups(self) -> list[Group]:
        """Points along a changing ratio are for the load-ratio model, and lack no Paris law."""

        def along_a_ratio(group: Group) -> bool:
            reasons = {point.excluded for point in group.growth.points}
            return RATIO_CHANGES in reasons and all(reasons)

        return [group for group in self.groups if not along_a_ratio(group)] or self.groups


def campaign_of(
    summaries: Sequence[RecordingResults],
    failures: Sequence[Failure] = (),
    settings: ModelSettings | None = None,
    *,
    with_invalid: bool = False,
) -> Campaign:
    """Group and fit. One recording is a campaign too: its steps may differ in conditions.

    A test that is marked invalid joins the `failures`, unless it is wanted `with_invalid`.
    """
    if not with_invalid:
        invalid = [s for s in summaries if s.invalid is not None]
        left_out = [Failure(s.path, f"{s.path}: is marked invalid: {s.invalid}") for s in invalid]
        summaries, failures = [s for s in summaries if s.invalid is None], [*failures, *left_out]
    settings, materials = settings or ModelSettings(), Materials()
    groups = growth_groups(summaries, materials)
    critical: dict[Conditions, list[float]] = {}
    for summary in summaries:
        if (energy := summary.critical_tearing_energy.value) is not None:
            material = materials.conditions(summary, None, summary.basis)
            critical.setdefault(material, []).append(energy)
    medians = {material: median(values) for material, values in critical.items()}
    lives = life_groups(summaries, materials)
    ratio_models = models.ratio_models(groups, settings, medians)
    predictor = PassPredictor(loaded_specimens(summaries), groups, ratio_models)
    return Campaign(
        summaries=[predictor.with_predictions(summary, materials) for summary in summaries],
        failures=list(failures),
        groups=groups,
        comparisons=compare_compounds(groups),
        critical_energies=critical,
        master_curves=models.master_curves(groups, settings),
        frequency_models=models.frequency_models(groups, held_members(summaries, materials)),
        ratio_models=ratio_models,
        lake_lindley=models.regime_models(groups),
        lives=lives,
        warnings=list(_warnings(summaries, groups, lives)),
    )


def campaign_json(campaign: Campaign) -> dict[str, object]:
    """All but the law and the points, which `AnalysisResult` has."""
    groups = campaign.paris_groups
    reason: str | None = f"The points fall into {len(groups)} groups, each with its own law."
    if not groups:
        reason = "No recording has growth points with a tearing energy."
    elif len(groups) == 1:
        reason = groups[0].growth.reason or None
    return {
        "paris_reason": reason,
        **groups_json(campaign),
        "comparisons": plain(campaign.comparisons),
        "critical_energies": [
            {"conditions": plain(material), "median": median(values), "values": values}
            for material, values in campaign.critical_energies.items()
        ],
        "woehler": plain(campaign.lives),
        "recordings": [summary_json(summary) for summary in campaign.summaries],
        "failed": [{"file": str(f.path), "error": f.error} for f in campaign.failures],
        "warnings": campaign.warnings,
    }


def groups_json(campaign: Campaign) -> dict[str, object]:
    """The groups, and the laws that span them."""
    result: dict[str, object] = {
        "groups": [
            {
                "conditions": plain(group.conditions),
                "files": [str(path) for path in group.files],
                **growth_json(group.growth),
            }
            for group in campaign.groups
        ]
    }
    for name in MODELS:
        result[name] = [
            plain({"conditions": model.conditions, "fit": model.fit})
            for model in getattr(campaign, name)
        ]
    return result


def _warnings(
    summaries: Sequence[RecordingResults], groups: list[Group], lives: list[LifeGroup]
) -> Iterator[str]:
    if len(conventions := sorted({group.conditions.convention for group in groups})) > 1:
        yield (
            f"The tearing energies are of different conventions: {', '.join(conventions)}. "
            "They are fitted and drawn apart; --convention works them out again in one."
        )
    if len({summary.header.simulated for summary in summaries}) > 1:
        yield "The campaign holds both simulated and real tests. They are fitted apart."
    yield from _kept_apart([group.conditions for group in groups])
    yield from _kept_apart([group.conditions for group in lives])
    yield from (warning for group in lives for warning in group.warnings)
    for group in groups:
        if len(summaries) > 1 and (
            found := decisive_growth_point(group.growth, [m.path for m in group.members])
        ):
            member = group.members[found.index]
            yield found.warning(f"Step {member.point.step} of {member.path.name}", "m")
        if not group.conditions.material and len(group.files) > 1:
            yield f"{group.conditions}: recordings that name no material are taken to be of one."
    same = sorted_into(summaries, lambda s: repr((s.header, s.cycles, s.ending, s.steps[:1])))
    for copies in same.values():
        if len(copies) > 1:
            names = " and ".join(str(summary.path) for summary in copies)
            yield f"{names} seem to be copies of one test, which then counts more than once."


def _kept_apart(conditions: list[Conditions]) -> Iterator[str]:
    """Say why tests that may seem alike share no law."""
    alike = sorted_into(
        conditions, lambda each: replace(each, waveform="", ratio_of="", rate_of="")
    )
    for shared, own in alike.items():
        for name, words in _EASILY_MISSED.items():
            if len(values := sorted({getattr(each, name) or "not known" for each in own})) > 1:
                named = f"{words} ({', '.join(values)})"
                yield f"{shared}: the tests differ in {named}. They are fitted apart."
