"""A dumbbell with shoulders and slipping grips, whose marks tell its true strain."""

import numpy as np
import pytest

import rig
from rig.engine import resumed_job
from rig.errors import InputError
from rig.results.fits.reading.recordings import life_row
from tests.rig.engine.harness import (
    STRIP,
    cycling,
    fault,
    limits,
    prepare,
    prepare_job,
    run_test,
    scripted,
    simulated,
    table,
)

pytestmark = pytest.mark.long

FLAT = table("[specimen]", kind="flat-dumbbell", length="20 mm", width="6 mm", thickness="2 mm")
# The picture has 128 × 768 pixels, and the unloaded dots are 140 apart.
MARKS = [[62, 346], [66, 492]]


def plan(*steps, marks=MARKS, force="300 N", travel="30 mm"):
    record = table("[record]", picture_every=25, marks=marks)
    return FLAT + limits(force, travel, None) + record + "".join(steps)


def dumbbell(camera=None, **keys):
    truth = {
        "shoulder_length": "8 mm",
        "grip_slip": "1.5 mm",
        "slip_cycles": 60,
        "growth_factor": 0,
    }
    camera = {"pixel_size": "0.1 mm"} | (camera or {})
    return simulated("camera", camera=camera, **truth | {"mark_spacing": "14 mm"} | keys)


def held(**keys):
    return cycling(**{"control": "gauge-strain", "peak": "50 %", "ratio": 0.3, "fade": 0} | keys)


def alarms(run):
    return [e.message for e in run.read(lambda r: r.events) if e.severity == "alarm"]


def test_the_recorded_strain_energy_and_life_are_those_between_the_marks(tmp_path):
    run = run_test(tmp_path, plan(cycling(peak="80 %", cycles=600, fade=0)), dumbbell())
    cycles, truth = run.table("cycles"), run.truth
    assert truth.strain_max < 0.5  # stroke over length says 0.8
    assert cycles["gauge_strain_max"][-3] == pytest.approx(truth.strain_max, abs=0.002)
    assert cycles["gauge_strain_min"][-3] == pytest.approx(truth.strain_min, abs=0.002)
    assert cycles["gauge_age"][-3] == 598 - 575
    assert cycles["gauge_strain_max"][10] > truth.strain_max + 0.03  # before the slip
    assert cycles["secant_modulus"][-3] == pytest.approx(
        cycles["force_max"][-3] / 12 / truth.strain_max, rel=0.005
    )
    assert run.engine.view.snapshot().history["gauge_strain_max"].value[-1] < 0.5
    result = rig.analyze(run.path)
    assert result.steps[0].energy_density == pytest.approx(truth.energy_density, rel=0.02)
    with rig.open_recording(run.path) as recording:
        share = truth.energy_dissipated / truth.energy_loading
        found = life_row(recording)["dissipation"][0]
    assert found == pytest.approx(share * truth.energy_density, rel=0.03)
    assert result.life.control == "gauge-strain"
    assert result.life.load == pytest.approx(truth.strain_max, abs=0.002)
    assert not alarms(run)


def test_a_step_holds_the_gauge_strain_through_slip_and_a_resumption(tmp_path):
    run = prepare(tmp_path, plan(held(cycles=400)), dumbbell())
    scripted(run, [(25.0, "stop")])
    run = prepare_job(resumed_job(run.path, speed=np.inf))
    assert run.engine.run().status == "finished"
    assert (run.truth.strain_min, run.truth.strain_max) == pytest.approx((0.15, 0.5), abs=0.003)
    strains = run.table("cycles")["gauge_strain_max"]
    assert np.nanmax(strains) < 0.51 and np.nanmin(strains[50:]) > 0.48
    assert not alarms(run)


def test_a_level_counts_as_met_only_once_it_was_pictured(tmp_path):
    run = run_test(tmp_path, plan(held(cycles=50, fade=3)), dumbbell())
    assert run.table("cycles")["gauge_strain_max"][42] == pytest.approx(0.5, abs=0.006)


def test_with_the_marks_lost_the_level_is_held_and_nothing_is_guessed(tmp_path):
    hidden = fault("crack-hidden", "20 s", duration="20 s")
    run = run_test(tmp_path, plan(held(cycles=260)), dumbbell() + hidden)
    cycles = run.table("cycles")
    assert np.ptp(cycles["displacement_max"][90:150]) < 0.03
    assert np.isnan(cycles["gauge_strain_max"][90:150]).all()
    assert run.events("marks-lost") and run.events("level-held") and run.events("marks-found")
    assert not run.events("first-crack")
    assert run.truth.strain_max == pytest.approx(0.5, abs=0.004)


@pytest.mark.parametrize(
    ("bounds", "authority", "column", "most"),
    [
        ({"travel": "13 mm"}, 0.4, "displacement_max", 12.4),
        ({"force": "30 N"}, 0.4, "force_max", 29.0),
        ({}, 0.02, "displacement_max", None),
    ],
)
def test_the_control_keeps_within_its_bounds(tmp_path, bounds, authority, column, most):
    step = held(cycles=250, authority=f"{100 * authority} %")
    run = run_test(tmp_path, plan(step, **bounds), dumbbell(grip_slip="2.5 mm", slip_cycles=300))
    assert run.ending.status == "finished" and run.truth.strain_max < 0.49
    assert any("cannot be brought to 50 %" in alarm for alarm in alarms(run))
    assert most is None or run.table("cycles")[column].max() < most


def test_marks_that_hardly_part_do_not_drive_the_frame_up(tmp_path):
    run = run_test(
        tmp_path,
        plan(held(cycles=60), marks=[[64, 1210], [64, 1350]]),
        dumbbell({"size": [128, 2490]}, shoulder_length="80 mm", grip_slip="0 mm"),
    )
    assert run.truth.position_max < 5.5
    assert any("do not move as" in alarm for alarm in alarms(run))


def test_marks_that_are_not_in_the_picture_end_the_test_before_it_moves(tmp_path):
    run = run_test(tmp_path, plan(held(), marks=[[64, 346], [64, 900]]), dumbbell())
    assert run.ending.status == "fault" and "outside the picture" in run.ending.reason
    assert run.truth.position_max < 0.01
    assert run.read(lambda r: r.pictures("crack")[0].cycle) == 0


@pytest.mark.parametrize(
    ("text", "rig_text", "cause"),
    [
        (plan(held(), marks=None), dumbbell(), "needs the two marks"),
        (plan(held(), marks=MARKS[:1]), dumbbell(), "needs two marks"),
        (plan(held()), simulated(), "needs a camera"),
        (plan(held()), dumbbell({"sync": "hold"}), "valley too"),
        (plan(held()).replace(FLAT, STRIP), dumbbell(), "no notch"),
    ],
    ids=range(5),
)
def test_what_cannot_work_is_refused(tmp_path, text, rig_text, cause):
    with pytest.raises(InputError, match=cause):
        prepare(tmp_path, text, rig_text)
