"""Permanent set, against a simulated rubber that flows."""

import numpy as np
import pytest
from pytest import approx

import rig
from analysis.cycles.permanent_set import unloaded_displacement
from rig.results.sheets.recording import findings
from tests.rig.engine.harness import DUMBBELL, cycling, limits, run_test, simulated, table

FLOWING = simulated(permanent_set="15 %", set_time="10 s", hysteresis=0)
REMOVED = table("[analysis]", remove_set=True)


def run_dumbbell(folder, more="", **keys):
    keys = {"peak": "20 %", "ratio": 0, "cycles": 240} | keys
    return run_test(folder, DUMBBELL + limits() + more + cycling(**keys), FLOWING)


def test_the_zero_of_a_known_loop_is_found_between_its_samples():
    rng = np.random.default_rng(0)
    offsets, phase = rng.uniform(0.1, 1, (50, 1)), np.linspace(0, 2 * np.pi, 41)
    travel = np.tile(2 - 2 * np.cos(phase), (50, 1))
    falling = phase > np.pi  # that branch lies 3 N lower
    force = 30 * (travel - offsets) - 3 * falling
    assert unloaded_displacement(force, travel) == approx(offsets[:, 0] + 0.1)
    assert np.isnan(unloaded_displacement(force + 60, travel)).all()


@pytest.mark.parametrize(
    "keys",
    [{}, {"control": "force", "peak": "120 N"}, {"ratio": 0.5, "unload_every": 200, "fade": 1}],
)
def test_the_hidden_set_is_measured(tmp_path, keys):
    run = run_dumbbell(tmp_path, **keys)
    assert run.truth.permanent_set > 0.4
    assert run.table("cycles")["permanent_set"][-10] == approx(run.truth.permanent_set, abs=0.02)


def test_removing_it_changes_the_strain_and_not_the_stroke(tmp_path):
    plain, removed = run_dumbbell(tmp_path / "a"), run_dumbbell(tmp_path / "b", REMOVED)
    assert removed.truth.position_max == plain.truth.position_max
    assert rig.analyze(plain.path).steps[0].strain == approx(0.2, abs=0.002)
    [step] = rig.analyze(removed.path).steps
    assert step.strain == approx((4 - step.permanent_set) / (20 + step.permanent_set), abs=0.002)
    moduli = [run.table("cycles")["secant_modulus"][-10] for run in (plain, removed)]
    assert moduli[1] / moduli[0] == approx(0.2 / (3.4 / 20.6), rel=0.02)


def test_cycles_that_never_unload_say_so(tmp_path):
    run = run_dumbbell(tmp_path, REMOVED, ratio=0.5, cycles=40, fade=0)
    result = rig.analyze(run.path)
    assert np.isnan(run.table("cycles")["permanent_set"]).all()
    assert any("stays in the strain of step 1" in warning for warning in result.warnings)
    assert "not measured" in dict(findings(result.campaign.summaries[0]).rows)["Permanent set"]
