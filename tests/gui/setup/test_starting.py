import psutil
import pytest
from PySide6.QtCore import Qt

from rig.home import home_folder
from rig.plan import parse_plan, parse_rig
from rig.recording import open_recording

pytestmark = pytest.mark.long


def engines(folder):
    """The live processes that would record into `folder`."""
    found = []
    for child in psutil.Process().children():
        try:
            found += [child] * any(str(folder) in word for word in child.cmdline())
        except psutil.Error:
            continue
    return found


def click(until, button):
    until(button.isEnabled)
    button.click()


def connect(page, until):
    page.show_section("run")
    click(until, page.connect_button)
    until(lambda: page.connection.state == "idle" and not page.connection.stale)


def reading(page, name):
    return page.connection.snapshot.status.readings[name].value


def test_from_a_template_to_a_test_of_the_plan_as_last_edited(
    set_up, window, until, qtbot, dialogs, tmp_path
):
    page = set_up()
    run = page.run
    page.rig_field("frame", "force_offset").input.setText("40")
    run.speed.setCurrentText("Fastest")
    connect(page, until)
    assert "SIMULATION" in window.windowTitle()
    until(run.arm.isEnabled)

    page.field("end", "cycles").input.setText("60")
    page.show_section("run")
    assert not any(made.isEnabled() for made in (run.arm, run.start, run.tare))
    assert not page.connection.start()
    page.show_section("camera")
    view = page.camera.view
    until(lambda: view.shot)
    qtbot.mousePress(view, Qt.MouseButton.LeftButton, pos=view.corner_at(900, 380).toPoint())
    qtbot.mouseRelease(view, Qt.MouseButton.LeftButton, pos=view.corner_at(10, 130).toPoint())
    connect(page, until)
    assert len(engines(tmp_path)) == 1

    dialogs.answer = "Tare"
    click(until, run.tare)
    assert "The cell reads" in dialogs.question
    until(lambda: abs(reading(page, "force")) < 2)
    page.field("name").input.setText("Renamed after the tare")
    connect(page, until)
    until(lambda: page.connection.snapshot.signals)
    assert abs(reading(page, "force")) < 2
    assert not run.jog.pull.isEnabled()
    click(until, run.arm)
    run.jog.size_choice.setCurrentText("0.1 mm")
    until(run.jog.pull.isEnabled)
    for _ in range(3):
        run.jog.pull.click()
    until(lambda: reading(page, "displacement") == pytest.approx(0.3, abs=0.005))
    run.jog.size_choice.setCurrentText("1 mm")
    for _ in range(2):
        run.jog.pull.click()
    assert "that click was not taken" in run.jog.hint.text()
    until(lambda: reading(page, "displacement") == pytest.approx(1.3, abs=0.005))
    run.jog.release.click()
    until(lambda: reading(page, "displacement") == pytest.approx(0.3, abs=0.005))
    assert not page.field("end", "cycles").input.isEnabled()
    page.show_section("camera")
    until(lambda: view.marks and view.marks[0].text.startswith("left"))
    until(lambda: page.camera.exposure.text().startswith("Good"))
    # The region leaves out the right notch.
    until(lambda: page.camera.verdict.text().startswith("The picture will not do yet."))
    page.camera.tip_buttons.buttons["left"].click()
    tip = view.position_of(view.marks[0].x, view.marks[0].y).toPoint()
    qtbot.mouseClick(view, Qt.MouseButton.LeftButton, pos=tip)
    until(lambda: view.marks and view.marks[0].text.endswith("guided"))

    page.show_section("run")
    click(until, run.start)
    assert window.page_name == "monitor"
    until(lambda: window.feed.phase == "gone")
    with open_recording(tmp_path / "test.h5") as recording:
        assert recording.ending.status == "finished"
        assert recording.header.simulated
        assert recording.crack["guided_left"].all()
        assert any("An earlier tare is in force" in event.message for event in recording.events)
        assert parse_plan(recording.header.plan).end.cycles == 60
        region = parse_rig(recording.header.rig).camera.settings.roi
        assert region == pytest.approx((10, 130, 900, 380), abs=2)
    assert page.connection.tare.zero is None
    assert page.session.out != tmp_path / "test.h5"
    assert not list(home_folder("set-up").iterdir())


def test_a_tare_that_no_longer_holds_blocks_arming(set_up, window, until, dialogs, end_engines):
    page, dialogs.answer = set_up("flat-dumbbell"), "Tare"
    page.rig_field("camera").input.setCurrentText("(none)")
    connect(page, until)
    click(until, page.run.tare)
    until(lambda: page.connection.tare.zero)
    page.rig_field("frame", "force_offset").input.setText("5")
    connect(page, until)
    assert "The tare was dropped" in page.notice.label.text() and not page.run.arm.isEnabled()
    assert not any(page.connection.snapshot.status.tare) and window.lookout_bar.isHidden()
    page.notice.buttons["Go on without a tare"].click()
    until(page.run.arm.isEnabled)


def test_a_real_device_needs_confirming_and_leaving_disarms(set_up, window, until, tmp_path):
    page = set_up("flat-dumbbell")
    run = page.run
    page.rig_field("camera").input.setCurrentText("(none)")
    page.rig_field("pyrometer").input.setCurrentText("optris-ct")
    page.rig_field("pyrometer", "port").input.setText(str(tmp_path / "unplugged"))
    dict(page.field("sensors", "optional").boxes)["pyrometer"].click()
    run.speed.setCurrentText("Fastest")
    connect(page, until)
    until(lambda: all(check.verdict != "blocked" for check in run.checks.checks))
    assert not run.speed.isVisible()
    assert not run.arm.isEnabled()
    for tick in run.ticks[:-1]:
        tick.click()
    run.arm.click()
    until(lambda: page.connection.state == "armed")
    assert not run.start.isEnabled()
    run.ticks[-1].click()
    assert run.start.isEnabled()
    run.arm.click()
    until(lambda: page.connection.state == "idle")
    assert not run.arm.isEnabled()
    for tick in run.ticks:
        tick.click()
    click(until, run.arm)
    until(lambda: page.connection.state == "armed")
    window.bar.tabs["start"].click()
    assert window.feed is None
    assert not any(tick.isChecked() for tick in run.ticks)
    until(lambda: not engines(tmp_path))
    assert not list(tmp_path.iterdir())


def test_an_engine_that_dies_is_told_and_closing_ends_one(set_up, window, until, tmp_path):
    page = set_up()
    click(until, page.connect_button)
    until(lambda: engines(tmp_path))
    engines(tmp_path)[0].kill()
    until(lambda: "has died" in page.notice.label.text())
    click(until, page.connect_button)
    until(lambda: engines(tmp_path))
    assert window.close()
    until(lambda: not engines(tmp_path))
    assert not list(tmp_path.iterdir())
