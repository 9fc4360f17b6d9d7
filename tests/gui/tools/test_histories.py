import numpy as np
from pytest import approx


def test_a_history_is_counted_and_taken_to_its_life(window, show, press, dialogs, tmp_path, cli):
    path = tmp_path / "road.csv"
    rows = np.column_stack([np.arange(9), [-20, 10, -30, 50, -10, 30, -40, 40, -20], np.ones(9)])
    np.savetxt(path, rows, "%g", ",", header="time [s],strain [%],force [N]", comments="")
    tool = show("rainflow", path)
    press(tool)
    assert "several columns" in dialogs.errors[0]
    tool.options.fill({"column": "strain"})
    assert "Half cycles" in press(tool) and tool.cycles.count.sum() == 4
    press(tool, "Save cycles…")
    assert len((tmp_path / "road_cycles.csv").read_text("utf-8").splitlines()) == 8
    press(tool, "Predict a life")
    life = window.tools.tool
    question = {"paris_m": "2", "paris_log_c": "-10", "flaw": "40 um"}
    life.fill(question := question | {"strain": "50 %", "energy_density": "0.5 MPa"})
    shown = press(life).split()
    flags = [f"--{key.replace('_', '-')}={text}" for key, text in question.items()]
    passes = cli("life", "--history", path, *flags, "--json").json["passes"]
    assert (float(shown[0].replace(",", "")), shown[1]) == (approx(passes, abs=1), "passes")
    press(life, "Save figure…")
    assert (tmp_path / "road_damage.png").read_bytes().startswith(b"\x89PNG")
    assert len(dialogs.errors) == 1 and window.minimumSizeHint().width() <= 1366
