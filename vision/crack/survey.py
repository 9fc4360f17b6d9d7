"""Choose, among all the notches of all the splits, the ones that are cracks in a specimen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vision.crack.outline import Notch, find_notches
from vision.crack.plausibility import Verdict, judge
from vision.crack.scene import DARKEST, FAINT, Scene, Split
from vision.crack.view import OPPOSITE, Edge

_RIVAL = 0.6  # a notch elsewhere with this share of the best one's weight makes it a guess
_TIPLESS = 0.1


@dataclass(frozen=True)
class Candidate:
    split: Split
    notch: Notch
    verdict: Verdict


def survey(
    scene: Scene, edges: Sequence[Edge], polarities: Sequence[bool]
) -> dict[Edge, list[Candidate]]:
    """Return for each edge the outlines of its crack, the most trustworthy first."""
    found = {
        dark_gap: {edge: _candidates(scene, edge, dark_gap, hairlines=False) for edge in edges}
        for dark_gap in polarities
    }
    if not any(any(by_edge.values()) for by_edge in found.values()):
        choices = polarities
    else:
        choices = [max(polarities, key=lambda dark_gap: _weight(found[dark_gap]))]
    for dark_gap in choices:
        for edge in edges:
            plain = found[dark_gap][edge]
            if dark_gap and all(each.verdict.hidden for each in plain):
                darkest = _of_split(scene, edge, Split(dark_gap, DARKEST))
                plain += [each for each in darkest if each.notch.is_plain]
            if not plain or min(np.median(each.notch.widths) for each in plain) < 5:
                plain += _candidates(scene, edge, dark_gap, hairlines=True)
            for hairlines in (False, True):
                if not plain:
                    plain += _of_split(scene, edge, Split(dark_gap, FAINT, hairlines))
    best = max((found[dark_gap] for dark_gap in choices), key=_weight)
    return {edge: _one_crack(best[edge]) for edge in edges}


def outweighed(scene: Scene, found: dict[Edge, list[Candidate]]) -> dict[Edge, list[Candidate]]:
    """Return the thin cracks of the other polarity, if what was `found` may be grips."""
    tried = [each for candidates in found.values() for each in candidates]
    if not tried or any(_is_thin(each.notch) for each in tried):
        return {}
    other = survey(scene, list(found), [not tried[0].split.dark_gap])
    return {
        edge: [each for each in candidates if each.notch.is_plain and _is_thin(each.notch)]
        for edge, candidates in other.items()
    }


def _is_thin(notch: Notch) -> bool:
    return bool(np.median(notch.widths) < 16)


def far_notch(scene: Scene, edge: Edge, split: Split) -> Candidate | None:
    """Return the crack that comes from the opposite edge, if there is one."""
    return next(iter(_one_crack(_of_split(scene, OPPOSITE[edge], split))), None)


def _candidates(scene: Scene, edge: Edge, dark_gap: bool, hairlines: bool) -> list[Candidate]:
    found: list[Candidate] = []
    for level in range(3):
        found += _of_split(scene, edge, Split(dark_gap, level, hairlines))
        only = found[0] if hairlines and len(found) == 1 else None
        if only and only.notch.is_plain and not only.verdict.hidden:
            break  # a hairline is drawn alike at every level
    return found


def _of_split(scene: Scene, edge: Edge, split: Split) -> list[Candidate]:
    silhouette = scene.silhouette(split, edge)
    judged = [(notch, judge(notch, silhouette)) for notch in find_notches(silhouette)]
    found = [Candidate(split, notch, verdict) for notch, verdict in judged if verdict is not None]
    if split.hairlines:  # short lines are speckle, and wide notches need no such help
        return [c for c in found if c.notch.depth >= 60 and np.median(c.notch.widths) < 10]
    return found


def _weight(by_edge: dict[Edge, list[Candidate]]) -> float:
    """In the wrong polarity the end of a grip is a large notch, but one with no tip."""
    return sum(
        max((c.verdict.weight * (_TIPLESS if c.verdict.square else 1) for c in found), default=0)
        for found in by_edge.values()
    )


def _one_crack(candidates: list[Candidate]) -> list[Candidate]:
    if not candidates:
        return []
    # A threshold that runs through a cloudy specimen draws notches in which there is rubber.
    clear = [c.verdict for c in candidates if c.notch.is_plain and not c.split.hairlines]
    rubber = min((v.threshold for v in clear if not (v.hidden or v.aslant)), default=math.inf)
    candidates = [c for c in candidates if not (c.verdict.hidden and c.verdict.gap > rubber + 20)]
    best = max(candidates, key=lambda candidate: candidate.verdict.weight)
    same = [each for each in candidates if _share_mouth(each.notch, best.notch)]
    others = [each for each in candidates if not _share_mouth(each.notch, best.notch)]
    others = [each for each in others if len(each.notch.shoulders) >= len(best.notch.shoulders)]
    others = [each for each in others if best.notch.is_lopsided or not each.notch.is_lopsided]
    if any(each.verdict.weight > _RIVAL * best.verdict.weight for each in others):
        return []
    same = [each for each in same if each.verdict.weight > 0.4 * best.verdict.weight]
    same.sort(key=lambda each: each.verdict.imbalance)
    if not same[0].verdict.hidden:  # then a badly placed threshold has no say
        fair = same[0].verdict.imbalance + 0.15
        same = [each for each in same if not each.verdict.hidden or each.verdict.imbalance < fair]
    # In glare or a thin crack, a threshold near the gap's grey stops short of the tip.
    deepest = max((each.notch.tip[0] for each in same if not each.verdict.hidden), default=0)
    same = [each for each in same if not each.verdict.hidden or each.notch.tip[0] > deepest - 15]
    longest = max((each.notch.depth for each in same if not each.notch.is_stepped), default=0)

    def drawbacks(each: Candidate) -> tuple[bool, int, bool, bool]:
        notch = each.notch
        short = notch.depth < 0.7 * longest or notch.tip[0] < deepest - 0.3 * notch.depth
        return short, -len(notch.shoulders), notch.is_stepped, notch.is_lopsided

    return [_with_best_edge(each, same) for each in sorted(same, key=drawbacks)]


def _with_best_edge(candidate: Candidate, same: list[Candidate]) -> Candidate:
    """The threshold that suits the tip may cut the specimen's edge to shreds."""

    def seen(each: Candidate) -> int:
        shoulders = each.notch.shoulders
        return min(map(len, shoulders)) if len(shoulders) == 2 and not each.notch.is_stepped else 0

    best = max(same, key=seen)
    if not 0 < 4 * seen(candidate) < seen(best) or best.verdict.false_edge:
        return candidate
    return replace(candidate, notch=replace(candidate.notch, shoulders=best.notch.shoulders))


def _share_mouth(first: Notch, second: Notch) -> bool:
    if first.tip[0] < second.tip[0]:
        first, second = second, first
    # The shallower one's root must lie in the deeper one.
    column = second.depth * 3 // 4
    index = min(first.tip[0] - second.tip[0] + column, first.depth - 1)
    return bool(
        second.upper[column] <= first.lower[index] + 6
        and second.lower[column] >= first.upper[index] - 6
    )
