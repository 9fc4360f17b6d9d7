"""What was seen before a survey: it shows up a covered tip, and steadies a narrow one's shape."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from vision.crack.border import Border
from vision.crack.gauge import SHAKE
from vision.crack.mouth import OTHER_GREY, SKEW
from vision.crack.tip_fit import TipShape
from vision.crack.view import Edge

RETREAT = 2.5  # px: more than noise can shorten a crack
_LONGEST_MEMORY = 250  # surveys, lest a wrong tip block the right one for ever


@dataclass(frozen=True)
class Sighting:
    dark_gap: bool
    shape: TipShape
    border: Border | None
    mouth_y: float
    depth: float  # the greatest since its survey
    opening: float
    is_poor: bool  # such a notch may be a slot between fingers, or a flake


class Memory:
    def __init__(self) -> None:
        self._seen: dict[Edge, tuple[Sighting, int]] = {}  # and the surveys that have missed it

    def note(self, sightings: Mapping[Edge, Sighting]) -> None:
        """Take what is in view before each survey."""
        older = {edge: (seen, age + 1) for edge, (seen, age) in self._seen.items()}
        self._seen = {edge: entry for edge, entry in older.items() if entry[1] <= _LONGEST_MEMORY}
        self._seen |= {edge: (seen, 0) for edge, seen in sightings.items()}

    def shape(self, edge: Edge) -> TipShape | None:
        return self._seen[edge][0].shape if edge in self._seen else None

    def is_covered(self, edge: Edge, now: Sighting) -> bool:
        if edge not in self._seen:
            return False
        then, missed = self._seen[edge]
        if now.dark_gap != then.dark_gap or abs(now.mouth_y - then.mouth_y) > 2 * SHAKE:
            return now.is_poor and not then.is_poor
        return _is_stump(now, then) or (missed > 0 and _has_become_a_corner(now.shape, then.shape))


def _is_stump(now: Sighting, then: Sighting) -> bool:
    """Whether this is the same crack, but shorter, and has another end or another edge.

    Cracks do not heal, so something covers it. A shorter crack that looks alike is believed.
    """
    new, old = now.shape, then.shape
    retreat = then.depth - now.depth
    if math.isnan(retreat):
        retreat = old.x - new.x - SHAKE
    if new.contrast < 0.5 * old.contrast and now.opening > 2 * then.opening + 4:
        return True
    if retreat < RETREAT + 0.1 * old.half_width:  # a blunt, ragged tip wavers more
        return False
    if new.is_like(old) and new.blur < 1.3 * old.blur:
        return new.x > old.x - retreat / 2 and _has_other_edge(now, then)
    # Another load, or another specimen, would have moved both faces.
    narrower = then.opening - now.opening
    one_face_kept = abs(narrower / 2 - abs(now.mouth_y - then.mouth_y)) < 2
    same_load = abs(narrower) < 0.2 * then.opening + 1 or one_face_kept
    same_load |= now.border is None and then.border is not None  # or its mouth is covered too
    return same_load and new.x < old.x - RETREAT / 2  # not only the edge, drawn in


def _has_other_edge(now: Sighting, then: Sighting) -> bool:
    if now.border is None or then.border is None:
        return False
    paler = (now.border.background - now.shape.gap) - (then.border.background - then.shape.gap)
    return (
        len(now.border.ends) != len(then.border.ends)
        or abs(now.border.tilt - then.border.tilt) > SKEW / 5
        or abs(paler) > OTHER_GREY / 2 * now.shape.contrast
    )


def _has_become_a_corner(new: TipShape, old: TipShape) -> bool:
    """Whether a tip that was lost comes back askew and ill-fitting: it is still partly covered."""
    askew = abs(new.slope - old.slope) > 0.3 and abs(new.power - old.power) > 0.2
    return askew and new.gap_misfit > 1.5 * old.gap_misfit + 0.01
