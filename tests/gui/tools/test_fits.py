import json
import math

import numpy as np
import pytest

from gui.tools.fits import FITS
from gui.tools.parts.options import in_window_words
from rig.cli.app import build_app
from rig.cli.fit_command import fit_group


def write(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return path


def test_every_fit_command_has_a_form_that_suits_a_small_screen(window, show, dialogs, press):
    commands = {command.name for command in fit_group(build_app()).registered_commands}
    assert {fit.command.__name__.replace("_", "-") for fit in FITS.values()} == commands
    tool = show("fit")
    for name in FITS:
        tool.choice.setCurrentText(name)
        assert tool.options.values().keys() == tool.options.editors.keys()
    assert window.minimumSizeHint().width() <= 1366 and window.minimumSizeHint().height() <= 680
    press(tool)
    assert "Fit a law\n\nThis fit needs “Glass transition”." in dialogs.errors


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
