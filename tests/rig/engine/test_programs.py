"""Each kind of step does what its plan says."""

import re
import shutil

import numpy as np
import pytest

from rig.plan.templates import is_rig_template, template_files, template_names, template_text
from tests.rig.engine.harness import (
    DUMBBELL,
    STRIP,
    cycling,
    limits,
    run_test,
    simulated,
    step,
    table,
)

RAW = table("[record]", raw=True)


@pytest.mark.parametrize("waveform", ["sine", "triangle", "square", "pulse"])
@pytest.mark.parametrize("frequency", [0.1, 7, 50])
def test_every_waveform_gives_its_count_and_its_peaks(tmp_path, waveform, frequency):
    plan = STRIP + limits() + cycling(waveform=waveform, frequency=f"{frequency} Hz", cycles=60)
    cycles = run_test(tmp_path, plan, simulated()).table("cycles")
    assert list(cycles["cycle"]) == list(range(1, 61))
    np.testing.assert_allclose(cycles["displacement_max"][30:55], 1.92, rtol=0.01)
    np.testing.assert_allclose(cycles["displacement_min"][30:55], 0.96, rtol=0.02)
    np.testing.assert_allclose(np.diff(cycles["time"][30:55]), 1 / frequency, rtol=0.02)


def test_the_amplitude_fades_in_and_out_and_the_command_never_steps(tmp_path):
    run = run_test(tmp_path, STRIP + limits() + RAW + cycling(cycles=40, fade=3), simulated())
    cycles, samples = run.table("cycles"), run.table("samples")
    share = (cycles["displacement_max"] - 0.96) / 0.96
    np.testing.assert_allclose(share[:4], [0.25, 0.5, 0.75, 1], atol=0.02)
    np.testing.assert_allclose(share[-4:], [1, 0.75, 0.5, 0.25], atol=0.02)
    steepest = np.pi * 4 * 0.96
    assert (
        np.abs(np.diff(samples["displacement"]) / np.diff(samples["time"])).max() < 1.15 * steepest
    )
    assert abs(samples["displacement"][-1]) < 0.005


def test_force_control_holds_its_peaks(tmp_path):
    plan = STRIP + limits() + cycling(control="force", peak="400 N", ratio=0.1, frequency="10 Hz")
    cycles = run_test(tmp_path, plan, simulated()).table("cycles")
    np.testing.assert_allclose(cycles["force_max"][20:-3], 400, atol=3)
    np.testing.assert_allclose(cycles["force_min"][20:-3], 40, atol=3)


def test_a_peak_rises_linearly_with_the_cycles(tmp_path):
    plan = STRIP + limits() + cycling(peak="2 %", peak_end="20 %", ratio=0, cycles=600)
    cycles = run_test(tmp_path, plan, simulated()).table("cycles")
    wanted = 16 * np.linspace(0.02, 0.2, 600)
    np.testing.assert_allclose(cycles["displacement_max"][3:-3], wanted[3:-3], atol=0.02)


@pytest.mark.parametrize("control", ["displacement", "force"])
def test_preload_and_hold_with_either_controller(tmp_path, control):
    plan = STRIP + limits() + RAW + step("preload", force="20 N") + step("hold", duration="30 s")
    run = run_test(tmp_path, plan, simulated(frame={"control": control}))
    samples, hold = run.table("samples"), run.read(lambda r: r.steps)[1]
    just_after = (samples["time"] > hold.time + 0.02) & (samples["time"] < hold.time + 0.2)
    assert samples["force"][just_after].mean() == pytest.approx(20, abs=1)
    assert run.events("step-end")[1].time - hold.time == pytest.approx(30, abs=0.05)


def test_a_ramp_keeps_its_rate(tmp_path):
    plan = STRIP + limits() + step("ramp", to="20 %", rate="2 %/s")
    loops = run_test(tmp_path, plan, simulated()).read(lambda r: list(r.loops))
    ramp = next(loop for loop in loops if loop.kind == "ramp")
    assert np.polyfit(ramp.time[:-50], ramp.displacement[:-50], 1)[0] == pytest.approx(
        0.32, rel=0.01
    )
    assert ramp.displacement[-1] == pytest.approx(3.2, abs=0.005)


def test_a_ramp_to_break_gives_the_critical_tearing_energy(tmp_path):
    plan = STRIP + limits("10 kN", "30 mm") + step("ramp", rate="1 %/s", to_break=True)
    run = run_test(tmp_path, plan, simulated(critical_energy="9 kJ/m2"))
    assert (run.ending.status, run.ending.broke, run.truth.broken) == ("finished", True, True)
    said = float(re.search(r"is ([\d.]+) J", run.events("critical-energy")[0].message)[1])
    assert said == pytest.approx(9000, rel=0.05)


def test_a_soak_waits_at_zero_force_for_the_chamber_and_the_specimen(tmp_path):
    plan = (
        STRIP
        + limits()
        + cycling(cycles=20)
        + step("soak", temperature="60 degC", duration="1 min")
    )
    rig = simulated("pyrometer", "chamber", thermal_time_scale=0.2)
    run = run_test(tmp_path, plan, rig)
    temperature, last = run.table("temperature"), run.read(lambda r: list(r.loops)[-1])
    reached = temperature["time"][np.argmax(temperature["surface"] > 59)]
    assert 55 < temperature["time"][-1] - reached < 90
    assert abs(last.force[:500].mean()) < 1
    assert run.truth.setpoint < 30  # the chamber is not left hot


def test_a_soak_that_never_gets_there_is_a_fault(tmp_path):
    plan = STRIP + limits() + step("soak", temperature="80 degC", timeout="20 s")
    ending = run_test(tmp_path, plan, simulated("chamber")).ending
    assert ending.status == "fault" and "the chamber is at" in ending.reason


def test_conditioning_softens_and_the_notch_is_cut_in_a_pause(tmp_path):
    steps = step("mullins", peak="20 %", rest="1 min") + step("pause", cut_notches=True)
    run = run_test(tmp_path, STRIP + limits() + steps + cycling(cycles=220), simulated("camera"))
    cycles, crack = run.table("cycles"), run.table("crack")
    assert list(cycles["step"][:6]) == [1, 1, 1, 1, 1, 3]
    assert cycles["energy_dissipated"][0] > 1.2 * cycles["energy_dissipated"][4]
    assert np.diff(cycles["time"][:5]) == pytest.approx(2 * 3.2 / (50 / 60), rel=0.02)
    assert crack["cycle"].min() > 5 and crack["length_left"][0] == pytest.approx(25, abs=0.2)


def test_groups_repeat_and_run_out_ends_the_test(tmp_path):
    group = cycling(peak=["8 %", "10 %"], cycles=20).replace("[[step]]", "[[step.step]]")
    plan = STRIP + limits() + table("[end]", cycles=110) + step("repeat", times=5) + group
    run = run_test(tmp_path, plan, simulated())
    assert list(np.bincount(run.table("cycles")["step"])) == [0, 20, 20, 20, 20, 20, 10]
    assert run.ending.reason.startswith("Run-out") and not run.ending.broke


def test_a_dumbbell_reaches_its_plateau_warns_and_breaks(tmp_path):
    plan = DUMBBELL + limits("2 kN", "18 mm", "150 degC") + cycling(peak="60 %", cycles=None)
    run = run_test(tmp_path, plan, simulated("pyrometer", flaw_scatter="0 %"))
    assert (run.ending.status, run.ending.broke, run.truth.broken) == ("finished", True, True)
    (plateau,), (rise,), (broke,) = map(run.events, ("plateau", "temperature-rise", "break"))
    assert plateau.cycle < rise.cycle <= broke.cycle


@pytest.mark.parametrize(
    ("key", "words"), [("stiffness_drop", "dropped"), ("stiffness_departure", "below its line")]
)
def test_the_stiffness_ends_a_test_before_the_break(tmp_path, key, words):
    end = table("[end]", **{key: "10 %" if key == "stiffness_drop" else "3 %"})
    plan = DUMBBELL + limits("2 kN", "18 mm", "150 degC") + end + cycling(peak="60 %", cycles=None)
    run = run_test(
        tmp_path,
        plan,
        simulated(flaw_size="0.06 mm", flaw_scatter="0 %", self_heating=0),
    )
    assert run.ending.status == "finished" and words in run.ending.reason
    fallen = float(run.ending.reason.partition(" %")[0].split()[-1])
    assert fallen < (12 if key == "stiffness_drop" else 4)
    assert not run.truth.broken and run.truth.flaw > 2 * run.truth.first_flaw


@pytest.mark.long
def test_monitoring_finds_the_controllers_steps_and_the_law(tmp_path, cli):
    rig = simulated("camera", frame={"control": "monitor-only"}, paris_m=3.0, paris_log_c=-12.0)
    run = run_test(tmp_path, STRIP + limits() + step("monitor", frequency="4 Hz", idle="10 s"), rig)
    starts = [start.first_cycle for start in run.read(lambda r: r.steps)]
    assert starts == pytest.approx([1, 5001, 10001], abs=12)
    assert len(run.table("cycles")["cycle"]) == pytest.approx(15_000, abs=1)
    assert cli("analyze", run.path, "--json").json["paris"]["m"] == pytest.approx(3, rel=0.05)


def test_loops_and_pictures_are_kept_on_their_schedule(tmp_path):
    record = table("[record]", loop_every=500, keep_picture_every=700)
    run = run_test(
        tmp_path,
        STRIP + limits() + record + cycling(cycles=1550),
        simulated("camera", "thermal_camera"),
    )
    loops = run.read(lambda r: [(loop.kind, loop.cycle) for loop in r.loops])
    assert {("cycle", n) for n in (1, 4, 10, 100, 500, 1000, 1500, 1547, 1550)} < set(loops)
    assert loops[-1][0] == "last-seconds" and len(loops) < 45
    for camera in ("crack", "thermal"):
        pictures = run.read(lambda r, camera=camera: list(r.pictures(camera)))
        assert {6, 100, 700, 1400, 1500} <= {p.cycle for p in pictures} and len(pictures) < 10
        assert all(p.displacement == pytest.approx(1.92, abs=0.02) for p in pictures)


@pytest.mark.long
@pytest.mark.parametrize("name", [n for n in template_names() if not is_rig_template(n)])
def test_every_template_runs(tmp_path, name):
    """With its counts and waits cut short."""
    text = re.sub(r"(?m)^cycles = \d{4,}", "cycles = 120", template_text(name))
    text = re.sub(r'duration = "([12] h|12 min|20 min|200 s)"', 'duration = "2 s"', text)
    text = text.replace('duration = "4 h"', 'duration = "10 min"')
    text = text.replace("cycles = 120\n", "cycles = 560\n") if name == "heat-build-up" else text
    text = (
        text.replace("cycles = 120", "cycles = 20", 2) if name == "hourglass-interrupted" else text
    )
    text = re.sub(r"(?m)^passes = \d+", "passes = 3", text)
    for sample in template_files(name):
        shutil.copy(sample, tmp_path)
    rig = None
    if name == "heat-build-up":
        rig = simulated("thermal_camera")
    run = run_test(tmp_path, text, rig)
    assert run.ending.status == "finished", run.ending.reason
    fewest = 6 if name == "flat-dumbbell-mullins" else 20
    assert run.ending.broke or len(run.table("cycles")["cycle"]) >= fewest
    assert not [e.message for e in run.read(lambda r: r.events) if e.kind in ("crack-lost", "gap")]


def test_thermal_regions_come_only_from_frames_at_the_peak(tmp_path):
    """With no pyrometer the camera also glances every second, at any phase, for the limit."""
    record = table("[record]", picture_every=10, keep_picture_every=10)
    plan = STRIP + limits() + record + cycling(frequency="0.7 Hz", cycles=45)
    run = run_test(tmp_path, plan, simulated("thermal_camera"))
    rows, peaks = run.table("temperature"), run.table("cycles")["time"]
    cycling_rows = (rows["time"] > peaks[3]) & (rows["time"] < peaks[-4])
    compared = rows["time"][cycling_rows & ~np.isnan(rows["maximum"])]
    assert 4 <= len(compared) < cycling_rows.sum() / 2
    assert max(abs(peaks - time).min() for time in compared) < 0.05
    frames = run.read(lambda recording: list(recording.pictures("thermal")))
    assert all(f.displacement == pytest.approx(1.92, abs=0.02) for f in frames if 5 < f.cycle < 42)


@pytest.mark.parametrize(
    ("view", "one_in_sight"), [([0, 0, 80, 24], True), ([0, 0, 200, 24], False)]
)
def test_a_tip_outside_the_thermal_picture_does_not_lose_the_camera(tmp_path, view, one_in_sight):
    """The tips lie at a quarter and three quarters of the view, and the picture ends at 32."""
    rig = simulated("camera") + table(
        "[thermal_camera]", driver="simulated", size=[32, 24], crack_view=view
    )
    plan = STRIP + limits() + table("[record]", picture_every=5) + cycling(cycles=30)
    run = run_test(tmp_path, plan, rig)
    assert run.ending.status == "finished"
    warnings = [e for e in run.read(lambda r: r.events) if e.severity != "info"]
    assert [event.kind for event in warnings] == ["tip-outside"]
    rows = run.table("temperature")
    assert np.isfinite(rows["maximum"][rows["cycle"] > 10]).sum() >= 3
    assert np.isfinite(rows["tip"]).any() == one_in_sight
