"""Calibrate the simulated frame from its recordings, and test with the result."""

import numpy as np
import pytest

from drivers import registry
from rig.recording import open_recording

RIG = """
[frame]
driver = "simulated"
skew = "1 ms"
compliance_per_kn = "0.05 mm"
grip_mass = "2 kg"

[calibration]
folder = "kept"

[simulation]
softening = 0
"""
PLAN = """
name = "calibration"

[specimen]
kind = "pure-shear"
width = "100 mm"
height = "16 mm"
thickness = "4 mm"

[limits]
force_max = "5 kN"
displacement_max = "5 mm"

[record]
raw = {raw}
"""
STEP = """
[[step]]
kind = "cycle"
control = "displacement"
peak = "2 mm"
ratio = 0.5
frequency = "{} Hz"
cycles = 30
fade = 0
"""


@pytest.fixture
def run(cli, tmp_path):
    (tmp_path / "kept").mkdir()

    def run(name, frequencies, *, simulation="", raw="true"):
        plan, rig, out = tmp_path / "plan.toml", tmp_path / "rig.toml", tmp_path / f"{name}.h5"
        plan.write_text(PLAN.format(raw=raw) + "".join(map(STEP.format, frequencies)), "utf-8")
        rig.write_text(RIG + simulation, "utf-8")
        result = cli(
            "run", plan, "--rig", rig, "--out", out, "--headless", "--speed=max", "--seed=0"
        )
        assert result.code == 0, result.err
        return out

    return run


def dissipated(path):
    with open_recording(path) as recording:
        assert len(recording.cycles) == 30
        return np.median(recording.cycles["energy_dissipated"][-10:])


def test_the_dissipated_energy_is_right_once_the_frame_is_calibrated(
    run, cli, tmp_path, monkeypatch
):
    simulations = []
    make = registry.make_simulation

    def make_and_keep(*arguments):
        simulations.append(make(*arguments))
        return simulations[-1]

    monkeypatch.setattr(registry, "make_simulation", make_and_keep)
    before = run("before", [10], raw="false")
    rig = ("--rig", tmp_path / "rig.toml")
    assert "raw = true" in cli("calibrate", "frame", "--spring", before, *rig).err

    # Without loss the specimen is a spring, whose own stiffness is the inertia fit's constant.
    spring = run("spring", [2, 6, 12], simulation="hysteresis = 0")
    result = cli("calibrate", "frame", "--spring", spring, "--empty", spring, *rig, "--json").json
    assert result["calibrations"]["skew"]["values"]["seconds"] == pytest.approx(1e-3, rel=0.01)
    assert result["calibrations"]["inertia"]["values"]["kilograms"] == pytest.approx(2, rel=0.05)
    assert "simulated devices" in result["warnings"][0]

    after = run("after", [10], raw="false")
    truth = simulations[-1].truth.energy_dissipated
    assert abs(dissipated(before) / truth - 1) > 0.2
    assert dissipated(after) == pytest.approx(truth, rel=0.02)
    assert set(cli("calibrate", "show", after, "--json").json["calibrations"]) == {
        "skew",
        "inertia",
    }
