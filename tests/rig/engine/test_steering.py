"""Changes to a running test, judged by what the simulated actuator really did."""

import math
import shutil
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np
import pytest

from rig.engine import resumed_job
from rig.engine.job import changed_job
from rig.engine.measuring.timing import Pacer
from rig.errors import InputError
from rig.records import Change, Command
from rig.results.summary.life import outcome_of
from rig.results.summary.recording import summarize
from rig.results.summary.steps import summarize_steps
from tests.rig.engine.harness import (
    DUMBBELL,
    STRIP,
    cycling,
    limits,
    prepare_job,
    simulated,
    step,
    table,
)
from tests.rig.engine.harness import prepare as prepare_at
from tests.rig.engine.histories import LEVEL, TIME, playing, write_history

prepare = partial(prepare_at, speed=1.0)  # so that steps look up as often as on a real rig
NEXT = Change(next_step=True, who="Ada")
QUIET = {"displacement_noise": "0 mm"}
RAW = table("[record]", raw=True)
PLAN = STRIP + limits() + RAW


def setting(**values):
    return Change(values, who="Ada")


def steered(run, *script):
    """Run flat out. Each (time, change or command) is confirmed as soon as it has been shown."""
    due, answers, read = list(script), [], run.bench.frame.read

    def read_and_ask(seconds, envelope):
        now = run.bench.virtual_clock.now()
        if due and due[0][0] <= now:
            _, request = due.pop(0)
            if isinstance(request, Command):
                run.engine.send(request)
            else:
                run.engine._report()
                answer = run.engine.steering.submit(request)
                if lines := answer.result().lines:
                    answer = run.engine.steering.submit(replace(request, confirmed=lines))
                answers.append(answer)
        return read(min(seconds, 0.1), envelope)

    run.bench.frame.read = read_and_ask
    with (
        mock.patch.object(Pacer, "wait"),
        mock.patch.object(Pacer, "block_seconds", return_value=0.1),
    ):
        run.ending = run.engine.run()
    assert not due
    return [answer.result(0) for answer in answers]


def fastest(run):
    """Return the actuator's highest speed in mm/s."""
    samples = run.table("samples")
    return float(np.abs(np.diff(samples["displacement"]) / np.diff(samples["time"])).max())


def highest_force(run):
    return run.table("samples")["force"].max()


def peaks(run, number):
    cycles = run.table("cycles")
    return cycles["displacement_max"][cycles["step"] == number]


def test_a_new_level_is_faded_in_and_begins_a_step(tmp_path):
    run = prepare(tmp_path, PLAN + cycling(cycles=80, fade=0), simulated(frame=QUIET))
    (answer,) = steered(run, (8, setting(peak="16 %", cycles="100")))
    assert answer.lines == ("Cycles of step 1: 80 → 100", "Peak of step 1: 12 % → 16 %")
    first, second = run.read(lambda r: r.steps)
    assert (first.peak, second.peak, second.number) == (0.12, 0.16, 2)
    assert second.first_cycle == len(peaks(run, 1)) + 1
    assert len(run.table("cycles")["cycle"]) == 100
    assert peaks(run, 1)[-1] == pytest.approx(0.12 * 16, rel=0.02)
    assert np.median(peaks(run, 2)) == pytest.approx(0.16 * 16, rel=0.01)
    assert (np.diff(peaks(run, 2)[:4]) > 0.2).all()
    assert fastest(run) < 1.15 * math.pi * 4 * 1.28  # that of the new sine
    (event,) = run.events("change")
    assert event.message.endswith("12 % → 16 %. Changed by Ada.")
    assert event.time == pytest.approx(8, abs=0.3)


def test_steps_after_a_change_are_still_known_by_their_plan(tmp_path):
    pulses = cycling(peak=["10 %", "12 %"], cycles=24, waveform="pulse", pulse_width="0.1 s")
    run = prepare(tmp_path, PLAN + pulses, simulated())
    steered(run, (2, setting(peak="11 %")))
    assert [step.waveform for step in run.read(summarize_steps)] == ["pulse of 0.1 s"] * 3


def test_a_higher_frequency_is_sampled_faster(tmp_path):
    run = prepare(tmp_path, PLAN + cycling(cycles=60, frequency="1 Hz"), simulated(frame=QUIET))
    steered(run, (12, setting(frequency="20 Hz")))
    time, cycles = run.table("samples")["time"], run.table("cycles")
    assert 1 / np.diff(time)[[0, -1]] == pytest.approx([200, 2000])
    assert (np.diff(time) > 0).all()
    assert cycles["frequency"][-10] == pytest.approx(20, rel=0.01)
    assert (run.ending.status, len(cycles["cycle"]), run.events("gap")) == ("finished", 60, [])
    assert fastest(run) < 1.3 * math.pi * 20 * 0.96


@pytest.mark.parametrize(
    ("control", "old", "new", "column", "target"),
    [
        ("force", "300 N", "400 N", "force_max", 400),
        ("tearing-energy", "500 J/m2", "0.8 kJ/m2", "tearing_energy", 800),
    ],
)
def test_other_controls_find_their_new_level(tmp_path, control, old, new, column, target):
    steps = cycling(control=control, peak=old, cycles=130, frequency="5 Hz")
    run = prepare(tmp_path, PLAN + steps, simulated(*["camera"] * (control != "force")))
    steered(run, (13, setting(peak=new, frequency="6 Hz")))
    values = run.table("cycles")[column]
    assert np.median(values[-15:-5]) == pytest.approx(target, rel=0.025)
    assert values.max() < 1.1 * target and run.ending.status == "finished"


def test_a_real_frame_that_cannot_be_sampled_faster_refuses_it(tmp_path):
    run = prepare(tmp_path, PLAN + cycling(cycles=12, frequency="2 Hz"), simulated())
    with mock.patch.object(type(run.bench.frame), "simulated", False):
        refused, warned = steered(
            run, (2, setting(frequency="20 Hz")), (3, setting(frequency="5 Hz"))
        )
    assert "only 10 samples per cycle" in refused.refusal
    assert "only 40 samples per cycle" in warned.warnings[0]


REFUSED = [
    (setting(peak="40 %"), "Step 1, peak: asks for 6.4 mm, and limits.displacement_max is 5 mm"),
    (setting(peak="2 kN"), "Peak: "),
    (setting(peak="-1 %"), "Peak: must be above zero"),
    (setting(frequency="80 Hz"), "Frequency: must be less than or equal to 50"),
    (setting(cycles="5"), "the step has done"),
    (setting(cycles="many"), "not a whole number"),
    (setting(run_out="5"), "the test has done"),
    (setting(force_max="50 N"), "Upper force limit: 50 N would stop the test"),
    (setting(force_max="50 kN"), "beyond what the frame can measure"),
    (setting(displacement_max="2.2 mm"), "Step 2, to: asks for 3 mm"),
    (setting(displacement_min="1 mm"), "Lower displacement limit: must be less than or equal to 0"),
    (setting(temperature_max="10 degC"), "would stop the test"),
    (setting(peak="12 %"), "Nothing would change"),
    (setting(waveform="square"), "cannot be changed"),
    (replace(setting(peak="13 %"), next_step=True), "cannot be changed as well"),
]


def test_what_a_plan_may_not_ask_or_the_test_is_past_is_refused(tmp_path):
    ramp = step("ramp", control="displacement", to="3 mm", rate="3 mm/s")
    run = prepare(tmp_path, PLAN + cycling(cycles=40) + ramp, simulated("pyrometer"))
    answers = steered(run, *((4, change) for change, _ in REFUSED))
    for answer, (_, words) in zip(answers, REFUSED, strict=True):
        assert words in answer.refusal
    assert (run.ending.status, run.events("change"), len(peaks(run, 1))) == ("finished", [], 40)


def test_the_engine_refuses_what_the_operator_was_not_shown(tmp_path):
    run = prepare(tmp_path, PLAN + cycling(), simulated())
    run.engine._states.state = "running"
    change = replace(setting(peak="20 %"), confirmed=("Peak of step 1: 12 % → 13 %",))
    assert "nothing was changed" in run.engine.steering.submit(change).result(0).refusal


@pytest.mark.parametrize(
    ("before", "after", "status"), [("3 kN", "250 N", "limit"), ("250 N", "3 kN", "finished")]
)
def test_the_guard_follows_a_new_limit(tmp_path, before, after, status):
    pull = step("ramp", to="28 %", rate="4 %/s")
    run = prepare(tmp_path, STRIP + limits(force=before) + RAW + pull, simulated())
    steered(run, (1, setting(force_max=after)))
    assert run.ending.status == status
    assert (highest_force(run) < 260) == (status == "limit")


def test_the_temperature_limit_follows(tmp_path):
    run = prepare(tmp_path, PLAN + step("soak", temperature="24 degC"), simulated("chamber"))
    run.engine._states.state = "running"
    change = setting(temperature_max="30 degC")
    change = replace(change, confirmed=run.engine.steering.submit(change).result().lines)
    run.engine.steering.submit(change)
    run.engine.steering.attend()
    run.engine._states.state = "idle"
    run.bench.devices["chamber"].read = lambda: 31.0
    steered(run)
    assert "temperature_max is 30 °C" in run.ending.reason


PULL = step("ramp", to="10 %", rate="10 %/s")
WATCHED = simulated(frame=QUIET | {"control": "monitor-only"})
SINE = 1.15 * math.pi * 4 * 0.96


@pytest.mark.parametrize(
    ("steps", "rig", "speed"),
    [
        (cycling(cycles=None), simulated(frame=QUIET), SINE),
        (PULL + step("hold", duration="1 h"), simulated("camera", frame=QUIET), 2),
        (step("ramp", to="20 %", rate="0.5 %/s"), simulated(frame=QUIET), 2),
        (step("preload", force="500 N", rate="1 mm/min"), simulated(frame=QUIET), 2),
        (step("soak", temperature="80 degC"), simulated("chamber", frame=QUIET), 2),
        (step("mullins", peak="10 %", cycles=1000, rate="2 mm/s"), simulated(frame=QUIET), 2.3),
        (step("pause"), simulated(frame=QUIET), 2),
        (
            step("survey", tearing_energy=["300 J/m2", "2000 J/m2"], cycles=9000, frequency="4 Hz"),
            simulated("camera", frame=QUIET),
            4 * SINE,
        ),
        (step("monitor"), WATCHED, math.inf),
        (playing(passes=100), simulated(frame=QUIET), 1.3 * np.abs(np.gradient(LEVEL, TIME)).max()),
    ],
    ids=[
        "cycle",
        "hold",
        "ramp",
        "preload",
        "soak",
        "mullins",
        "pause",
        "survey",
        "monitor",
        "history",
    ],
)
def test_next_step_ends_any_step_with_no_jump(tmp_path, steps, rig, speed):
    last = step("monitor", duration="1 s") if rig is WATCHED else step("hold", duration="1 s")
    run = prepare(write_history(tmp_path), PLAN + steps + last, rig, attended=True)
    (answer,) = steered(run, (3, NEXT))
    assert "→ step" in answer.lines[0]
    assert run.ending.reason == "All steps are done."
    final = run.read(lambda r: r.steps)[-1]
    assert 3 <= final.time < 8.5
    samples = run.table("samples")
    moving = np.abs(np.diff(samples["displacement"]) / np.diff(samples["time"]))
    assert moving[samples["time"][1:] < final.time + 1].max() < speed


@pytest.mark.parametrize(
    ("later", "outcome"), [("", "suspended"), (cycling(cycles=8), "run-out")], ids=["last", "first"]
)
def test_a_specimen_whose_cycles_are_cut_short_has_not_run_out(tmp_path, later, outcome):
    run = prepare(tmp_path, PLAN + cycling() + later, simulated())
    steered(run, (2, NEXT))
    assert (run.ending.status, run.read(outcome_of)) == ("finished", outcome)


@pytest.mark.parametrize(("when", "load"), [(2.5, 0.6), (16.2, math.nan)])
def test_a_life_is_at_no_level_that_the_operator_has_left(tmp_path, when, load):
    plan = (
        DUMBBELL
        + limits(displacement="40 mm")
        + cycling(cycles=150, peak="50 %", frequency="10 Hz")
    )
    run = prepare(tmp_path, plan, simulated())
    steered(run, (when, setting(peak="60 %")))
    results = summarize(run.path)
    assert min(step.cycles for step in results.steps) < 15
    assert results.life.value.load == pytest.approx(load, nan_ok=True)
    assert any("was changed at cycle" in warning for warning in results.warnings)


def test_a_run_out_that_is_moved_ends_a_monitored_test(tmp_path):
    run = prepare(tmp_path, PLAN + step("monitor"), WATCHED)
    steered(run, (2, setting(run_out="20")))
    assert run.ending.reason.startswith("Run-out: the specimen lasted 2")


def test_a_paused_test_stays_paused_through_a_change_and_next_step(tmp_path):
    run = prepare(tmp_path, PLAN + cycling() + cycling(cycles=8), simulated())
    script = (2, Command("pause")), (6, setting(force_max="2 kN")), (7, NEXT)
    answers = steered(run, *script, (8, NEXT), (12, Command("resume")))
    assert answers[1].warnings == ("The test stays paused.",)
    assert "about to end already" in answers[2].refusal
    assert run.read(lambda r: r.steps)[1].time >= 12


def test_changes_outlive_a_stop_that_comes_before_their_fade(tmp_path):
    run = prepare(tmp_path, PLAN + cycling(cycles=30), simulated())
    change = setting(
        peak="15 %", cycles="50", run_out="1,000,000", force_max="2.5 kN", force_min="-3 kN"
    )
    steered(run, (4, change), (4.1, Command("stop")))
    assert len(run.read(lambda r: r.steps)) == 1
    for stop_at in (4, None):
        run = prepare_job(job := resumed_job(run.path))
        assert (job.plan.limits.force_max, job.plan.limits.force_min) == (2500, -3000)
        assert (job.plan.end.cycles, job.forecast.cycles) == (10**6, 50)
        steered(run, *([(job.progress.time + stop_at, Command("stop"))] if stop_at else []))
    _, begun, taken_up = run.read(lambda r: r.steps)
    assert (taken_up.number, taken_up.first_cycle) == (2, begun.first_cycle)
    assert np.median(peaks(run, 2)) == pytest.approx(0.15 * 16, rel=0.02)
    assert run.table("cycles")["cycle"][-1] == 50


def test_a_test_that_tripped_is_resumed_with_another_limit_or_its_next_step(tmp_path):
    pull = step("ramp", to="28 %", rate="10 %/s")
    first = prepare(tmp_path, STRIP + limits(force="250 N") + RAW + pull + PULL, simulated())
    assert steered(first) == [] and first.ending.status == "limit"
    copy = shutil.copy(first.path, tmp_path / "copy.h5")
    with pytest.raises(InputError, match="beyond what the frame"):
        changed_job(resumed_job(first.path), setting(force_max="1 MN"))
    for path, change in ((first.path, setting(force_max="3 kN")), (copy, NEXT)):
        run = prepare_job(changed_job(resumed_job(path, speed=math.inf), change))
        assert run.engine.run().status == "finished"
        assert (highest_force(run) > 270) == (change is not NEXT)
        assert "Changed by Ada" in run.events("change")[0].message
