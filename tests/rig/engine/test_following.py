"""The actuator never jumps: a frame that stops following is tripped before it can snap back."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.contracts import ControllerState
from rig.engine.safety.following import FollowingWatch
from rig.engine.states import NotFollowing
from tests.rig.engine.harness import (
    DUMBBELL,
    STRIP,
    cycling,
    fault,
    limits,
    prepare,
    run_test,
    scripted,
    simulated,
    step,
    table,
)

RAMP = step("ramp", to="20 %", rate="10 %/s")
HOLD = step("hold", duration="20 s")
FORCE_CYCLES = cycling(control="force", peak="300 N", ratio=0.1)
FORCE_RAMP = step("ramp", control="force", to="300 N", rate="100 N/s")
MOVES = {
    "late pressure": (cycling(peak="25 %"), 0),
    "hold": (RAMP + HOLD, 5),
    "slow ramp": (step("ramp", to="20 %", rate="0.1 %/s"), 0),
    "slow cycles": (cycling(frequency="0.25 Hz", cycles=20), 30),
    "fast cycles about zero": (cycling(frequency="30 Hz", ratio=-1, peak="8 %"), 5),
    "conditioning": (step("mullins", peak="20 %"), 2),
    "force hold": (FORCE_RAMP + HOLD, 5),
    "force cycles": (FORCE_CYCLES, 5),
}


def assert_tripped(run, words="does not follow"):
    assert run.ending.status == "fault" and words in run.ending.reason, run.ending
    assert not run.ending.broke and not run.truth.permit and run.truth.largest_snap < 1e-9


@pytest.mark.parametrize("move", MOVES)
def test_a_frame_without_pressure_is_tripped(tmp_path, move):
    steps, at = MOVES[move]
    lasting = 60 if move == "slow ramp" else 0.6
    rig = simulated() + fault("no-pressure", f"{at} s", duration=f"{lasting} s")
    assert_tripped(run_test(tmp_path, STRIP + limits() + steps, rig))


@pytest.mark.parametrize("lasting", [0.02, 0.04, 0.06, 0.08, 0.1])
def test_a_dip_too_short_to_notice_snaps_by_little(tmp_path, lasting):
    rig = simulated() + fault("no-pressure", "5 s", duration=f"{lasting} s")
    assert run_test(tmp_path, STRIP + limits() + RAMP + HOLD, rig).truth.largest_snap < 0.45


@pytest.mark.parametrize("state", ["armed", "paused", "stopping"])
def test_following_is_watched_in_every_state(tmp_path, state):
    rig = table("[safety]", stop_time="3 s") + simulated(frame={"sag": "-1.6 mm"})
    rig += fault("no-pressure", "1.5 s", duration="1 s")
    run = prepare(tmp_path, STRIP + limits() + RAMP + HOLD, rig, wait=state == "armed")
    first = {"armed": "arm", "paused": "pause", "stopping": "stop"}[state]
    assert_tripped(scripted(run, [(1, first), (6, "stop")]))


def test_the_start_is_from_where_the_actuator_has_sagged_to(tmp_path):
    rig = simulated(frame={"sag": "-1.6 mm"}) + fault("no-pressure", "0 s", duration="2 s")
    run = prepare(tmp_path, STRIP + limits() + RAMP, rig, wait=True)
    scripted(run, [(1.9, "arm"), (2.5, "start")])
    assert run.ending.status == "finished" and run.truth.position_min < -1.5
    assert run.truth.largest_snap < 0.02


def test_with_a_ready_input_the_start_waits_for_pressure(tmp_path):
    rig = simulated(frame={"ready_input": True}) + fault("no-pressure", "0 s", duration="3 s")
    run = run_test(tmp_path, STRIP + limits() + RAMP, rig)
    assert run.ending.status == "finished" and run.truth.largest_snap < 1e-9
    assert run.events("start")[0].time > 2.99


def test_the_start_waits_no_longer_than_told(tmp_path):
    rig = table("[safety]", ready_timeout="2 s") + simulated(frame={"ready_input": True})
    run = run_test(tmp_path, STRIP + limits() + RAMP, rig + fault("no-pressure", "0 s"))
    assert_tripped(run, "not ready")
    assert run.ending.time < 3


def test_start_and_jog_are_refused_until_the_frame_is_ready(tmp_path):
    rig = simulated(frame={"ready_input": True}) + fault("no-pressure", "0 s", duration="2 s")
    run = prepare(tmp_path, STRIP + limits() + RAMP, rig, wait=True)
    scripted(run, [(0.5, "arm"), (1, "jog", 0.1), (1.5, "start"), (2.5, "start")])
    refusals = [event.message for event in run.events("warning") if "not ready" in event.message]
    assert len(refusals) == 2 and run.events("start")[0].time >= 2.5


def test_the_ready_input_ends_a_test_that_stands_at_zero(tmp_path):
    rig = simulated(frame={"ready_input": True}) + fault("no-pressure", "5 s", duration="1 s")
    assert_tripped(run_test(tmp_path, STRIP + limits() + HOLD, rig), "no longer ready")


@pytest.mark.parametrize(
    ("state", "words"),
    [
        (ControllerState("", problem="its actuator is off"), "its actuator is off"),
        (ControllerState("", control="force"), "in force control"),
    ],
)
def test_a_controller_that_objects_is_not_armed(tmp_path, state, words):
    run = prepare(tmp_path, STRIP + limits() + RAMP, simulated(frame={"control": "displacement"}))
    run.bench.frame.ask_controller = lambda: state
    run.ending = run.engine.run()
    assert_tripped(run, words)
    assert run.truth.position_max == 0


def test_the_controller_is_asked_before_and_after_but_never_while_permitted(tmp_path):
    run = prepare(tmp_path, STRIP + limits() + RAMP, simulated())
    run.bench.frame.ask_controller = lambda: ControllerState(f"permit {run.truth.permit}")
    run.engine.run()
    assert ["permit False" in event.message for event in run.events("controller")] == [True, True]


def test_the_chamber_is_made_safe_before_the_slow_controller_is_asked(tmp_path):
    soak = step("soak", temperature="24 degC", tolerance="5 K")
    run, order = prepare(tmp_path, STRIP + limits() + soak, simulated("chamber")), []
    run.bench.frame.ask_controller = lambda: order.append("controller")
    run.bench.devices["chamber"].make_safe = lambda: order.append("chamber")
    run.engine.run()
    assert order == ["controller", "chamber", "controller"]


@pytest.mark.parametrize("steps", [FORCE_CYCLES, FORCE_RAMP.replace("100 N/s", "1 N/s")])
@pytest.mark.parametrize("offset", ["0 N", "20 N"])
def test_a_missing_specimen_is_noticed_long_before_the_limit(tmp_path, steps, offset):
    rig = simulated(frame={"force_offset": offset}) + fault("missing-specimen", "0 s")
    run = run_test(tmp_path, DUMBBELL + limits("2 kN", "30 mm") + steps, rig)
    assert_tripped(run, "Is the specimen in the grips?")
    assert run.truth.position_max < 4


def test_a_specimen_that_parts_during_a_soak_is_noticed(tmp_path):
    plan = DUMBBELL + limits("2 kN", "30 mm") + step("soak", duration="20 s") + FORCE_CYCLES
    rig = simulated(frame={"control": "force"}) + fault("sudden-break", "10 s")
    run = run_test(tmp_path, plan, rig)
    assert_tripped(run, "Is the specimen in the grips?")
    assert run.truth.position_max < 4


def feed(command, measured, rate, size):
    watch = FollowingWatch("displacement", limit=0.2, lag=0.05, timing=0.01, sample_rate=rate)
    for first in range(0, len(command), size):
        watch.check(command[first : first + size], measured[first : first + size])


@given(
    frequency=st.floats(0.5, 40),
    amplitude=st.floats(0.05, 20),
    delay=st.floats(-0.009, 0.049),
    rate=st.sampled_from([1000, 4000, 25_000]),
    size=st.sampled_from([20, 333, 100_000]),
)
def test_a_late_frame_is_no_fault(frequency, amplitude, delay, rate, size):
    time = np.arange(rate // 2) / rate

    def wave(time):
        return amplitude * (1 - np.cos(2 * np.pi * frequency * np.maximum(time, 0)))

    measured = wave(time - delay)
    measured[rate // 3] += 5  # one spike
    feed(wave(time), measured, rate, size * rate // 1000)
    with pytest.raises(NotFollowing):
        feed(wave(time), measured + 3 * amplitude + 0.3, rate, size * rate // 1000)


def test_a_frame_that_stands_in_the_middle_of_fast_cycles_is_a_fault():
    command = np.sin(2 * np.pi * 40 * np.arange(500) / 1000)
    with pytest.raises(NotFollowing, match="moved"):
        feed(command, 0.1 * command, 1000, 20)
    feed(command, 0.45 * command, 1000, 20)


def test_a_jog_goes_from_where_the_actuator_has_sagged_to(tmp_path):
    rig = simulated(frame={"sag": "-1 mm"}) + fault("no-pressure", "0 s", duration="4 s")
    run = prepare(tmp_path, STRIP + limits() + RAMP, rig, wait=True)
    scripted(run, [(4.1, "arm"), (4.5, "jog", 0.2), (6, "stop")])
    assert run.truth.position == pytest.approx(-0.8, abs=0.01)


@pytest.mark.parametrize("control", ["displacement", "monitor-only"])
def test_a_controller_in_a_mode_that_suits_is_armed(tmp_path, control):
    run = prepare(tmp_path, STRIP + limits() + HOLD, simulated(frame={"control": control}))
    run.bench.frame.ask_controller = lambda: ControllerState("", control="displacement")
    assert run.engine.run().status == "finished"
