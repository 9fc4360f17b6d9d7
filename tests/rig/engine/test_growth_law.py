"""The whole chain: the hidden law comes back through pixels and loops."""

import math

import numpy as np
import pytest

from rig.results.growth import growth_json
from tests.rig.engine.harness import STRIP, cycling, limits, run_test, simulated, table

MID_ENERGY = 750.0  # J/m², about that of 12 % strain


def law(m, mid_rate=4e-4):
    return {"paris_m": m, "paris_log_c": math.log10(mid_rate) - m * math.log10(MID_ENERGY)}


@pytest.mark.long
@pytest.mark.parametrize(("m", "seed"), [(2.0, 1), (2.6, 2), (3.2, 3), (3.9, 4), (4.5, 5)])
def test_the_hidden_law_is_measured_and_analyze_agrees_with_the_live_view(tmp_path, cli, m, seed):
    steps = cycling(peak=["9 %", "10.5 %", "12 %", "13.5 %", "15 %"], cycles=4000, growth="2.5 mm")
    run = run_test(tmp_path, STRIP + limits() + steps, simulated("camera", **law(m)), seed=seed)

    result = cli("analyze", run.path, "--json").json
    paris = result["paris"]
    middle = np.exp(np.mean(np.log([point["tearing_energy"] for point in result["points"]])))
    assert paris["convention"] == "loading"
    assert paris["m"] == pytest.approx(m, rel=0.05)
    true_rate = 10 ** law(m)["paris_log_c"] * middle**m
    assert 10 ** paris["log_c"] * middle ** paris["m"] == pytest.approx(true_rate, rel=0.10)

    live = growth_json(run.engine.view.snapshot().growth)
    assert (live["paris"]["m"], live["paris"]["log_c"]) == (paris["m"], paris["log_c"])
    for key in ("tearing_energy", "rate"):
        assert [p[key] for p in live["points"]] == [p[key] for p in result["points"]]

    crack = run.table("crack")
    assert crack["length_left"][-1] == pytest.approx(run.truth.length_left, abs=0.2)
    assert crack["length_right"][-1] == pytest.approx(run.truth.length_right, abs=0.2)


def test_a_seed_gives_one_result_at_any_speed(tmp_path):
    plan = (
        STRIP
        + limits()
        + table("[record]", picture_every=40)
        + cycling(peak=["10 %", "14 %"], cycles=130)
    )
    rig = simulated("camera", "pyrometer", **law(3))
    fast = run_test(tmp_path / "fast", plan, rig, seed=7)
    slow = run_test(tmp_path / "slow", plan, rig, seed=7, speed=40)
    other = run_test(tmp_path / "other", plan, rig, seed=8)
    for name, column in (
        ("cycles", "energy_dissipated"),
        ("crack", "length_left"),
        ("temperature", "surface"),
    ):
        np.testing.assert_allclose(slow.table(name)[column], fast.table(name)[column], rtol=1e-4)
        assert not np.array_equal(other.table(name)[column], fast.table(name)[column])


def test_a_step_ends_by_growth(tmp_path):
    plan = STRIP + limits() + cycling(cycles=100_000, growth="1 mm")
    run = run_test(tmp_path, plan, simulated("camera", **law(3, 1e-3)))
    assert run.truth.length_left + run.truth.length_right - 50 == pytest.approx(1.15, abs=0.2)


def test_a_step_ends_itself_once_its_rate_is_known(tmp_path, cli):
    plan = STRIP + limits() + cycling(cycles=30_000, precision="5 %")
    run = run_test(tmp_path, plan, simulated("camera", **law(3)))
    point = cli("analyze", run.path, "--json").json["points"][0]
    assert run.truth.cycles < 10_000
    assert "known within" in run.events("step-end")[0].message
    true_rate = 10 ** law(3)["paris_log_c"] * point["tearing_energy"] ** 3
    assert point["rate"] == pytest.approx(true_rate, rel=0.08)


def test_tearing_energy_is_held_while_the_rubber_softens_and_the_crack_grows(tmp_path):
    steps = cycling(control="tearing-energy", peak=["600 J/m2", "900 J/m2"], cycles=2500)
    run = run_test(tmp_path, STRIP + limits() + steps, simulated("camera", **law(3, 1.5e-3)))
    cycles = run.table("cycles")
    for number, target in ((1, 600), (2, 900)):
        held = cycles["tearing_energy"][cycles["step"] == number][60:-3]
        assert np.abs(held / target - 1).max() < 0.02
    assert run.truth.length_left > 28
    assert cycles["tearing_energy"].max() < 900 * 1.03


def test_a_camera_that_needs_a_hold_gets_one_at_each_picture(tmp_path):
    plan = STRIP + limits() + table("[record]", picture_every=50) + cycling(cycles=320)
    run = run_test(tmp_path, plan, simulated("camera", camera={"sync": "hold"}))
    crack = run.table("crack")
    assert len(run.table("cycles")["cycle"]) == 320
    assert list(crack["cycle"][-6:]) == [50, 100, 150, 200, 250, 300]
    assert not crack["flags"].any()


def test_a_tip_that_leaves_the_valid_zone_is_flagged_and_the_length_ends_the_test(tmp_path):
    plan = STRIP + limits() + table("[end]", crack_length="36 mm") + cycling(cycles=None)
    run = run_test(tmp_path, plan, simulated("camera", **law(3, 8e-3)))
    assert (run.ending.status, len(run.events("valid-zone"))) == ("finished", 1)
    assert 36 < max(run.truth.length_left, run.truth.length_right) < 37.5
    crack = run.table("crack")
    np.testing.assert_array_equal(
        crack["flags"] & 4 > 0, crack["length_left"] + crack["length_right"] > 68
    )


HIDDEN_M = 3.2
BLEMISHES = {
    "strands": {"strands": 3},
    "gloss and glare": {"gloss": "80 %"},
    "dust and a pen line": {"dust": 20, "pen_line": "27 mm"},
    "a slanted front": {"front_slant": "1 mm"},
    "smudges and a hole": {"smudge": True, "hole": "3 mm"},
    "translucency": {"translucency": "70 %"},
}


def law_through(folder, camera, growth, picture_every=100):
    """Return a test's run, its m, and its rate over the true one at the middle energy."""
    steps = cycling(peak=["9 %", "10.5 %", "12 %", "13.5 %", "15 %"], cycles=4000, growth=growth)
    plan = STRIP + limits() + table("[record]", picture_every=picture_every) + steps
    run = run_test(folder, plan, simulated("camera", camera=camera, **law(HIDDEN_M)), seed=3)
    if (paris := run.engine.view.snapshot().growth.paris) is None:
        return run, math.nan, math.nan
    excess = paris.log_c - law(HIDDEN_M)["paris_log_c"]
    return run, paris.m, 10**excess * MID_ENERGY ** (paris.m - HIDDEN_M)


def test_the_hidden_law_comes_back_through_blemished_pictures(tmp_path):
    names = "gloss and glare", "dust and a pen line", "smudges and a hole"
    camera = {key: value for name in names for key, value in BLEMISHES[name].items()}
    _, m, rate_ratio = law_through(tmp_path, camera, "2.5 mm", picture_every=200)
    assert m == pytest.approx(HIDDEN_M, rel=0.05)
    assert rate_ratio == pytest.approx(1, abs=0.1)
