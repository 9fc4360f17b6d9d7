"""The life curve or the growth law so far, as the campaign's own fits give it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from analysis.arrays import Floats
from analysis.campaign.groups import Group, sorted_into
from analysis.campaign.lives import LifeGroup, life_group
from rig.plan.levels import level_text
from rig.results.campaign import campaign_of
from rig.results.summary import RecordingResults
from rig.series.next_level import Suggestion, for_growth, for_life

_LINE_POINTS = 40
_LIFE_MARKS = {"failed": "used"}


@dataclass(frozen=True)
class CurvePoint:
    file: Path
    label: str
    x: float  # a life's level, or a tearing energy
    y: float  # cycles, or da/dN
    mark: str  # "used"; or "unbroken" for a life that is a lower bound; or "excluded"


@dataclass(frozen=True)
class SeriesCurve:
    kind: str  # "life" or "growth"
    conditions: str
    control: str
    points: list[CurvePoint]
    text: str  # the law in words, or why there is none yet
    constants: dict[str, object] = field(default_factory=dict)
    line: tuple[Floats, ...] = ()  # x, then y with the lower and upper edge of its 95 % band
    next_level: str = ""
    next_reason: str = ""


def curves_of(
    results: Sequence[RecordingResults], control: str, can_run: Callable[[str], bool]
) -> list[SeriesCurve]:
    """One for each material and set of conditions. `can_run` judges a level against the limits."""
    if not results:
        return []
    campaign = campaign_of(results)
    by_file = {each.path: each for each in results}
    labels = {each.path: each.plan.specimen.label if each.plan else "" for each in results}

    def advice(suggestions: Iterator[Suggestion], of: str) -> tuple[str, str]:
        """With marks on the specimen a load is their strain, which need not be the plan's level."""
        texts = ((level_text(of, float(f"{level:.3g}")), why) for level, why in suggestions)
        return next((pair for pair in texts if of == control and can_run(pair[0])), ("", ""))

    curves = []
    for group in campaign.groups:
        steps = [
            next(step for step in by_file[m.path].steps if step.number == m.point.step)
            for m in group.members
            if not m.point.excluded
        ]
        levels = [step.peak for step in steps if step.control == control and step.peak > 0]
        curves.append(_growth(group, labels, control, advice(for_growth(group, levels), control)))
    for lives in [] if curves else _of_all_sizes(campaign.lives):
        plan = by_file[lives.tests[-1].file].plan
        suggestions = for_life(lives, plan.end.cycles if plan else None)
        curves.append(_life(lives, labels, advice(suggestions, lives.control)))
    return curves


def why_no_point(results: RecordingResults) -> str:
    if results.growth.convention:
        return "No growth rate was measured."
    return results.life.reason or "It was not cycled at one level."


def _of_all_sizes(groups: Sequence[LifeGroup]) -> Iterator[LifeGroup]:
    """A campaign parts specimens by size. Those of a series differ only as they were measured."""
    for key, alike in sorted_into(groups, lambda g: (g.conditions, g.specimen, g.control)).items():
        yield alike[0] if len(alike) == 1 else life_group(*key, [t for g in alike for t in g.tests])


def _life(group: LifeGroup, labels: Mapping[Path, str], advice: tuple[str, str]) -> SeriesCurve:
    points = [
        CurvePoint(t.file, labels[t.file], t.load, t.cycles, _LIFE_MARKS.get(t.outcome, "unbroken"))
        for t in group.tests
    ]
    head = "life", str(group.conditions), group.control, points
    if (law := group.line.value) is None:
        return SeriesCurve(*head, group.line.reason, {}, (), *advice)
    loads = _span([point.x for point in points])
    constants = {"a": law.a.value, "b": law.b.value, "b_interval": law.b.interval, "std": law.std}
    text = (
        f"The slope of log N over log level is {law.b.value:.2f} "
        f"(95 %: {law.b.low:.2f} to {law.b.high:.2f}). The scatter of log N is {law.std:.2f}."
    )
    line = loads, law.cycles_at(loads), *law.band(loads)
    return SeriesCurve(
        *head, " ".join([text, *dict.fromkeys(group.warnings)]), constants, line, *advice
    )


def _growth(
    group: Group, labels: Mapping[Path, str], control: str, advice: tuple[str, str]
) -> SeriesCurve:
    points = []
    for member in group.members:
        file, point = member.path, member.point
        mark = "excluded" if point.excluded else "used"
        points.append(CurvePoint(file, labels[file], point.tearing_energy, point.rate, mark))
    head = "growth", str(group.conditions), control, points
    if (law := group.growth.paris) is None:
        return SeriesCurve(*head, group.growth.reason, {}, (), *advice)
    energies = _span([point.x for point, used in zip(points, law.used, strict=True) if used])
    constants = {"m": law.m, "m_interval": law.m_interval, "log_c": law.log_c}
    low, high = law.m_interval
    text = f"Paris m = {law.m:.2f} (95 %: {low:.2f} to {high:.2f}), log C = {law.log_c:.2f}."
    line = energies, law.rate_at(energies), *law.band(energies)
    return SeriesCurve(*head, text, {**constants, "convention": law.convention}, line, *advice)


def _span(values: Sequence[float]) -> Floats:
    return np.geomspace(min(values), max(values), _LINE_POINTS)
