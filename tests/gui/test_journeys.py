"""An operator's whole way through the window, against real engines on the simulator."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QWheelEvent

from rig.plan import templates
from rig.recording import open_recording, read_info, write_recording
from tests.rig.live.streams import HEADER, PIXEL, records

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def click(qtbot, until):
    def when_ready(button):
        until(lambda: button.isVisible() and button.isEnabled())
        qtbot.mouseClick(button, LEFT)

    return when_ready


@pytest.fixture
def type_into(qtbot):
    def replace_text(field, text):
        field.selectAll()
        qtbot.keyClicks(field, text)

    return replace_text


@pytest.fixture
def choose_template(window, click, dialogs, end_engines):
    def choose(name):
        titles = window.start.new_test.templates
        [item] = titles.findItems(templates.template_title(name), Qt.MatchFlag.MatchExactly)
        titles.setCurrentItem(item)
        click(window.start.new_test.use_template)
        return window.setup

    return choose


@pytest.fixture
def run(window, click, type_into, until, tmp_path):
    def to_its_end():
        page = window.setup
        click(page.tabs["run"])
        type_into(page.run.output, str(tmp_path / "test.h5"))
        page.run.seed.setText("0")
        page.run.speed.setCurrentText("Fastest")
        for button in (page.connect_button, page.run.arm, page.run.start):
            click(button)
        until(lambda: window.page_name == "monitor" and "Replay" in window.monitor.notice.buttons)
        return tmp_path / "test.h5"

    return to_its_end


@pytest.mark.long
def test_a_pure_shear_test_from_template_to_report(
    window, choose_template, type_into, run, click, until, dialogs
):
    page = choose_template("pure-shear-steps")
    type_into(page.field("specimen", "label").input, "A<7>")
    type_into(page.field("step", 1, "cycles").input, "2000")
    type_into(page.field("record", "picture_every").input, "50")
    type_into(page.rig_field("simulation", "paris_m").input, "3")
    type_into(page.rig_field("simulation", "paris_log_c").input, "-11.7")
    out = run()
    assert window.bar.state.text() == "FINISHED" and window.monitor.stripe.isVisible()
    live = window.feed.snapshot.growth.paris
    assert live.m == pytest.approx(3, rel=0.05)

    click(window.monitor.notice.buttons["Report…"])
    tool = window.tools.tool
    click(tool.buttons["Save HTML…"])
    until(lambda: "test.html" in tool.notice.label.text())
    report = out.with_suffix(".html").read_text(encoding="utf-8")
    assert "SIMULATED" in report and "A&lt;7&gt;" in report
    assert tool.campaign.summaries[0].growth.paris.m == pytest.approx(live.m, rel=1e-6)

    tool = window.tools.show_tool("track", [out])
    click(tool.go)
    click(tool.buttons["Replay"])
    until(lambda: window.replay and window.replay.feed.settled)
    assert [revision.name for revision in window.replay.recording.revisions] == ["track-1"]
    assert window.replay.feed.frame.whole_test.paris.m == pytest.approx(3, rel=0.05)
    assert not dialogs.errors


def test_a_dumbbell_test_is_stopped_by_a_limit(window, choose_template, type_into, run, click):
    page = choose_template("round-dumbbell")
    type_into(page.field("limits", "temperature_max").input, "30")
    out = run()
    assert window.bar.state.text() == "LIMIT" and not window.bar.stop.isEnabled()
    assert read_info(out).status == "limit"
    with open_recording(out) as recording:
        assert 29 < np.nanmax(recording.temperature["surface"]) < 32
    click(window.bar.tabs["start"])
    assert window.alarms.isVisible() and "30 °C" in window.alarms.label.text()
    click(window.alarms.buttons["Acknowledge"])
    assert "30 °C" not in window.alarms.label.text()


def test_a_corrected_tip_changes_the_fit_and_leaves_the_data(
    window, tmp_path, drop, click, until, qtbot, dialogs
):
    path, error = tmp_path / "misread.h5", 0.5  # mm, in the last picture's left tip
    with write_recording(path, HEADER) as writer:
        for record in records():
            if getattr(record, "table", "") == "crack" and record["cycle"][0] == 4000:
                true_x = record["x_left"][0]
                record.columns["length_left"][0] += error
                record.columns["x_left"][0] += error / PIXEL
            writer.add(record)
    with open_recording(path) as recording:
        raw = np.array(recording.crack["length_left"])

    def last_rate_and_m():
        until(lambda: window.replay and window.replay.feed.settled)
        growth = window.replay.feed.frame.whole_test
        return growth.points[-1].rate, growth.paris.m

    drop(path)
    misread = last_rate_and_m()
    canvas, panel = window.board.crack.canvas, window.replay.analysis
    click(panel.tips["left"])
    qtbot.wait(20)
    tip, keys = canvas.position_of(true_x, 20), (Qt.MouseButton.NoButton, Qt.NoModifier)
    turn = QPoint(), QPoint(0, 2000), *keys, Qt.ScrollPhase.NoScrollPhase, False
    canvas.wheelEvent(QWheelEvent(tip, tip, *turn))
    qtbot.mouseClick(canvas, LEFT, pos=canvas.position_of(true_x, 20).toPoint())
    corrected = last_rate_and_m()
    assert corrected == pytest.approx((1e-10 * 2800**2, 2), rel=0.005)
    assert corrected != pytest.approx(misread, rel=0.02)
    click(panel.undo)
    assert last_rate_and_m() == misread
    click(panel.redo)

    dialogs.answer = "Save"
    click(window.replay.report_button)
    tool = window.tools.tool
    until(lambda: tool.campaign)
    assert tool.campaign.summaries[0].growth.paris.m == pytest.approx(corrected[1])
    with open_recording(path) as recording:
        assert np.array_equal(recording.crack["length_left"], raw)
