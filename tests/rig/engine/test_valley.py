"""A cycle step whose valley is given as a level."""

import numpy as np
import pytest
from pytest import approx

import rig
from analysis.growth.points import RATIO_CHANGES
from rig.errors import InputError
from rig.plan import parse_plan
from tests.rig.engine.harness import STRIP, cycling, limits, prepare, run_test, simulated, table


@pytest.mark.parametrize(
    ("keys", "key", "cause"),
    [
        ({"valley": "3 %", "ratio": 0.0}, "valley", "either this or a ratio"),
        ({"valley": "12 %"}, "valley", "below the peak, 12 %"),
        ({"valley": "11.9 %"}, "valley", "0.95 times the peak"),
        ({"valley": "5 %", "peak": ["12 %", "4 %"]}, "valley", "below the peak, 4 %"),
        ({"valley": "5 %", "peak_end": "4 %"}, "valley", "below the peak, 4 %"),
        ({"valley": "0 %", "valley_end": "13 %"}, "valley_end", "below the peak"),
        ({"valley_end": "5 %"}, "valley_end", "needs the valley"),
        ({"valley": "0 %", "valley_end": "5 %", "cycles": None}, "valley_end", "needs the cycles"),
        ({"valley": "0 %", "valley_end": "5 %", "precision": "5 %"}, "precision", "constant"),
        ({"valley": "5 N"}, "valley", "strain"),
        ({"control": "tearing-energy", "peak": "500 J/m2", "valley": "5 J/m2"}, "valley", "ratio"),
    ],
)
def test_an_impossible_valley_is_refused(keys, key, cause):
    with pytest.raises(InputError, match=f"{key}.*{cause}"):
        parse_plan(STRIP + cycling(**{"ratio": None} | keys), "plan.toml")


def test_a_valley_beyond_a_limit_is_refused_before_anything_moves(tmp_path):
    plan = STRIP + limits() + cycling(ratio=None, valley="0 %", valley_end="-40 %")
    with pytest.raises(InputError, match=r"valley_end.*-6.4 mm.*displacement_min"):
        prepare(tmp_path, plan, None)


@pytest.mark.parametrize(
    ("control", "peak", "valley", "valley_end"),
    [("displacement", 2.0, 0.2, 1.4), ("force", 200.0, 120.0, 20.0)],
)
def test_the_valley_goes_linearly_under_a_fixed_peak(tmp_path, control, peak, valley, valley_end):
    unit = "N" if control == "force" else "mm"
    levels = {"peak": peak, "valley": valley, "valley_end": valley_end}
    step = cycling(control=control, ratio=None, **{k: f"{v} {unit}" for k, v in levels.items()})
    run = run_test(tmp_path, STRIP + limits() + step, simulated())
    cycles, steady = run.table("cycles"), slice(30, -5)
    wanted = np.linspace(valley, valley_end, 300)
    assert cycles[f"{control}_min"][steady] == approx(wanted[steady], abs=0.015 * peak)
    assert cycles[f"{control}_max"][steady] == approx(peak, rel=0.015)
    [start] = run.read(lambda recording: recording.steps)
    assert (start.ratio, start.ratio_end) == approx((valley / peak, valley_end / peak))


def test_a_rising_valley_gives_the_hidden_effect_of_the_ratio_and_no_paris_law(tmp_path, cli):
    rising = cycling(peak="20 %", ratio=None, valley="0 %", valley_end="10 %", cycles=1500, fade=1)
    rising += "unload_every = 300  # each one grows the crack as a cycle at R = 0 does\n"
    plan = STRIP + limits() + table("[analysis]", convention="stored") + rising
    settings = {"material": "nr", "smooth": True, "growth_factor": 250, "self_heating": 0}
    rig_file = simulated("camera", camera={"size": [900, 256]}, **settings)
    run = run_test(tmp_path, plan + table("[record]", picture_every=50), rig_file)
    result = rig.analyze(run.path)
    points = [point for point in result.points if point.excluded == RATIO_CHANGES]
    assert result.paris is None and len(points) > 10
    ratios = np.array([point.ratio for point in points])
    assert ratios == approx([(point.cycle - 1) / 1499 / 2 for point in points])
    hidden = [2 * run.truth.law.rate(p.tearing_energy, ratio=p.ratio) for p in points]
    assert hidden[0] > 4 * hidden[-1]
    assert [point.rate for point in points] == approx(hidden, rel=0.15)
    assert cli("fit", "paris", run.path).code == 2
    known = "--critical-energy", "17400 J/m2", "--paris-m", "2.33", "--json"
    model = cli("fit", "ratio", run.path, *known).json
    fitted = [p["fitted"] for p in model["points"] if p["used"]]
    assert fitted == approx(hidden, rel=0.3)  # the hidden law is not of Mars and Fatemi's form


def test_the_points_along_a_valley_leave_a_campaign_its_one_paris_law(tmp_path):
    common = {"ratio": None, "valley": "0 %", "fade": 0}
    plan = STRIP + limits() + table("[record]", picture_every=10)
    plan += cycling(peak=["12 %", "14 %", "16 %"], cycles=80, **common)
    plan += cycling(peak="16 %", valley_end="4 %", cycles=120, **common)
    camera = simulated("camera", camera={"size": [900, 256]}, smooth=True, growth_factor=20)
    result = rig.analyze([run_test(tmp_path, plan, camera).path.parent])
    assert len(result.campaign.groups) == 2
    assert result.paris is not None and result.paris_reason is None


def test_the_loading_convention_is_doubted_under_a_changing_ratio():
    rising = cycling(ratio=None, valley="0 %", valley_end="6 %")
    assert any("rises with the ratio" in w for w in parse_plan(STRIP + rising, "p").warnings())
    assert not parse_plan(STRIP + rising, "p").warnings("stored")
