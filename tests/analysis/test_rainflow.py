import numpy as np
import pytest
import rainflow
from hypothesis import example, given
from hypothesis import strategies as st

from analysis.errors import AnalysisError
from analysis.life.rainflow import RainflowCounter, count_rainflow, count_stream, gather

STANDARD = [-2, 1, -3, 5, -1, 3, -4, 4, -2]  # the history of ASTM E1049's examples


def rows(cycles):
    return sorted(zip(cycles.range, cycles.mean, cycles.count, strict=True))


def by_range(cycles):
    return {size: cycles.count[cycles.range == size].sum() for size in cycles.range}


def of_the_package(levels):
    return sorted(cycle[:3] for cycle in rainflow.extract_cycles(list(levels)))


def made(kind, seed, size=3000):
    random, ramp = np.random.default_rng(seed), np.arange(size)
    sides = (-1) ** ramp
    return {
        "noise": random.normal(size=size),
        "few levels": random.integers(0, 4, size),
        "flat tops": (8 * np.sin(ramp / 3) + random.normal(size=size)).round().clip(-6, 7),
        "walk": random.integers(-2, 3, size).cumsum(),
        "ring-down and a blow": np.append(sides * ramp[::-1], 2 * size),
        "growing": sides * ramp,
        "blocks": sides * np.repeat(random.integers(1, 5, 31), 97)[:size] + ramp // 700,
        "beats": sides * abs(ramp % 200 - 100),
    }[kind].astype(float)


KINDS = ["noise", "few levels", "flat tops", "walk", "ring-down and a blow", "growing"]
KINDS += ["blocks", "beats"]


def test_the_standards_examples():
    assert by_range(count_rainflow(STANDARD)) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}
    assert by_range(count_rainflow(STANDARD, repeating=True)) == {3: 1, 4: 1, 7: 1, 9: 1}


@given(st.lists(st.integers(-3, 3), max_size=12))
@example([])
@example([1])
@example([1, 1])
@example([1, 2])
def test_short_series_agree_with_the_package(levels):
    assert rows(count_rainflow(levels)) == of_the_package(levels)


@pytest.mark.parametrize("kind", KINDS)
def test_long_series_agree_with_the_package_however_they_are_cut(kind):
    for seed in range(4):
        levels = made(kind, seed)
        whole = count_rainflow(levels)
        assert rows(whole) == of_the_package(levels)
        assert (levels[whole.start] == whole.first).all()
        cuts = np.sort(np.random.default_rng(seed).integers(0, len(levels), 4**seed * 5))
        streamed = gather(count_stream(np.split(levels, cuts)))
        np.testing.assert_equal(vars(streamed), vars(whole))


@given(st.lists(st.integers(-5, 5), max_size=60), st.integers(1, 7))
def test_pieces_of_a_few_samples_give_the_same_cycles(levels, size):
    pieces = (levels[at : at + size] for at in range(0, len(levels), size))
    assert rows(gather(count_stream(pieces))) == of_the_package(levels)


@given(st.lists(st.integers(-4, 4), min_size=1, max_size=40))
def test_a_repeating_history_counts_as_one_more_pass_does(levels):
    def ranges(levels, **options):
        return by_range(count_rainflow(levels, **options))

    more, fewer = ranges(levels * 4), ranges(levels * 3)
    added = {size: count - fewer.get(size, 0) for size, count in more.items() if size}
    assert ranges(levels, repeating=True) == {size: n for size, n in added.items() if n}


def test_a_stream_leaves_little_behind():
    counter, random = RainflowCounter(), np.random.default_rng(0)
    for piece in (random.normal(size=50_000), np.tile([0.0, 1.0], 5000), made("growing", 0)):
        counter.feed(piece)
        assert len(counter._open) < 60


def test_a_gap_is_refused_with_its_place():
    with pytest.raises(AnalysisError, match="Sample 4 "):
        list(count_stream([[1, 2], [3, np.nan]]))
