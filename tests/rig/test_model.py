"""`fatigue-rig model`, and the model's tables on their way through tests and recordings."""

import json
import math

import h5py
import numpy as np
import pytest

import rig
from rig.plan import SettingsError, modelling, parse_plan
from rig.recording.derive import tearing_energy
from tests.rig.engine.harness import limits, run_test, simulated, step, table

pytestmark = pytest.mark.long

SIZE = {"kind": "hourglass", "length": "24 mm", "diameter": "14.6 mm"}
HOURGLASS = table("[specimen]", **SIZE, profile_radius="20 mm")
DIE = {"kind": "flat-dumbbell", "length": "55 mm", "width": "4 mm", "thickness": "2 mm"}
FAST = "--headless", "--speed", "max"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def write(folder):
    def written(name, text):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
        return folder / name

    return written


def forbid_solving(monkeypatch):
    monkeypatch.setattr(modelling, "_solved", lambda *_: pytest.fail("The model was solved again."))


def test_the_command_gives_the_reference_figures_and_a_picture(cli, write, folder):
    options = "--shear-modulus", "1 MPa", "--figure", "mesh.png", "--json"
    found = cli("model", write("p.toml", HOURGLASS), "--stroke", "6 mm", "1,2 cm", *options).json
    assert found["converged"] and not found["warnings"]
    values = [point[key] for point in found["points"] for key in ("force", "local_strain")]
    assert values == pytest.approx([146.3, 0.425, 246.2, 0.861], rel=0.005)
    assert found["points"][0]["tearing_energy"] is None
    assert 0 < found["points"][0]["error"]["local_strain"] < 0.01
    assert (folder / "mesh.png").read_bytes().startswith(b"\x89PNG")
    assert "exists" in cli("model", "p.toml", "--stroke", "6 mm", *options).err


@pytest.mark.parametrize("model", [["yeoh"], ["ogden", "--terms", "1"]])
def test_a_fitted_material_goes_in_untouched(cli, write, model):
    rows = [f"{x},{2 * (x - x**-2)}" for x in np.linspace(1, 2.5, 20)]
    curve = write("uniaxial.csv", "\n".join(["stretch,stress [MPa]", *rows]))
    fit = write("fit.json", cli("fit", "hyperelastic", curve, "--model", *model, "--json").out)
    found = cli("model", write("p.toml", HOURGLASS), "--stroke=6mm", "--material", fit, "--json")
    assert found.json["points"][0]["force"] == pytest.approx(2 * 146.3, rel=0.005)


def test_no_convergence_is_said_and_gives_no_number(cli, write):
    write("fit.json", json.dumps({"model": "yeoh", "c10": 0.5, "c20": -0.3, "c30": 0}))
    options = "--stroke=1mm", "--stroke=30mm", "--material=fit.json", "--json"
    found = cli("model", write("p.toml", HOURGLASS), *options)
    assert found.code == 3 and "does not converge" in found.err and not found.json["converged"]
    assert [point["force"] is None for point in found.json["points"]] == [False, True]


@pytest.mark.parametrize(
    ("options", "fit", "words"),
    [
        (["--stroke=6"], None, "--stroke: 6 needs a unit"),
        (["--stroke=6mm"], None, "Give --shear-modulus or --material"),
        (["--stroke=6m", "--shear-modulus=1MPa"], None, "is not between"),
        (["--stroke=6mm", "--shear-modulus=0MPa"], None, "above zero"),
        (["--stroke=6mm", "--material=none.json"], None, "none.json"),
        ([], "c10 = 1", "is not JSON"),
        ([], '{"model": ["yeoh"]}', "names no hyperelastic model"),
        ([], '{"model": "yeoh", "c10": 1, "c20": NaN}', "'c20'"),
        ([], '{"model": "ogden", "mu1": 1, "alpha1": 0}', "'alpha1'"),
        ([], '{"model": "neo-hookean", "c10": -1}', "not above zero"),
        ([], '{"model": "neo-hookean", "c10": 1, "converged": false}', "did not converge"),
    ],
)
def test_bad_input_is_named(cli, write, options, fit, words):
    options = options or ["--stroke=6mm", "--material", write("fit.json", fit)]
    found = cli("model", write("p.toml", HOURGLASS), *options)
    assert found.code == 2 and words in found.err


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (SIZE, "profile_radius: missing"),
        (SIZE | {"profile_radius": "11 mm"}, "half the length"),
        (SIZE | {"radii": [["13 mm", "9 mm"]]}, "beyond the end"),
        (SIZE | {"radii": [["6 mm", "7 mm"]]}, "less than the waist"),
        (SIZE | {"radii": [["6 mm", "8 mm"], ["6 mm", "9 mm"]]}, "must rise"),
        (DIE | {"end_width": "12 mm"}, "narrow_length: missing"),
        (DIE | {"standard": "ISO 37 type 2", "end_width": "12 mm"}, "set by the standard"),
        (DIE | {"standard": "ISO 37 type 4", "width": "7 mm"}, "not less than"),
    ],
)
def test_impossible_profiles_are_refused(keys, words):
    with pytest.raises(SettingsError, match=words):
        parse_plan(table("[specimen]", **keys))


def test_a_strain_table_wins_and_a_die_strains_more_than_its_grips_say():
    both = table("[specimen]", **SIZE, profile_radius="20 mm", strain_table=[["6 mm", "30 %"]])
    assert modelling.with_model(parse_plan(both)).specimen.strain(6) == pytest.approx(0.3)
    die = table("[specimen]", **DIE, standard="ISO 37 type 2") + limits(displacement="2 mm")
    specimen = modelling.with_model(parse_plan(die)).specimen
    along, out = np.array(specimen.mounting().outline).T
    springs_in_a_row = 2 * np.trapezoid(2 / out, along)
    assert specimen.strain(1) == pytest.approx(1 / springs_in_a_row, rel=0.03)


def test_an_hourglass_runs_resumes_and_is_analysed_from_its_recorded_tables(
    cli, write, monkeypatch
):
    cycling = step("cycle", peak="42.5 %", ratio=0, frequency="4 Hz", cycles=60)
    write("lab/fit.json", json.dumps({"model": "neo-hookean", "c10": 0.5}))
    text = (
        HOURGLASS + table("[model]", material="fit.json") + limits(displacement="12 mm") + cycling
    )
    stop = table("[[simulation.fault]]", kind="force-spike", at="8 s")
    files = write("lab/p.toml", text), "--rig", write("r.toml", simulated() + stop)
    assert cli("run", *files, "--out", "t.h5", "--seed=0", *FAST).code == 3
    write("lab/fit.json", "")
    forbid_solving(monkeypatch)
    assert cli("resume", "t.h5", *FAST).code == 0
    [found] = cli("analyze", "t.h5", "--json").json["steps"]
    assert found["displacement_max"] == pytest.approx(6, rel=0.01)
    assert found["strain"] == pytest.approx(0.425, rel=0.01)
    assert found["energy_density"] == pytest.approx((1.425**2 + 2 / 1.425 - 3) / 2, rel=0.03)
    with h5py.File("t.h5") as file:
        assert json.loads(file["model"][()])["material"]["constants"] == [0.5]


def write_export(write, stroke, force):
    time = np.arange(400) / 40
    share = (1 - np.cos(2 * np.pi * time)) / 2
    rows = [f"{t},{force * x},{stroke * x}" for t, x in zip(time, share, strict=True)]
    return write("export.csv", "\n".join(["time [s],force [N],displacement [mm]", *rows]))


def test_an_import_scales_the_model_to_its_force(cli, write):
    export, plan = write_export(write, 6, 3 * 146.3), write("p.toml", HOURGLASS)
    assert cli("import", export, "--plan", plan, "--out", "t.h5").code == 0
    [found] = cli("analyze", "t.h5", "--json").json["steps"]
    assert found["strain"] == pytest.approx(0.425, rel=0.01)
    assert found["energy_density"] == pytest.approx(1.5 * (1.425**2 + 2 / 1.425 - 3), rel=0.03)
    with rig.open_recording("t.h5") as recording:
        assert recording.plan.specimen.tables.material is None


BAR = table(
    "[specimen]", kind="cracked-round-bar", length="20 mm", diameter="14.4 mm", notch="1 mm"
)
BAR += limits(displacement="8 mm")
BY_MODEL = table("[analysis]", convention="j-integral")


def test_an_old_round_bar_keeps_its_convention_with_a_warning_and_converts(cli, write, monkeypatch):
    export = write_export(write, 1.5, 457)
    for name, plan in (("old", BAR), ("new", BAR + BY_MODEL)):
        assert (
            cli("import", export, "--plan", write("p.toml", plan), "--out", f"{name}.h5").code == 0
        )
    with rig.open_recording("old.h5") as recording:
        cycles = recording.cycles.read(2, 5)
        assert recording.header.convention == "round-bar" and not recording.header.model
        assert cycles["tearing_energy"] == pytest.approx(233, rel=0.01)
        converted = tearing_energy(recording.plan, cycles, 1, 1, "j-integral")
        assert converted == pytest.approx(689, rel=0.015)
    forbid_solving(monkeypatch)
    old, new = (cli("analyze", f"{name}.h5", "--json").json for name in ("old", "new"))
    assert new["steps"][0]["tearing_energy"] == pytest.approx(689, rel=0.015)
    assert "not the true J" in str(old["warnings"]) and "true J" not in str(new["warnings"])


def test_the_round_bar_gives_its_hidden_law_back(cli, folder):
    m, middle, rate = 3.5, 500, 1.2e-3
    law = {"paris_m": m, "paris_log_c": math.log10(rate / middle**m)}
    peaks = ["12 %", "14 %", "16 %", "18 %"]
    steps = step("cycle", peak=peaks, ratio=0.5, frequency="4 Hz", cycles=600, growth="0.4 mm")
    plan = BAR + BY_MODEL + table("[record]", picture_every=25) + steps
    run = run_test(folder, plan, simulated("camera", **law), seed=1)
    result = cli("analyze", run.path, "--json").json
    paris = result["paris"]
    assert paris["convention"] == "j-integral"
    assert paris["m"] == pytest.approx(m, rel=0.1)
