"""A crack growth test through pyvisa and pyserial, with no simulated driver in the rig file."""

import math
from dataclasses import replace

import pytest

from drivers.registry import emulator_bench
from hardware_sim import SimulationSettings
from rig.plan import parse_plan
from tests.rig.engine.harness import STRIP, cycling, limits, run_test

pytestmark = pytest.mark.long

M, LOG_C = 3.0, -9.8
PLAN = (
    "record.picture_every = 4\n"
    + STRIP
    + limits()
    + cycling(peak=["10 %", "12 %", "14 %"], frequency="12.5 Hz", cycles=70, fade=2)
)


def test_the_hidden_law_comes_back(tmp_path, cli):
    specimen = parse_plan(PLAN).specimen
    mounting = replace(specimen.mounting(), material=specimen.material)
    hidden = SimulationSettings(paris_m=M, paris_log_c=LOG_C)
    with emulator_bench()(hidden, mounting, seed=1) as bench:
        rig = bench.rig_text()
        assert "simulated" not in rig
        run = run_test(tmp_path, PLAN, rig + "[safety]\napproach_speed = '10 mm/s'\n", speed=1)
        assert run.ending.status == "finished", run.ending.reason
        truth = bench.stage.rig.truth
        assert abs(truth.position) < 0.01 and not bench.controller.permit

    assert len(run.table("cycles")["cycle"]) == 210
    assert run.table("crack")["length_left"][-1] == pytest.approx(truth.length_left, abs=0.5)
    assert run.table("temperature")["surface"][-1] == pytest.approx(truth.temperature, abs=2)
    result = cli("analyze", run.path, "--json").json
    assert result["paris"]["m"] == pytest.approx(M, rel=0.05)
    assert len(result["points"]) == 3
    for point in result["points"]:
        expected = LOG_C + M * math.log10(point["tearing_energy"])
        assert point["rate"] == pytest.approx(10**expected, rel=0.1)
