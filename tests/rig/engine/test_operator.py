"""States, the operator's commands, signals, crashes and resuming."""

import math
import signal
import sys
import time

import numpy as np
import pytest

from rig.engine import resumed_job
from rig.engine.states import TRANSITIONS, StateMachine
from rig.errors import InputError
from rig.live.link import LinkClient
from rig.recording import read_info
from rig.records import Command
from tests.rig.engine.harness import (
    STRIP,
    cycling,
    engine_process,
    fault,
    in_background,
    limits,
    prepare,
    prepare_job,
    run_test,
    simulated,
    step,
    stored_cycles,
    table,
    wait_until,
    write_files,
)

ENDLESS = STRIP + limits() + cycling(cycles=None)
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def test_a_test_cannot_run_unarmed_or_end_without_stopping():
    with pytest.raises(RuntimeError):
        StateMachine(print).enter("running")
    assert [state for state, after in TRANSITIONS.items() if "ended" in after] == ["stopping"]


def test_pause_unloads_and_resume_finishes_the_count(tmp_path):
    with in_background(
        prepare(tmp_path, STRIP + limits() + cycling(cycles=400), simulated(), speed=30)
    ) as run:
        engine = run.engine
        wait_until(lambda: engine.status.cycle > 20)
        engine.send(Command("pause"))
        wait_until(lambda: engine.status.state == "paused")
        assert abs(run.truth.position) < 0.01 and run.truth.permit
        engine.send(Command("note", "<b>looked</b> at it"))
        engine.send(Command("resume"))
        wait_until(lambda: run.ending)
    assert run.ending.status == "finished"
    assert list(run.table("cycles")["cycle"]) == list(range(1, 401))
    assert [event.message for event in run.events("note")] == ["<b>looked</b> at it"]
    assert len(run.events("pause")) == len(run.events("resume")) == 1


def test_a_plans_pause_waits_for_an_operator(tmp_path):
    plan = STRIP + limits() + step("pause", message="Cut it.") + cycling(cycles=10)
    with in_background(prepare(tmp_path, plan, simulated(), attended=True)) as run:
        wait_until(lambda: run.engine.status.prompt == "Cut it.")
        assert run.engine.status.state == "paused"
        run.engine.send(Command("resume"))
        wait_until(lambda: run.ending)
    assert len(run.table("cycles")["cycle"]) == 10


def test_set_up_jogs_only_when_armed_and_the_tare_is_the_new_zero(tmp_path):
    plan = STRIP + limits() + cycling(cycles=30)
    with in_background(prepare(tmp_path, plan, simulated("camera"), wait=True)) as run:
        engine = run.engine
        for command in (
            Command("jog", value=0.3),
            Command("start"),
            Command("arm"),
            Command("disarm"),
            Command("arm"),
            Command("jog", value=2.0),
            Command("jog", value=0.2),
            Command("tare"),
        ):
            engine.send(command)
        wait_until(lambda: any(e.kind == "tare" for e in engine.view.snapshot().events))
        assert engine.status.state == "armed" and not run.path.exists()
        assert run.truth.position == pytest.approx(0.2, abs=0.005)
        engine.send(Command("start"))
        wait_until(lambda: run.ending)
    assert [event.message.partition(":")[0] for event in run.events("warning")][:3] == [
        "Cannot jog",
        "Cannot start",
        "Cannot jog",
    ]
    assert run.truth.position_max == pytest.approx(0.2 + 1.92, abs=0.02)
    assert run.truth.position == pytest.approx(0.2, abs=0.005)


def test_a_rig_is_disarmed_when_its_window_dies_during_set_up(tmp_path, monkeypatch):
    monkeypatch.setattr("rig.engine.engine.DESERTED_SECONDS", 0.1)
    with in_background(prepare(tmp_path, STRIP + limits() + cycling(), None, wait=True)) as run:
        run.engine.send(Command("arm"))
        wait_until(lambda: run.engine.status.state == "armed")
        with LinkClient(run.path) as window:
            assert window.snapshot().status.state == "armed"
        wait_until(lambda: run.engine.status.state == "idle")
        assert not run.truth.permit


def test_stopping_before_the_start_leaves_no_file(tmp_path):
    with in_background(prepare(tmp_path, ENDLESS, simulated(), wait=True)) as run:
        wait_until(lambda: run.engine.status.readings)
    assert run.ending.status == "stopped" and not list(tmp_path.glob("test.h5*"))


def test_one_engine_per_rig_and_one_writer_per_file(tmp_path, cli):
    rig = 'name = "Frame 1"\n' + simulated()
    with in_background(prepare(tmp_path / "first", ENDLESS, rig, speed=5)) as first:
        wait_until(lambda: first.engine.status.cycle)
        with pytest.raises(InputError, match="Another engine is using the rig 'Frame 1'"):
            run_test(tmp_path / "second", ENDLESS, rig)
        plan = tmp_path / "first" / "plan.toml"
        assert cli("run", plan, "--out", first.path, "--overwrite", "--headless").code == 2
        assert cli("resume", first.path, "--headless").code == 2
        assert cli("control", "stop", first.path, "--text", "Enough.").code == 0
        wait_until(lambda: first.ending)
    assert (first.ending.status, first.ending.reason) == ("stopped", "Enough.")
    assert not (tmp_path / "second" / "test.h5").exists()


def test_setting_the_clock_harms_nothing(tmp_path, monkeypatch):
    jumps = iter(np.random.default_rng(0).uniform(1e9, 2e9, 100_000))
    monkeypatch.setattr(time, "time", lambda: float(next(jumps)))
    run = run_test(tmp_path, STRIP + limits() + cycling(cycles=100), simulated(), speed=50)
    assert np.diff(run.table("cycles")["time"]) == pytest.approx(0.25, abs=0.01)


@posix_only
@pytest.mark.parametrize(("name", "words"), [("SIGINT", "Ctrl-C"), ("SIGTERM", "SIGTERM")])
def test_a_signal_ramps_the_frame_down(tmp_path, cli, name, words):
    plan = table("[record]", raw=True) + ENDLESS
    with engine_process(tmp_path, plan, simulated(), "--speed", 5) as (process, out):
        for _ in range(2):
            process.send_signal(getattr(signal, name))
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 0 and "Traceback" not in errors
    info = cli("info", out, "--json").json
    assert info["status"] == "stopped" and words in info["reason"]
    from rig import open_recording

    with open_recording(out) as recording:
        assert abs(recording.samples["displacement"][-1]) < 0.01


def test_a_killed_test_resumes_with_its_cycle_step_and_crack(tmp_path, cli):
    plan = STRIP + limits() + cycling(peak=["10 %", "12 %", "14 %"], cycles=1500)
    rig = simulated("camera", "pyrometer", paris_m=3.0, paris_log_c=-11.7)
    with engine_process(tmp_path, plan, rig, "--speed", 250) as (process, out):
        wait_until(lambda: stored_cycles(out) > 1800)
        with LinkClient(out) as late_window:
            assert late_window.snapshot().growth.points[0].step == 1
        counted = stored_cycles(out)
        process.kill()
        process.wait()
    assert read_info(out).status == "interrupted" and read_info(out).cycles >= counted
    refused = cli("analyze", out)
    assert refused.code == 2 and "recover" in refused.err

    run = prepare_job(resumed_job(out, speed=math.inf))
    assert run.engine.run().status == "finished"
    cycles, crack = run.table("cycles"), run.table("crack")
    assert list(cycles["cycle"]) == list(range(1, 4501))
    assert list(np.bincount(cycles["step"])) == [0, 1500, 1500, 1500]
    assert (np.diff(cycles["time"]) > 0).all() and (np.diff(crack["cycle"]) > 0).all()
    assert np.abs(np.diff(crack["length_left"])).max() < 0.3
    assert len(run.events("resume")) == 1
    live = run.engine.view.snapshot().growth.paris.m
    assert cli("analyze", out, "--json").json["paris"]["m"] == live == pytest.approx(3, rel=0.05)
    again = cli("resume", out, "--headless")
    assert again.code == 2 and "nothing to resume" in again.err


def test_a_hold_resumes_at_its_level_for_the_rest_of_its_time(tmp_path):
    plan = (
        STRIP
        + limits()
        + table("[record]", raw=True)
        + step("ramp", to="10 %", rate="10 %/s")
        + step("hold", duration="200 s")
    )
    first = run_test(tmp_path, plan, simulated() + fault("stale-data", "100 s"), speed=400)
    assert first.ending.status == "fault"
    run = prepare_job(resumed_job(first.path, speed=math.inf))
    assert run.engine.run().status == "finished"
    held = np.count_nonzero(abs(run.table("samples")["displacement"] - 1.6) < 0.005) / 200
    assert held == pytest.approx(200, abs=6)


def test_a_resumed_test_may_find_an_instrument_at_a_new_port_and_no_more(tmp_path, cli):
    def rig(port, emissivity=0.95):
        pyrometer = {"driver": "optris-ct", "port": tmp_path / port, "emissivity": emissivity}
        return table("[pyrometer]", **pyrometer) + simulated() + fault("force-spike", "1 s")

    plan = STRIP + limits() + table("[sensors]", optional=["pyrometer"])
    run = run_test(tmp_path, plan + cycling(cycles=20, frequency="20 Hz"), rig("old"), speed=1)
    assert run.ending.status == "limit"
    moved = tmp_path / "moved.toml"
    moved.write_text(rig("new", emissivity=0.8))
    refused = cli("resume", run.path, "--rig", moved, "--headless")
    assert refused.code == 2 and "moved.toml: pyrometer.emissivity: differs" in refused.err
    moved.write_text(rig("new"))
    assert cli("resume", run.path, "--rig", moved, "--headless").code == 0
    assert str(tmp_path / "new") in run.events("gap")[-1].message
    assert any("pyrometer.port is now" in event.message for event in run.events("warning"))


def test_a_dry_run_warns_of_a_disk_that_is_too_small(tmp_path, cli, monkeypatch):
    monkeypatch.setattr("rig.recording.disk.space.free_bytes", lambda folder: 2_000_000)
    plan, _, out = write_files(tmp_path, STRIP + limits() + cycling(), None)
    assert "has 2 MB free" in cli("run", plan, "--out", out, "--dry-run").out


def test_real_hardware_needs_a_confirmation(tmp_path, cli, monkeypatch):
    import io

    chamber = table("[chamber]", driver="eurotherm", port=tmp_path / "no-such-port")
    plan, rig, out = write_files(tmp_path, ENDLESS, chamber + simulated())
    monkeypatch.setattr(sys, "stdin", io.StringIO("y\n"))
    result = cli("run", plan, "--rig", rig, "--out", out, "--headless")
    assert result.code == 2 and "Not confirmed" in result.err and not out.exists()
    result = cli("run", plan, "--rig", rig, "--out", out, "--headless", "--yes", "--seed=0")
    assert result.code == 3 and "chamber cannot be used" in result.err and not out.exists()
    assert "--speed needs" in cli("run", plan, "--rig", rig, "--speed", "max").err
