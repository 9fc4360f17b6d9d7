import json
import math
from pathlib import Path

import numpy as np
import pytest

from gui.tools.parts.options import in_window_words
from rig.results.fits.catalogue import FITS
from tests.rig.results.fits.examples import CALLS, lay_out_inputs

FLAW = {"strain": "50 %", "energy_density": "0.7 MPa", "flaw": "40 um"}
QUESTIONS = {
    "paris": FLAW,
    "lake-lindley": FLAW,
    "frequency": FLAW | {"frequency": "2 Hz"},
    "ratio": FLAW | {"ratio": "0.1"},
    "arrhenius": FLAW | {"temperature": "50 degC"},
    "sn": {"load": "1.5"},
    "j-n": {"load": "1500"},
    "luo": {"temperature_rise": "15 K"},
    "marco": {"dissipation": "0.15"},
}


def write(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return path


@pytest.mark.long
def test_every_fit_is_run_to_a_result_and_a_plot_on_a_small_screen(
    window, show, dialogs, press, tmp_path, monkeypatch, cli
):
    lay_out_inputs(tmp_path, monkeypatch)
    for name, fit in FITS.items():
        file, *options = CALLS[name]
        tool = show("fit", tmp_path / file)
        tool.choice.setCurrentText(fit.title)
        typed = zip(options[::2], options[1::2], strict=True)
        tool.options.fill({flag[2:].replace("-", "_"): text for flag, text in typed})
        press(tool)
        assert not dialogs.errors and tool.fitted["fit"] == name
        press(tool, "Save result…")
        saved_as = f"{Path(file).stem}_{name}.json"
        saved = json.loads((tmp_path / saved_as).read_text("utf-8"))
        assert saved == cli("fit", name, tmp_path / file, *options, "--json").json
        assert len(tool.plot.scatter.points()) >= 2, name
        assert window.minimumSizeHint().width() <= 1366
        assert window.minimumSizeHint().height() <= 680
        if fit.predicts_life:
            press(tool, "Predict a life")
            question = QUESTIONS[name]
            window.tools.tool.fill(question)
            headline = press(window.tools.tool).split()[0]
            flags = [f"--{key.replace('_', '-')}={text}" for key, text in question.items()]
            life = cli("life", "--law", tmp_path / saved_as, *flags, "--json").json
            low, _ = life.get("cycles_interval") or [life["cycles"]] * 2
            rounding = max(1, 1e-5 * life["cycles"], 0.05 * (life["cycles"] - low))
            assert float(headline.replace(",", "")) == pytest.approx(life["cycles"], abs=rounding)
            window.tools.tool.fill(dict.fromkeys(question, ""))


def test_a_fit_names_the_option_that_it_needs(show, dialogs, press):
    tool = show("fit")
    tool.choice.setCurrentText("Activation energy (DMA)")
    press(tool)
    assert "This fit needs “Glass transition”." in dialogs.errors[0]


@pytest.mark.parametrize(
    ("title", "typed", "cycles"),
    [
        ("Self-heating (Luo)", {"temperature_rise": "40 K", "luo_a": "8e5", "luo_n": "-3"}, 1e5),
        (
            "Dissipation (Marco)",
            {"dissipation": "2", "crack_density_rate": "1e-6", "marco_energy": "100"},
            1e4,
        ),
    ],
)
def test_a_life_from_typed_constants(show, press, title, typed, cycles):
    tool = show("life")
    tool.criterion.setCurrentText(title)
    tool.fill(typed)
    assert press(tool).startswith(f"{cycles:,.0f} cycles")


def test_a_fitted_paris_law_predicts_the_life_of_the_closed_form(
    window, tmp_path, show, drop, press, dialogs
):
    energy = np.array([500.0, 1000, 2000, 4000])
    table = write(tmp_path / "g.csv", "G (J/m2),rate (mm/cycle)", energy, 1e-10 * energy**2)
    tool = show("fit")
    drop(table)
    press(tool)
    assert len(tool.plot.scatter.points()) == 4
    press(tool, "Save result…")
    assert json.loads((tmp_path / "g_paris.json").read_text())["m"] == pytest.approx(2)
    press(tool, "Save figure…")
    assert (tmp_path / "g_paris.png").read_bytes().startswith(b"\x89PNG")
    press(tool, "Save points…")
    assert len((tmp_path / "g_paris_points.csv").read_text("utf-8").splitlines()) == 5
    press(tool, "Predict a life")
    life = window.tools.tool
    life.fill({"strain": "50 %", "energy_density": "0,5 MPa", "flaw": "40 um"})
    k = (2.95 - 0.08 * 0.5) / math.sqrt(1.5)
    expected = 1 / (1e-10 * (2 * k * 500) ** 2 * 0.04)
    assert float(press(life).split()[0].replace(",", "")) == pytest.approx(expected, rel=1e-4)


def test_a_woehler_line_is_handed_over_and_goes_out_of_date(window, tmp_path, show, press):
    load = np.array([10.0, 20, 40, 80])
    tool = show("fit", write(tmp_path / "sn.csv", "a,b", 1e9 / load**3, load))
    tool.choice.setCurrentText("Wöhler line")
    tool.options.fill({"load": "2", "cycles": "1"})
    press(tool)
    press(tool, "Predict a life")
    window.tools.tool.fill({"load": "100"})
    assert press(window.tools.tool).startswith("1,000 cycles")
    tool.options.fill({"run_out": "many"})
    assert "out of date" in tool.notice.label.text()
    assert not tool.buttons["Save result…"].isEnabled()
    press(tool)
    assert "'many' is not a plain number" in tool.options.errors["run_out"].text()


def test_a_neo_hookean_table_gives_its_modulus_and_a_card(tmp_path, show, press, dialogs):
    stretch = np.linspace(1.1, 3, 12)
    stress = 0.8 * (stretch - stretch**-2)
    tool = show("fit", write(tmp_path / "uniaxial.csv", "stretch,stress (MPa)", stretch, stress))
    tool.choice.setCurrentText("Hyperelastic models")
    tool.options.fill({"model": "neo-hookean"})
    press(tool)
    press(tool, "Save Abaqus card…")
    c10 = (tmp_path / "uniaxial_hyperelastic.inp").read_text().splitlines()[-1].split(",")[0]
    assert float(c10) == pytest.approx(0.4)


def test_messages_name_fields_and_leave_file_names_alone():
    said = in_window_words("/data/--old/a--b.csv: give --force-unit, or --paris-m.")
    assert said == "/data/--old/a--b.csv: give “Force unit”, or “Paris m”."
