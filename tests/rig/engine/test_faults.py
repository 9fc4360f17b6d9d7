"""Every way out leaves the frame safe, and the recording says why."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest

from rig.recording import read_info
from tests.rig.engine.harness import (
    DUMBBELL,
    STRIP,
    cycling,
    fault,
    limits,
    prepare,
    run_test,
    simulated,
    step,
    table,
    write_files,
)

PLAN = STRIP + limits() + cycling(cycles=400)


def assert_safe(run, status, words):
    assert run.ending.status == status and words in run.ending.reason, run.ending
    assert not run.truth.permit
    assert abs(run.truth.position) < 0.02
    info = read_info(run.path)
    assert (info.status, info.reason) == (status, run.ending.reason)


def test_one_sample_over_the_force_limit_stops_the_test(tmp_path):
    run = run_test(tmp_path, PLAN, simulated() + fault("force-spike", "20 s", duration="1 ms"))
    assert_safe(run, "limit", "force_max is 3000 N")
    assert run.ending.time < 20 + 0.02 + 0.5 + 0.15
    last = run.read(lambda r: list(r.loops)[-1])
    assert last.force.max() > 3000 and last.time[0] < 15.1


def test_a_limit_exits_with_3(tmp_path, cli):
    plan, _, out = write_files(tmp_path, STRIP + limits(force="100 N") + cycling(), None)
    result = cli("run", plan, "--out", out, "--speed", "max", "--seed=0", "--headless", "--json")
    assert (result.code, result.json["status"]) == (3, "limit")


def test_the_displacement_limit_guards_force_control(tmp_path):
    plan = STRIP + limits(displacement="1.5 mm") + cycling(control="force", peak="900 N", ratio=0.1)
    run = run_test(tmp_path, plan, simulated())
    assert run.ending.status == "limit" and "displacement_max" in run.ending.reason
    assert run.truth.position_max < 2.1 and abs(run.truth.force) < 30 and not run.truth.permit


@pytest.mark.parametrize("sensor", ["pyrometer", "thermal_camera"])
def test_overheating_stops_the_test(tmp_path, sensor):
    run = run_test(tmp_path, PLAN, simulated(sensor) + fault("overheating", "20 s"))
    assert_safe(run, "limit", "temperature_max is 90")
    surface = run.table("temperature")["surface"]
    assert surface[-1] > 90 and np.count_nonzero(surface > 90) <= 2


@pytest.mark.parametrize(
    ("kind", "words"),
    [("stale-data", "frame failed"), ("frozen-data", "frame"), ("exception", "Internal error")],
)
def test_a_frame_fault_unloads_the_specimen(tmp_path, kind, words):
    assert_safe(run_test(tmp_path, PLAN, simulated() + fault(kind, "20 s")), "fault", words)


def test_frozen_readings_end_a_hold_too(tmp_path):
    plan = STRIP + limits() + step("ramp", to="10 %", rate="10 %/s")
    plan += step("hold", duration="1 h")
    run = run_test(tmp_path, plan, simulated() + fault("frozen-data", "20 s"), speed=200)
    assert_safe(run, "fault", "have not changed")
    assert run.ending.time < 35


@pytest.mark.parametrize("camera", ["camera", "thermal_camera"])
def test_a_camera_that_repeats_its_picture_is_lost(tmp_path, camera):
    rig = simulated(camera) + fault("frozen-data", "20 s", device=camera)
    assert_safe(run_test(tmp_path, PLAN, rig), "fault", "same picture")


def test_a_dead_force_monitor_is_a_fault(tmp_path):
    run = prepare(tmp_path, PLAN, simulated())
    read, random = run.bench.frame.read, np.random.default_rng(0)

    def unplugged(*arguments):
        block = read(*arguments)
        return replace(block, force=random.normal(0, 0.2, len(block.time)))

    run.bench.frame.read = unplugged
    run.ending = run.engine.run()
    assert_safe(run, "fault", "force monitor")
    assert run.truth.cycles < 30


def test_a_lost_frame_drops_the_permit_and_the_chamber_is_still_stopped(tmp_path):
    plan = STRIP + limits() + step("soak", temperature="30 degC", tolerance="10 K") + cycling()
    run = run_test(tmp_path, plan, simulated("chamber") + fault("lost-device", "20 s"))
    assert run.ending.status == "fault" and not run.truth.permit and run.truth.setpoint < 30


@pytest.mark.parametrize("device", ["frame", "chamber"])
def test_one_device_that_fails_to_stop_skips_no_other(tmp_path, device):
    plan = (
        STRIP
        + limits()
        + step("soak", temperature="30 degC", tolerance="10 K")
        + cycling(cycles=20)
    )
    run = run_test(
        tmp_path, plan, simulated("chamber") + fault("fail-to-stop", "1 s", device=device)
    )
    assert (
        run.ending.status == "fault"
        and "Could not" in run.ending.reason
        and device in run.ending.reason
    )
    assert not run.truth.permit
    assert run.truth.setpoint < 30 if device == "frame" else abs(run.truth.position) < 0.02


def test_a_hung_engine_stops_feeding_the_watchdog(tmp_path):
    rig = simulated(frame={"watchdog": "2 s"}) + fault("hung-read", "20 s", duration="2.5 s")
    run = run_test(tmp_path, PLAN, rig)
    assert run.ending.status == "fault" and "watchdog" in run.ending.reason and not run.truth.permit


@pytest.mark.parametrize("at", ["20 s", "20.1 s", "0.25 s"])
def test_a_break_in_force_control_does_not_reach_the_end_stop(tmp_path, at):
    plan = DUMBBELL + limits("2 kN", "30 mm") + cycling(control="force", peak="300 N", ratio=0.1)
    run = run_test(tmp_path, plan, simulated() + fault("sudden-break", at))
    assert not run.truth.permit
    if at == "0.25 s":  # before any load, so it was never there
        assert run.ending.status == "fault" and run.truth.position_max < 4
    else:
        assert (run.ending.status, run.ending.broke) == ("finished", True)
        assert run.truth.position_max < run.table("cycles")["displacement_max"].max() + 4


def test_dropped_samples_are_a_gap_and_the_count_goes_on(tmp_path):
    run = run_test(tmp_path, PLAN, simulated() + fault("dropped-samples", "20 s", duration="0.6 s"))
    cycles = run.table("cycles")
    assert run.ending.status == "finished" and read_info(run.path).gaps == 1
    assert cycles["cycle"][-1] == 400 and 395 <= len(cycles["cycle"]) < 400


def test_a_long_gap_is_a_fault(tmp_path):
    run = run_test(tmp_path, PLAN, simulated() + fault("dropped-samples", "20 s", duration="3 s"))
    assert_safe(run, "fault", "limits went unchecked")


@pytest.mark.parametrize("sensor", ["camera", "pyrometer", "thermal_camera", "chamber"])
def test_a_lost_sensor_is_a_fault_unless_the_plan_can_do_without(tmp_path, sensor):
    rig = simulated(sensor) + fault("lost-device", "20 s", device=sensor)
    needed = run_test(tmp_path / "needed", PLAN, rig)
    assert_safe(needed, "fault", f"'{sensor}' under [sensors] optional")
    assert needed.ending.time < 45
    optional = run_test(tmp_path / "optional", table("[sensors]", optional=[sensor]) + PLAN, rig)
    assert optional.ending.status == "finished" and read_info(optional.path).gaps == 1


def test_a_sensor_that_comes_back_leaves_only_a_gap(tmp_path):
    rig = simulated("pyrometer") + fault(
        "lost-device", "20.5 s", device="pyrometer", duration="5 s"
    )
    run = run_test(tmp_path, PLAN, rig)
    assert (
        run.ending.status == "finished"
        and len(run.events("gap")) == len(run.events("reconnected")) == 1
    )
    assert np.diff(run.table("temperature")["time"]).max() == pytest.approx(6)


def test_tearing_energy_control_holds_still_while_the_crack_is_hidden(tmp_path):
    plan = STRIP + limits() + cycling(control="tearing-energy", peak="800 J/m2", cycles=1500)
    rig = simulated("camera", paris_m=3.0, paris_log_c=-11.0)
    run = run_test(tmp_path, plan, rig + fault("crack-hidden", "110 s", duration="150 s"))
    cycles = run.table("cycles")
    hidden = cycles["displacement_max"][(cycles["time"] > 130) & (cycles["time"] < 260)]
    assert np.ptp(hidden) < 0.004
    assert any("holds its level" in event.message for event in run.events("crack-lost"))
    assert run.events("crack-found") and cycles["tearing_energy"][-10] == pytest.approx(
        800, rel=0.02
    )


def test_an_unreachable_tearing_energy_stays_inside_the_limits(tmp_path):
    plan = STRIP + limits() + cycling(control="tearing-energy", peak="50 kJ/m2", cycles=200)
    run = run_test(tmp_path, plan, simulated("camera", growth_factor=0))
    assert run.ending.status == "finished" and run.truth.position_max < 5
    assert any("end of its authority" in event.message for event in run.events("warning"))


@pytest.mark.parametrize("kind", ["disk-full", "stalled-writer"])
def test_a_disk_that_fails_stops_the_frame(tmp_path, kind):
    plan = STRIP + limits() + cycling(cycles=None)
    duration = "13 s" if kind == "stalled-writer" else None
    run = run_test(tmp_path, plan, simulated() + fault(kind, "20 s", duration=duration), speed=200)
    assert run.ending.status == "fault" and "recording cannot go on" in run.ending.reason
    assert not run.truth.permit and abs(run.truth.position) < 0.02
    assert read_info(run.path).status in ("fault", "interrupted")


def test_alarms_and_the_end_are_reported_without_a_shell(tmp_path):
    log = tmp_path / "told.txt"
    script = tmp_path / "tell.py"
    script.write_text(
        "import json, os, sys\n"
        "told = json.dumps([os.environ['FATIGUE_RIG_EVENT'], sys.argv[2]])\n"
        "print(told, file=open(sys.argv[1], 'a'))"
    )
    notify = table("[notify]", command=[sys.executable, script, log, "{message}"])
    name = 'name = "a; echo $HOME `b`"\n'
    run = run_test(tmp_path, name + PLAN, notify + simulated() + fault("force-spike", "5 s"))
    told = [json.loads(line) for line in log.read_text().splitlines()]
    assert told == [
        ["limit", run.ending.reason],
        ["end", f"a; echo $HOME `b`: limit. {run.ending.reason}"],
    ]


def test_a_break_is_reported_though_it_is_no_alarm(tmp_path):
    log = tmp_path / "told"
    tell = "import os, sys; print(os.environ['FATIGUE_RIG_EVENT'], file=open(sys.argv[1], 'a'))"
    (tmp_path / "tell.py").write_text(tell)
    rig = simulated() + table("[notify]", command=[sys.executable, tmp_path / "tell.py", log])
    run = run_test(tmp_path, PLAN, rig + fault("sudden-break", "5 s"))
    assert [event.severity for event in run.events("break")] == ["info"]
    assert log.read_text().split() == ["break", "end"]


def test_a_gap_that_keeps_coming_back_is_reported_once(tmp_path):
    log = tmp_path / "told"
    tell = "import os, sys; print(os.environ['FATIGUE_RIG_EVENT'], file=open(sys.argv[1], 'a'))"
    (tmp_path / "tell.py").write_text(tell)
    rig = simulated() + table("[notify]", command=[sys.executable, tmp_path / "tell.py", log])
    rig += "".join(fault("dropped-samples", f"{at} s") for at in (10, 30, 50))
    assert len(run_test(tmp_path, PLAN, rig).events("gap")) == 3
    assert log.read_text().split() == ["gap", "end"]


def test_a_notify_command_that_fails_harms_nothing(tmp_path):
    notify = table("[notify]", command=[tmp_path / "missing"])
    rig = notify + simulated() + fault("dropped-samples", "5 s")
    assert run_test(tmp_path, PLAN, rig).ending.status == "finished"
