import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration import CalibrationSet, Corrector
from tests.calibration.runs import sine_run

FLAWS = {"skew": 1.3e-3, "mass": 2.0, "compliance": 1e-4}


def corrected(corrector, run, cuts=()):
    blocks = zip(*(np.split(signal, sorted(cuts)) for signal in run), strict=True)
    return np.hstack([*(corrector.feed(*block) for block in blocks), corrector.flush()])


def test_nothing_to_correct_passes_straight_through():
    run = sine_run(10, 100)
    result = CalibrationSet().corrector(1000).feed(*run)
    assert all(a is b for a, b in zip(result, run, strict=True))


@pytest.mark.parametrize(("frequency", "rate"), [(1, 200), (10, 1000), (10, 10_000), (50, 2000)])
@pytest.mark.parametrize(
    "flaws", [FLAWS, {"skew": -2.4e-3}, {"skew": 1e-3}, {"mass": 1.0}, {"compliance": 1e-3}]
)
def test_gives_back_the_specimens_own_signals(flaws, frequency, rate):
    corrector = Corrector(rate, highest_frequency=frequency, **flaws)
    result = corrected(corrector, sine_run(frequency, 300 + 40j, rate=rate, **flaws))
    truth = np.array(sine_run(frequency, 300 + 40j, rate=rate))
    assert np.array_equal(result[0], truth[0])
    inner = slice(corrector.lag, -corrector.lag or None)
    assert result[1, inner] == pytest.approx(truth[1, inner], abs=0.3)
    assert result[2, inner] == pytest.approx(truth[2, inner], abs=1e-4)


@given(st.lists(st.integers(0, 290), max_size=20), st.sampled_from([5, 16, 40, 288]))
def test_block_boundaries_do_not_matter_even_beside_a_gap(cuts, gap):
    run = np.delete(sine_run(10, 100 + 9j, cycles=3, noise=(1, 0.01)), range(gap, gap + 9), axis=1)
    apart = [corrected(Corrector(1000, **FLAWS), part) for part in np.split(run, [gap], axis=1)]
    assert corrected(Corrector(1000, **FLAWS), run, cuts) == pytest.approx(np.hstack(apart))


def test_noise_in_displacement_does_not_become_force():
    run = sine_run(10, 100, mass=2.0, noise=(0, 1e-3))
    error = corrected(Corrector(1000, mass=2.0), run)[1] - sine_run(10, 100)[1]
    assert error[20:-20].std() < 0.1  # a second difference gives 4.9 N
