"""The history step, from its file to its rows. Levels are checked against the raw samples."""

import math

import h5py
import numpy as np
import pytest

from rig.engine import new_job, resumed_job
from rig.errors import InputError
from rig.library.reading import describe
from rig.plan.templates import template_text
from rig.records.counts import count_text
from tests.rig.engine.harness import (
    DUMBBELL,
    STRIP,
    cycling,
    fault,
    limits,
    prepare,
    prepare_job,
    run_test,
    scripted,
    simulated,
    step,
    table,
    write_files,
)
from tests.rig.engine.histories import LEVEL, PERIOD, TIME, playing, write_history
from tests.rig.engine.test_steering import NEXT, setting, steered

PEAK_TIME = TIME[LEVEL.argmax()]
SLOW = {"lag": "20 ms"}
RAW = table("[record]", raw=True)


def peaks(values, depth):
    from scipy.signal import find_peaks

    return values[find_peaks(values, prominence=depth)[0]]


def raw_pass(run, index, name="displacement"):
    samples, start = run.table("samples"), run.table("cycles")["time"][index] - PEAK_TIME
    return samples[name][(samples["time"] >= start) & (samples["time"] < start + PERIOD)]


def refusal(folder, plan, rig_text=None):
    with pytest.raises(InputError) as refused:
        new_job(*write_files(folder, plan, rig_text))
    return str(refused.value)


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    folder = write_history(tmp_path_factory.mktemp("history"))
    return run_test(folder, STRIP + limits() + RAW + playing(), simulated("camera", frame=SLOW))


def test_the_first_pass_misses_its_peaks_and_the_third_meets_them(played):
    wanted, errors = peaks(LEVEL, 0.3), played.table("cycles")["peak_error"]
    assert raw_pass(played, 0).max() < 0.98 * LEVEL.max()
    assert peaks(raw_pass(played, 2), 0.3) == pytest.approx(wanted, rel=0.02)
    assert errors[0] > 0.04 and max(errors[2:]) < 0.01


def test_each_pass_is_one_row_that_gives_no_law(played, cli):
    rows = played.table("cycles")
    assert played.ending.status == "finished" and rows["cycle"].tolist() == [1, 2, 3, 4]
    assert np.diff(rows["time"]) == pytest.approx(PERIOD, abs=0.01)
    assert rows["displacement_max"][-1] == pytest.approx(2.5, abs=0.01)
    assert np.isnan([rows[n] for n in ("tearing_energy", "energy_loading", "frequency")]).all()
    results = cli("analyze", played.path, "--json").json
    assert not results["points"] and not results["life"]


def test_an_export_has_the_passes_and_the_history(played, cli, tmp_path):
    assert cli("export", played.path, "--out", tmp_path / "out", "--format", "csv").code == 0
    passes, history = (
        np.genfromtxt(tmp_path / "out" / name, delimiter=",", skip_header=1, encoding="utf-8")
        for name in ("passes.csv", "history_1.csv")
    )
    assert passes[:, 1].tolist() == [1, 2, 3, 4]
    assert history[:, 1] == pytest.approx(LEVEL, abs=1e-3)


def test_each_pass_has_a_picture_at_its_highest_peak(played):
    crack, rows = played.table("crack"), played.table("cycles")
    assert crack["cycle"].tolist() == [1, 2, 3, 4] and not crack["flags"].any()
    picture = played.read(lambda r: r.pictures("crack")[-1])
    assert picture.displacement == pytest.approx(rows["displacement_max"][-1], abs=0.02)


def test_it_starts_and_ends_no_faster_than_the_history_itself(played):
    samples = played.table("samples")
    speed = np.abs(np.diff(samples["displacement"]) / np.diff(samples["time"]))
    assert speed.max() < 1.15 * np.abs(np.diff(LEVEL) / np.diff(TIME)).max()


def test_the_recording_holds_the_history_and_runs_again_without_its_file(played, cli, tmp_path):
    with h5py.File(played.path) as file:
        assert file["histories/1/level"][:] == pytest.approx(LEVEL)
        assert file["histories/1/time"].attrs["units"] == "s"
    (played.path.parent / "road.csv").unlink()
    foretold = cli("run", played.path, "--dry-run", "--json").json
    assert foretold["seconds"] == pytest.approx(4 * PERIOD)


def test_force_control_learns_too(tmp_path):
    write_history(tmp_path, level=0.1 * LEVEL, heading="Kraft [kN]")
    plan = DUMBBELL + limits(displacement="20 mm") + RAW + playing(control="force", passes=3)
    run = run_test(tmp_path, plan, simulated(frame=SLOW))
    assert raw_pass(run, 0, "force").max() < 0.98 * 250
    assert peaks(raw_pass(run, 2, "force"), 30) == pytest.approx(peaks(100 * LEVEL, 30), rel=0.02)


def test_the_noise_of_a_measured_table_is_not_amplified(tmp_path):
    time = np.arange(4001) / 1000
    level = np.interp(time, TIME, LEVEL) + np.random.default_rng(0).normal(0, 0.01, len(time))
    plan = STRIP + limits() + playing(passes=3)
    run = run_test(write_history(tmp_path, time, level), plan, simulated(frame=SLOW))
    assert run.ending.status == "finished" and run.table("cycles")["peak_error"][-1] < 0.02


@pytest.mark.parametrize("faults", ["", fault("no-pressure", "8 s")], ids=["healthy", "stalled"])
def test_a_command_that_leads_into_a_hold_is_no_stall_and_hides_none(tmp_path, faults):
    write_history(tmp_path, [0, 0.05, 0.1, 0.15, 0.2], [0, 3, 3, 0, 0])
    plan, frame = STRIP + limits() + playing(passes=40), SLOW | {"sag": "1.5 mm"}
    ending = run_test(tmp_path, plan, simulated(frame=frame) + faults).ending
    assert ending.status == ("fault" if faults else "finished")
    assert not faults or 8 < ending.time < 9.8


def test_the_correction_stays_within_the_limits_and_the_speed(tmp_path):
    steepest = np.abs(np.diff(LEVEL) / np.diff(TIME)).max()
    frame = {"lag": "40 ms", "top_speed": f"{1.01 * steepest} mm/s"}
    plan = STRIP + limits(displacement="2.55 mm") + playing()
    run, traces = prepare(write_history(tmp_path), plan, simulated(frame=frame)), []
    submit = run.bench.frame.submit
    run.bench.frame.submit = lambda motion: (traces.append(motion), submit(motion))
    assert run.engine.run().status == "finished"
    traces = [trace for trace in traces if hasattr(trace, "levels")]
    command = np.concatenate([trace.levels for trace in traces])
    assert command.max() == pytest.approx(2.55)
    assert np.abs(np.diff(command)).max() / traces[0].interval == pytest.approx(1.01 * steepest)
    assert "still off" in run.events("warning")[-1].message


def test_a_pause_unloads_and_goes_on_where_it_was(tmp_path):
    plan = STRIP + limits() + RAW + playing(passes=3)
    run = prepare(write_history(tmp_path), plan, simulated("camera", frame=SLOW), speed=1)
    scripted(run, [(6 + PEAK_TIME, "pause"), (15, "resume")])
    samples, rows = run.table("samples"), run.table("cycles")
    assert np.abs(samples["displacement"][np.abs(samples["time"] - 14) < 0.5]).max() < 0.01
    assert rows["cycle"].tolist() == run.table("crack")["cycle"].tolist() == [1, 2, 3]
    assert rows["peak_error"][-1] < 0.01
    # The way back up is one more peak, or a part of the one that was interrupted.
    assert 0 <= len(peaks(samples["displacement"], 0.3)) - len(peaks(np.tile(LEVEL, 3), 0.3)) <= 2


def test_a_new_limit_is_checked_against_it_and_next_step_ends_it(tmp_path):
    plan = STRIP + limits() + playing(passes=50) + step("hold", duration="1 s")
    run = prepare(write_history(tmp_path), plan, simulated(frame=SLOW), speed=5)
    changes = setting(displacement_max="2.45 mm"), setting(displacement_max="3 mm"), NEXT
    answers = steered(run, *zip((2, 6, 16), changes, strict=True))
    assert "road.csv" in answers[0].refusal and not answers[1].refusal
    assert run.ending.reason == "All steps are done." and run.ending.time < 21
    assert run.table("cycles")["displacement_max"][1:] == pytest.approx([2.5, 2.5], abs=0.01)


def test_it_resumes_in_mid_pass_with_what_it_has_learnt_and_the_file_changed(tmp_path):
    plan = STRIP + limits() + RAW + playing(passes=3)
    run = prepare(write_history(tmp_path), plan, simulated(frame=SLOW), speed=1)
    scripted(run, [(7.5, "stop")])
    first = run.table("cycles")["time"][0] - PEAK_TIME
    write_history(tmp_path, level=0.5 * LEVEL)
    again = prepare_job(job := resumed_job(run.path, speed=math.inf))
    assert job.progress.elapsed == pytest.approx(7.5 - first, abs=0.03)
    assert again.engine.run().status == "finished"
    rows = again.table("cycles")
    assert rows["displacement_max"][1:] == pytest.approx([2.5, 2.5], abs=0.01)
    assert rows["displacement_min"][1:] == pytest.approx([0.5, 0.5], abs=0.02)


@pytest.mark.parametrize(
    ("kind", "status", "words", "within"),
    [
        ("no-pressure", "fault", "not follow", 1),
        ("frozen-data", "fault", "not changed", 2.1),
        ("force-spike", "limit", "force_max", 0.1),
        ("sudden-break", "finished", "broke", PERIOD),
    ],
)
def test_the_guards_are_at_work(tmp_path, kind, status, words, within):
    plan = STRIP + limits() + playing(passes=50)
    run = run_test(write_history(tmp_path), plan, simulated() + fault(kind, "7 s"))
    assert (run.ending.status, run.ending.broke) == (status, kind == "sudden-break")
    assert words in run.ending.reason and 7 <= run.ending.time < 7 + within + 0.8


def test_a_listing_gives_passes_and_an_outcome_but_no_life_in_cycles(tmp_path):
    plan = DUMBBELL + limits() + cycling(cycles=8) + playing(passes=2)
    run = run_test(write_history(tmp_path), plan, simulated())
    entry, _ = describe(str(run.path))
    assert (entry.passes, entry.outcome, entry.life) == (2, "run-out", None)
    assert entry.cycles_text == "2 passes"
    assert count_text(entry.cycles, entry.passes) == "8 cycles and 2 passes"


def test_a_break_is_seen_after_larger_cycles(tmp_path):
    plan = STRIP + limits() + cycling(peak="25 %", ratio=0, cycles=8) + playing(passes=50)
    run = run_test(write_history(tmp_path), plan, simulated() + fault("sudden-break", "9 s"))
    assert run.ending.broke and run.ending.time < 10 + PERIOD


def test_empty_grips_are_a_fault_within_the_first_pass(tmp_path):
    plan = STRIP + limits() + playing()
    rig_text = simulated() + fault("missing-specimen", "0 s")
    run = run_test(write_history(tmp_path), plan, rig_text, speed=20)
    assert "gripped" in run.ending.reason and not len(run.table("cycles")["cycle"])


def test_a_soft_specimen_is_not_missed_at_the_foot_of_a_slow_rise(tmp_path):
    flat = table("[specimen]", kind="flat-dumbbell", length="25 mm", width="4 mm", thickness="2 mm")
    write_history(tmp_path, [0, 2, 2.5], [0, 20, 0])
    plan = flat + limits(displacement="30 mm") + playing(passes=1)
    run = scripted(prepare(tmp_path, plan, simulated(material="nr"), speed=1), [])
    assert run.ending.status == "finished", run.ending.reason


def test_a_german_table_of_turning_points_is_played_as_a_strain(tmp_path):
    text = "Zeit [ms];Dehnung [%]\n0;0\n300;10,5\n450;2,5\n1200;5\n1500;0\n"
    (tmp_path / "road.csv").write_text(text, encoding="cp1252")
    run = run_test(tmp_path, STRIP + limits() + playing(control="strain", scale=2), simulated())
    assert run.table("cycles")["displacement_max"][-1] == pytest.approx(0.21 * 16, rel=0.01)


GAPPED = np.delete(np.arange(401), range(100, 150))


@pytest.mark.parametrize(
    ("history", "words"),
    [
        ({"level": 3 * LEVEL}, f"road.csv, at {PEAK_TIME:g} s, asks for 7.5 mm"),
        ({"level": -3 * LEVEL}, "limits.displacement_min"),
        ({"time": [0, 1, 1.001, 2], "level": [0, 0, 1, 0]}, "at 1 s, asks for 1000 mm/s"),
        ({"time": TIME / 10, "level": TIME}, "from its last row back to its first"),
        ({"time": [0, 2, 1], "level": [0, 1, 0]}, "line 4"),
        ({"time": [0, 1, 2], "level": [0, math.nan, 0]}, "line 3"),
        ({"time": TIME[GAPPED], "level": LEVEL[GAPPED]}, "gap from 0.99 s to 1.5 s"),
        ({"time": [0, 1], "level": [1, 1]}, "never changes"),
        ({"time": [0, 0.01], "level": [0, 1]}, "lasts 0.01 s"),
        ({"heading": "force [N]"}, 'Set control = "force"'),
    ],
)
def test_the_check_names_the_file_and_the_place(tmp_path, history, words):
    message = refusal(write_history(tmp_path, **history), STRIP + limits() + playing())
    assert words in message and "step[1].file" in message and "road.csv" in message


@pytest.mark.parametrize(
    ("rig_text", "words"),
    [
        (template_text("keysight-rig"), "only fixed waves"),
        (simulated(frame={"control": "monitor-only"}), "monitor-only"),
        (simulated("camera", camera={"sync": "hold"}), "cannot wait at its peak"),
    ],
    ids=["33500B", "monitor-only", "hold"],
)
def test_a_rig_that_cannot_play_it_says_so(tmp_path, rig_text, words):
    assert words in refusal(write_history(tmp_path), STRIP + limits() + playing(), rig_text)


def test_levels_with_no_unit_are_played_with_a_warning(tmp_path):
    write_history(tmp_path, heading="level")
    job = new_job(*write_files(tmp_path, STRIP + limits() + playing(), None))
    assert "Its levels are taken as mm" in job.warnings()[0]


def test_new_writes_the_sample_beside_the_plan_and_replaces_no_history(tmp_path, cli):
    plan, sample = tmp_path / "plan.toml", tmp_path / "sample-history.csv"
    assert cli("new", "pure-shear-history", "--out", plan).code == 0
    assert cli("run", plan, "--dry-run").code == 0
    sample.write_text("mine", encoding="utf-8")
    assert cli("new", "pure-shear-history", "--out", tmp_path / "second.toml").code == 2
    assert sample.read_text(encoding="utf-8") == "mine"
