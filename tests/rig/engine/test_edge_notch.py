"""The single-edge-notch strip: its twin against finite elements, and the whole chain."""

import numpy as np
import pytest
from pytest import approx

import rig
from analysis.finite_elements.bodies import Body, straight_outline
from analysis.finite_elements.solver import Solver
from analysis.hyperelastic.models import Material
from gui.forms.draft import Draft
from hardware_sim.physics.edge_notch import OpenedStrip, notch_reach, notch_stiffness
from rig.errors import InputError
from rig.plan import parse_plan
from rig.recording.derive import length_flags
from tests.rig.engine.harness import cycling, limits, run_test, simulated, table


def strip(**keys):
    sizes = {"length": "40 mm", "width": "15 mm", "thickness": "1.5 mm", "notch": "2 mm"}
    return table("[specimen]", kind="single-edge-notch", **sizes | keys)


def test_the_keys_of_a_pure_shear_strip_are_understood_and_edited_in_place():
    guessed = strip().replace("length", "height").replace("notch =", "notch_left =")
    assert parse_plan(guessed, "plan").specimen == parse_plan(strip(), "plan").specimen
    (draft := Draft(guessed, "plan")).set(("specimen", "length"), "50 mm")
    assert parse_plan(draft.text, "plan").specimen.length == 50
    with pytest.raises(InputError, match="given twice"):
        parse_plan(strip(height="30 mm"), "plan")


@pytest.mark.parametrize("length", [1.5, 4.5])
def test_the_twin_and_the_energy_density_agree_with_finite_elements(length):
    specimen, rubber = parse_plan(strip(), "plan").specimen, Material.neo_hookean(1.0)
    mounting, outline = specimen.mounting(), straight_outline(40, 15)
    whole, cracked = (Solver(Body(outline, 1.5, (a, 0)), rubber) for a in (0, length))
    for strain in (0.2, 0.5):
        energy, found = whole.pull(40 * strain).stored_energy, cracked.pull(40 * strain)
        density = energy / (40 * 15 * 1.5)
        assert 1000 * density * notch_reach(mounting, length, strain) == approx(
            found.tearing_energy, rel=0.07
        )
        assert notch_stiffness(mounting, length) == approx(found.stored_energy / energy, rel=0.015)
        assert found.stored_energy / (40 * specimen.area(length)) == approx(density, rel=0.015)
        opened, (x, y) = OpenedStrip(mounting, length, 40 * strain), found.deformed[0, 0]
        drawn = opened.edges(np.zeros(1))[0][0], opened.half_gap(np.array([length]))[0]
        assert drawn == approx((x + 7.5, y), abs=0.05 * length)


def test_a_crack_too_long_for_the_formula_is_warned_of_and_flagged():
    plan = parse_plan(strip(notch="5 mm"), "plan")
    assert "holds up to 4.5 mm" in plan.warnings()[0]
    assert length_flags(plan, [4.4, 4.6], [0, 0]).astype(bool).tolist() == [False, True]
    with pytest.raises(InputError, match=r"notch.*cuts through"):
        parse_plan(strip(notch="15 mm"), "plan")


def test_the_hidden_law_comes_back(tmp_path):
    steps = cycling(peak=["35 %", "50 %"], ratio=0, cycles=700, growth="1 mm")
    plan = strip(material="NR") + limits("200 N", "30 mm") + table("[record]", picture_every=20)
    camera = {"size": [560, 640]}
    run = run_test(
        tmp_path, plan + steps, simulated("camera", camera=camera, paris_m=2.5, paris_log_c=-10.5)
    )
    result = rig.analyze(run.path)
    assert run.table("crack")["length_left"][-1] == approx(run.truth.length_left, rel=0.04)
    assert result.paris.convention == "edge-crack"
    assert result.paris.m == approx(2.5, abs=0.25)
    # Lindley's k is 8 to 15 % below that of finite elements, and so is each G.
    assert 1.1 < result.paris.rate_at(1500) / run.truth.law.rate(1500) < 1.5
