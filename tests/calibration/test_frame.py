import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration import CalibrationError
from calibration.fitting import fit_compliance, fit_inertia, fit_skew, sine_responses
from tests.calibration.runs import sine_run

NOISE = (0.5, 2e-3)


def responses(frequencies, stiffness, **flaws):
    runs = [sine_run(f, stiffness, noise=NOISE, seed=n, **flaws) for n, f in enumerate(frequencies)]
    return [response for run in runs for response in sine_responses(*run)]


@settings(max_examples=15)
@given(st.floats(-5e-3, 5e-3), st.floats(3, 30))
def test_skew_at_one_frequency(skew, frequency):
    fit = fit_skew(responses([frequency], 200, skew=skew, mass=1.0))
    assert fit.values.seconds == pytest.approx(skew, abs=1e-5)
    assert "one frequency" in fit.warnings[0]


def test_several_frequencies_tell_the_springs_damping_from_skew():
    fit = fit_skew(responses([2, 5, 10], 200 + 1j, skew=1e-3))
    assert fit.values.seconds == pytest.approx(1e-3, rel=0.01)
    assert fit.evidence["loss_angle_deg"] == pytest.approx(np.degrees(1 / 200), rel=0.1)
    assert not fit.warnings
    assert "not elastic" in fit_skew(responses([2, 10], 200 + 20j)).warnings[0]


def test_one_file_may_hold_several_frequencies_amplitudes_and_rests():
    parts = [
        sine_run(frequency, 200, amplitude=amplitude, skew=1e-3, noise=(0.1, 1e-3))[1:]
        for frequency, amplitude in [(2, 2.0), (20, 0.0), (7.3, 1.0), (20, 0.1)]
    ]
    force, displacement = np.hstack(parts)
    found = sine_responses(5000 + np.arange(len(force)) / 1000, force, displacement)
    assert [response.frequency for response in found] == pytest.approx([2, 7.3, 20], rel=0.002)
    assert fit_skew(found).values.seconds == pytest.approx(1e-3, rel=0.02)


def test_skew_refuses_a_wrong_sign_and_empty_grips():
    with pytest.raises(CalibrationError, match="signs"):
        fit_skew(responses([5], -200))
    with pytest.raises(CalibrationError, match="spring mounted"):
        fit_skew(responses([5], 0))


@pytest.mark.parametrize(
    "displacement",
    [np.zeros(900), np.linspace(0, 1, 900), np.random.default_rng(1).normal(size=900)],
)
def test_no_sine_is_refused(displacement):
    with pytest.raises(CalibrationError, match="No steady sine"):
        sine_responses(np.arange(900) / 100, displacement, displacement)


def test_inertia_beside_skew_and_a_cable():
    fit = fit_inertia(responses([5, 10, 20], 0.3, skew=3e-3, mass=1.7), skew=3e-3)
    assert fit.values.kilograms == pytest.approx(1.7, rel=0.005)
    assert not fit.warnings


def test_a_fixed_load_cell_has_no_inertia_and_a_specimen_left_in_is_refused():
    assert fit_inertia(responses([10, 20], 0)).values.kilograms == pytest.approx(0, abs=0.005)
    with pytest.raises(CalibrationError, match="grips are empty"):
        fit_inertia(responses([10], 100))


def test_compliance_leaves_out_the_dummys_own():
    force = np.abs(np.linspace(-2000, 2000, 4000))
    travel = 12 + force * (5e-5 + 1 / 1e5) + np.random.default_rng(0).normal(0, 1e-3, 4000)
    fit = fit_compliance(force, travel, dummy_stiffness=1e5)
    assert fit.values.mm_per_newton == pytest.approx(5e-5, rel=0.005)
    assert not fit.warnings
    assert "play" in fit_compliance(force, travel + 0.05 * (force > 300)).warnings[0]
    with pytest.raises(CalibrationError, match="dummy alone"):
        fit_compliance(force, travel, dummy_stiffness=100)
    with pytest.raises(CalibrationError, match="signs"):
        fit_compliance(force, -travel)
