import cv2
import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTableWidgetItem

from calibration import CalibrationSet
from rig.plan import load_plan, load_rig


def test_an_error_stands_at_its_field_and_bars_connecting(set_up, until, qtbot):
    page = set_up()
    limit = page.field("limits", "displacement_max").input
    limit.selectAll()
    qtbot.keyClicks(limit, "0,2 cm")
    assert not page.connect_button.isEnabled()
    until(lambda: page.session.settled)
    assert "Asks for 2.08 mm" in page.field("step", 0, "peak").error.text()
    assert "⚠" in page.tabs["steps"].text()
    assert not page.connect_button.isEnabled()
    page.undo.click()
    until(page.connect_button.isEnabled)
    assert page.field("limits", "displacement_max").input.text() == "5"


def test_steps_are_added_grouped_moved_and_saved(set_up, until, choose_file, dialogs, tmp_path):
    page = set_up()
    steps = page.steps
    page.show_section("steps")
    steps.group.click()
    steps.add_step("hold")
    page.field("step", 0, "step", 1, "duration").input.setText("10 min")
    steps.up.click()
    steps.copy.click()
    steps.remove.click()
    page.field("step", 0, "step", 1, "peak").remove_buttons[0].click()
    until(lambda: page.session.settled)
    assert steps.plot.edges[-1] == pytest.approx(2 * (600 + 4 * 12000 / 4) / 3600)

    path = choose_file(tmp_path / "plan.toml")
    path.write_text("theirs")
    page.save_plan.click()
    assert "Replace" in dialogs.question
    assert path.read_text() == "theirs"
    dialogs.answer = "Replace"
    page.save_plan.click()
    assert [s.step.kind for s in load_plan(path).stages()] == 2 * (["hold"] + 4 * ["cycle"])
    assert "# between the grips" in path.read_text()


def test_unsaved_edits_are_not_lost_unasked(set_up, window, dialogs):
    page = set_up()
    page.field("specimen", "label").input.setText("<b>A&B")
    window.new_test_requested.emit("static-tear")
    assert not window.close()
    assert "not saved" in dialogs.question
    assert window.pages["setup"] is page
    dialogs.answer = "Discard"
    assert window.close()


def test_a_file_that_is_no_plan_gets_a_dialog(window, dialogs, tmp_path):
    (path := tmp_path / "bad.toml").write_text("width = 5 mm")
    window.new_test_requested.emit(path)
    assert "setup" not in window.pages
    assert any("bad.toml: not valid TOML" in text for text in dialogs.errors)


def test_the_rig_is_checked_saved_and_offered_again(set_up, until, choose_file, dialogs, tmp_path):
    page = set_up("static-tear")
    assert page.stripe.text().startswith("SIMULATION")
    page.rig_field("camera").input.setCurrentText("folder")
    page.rig_field("camera", "folder").input.setText(str(tmp_path / "nowhere"))
    page.rig_field("frame", "force_offset").input.setText("500")
    assert "REAL: camera" in page.stripe.text()
    until(page.rig.check.isEnabled)
    page.rig.check.click()
    until(lambda: page.rig.items["frame"].text(2) == "Answered")
    assert float(page.rig.items["frame"].text(3).split()[0]) == pytest.approx(500, abs=1)
    assert page.rig.items["camera"].text(2) == "Fault"

    path = choose_file(tmp_path / "rig.toml")
    page.rig.save_button.click()
    assert load_rig(path).camera.driver == "folder"
    assert set_up("flat-dumbbell").session.rig.path == path
    assert set_up("demo").session.rig.path is None


def fit(page, until):
    page.calibration.fit.click()
    until(page.calibration.store.isEnabled)
    return page.calibration.fits[-1].values


def fill(table, pairs):
    for line, pair in enumerate(pairs):
        for side, value in enumerate(pair):
            table.setItem(line, side, QTableWidgetItem(str(value)))


def test_a_force_calibration_is_stored_with_the_rig(set_up, until, choose_file, dialogs, tmp_path):
    page = set_up()
    page.show_section("calibration")
    section = page.calibration
    fill(section.guide.table, [(3, 0), (101, 100), (983, "1 kN")])
    fit(page, until)
    fill(section.guide.table, [(3.0, 0)])
    assert not section.store.isEnabled()
    fit(page, until)
    dialogs.answer = "Save the rig…"
    path = choose_file(tmp_path / "rig.toml")
    section.store.click()
    stored = CalibrationSet.load(tmp_path / load_rig(path).calibration.folder)
    assert stored.scale(493.0, 0.0)[0] == pytest.approx(500)
    until(lambda: "force" in page.session.review.calibrations.calibrations)


def test_the_other_guides_fit_what_they_are_given(set_up, until, choose_file, qtbot, tmp_path):
    page = set_up()
    page.show_section("calibration")
    section = page.calibration
    squares = np.kron(np.indices((7, 10)).sum(axis=0) % 2, np.ones((40, 40))) * 255
    board = np.pad(squares, 60, constant_values=255).astype(np.uint8)
    cv2.imwrite(str(choose_file(tmp_path / "board.png")), cv2.GaussianBlur(board, (0, 0), 1))

    section.choices["Camera, by a chessboard"].click()
    section.guide.corners.input.setText("9x6")
    section.guide.square.input.setText("5")
    section.guide.plane.choose.click()
    assert fit(page, until).pixel_size == pytest.approx(5 / 40, rel=1e-3)

    section.choices["Camera, by two marks"].click()
    section.guide.picture.take.click()
    until(lambda: section.guide.image is not None)
    canvas = section.guide.canvas
    for x in (200, 1500):
        point = canvas.position_of(x, 200).toPoint()
        qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=point)
    section.guide.distance.input.setText("65")
    assert fit(page, until).pixel_size == pytest.approx(0.05, rel=5e-3)
    assert "simulated" in section.warnings.text()

    section.choices["Skew, inertia and compliance"].click()
    rows = "".join(f"{force},{force * 50e-6}\n" for force in range(0, 2000, 10))
    choose_file(tmp_path / "bar.csv").write_text(f"force (N),displacement (mm)\n{rows}")
    section.guide.rigid.choose.click()
    section.guide.stiffness.input.setText("100")
    assert fit(page, until).mm_per_newton == pytest.approx(40e-6)

    section.choices["Emissivity"].click()
    section.guide.setting.input.setText("0,93")
    fill(section.guide.table, [(60, 60)])
    assert fit(page, until).emissivity == pytest.approx(0.93)
