"""One recording or a campaign, analysed: what `rig.analyze`, the command and the window share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from analysis import GrowthPoint, ParisFit
from analysis.campaign.models import ModelSettings
from rig.errors import InputError
from rig.flatten import plain
from rig.results.campaign import (
    Campaign,
    campaign_json,
    campaign_of,
    find_recordings,
    groups_json,
    summarize_all,
)
from rig.results.campaign.gather import Progress
from rig.results.summary import Choices, summarize, summary_json


@dataclass(frozen=True, kw_only=True)
class CampaignPoint(GrowthPoint):
    file: str
    group: int
    convention: str


class JsonObject(Mapping[str, Any]):
    """A part of the JSON, whose keys can also be read as attributes."""

    def __init__(self, entries: Mapping[str, Any]) -> None:
        self._entries = entries

    def __getitem__(self, key: str) -> Any:
        return _readable(self._entries[key])

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __getattribute__(self, name: str) -> Any:
        # A key comes first, since the JSON has one called "values".
        entries = object.__getattribute__(self, "__dict__").get("_entries", ())
        return self[name] if name in entries else object.__getattribute__(self, name)

    def __repr__(self) -> str:
        return repr(self._entries)


def _readable(value: Any) -> Any:
    if isinstance(value, list):
        return [_readable(item) for item in value]
    return JsonObject(value) if isinstance(value, dict) else value


class AnalysisResult:
    """What `fatigue-rig analyze --json` prints, with each key as an attribute.

    `paris` and `points` are the objects of `analysis`, in which a number that is not known is
    NaN. All else is as in the JSON, where it is None: `result.steps[0].force_max`.
    """

    def __init__(self, campaign: Campaign, single: bool) -> None:
        self.campaign, self.single = campaign, single

    @property
    def paris(self) -> ParisFit | None:
        """None where the data give no law, or a campaign has several: see `paris_reason`."""
        if self.single:
            return self.campaign.summaries[0].growth.paris
        groups = self.campaign.paris_groups
        return groups[0].growth.paris if len(groups) == 1 else None

    @cached_property
    def points(self) -> list[GrowthPoint]:
        """In a campaign each also has `file`, `group` and `convention`."""
        if self.single:
            return list(self.campaign.summaries[0].growth.points)
        return [
            CampaignPoint(**vars(m.point), file=str(m.path), group=number, convention=m.convention)
            for number, group in enumerate(self.campaign.groups)
            for m in group.members
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON as dictionaries and lists."""
        campaign = self.campaign
        if self.single:
            entries = summary_json(campaign.summaries[0]) | groups_json(campaign)
        else:
            entries = {"paris": self.paris, "points": self.points} | campaign_json(campaign)
        return dict(plain(entries))

    @cached_property
    def _entries(self) -> dict[str, Any]:
        return self.to_dict()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._entries:
            raise AttributeError(f"The result of this analysis has no '{name}'.")
        return _readable(self._entries[name])

    def __dir__(self) -> Iterable[str]:
        return [*self._entries, "to_dict"]

    def __repr__(self) -> str:
        law = f"m = {self.paris.m:.3f}" if self.paris else "no Paris law"
        return f"<AnalysisResult: {len(self.points)} points, {law}>"


def is_single(paths: Sequence[Path]) -> bool:
    return len(paths) == 1 and not paths[0].is_dir()


def analyze_files(
    paths: Sequence[Path],
    choices: Choices,
    settings: ModelSettings,
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> AnalysisResult:
    if not paths:
        raise InputError("Give at least one recording.")
    if is_single(paths):
        summary = summarize(paths[0], choices)
        return AnalysisResult(campaign_of([summary], (), settings, with_invalid=True), True)
    if choices.excluded_steps:
        raise InputError("--exclude-step is for one recording. In a campaign, use revisions.")
    found = find_recordings(paths)
    summaries, failures = summarize_all(found, choices, jobs=jobs, progress=progress)
    campaign = campaign_of(summaries, failures, settings)
    if not campaign.summaries:
        causes = (failure.error for failure in campaign.failures)
        raise InputError("\n".join(["No file could be analysed.", *causes]))
    return AnalysisResult(campaign, False)
