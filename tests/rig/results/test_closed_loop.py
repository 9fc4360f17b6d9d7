"""Laws that were measured through the simulator's pixels and loops, against its hidden truth."""

import pytest

pytestmark = pytest.mark.long

ACTIVATION_ENERGY = 21_000  # not the compound's usual value
RIG = """
frame.driver = "simulated"
camera.driver = "simulated"
pyrometer.driver = "simulated"
chamber.driver = "simulated"
[simulation]
smooth = true
activation_energy = "{energy} J/mol"
growth_factor = {factor}
thermal_time_scale = 0.05
flaw_size = "{flaw}"
flaw_scatter = "0 %"
"""
LIMITS = '[limits]\nforce_max = "5 kN"\ndisplacement_max = "40 mm"\n'
STRIP = """
record.picture_every = 20
[specimen]
kind = "pure-shear"
material = "{material}"
width = "100 mm"
height = "16 mm"
thickness = "4 mm"
notch_left = "25 mm"
notch_right = "25 mm"
[[step]]
kind = "soak"
temperature = "{celsius} degC"
duration = "30 s"
[[step]]
kind = "cycle"
peak = {peaks}
frequency = "4 Hz"
cycles = 400
growth = "2 mm"
"""
DUMBBELL = """
end.cycles = 30000
[specimen]
kind = "round-dumbbell"
material = "{material}"
diameter = "15 mm"
length = "20 mm"
[[step]]
kind = "cycle"
peak = "{peak} %"
frequency = "{hertz} Hz"
"""


def run(cli, folder, name, plan, rig, seed=1):
    plan_file, rig_file, out = folder / "plan.toml", folder / "rig.toml", folder / f"{name}.h5"
    plan_file.write_text(plan + LIMITS, encoding="utf-8")
    rig_file.write_text(rig, encoding="utf-8")
    options = "--headless", "--speed", "max", "--seed", seed
    result = cli("run", plan_file, "--rig", rig_file, "--out", out, *options)
    assert result.code == 0, result.err
    return out


def strip(material, celsius, peaks):
    return STRIP.format(material=material, celsius=celsius, peaks=[f"{p} %" for p in peaks])


def analysed(cli, path, law):
    """Return what `analyze` finds, and keep it as a law for `life`."""
    result = cli("analyze", path, "--json")
    law.write_text(result.out, encoding="utf-8")
    return result.json


def predicted_over_measured(cli, dumbbell, law, *options):
    [step] = dumbbell["steps"]
    assert dumbbell["life"]["outcome"] == "failed"
    predicted = cli(
        *("life", "--law", law, "--json", *options),
        *("--strain", f"{100 * step['strain']} %"),
        *("--energy-density", f"{step['energy_density']} MPa"),
    ).json["cycles"]
    return predicted / dumbbell["life"]["cycles"]


def test_four_temperatures_collapse_and_predict_a_dumbbell_that_heats_itself(cli, tmp_path):
    rig, law = RIG.format(energy=ACTIVATION_ENERGY, factor=30, flaw="9 um"), tmp_path / "law.json"
    levels = {25: (8, 10, 12), 40: (6.5, 8, 10), 60: (5, 6.5, 8), 80: (4, 5, 6.5)}
    for celsius, peaks in levels.items():
        run(cli, tmp_path, celsius, strip("NBR", celsius, peaks), rig, seed=celsius)
    campaign = analysed(cli, tmp_path, law)
    assert [group["conditions"]["temperature"] for group in campaign["groups"]] == list(levels)
    [master] = [model["fit"] for model in campaign["master_curves"]]
    assert master["activation_energy"]["value"] == pytest.approx(ACTIVATION_ENERGY, rel=0.1)
    assert master["scatter"] < 0.05

    out = run(cli, tmp_path, "dumbbell", DUMBBELL.format(material="NBR", peak=37, hertz=4), rig)
    dumbbell = cli("analyze", out, "--json").json
    heat = "--temperature", f"{dumbbell['plateau']['temperature']['value']} degC"
    assert 0.5 < predicted_over_measured(cli, dumbbell, law, "--flaw", "9 um", *heat) < 2
    assert 0.7 < dumbbell["initiation"]["cycle"]["value"] / dumbbell["life"]["cycles"] < 1


def test_one_strip_of_natural_rubber_predicts_a_dumbbell(cli, tmp_path):
    rig, law = RIG.format(energy=10_000, factor=30, flaw="40 um"), tmp_path / "law.json"
    analysed(cli, run(cli, tmp_path, "strip", strip("NR", 25, (16, 21, 27, 34)), rig), law)
    out = run(cli, tmp_path, "dumbbell", DUMBBELL.format(material="NR", peak=100, hertz=1), rig)
    dumbbell = cli("analyze", out, "--json").json
    assert 0.5 < predicted_over_measured(cli, dumbbell, law, "--flaw", "40 um") < 2
