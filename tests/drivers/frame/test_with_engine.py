"""Whole runs of the engine on the real drivers."""

import time

import numpy as np
import pytest

from hardware_sim.frame.settings import ProgramBlock
from rig.errors import InputError
from tests.drivers.frame.wiring import KEYSIGHT, wired
from tests.rig.engine.harness import STRIP, cycling, limits, prepare, run_test, step, wait_until
from tests.rig.engine.histories import playing, write_history

FAST = "[safety]\nstop_time = '0.2 s'\napproach_speed = '10 mm/s'\n"


def program(*peaks, cycles=20):
    return tuple(ProgramBlock(peak=peak, frequency=20.0, cycles=cycles) for peak in peaks)


def monitor(**keys):
    return step("monitor", frequency="20 Hz", **keys)


def test_ni_runs_a_plan_and_leaves_the_frame_at_rest(tmp_path):
    with wired("ni", "ni") as rig:
        rig.table["ni"]["lead"] = "0.7 s"
        plan = STRIP + limits() + cycling(frequency="20 Hz", cycles=30)
        run = run_test(tmp_path, plan, rig.rig_text() + FAST, speed=1)
        assert run.ending.status == "finished", run.ending.reason
        cycles, (force, displacement, _) = run.table("cycles"), rig.trace()
        assert len(cycles["cycle"]) == 30
        assert cycles["force_max"].max() == pytest.approx(force.max(), rel=0.01)
        assert cycles["displacement_max"].max() == pytest.approx(0.12 * 16, rel=0.02)
        assert abs(displacement[-1]) < 0.01 and not rig.controller.permit
        assert rig.largest_jump() < 0.01


def test_a_limit_ramps_to_rest_and_opens_the_permit_line(tmp_path):
    with wired("u2542a", KEYSIGHT) as rig:
        plan = STRIP + limits(force="150 N") + step("ramp", to="12 %", rate="20 %/s")
        run = run_test(tmp_path, plan, rig.rig_text() + FAST, speed=1)
        assert run.ending.status == "limit" and "force_max" in run.ending.reason, run.ending.reason
        assert abs(rig.trace()[1][-1]) < 0.01 and not rig.controller.permit
        assert rig.largest_jump() < 0.021


def test_a_plan_in_another_mode_is_refused_before_anything_is_touched(tmp_path):
    with wired("u2542a", KEYSIGHT) as rig:
        plan = STRIP + limits() + cycling(control="force", peak="500 N")
        with pytest.raises(InputError, match="it is in displacement control"):
            prepare(tmp_path, plan, rig.rig_text(), speed=1)
        assert not rig.parts["generator"].heard


def test_monitor_only_records_the_controllers_own_program(tmp_path):
    with wired("u2542a", program=program(1.5, 2.0, cycles=45)) as rig:
        plan = STRIP + limits() + monitor(cycles=80)
        run = run_test(tmp_path, plan, rig.rig_text(), speed=1)
        assert run.ending.status == "finished", run.ending.reason
        cycles, lagged = run.table("cycles"), 1 / np.hypot(1, 2 * np.pi * 20 * 0.002)
        assert len(cycles["cycle"]) >= 80 and np.diff(cycles["time"][5:40]) == pytest.approx(
            0.05, abs=0.003
        )
        for index, peak in ((20, 1.5), (70, 2.0)):
            expected = 0.75 * peak + 0.25 * peak * lagged
            assert cycles["displacement_max"][index] == pytest.approx(expected, abs=0.01)
        assert (cycles["energy_dissipated"][5:] > 0).all() and not rig.controller.permit


@pytest.mark.parametrize("digitizer", ["ni", "labjack"])
def test_monitor_only_trips_the_interlock_at_a_limit(tmp_path, digitizer):
    with wired(digitizer, program=program(1.0, 3.0, cycles=10) * 500) as rig:
        plan = STRIP + limits(displacement="2 mm") + monitor(cycles=10_000)
        run = run_test(tmp_path, plan, rig.rig_text(), speed=1)
        assert run.ending.status == "limit" and not rig.controller.permit, run.ending.reason
        stopped_at = rig.controller.stage.moment().displacement
        time.sleep(0.03)
        assert rig.controller.stage.moment().displacement == pytest.approx(stopped_at)


def test_a_hung_engine_loses_its_permit_and_ends_in_a_fault(tmp_path):
    with wired("ni", program=program(1.0, cycles=10_000)) as rig:
        rig.table["permit"]["watchdog"] = "1 s"
        run = prepare(tmp_path, STRIP + limits() + monitor(cycles=10_000), rig.rig_text(), speed=1)
        read = run.bench.frame.read

        def hang_once_moving(*arguments):
            if rig.controller.volts[1] > 0.1:
                wait_until(lambda: not rig.controller.permit)
            return read(*arguments)

        run.bench.frame.read = hang_once_moving
        ending = run.engine.run()
        assert ending.status == "fault" and "watchdog" in ending.reason
        assert not rig.controller.permit


def test_ni_plays_a_history_with_no_jump_and_a_trigger_at_each_highest_peak(tmp_path):
    time = np.linspace(0, 1, 201)
    level = 1 - 0.3 * np.cos(2 * np.pi * time) - 0.5 * np.cos(10 * np.pi * time)
    write_history(tmp_path, time, level)
    with wired("ni", "ni") as rig:
        rig.table["ni"] |= {"lead": "0.7 s", "trigger_output": 1, "loopback_input": 2}
        plan = STRIP + limits() + playing(passes=3)
        run = run_test(tmp_path, plan, rig.rig_text() + FAST, speed=1)
        assert run.ending.status == "finished", run.ending.reason
        passes = run.table("cycles")
        assert passes["displacement_max"] == pytest.approx([1.8] * 3, abs=0.02)
        assert passes["peak_error"].max() < 0.02 and rig.largest_jump() < 0.01
        command, trigger = np.concatenate(rig.parts["ni"].written, axis=1)
        edges = np.flatnonzero(np.diff(trigger) > 2.5) + 1
        assert command[edges] == pytest.approx([command.max()] * 3, rel=0.01)
