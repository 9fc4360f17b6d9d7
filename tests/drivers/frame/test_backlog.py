"""A digitizer whose samples come late."""

import pytest

from drivers.frame.sample_clock import SampleClock
from tests.drivers.frame.wiring import KEYSIGHT, MM_PER_VOLT, wired
from tests.rig.engine.harness import STRIP, cycling, limits, run_test

PLAN = STRIP + limits() + cycling(peak="4 %", ratio=0, frequency="20 Hz", cycles=8, fade=2)
FAST = "[safety]\nstop_time = '0.1 s'\n"


def run_with_fault(folder, rig, *fault):
    """Spoil the digitizer's replies from the first full cycle on."""
    due = [fault]

    def spoil(times, volts):
        if due and volts[2].max() * MM_PER_VOLT > 0.9 * 0.04 * 16:
            rig.ports["u2542a"].inject(*due.pop())

    rig.controller.listeners.append(spoil)
    return run_test(folder, PLAN, rig.rig_text() + FAST, speed=1)


def test_a_step_waits_for_the_samples_of_its_last_cycles(tmp_path):
    with wired("u2542a", KEYSIGHT) as rig:
        # Two replies fetch 20 ms of samples, so the backlog grows to about a second.
        run = run_with_fault(tmp_path, rig, "late", 50, 0.04)
    assert run.ending.status == "finished", run.ending.reason
    assert len(run.table("cycles")["cycle"]) == 8


def test_no_step_waits_for_a_dead_digitizer(tmp_path):
    with wired("u2542a", KEYSIGHT, permit="labjack") as rig:
        rig.table["u2542a"]["timeout"] = "0.5 s"
        run = run_with_fault(tmp_path, rig, "missing", 1000)
        assert run.ending.status == "fault" and "U2542A" in run.ending.reason
        assert not rig.controller.permit


def test_a_backlog_of_any_age_is_not_taken_for_drift():
    clock = SampleClock(1000, started=0.0)
    for second in range(1, 3601):
        taken = clock.advance(1000 * second, arrived=1.5 * second, backlog=True)
    assert taken == pytest.approx(3600)


@pytest.mark.parametrize("error", [-0.002, 0.002])
def test_drift_and_a_late_start_are_not_taken_for_a_backlog(error):
    clock = SampleClock(1000, started=0.0)
    for second in range(1, 3601):
        true = 0.3 + second * (1 + error)
        taken = clock.advance(1000 * second, arrived=true + 0.005, backlog=False)
    assert taken == pytest.approx(true, abs=0.006)
