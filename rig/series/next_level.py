"""The levels that would tell most, the best first. The caller takes the first that may run."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from analysis.campaign.groups import Group
from analysis.campaign.lives import LifeGroup

Suggestion = tuple[float, str]  # a level, and why
STEP = 1.25  # between levels: with slopes of 3 to 5, a factor of 2 to 3 in life
LIFE_SPAN = 10.0  # the least factor between the longest and the shortest life of a curve
ENERGY_SPAN = 3.0  # the same for the tearing energies of a growth law
_USUAL_SLOPE = -4.0  # until the series has its own


def for_life(group: LifeGroup, run_out: int | None) -> Iterator[Suggestion]:
    """First a failure, then a slope, a decade of life, a third level, and at last replicates."""
    failed = [test for test in group.tests if test.outcome == "failed"]
    lasted = max((test.load for test in group.tests if test.outcome == "run-out"), default=0.0)
    if not failed:
        if lasted:
            yield from _beyond(lasted, STEP, "No specimen has broken yet, so go higher.")
        return
    counts = Counter(_rounded(test.load) for test in failed)
    low, high = min(counts), max(counts)
    lives, law = [test.cycles for test in failed], group.line.value
    if low == high or max(lives) < LIFE_SPAN * min(lives):
        why = "The lives span less than a decade, and a wider range fixes the slope best."
        if low == high:
            why = "All failures are at one level, and a slope needs a second."
        slope = law.b.value if law and law.b.value < 0 else _USUAL_SLOPE
        longest = max(lives) * STEP ** min(-slope, 20)
        if low / STEP > lasted and longest < (run_out or math.inf):
            yield from _beyond(low, 1 / STEP, why)
        yield from _beyond(high, STEP, why)
    if len(counts) == 2:
        yield math.sqrt(low * high), "A third level shows whether the line is straight."
    if law is None:
        yield high, "A replicate shows the scatter."
        return

    def width(level: float) -> float:
        below, above = law.band(level)
        return float(above / below)

    for level in sorted(counts, key=lambda level: (counts[level] > 1, -width(level))):
        known = f"the median life here is known only within a factor of {width(level) ** 0.5:.3g}"
        if counts[level] == 1:
            yield level, f"This level has no replicate, and {known}."
        else:
            yield level, f"The band is widest at this level: {known}."


def for_growth(group: Group, levels: Sequence[float]) -> Iterator[Suggestion]:
    """`levels` are of the points that count. First a range, then its gaps, then replicates."""
    counts = Counter(map(_rounded, levels))
    if not counts:
        return
    energies = [p.tearing_energy for p in group.growth.points if not p.excluded]
    if len(counts) == 1 or max(energies) < ENERGY_SPAN * min(energies):
        why = f"The tearing energies span less than a factor of {ENERGY_SPAN:g}, too little for m."
        yield from _beyond(max(counts), STEP, why)
        yield from _beyond(min(counts), 1 / STEP, why)
    for low, high in sorted(pairwise(sorted(counts)), key=lambda pair: pair[0] / pair[1]):
        if high / low > STEP**1.5 or len(counts) == 2:
            yield math.sqrt(low * high), "It fills the widest gap between the levels so far."
    for level in sorted({min(counts), max(counts)}, key=lambda level: (counts[level], -level)):
        yield level, "A replicate at an end of the range narrows the interval of m most."


def _beyond(level: float, factor: float, why: str) -> Iterator[Suggestion]:
    """A whole step, or half of one if the limits refuse that."""
    yield level * factor, why
    yield level * math.sqrt(factor), why


def _rounded(level: float) -> float:
    return float(f"{level:.3g}")
