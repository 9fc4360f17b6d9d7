"""The survey through the engine. How well it plans is tested on made cracks, in `analysis`."""

import math

import numpy as np
import pytest

from rig.engine import resumed_job
from rig.errors import InputError
from rig.plan import parse_plan
from rig.results.growth import analyze_growth
from tests.rig.engine.harness import (
    STRIP,
    cycling,
    fault,
    limits,
    prepare_job,
    run_test,
    simulated,
    step,
    table,
)

RANGE = ["400 J/m2", "3000 J/m2"]


def survey(**keys):
    return step("survey", **{"tearing_energy": RANGE, "frequency": "4 Hz", "ratio": 0.5} | keys)


@pytest.mark.long
def test_a_survey_resumes_and_keeps_within_limits_budget_and_ligament(tmp_path):
    plan = STRIP + limits(displacement="2.8 mm") + table("[record]", picture_every=25)
    rig = simulated("camera", paris_m=3.0, paris_log_c=-11.3)
    first = run_test(tmp_path, plan + survey(duration="20 min"), rig + fault("exception", "400 s"))
    assert first.ending.status == "fault"
    run = prepare_job(resumed_job(first.path, speed=math.inf))
    assert run.engine.run().status == "finished"
    cycles, growth = run.table("cycles"), run.read(analyze_growth)
    assert list(cycles["cycle"]) == list(range(1, len(cycles["cycle"]) + 1))
    assert 3000 < len(cycles["cycle"]) <= 4800
    assert 2.2 < cycles["displacement_max"].max() < 2.7
    assert not run.events("valid-zone")
    assert len(np.unique(cycles["step"])) >= 6
    assert "the limits allowed no higher level" in run.events("step-end")[-1].message
    assert growth.paris.m == pytest.approx(3.0, rel=0.05)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({}, "duration"),
        ({"duration": "2 s"}, "allows 8 cycles"),
        ({"cycles": 9000, "tearing_energy": None}, "or of the rate"),
        ({"cycles": 9000, "tearing_energy": RANGE[::-1]}, "above the first"),
        ({"cycles": 9000, "rate": "1e-4 mm/cycle"}, "two values"),
    ],
)
def test_a_survey_needs_a_range_and_a_budget(keys, said):
    with pytest.raises(InputError, match=said):
        parse_plan(STRIP + survey(**keys))


def test_a_survey_needs_a_camera(tmp_path):
    with pytest.raises(InputError, match="needs a camera"):
        run_test(tmp_path, STRIP + limits() + survey(cycles=9000), simulated())


def test_scatter_keeps_a_step_from_ending_on_luck_and_a_warning_says_why(tmp_path):
    rig = simulated("camera", paris_m=3.0, paris_log_c=-10.8, patch_scatter=0.5)
    plan = STRIP + limits() + table("[record]", picture_every=20)
    run = run_test(tmp_path, plan + cycling(cycles=9000, precision="5 %", growth="7 mm"), rig)
    assert "the cracks grew" in run.events("step-end")[0].message
    assert any("as wide as `precision` asks" in e.message for e in run.events("warning"))
