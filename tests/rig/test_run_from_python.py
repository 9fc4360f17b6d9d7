"""`rig.run` does what the command does."""

import pytest

import rig
from rig.plan.templates import template_text
from tests.rig.engine.harness import DUMBBELL, cycling, fault, limits, simulated, write_files

PLAN = DUMBBELL + limits() + cycling(cycles=20)


def test_the_result_is_the_commands_and_serves_as_the_path(tmp_path, cli):
    plan, rig_file, out = write_files(tmp_path, PLAN, simulated() + fault("force-spike", "3 s"))
    result = rig.run(plan, out, rig=rig_file, speed="max")
    options = "--out", tmp_path / "other.h5", "--speed", "max", "--headless", "--json"
    printed = cli("run", plan, "--rig", rig_file, "--seed=0", *options).json
    assert (result.status, result.reason) == ("limit", printed["reason"])
    with rig.open_recording(result) as recording:
        assert len(recording.cycles) == result.cycles == printed["cycles"] > 5
    with pytest.raises(rig.InputError, match="already exists"):
        rig.run(plan, out, speed="max")


def test_real_hardware_needs_a_confirmation(tmp_path):
    plan, rig_file, out = write_files(tmp_path, PLAN, template_text("ni-rig"))
    with pytest.raises(rig.InputError, match="yes=True"):
        rig.run(plan, out, rig=rig_file)
    assert not out.exists()
