from pathlib import Path

import pytest

from analysis.campaign.groups import Conditions, Group
from analysis.campaign.lives import SpecimenLife, life_group
from analysis.growth.points import GrowthPoint
from analysis.growth.tally import Growth
from rig.series.next_level import for_growth, for_life

RUN_OUT = 1_000_000


def lives(*levels):
    """N = 10⁴·level⁻⁴, with a scatter of 10 % either way."""
    tests = []
    for index, level in enumerate(levels):
        cycles = min(round(1e4 * level**-4 * 1.1 ** (-1) ** index), RUN_OUT)
        outcome = "run-out" if cycles == RUN_OUT else "failed"
        tests.append(SpecimenLife(Path(f"{index}.h5"), level, cycles, outcome, 0.0))
    return life_group(Conditions("NR", True), "flat-dumbbell", "strain", tests)


@pytest.mark.parametrize(
    ("levels", "level", "reason"),
    [
        ([0.2], 0.25, "No specimen has broken"),
        ([1.0], 0.8, "needs a second"),
        ([0.36], 0.45, "needs a second"),  # a lower one would run out
        ([1.0, 0.8, 0.8], 0.64, "less than a decade"),
        ([1.6, 0.4], 0.8, "third level"),
        ([1.6, 1.6, 0.8, 0.4, 0.4], 0.8, "no replicate"),
        ([1.6, 1.6, 1.6, 0.8, 0.8, 0.4, 0.4], 0.4, "band is widest"),
    ],
)
def test_the_next_level_of_a_life_curve(levels, level, reason):
    found, why = next(for_life(lives(*levels), RUN_OUT))
    assert found == pytest.approx(level) and reason in why


@pytest.mark.parametrize(
    ("levels", "level"),
    [([0.1, 0.12], 0.15), ([0.05, 0.06, 0.24], 0.12), ([0.1, 0.1, 0.125, 0.16, 0.2], 0.2)],
)
def test_the_next_level_of_a_growth_law(levels, level):
    points = tuple(
        GrowthPoint(step=1, index=0, method="line", cycle=1, tearing_energy=1e4 * each**2)
        for each in levels
    )
    group = Group(Conditions("NR", True), [], Growth(points, None, "", "loading"))
    assert next(for_growth(group, levels))[0] == pytest.approx(level)
