import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QApplication

from gui.shell import MainWindow
from rig import open_recording
from rig.series.file import load_series
from tests.rig.series.made import RIG, make_series


def column(page, title):
    table = page.table
    index = [table.horizontalHeaderItem(n).text() for n in range(table.columnCount())].index(title)
    return [table.item(line, index).text() for line in range(table.rowCount() - 1)]


def test_rows_are_pasted_typed_checked_and_kept(window, until, qtbot, dialogs, tmp_path):
    dialogs.save_as = tmp_path / "life.toml"
    window.start.new_test.series_requested.emit("flat-dumbbell")
    page, table = window.series, window.series.table
    until(lambda: page.session.settled)
    QApplication.clipboard().setText("Label\tLevel (%)\tOven\nA1\t120,5\t<b>2\nA1\t300\t3\n")
    qtbot.keySequence(table, QKeySequence.StandardKey.Paste)
    until(lambda: page.session.settled)
    assert column(page, "Result") == ["waiting", "⚠ cannot run"] and not page.turn.next.isEnabled()
    assert "Row 2, Level: Asks for 75 mm, and “Upper displacement limit”" in page.detail.text()
    table.item(1, 1).setText("90")
    table.setCurrentCell(0, table.keys.index("thickness"))
    QApplication.clipboard().setText("2,1\n1,95\n")
    page.paste.click()
    until(page.turn.next.isEnabled)
    assert column(page, "Result")[1] == "⚠ label used twice"
    assert load_series(tmp_path / "life.toml").rows[1] == {
        "label": "A1",
        "level": "90 %",
        "thickness": "1.95 mm",
        "fields.Oven": "3",
    }
    page.remove.click()
    assert len(page.session.series.rows) == 1
    page.undo.click()
    restarted = MainWindow()
    assert len(restarted.series.session.series.rows) == 2 and restarted.page_name == "start"
    restarted.close()
    restarted.deleteLater()


@pytest.fixture
def page(window, until, tmp_path):
    rig = RIG.replace("[frame]\n", "[frame]\nforce_offset = '2 N'\n")
    series = make_series(tmp_path, ("A1", "150 %"), ("A2", "120 %"), ("a1", "90 %"), rig=rig)
    window.open_file(series.path)
    window.series.simulation.speed_choice.setCurrentText("Fastest")
    window.series.simulation.seed_line.setText("7")
    return window.series


def test_the_next_specimen_takes_three_clicks_on_one_connection(
    page, window, until, qtbot, dialogs, tmp_path
):
    turn, clicks = page.turn, []

    def click(button):
        until(lambda: button.isEnabled() and button.isVisible())
        clicks.append(button)
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    click(turn.next)
    click(page.mounting.jog.tare)
    until(lambda: page.connection.tare.zero)
    host = page.connection._host
    assert not page.table.item(0, 0).flags() & Qt.ItemFlag.ItemIsEditable
    click(turn.arm)
    click(turn.start)
    click(window.bar.tabs["monitor"])
    until(lambda: column(page, "Result")[0] == "broke" and not page.connection.started)

    def offered():
        return [b for b in (turn.next, turn.arm, turn.start) if b.property("role") == "primary"]

    clicks.clear()
    while not page.connection.started:
        until(lambda: offered() and offered()[0] not in clicks)
        click(offered()[0])
    assert len(clicks) == 3 and not dialogs.question
    until(lambda: column(page, "Result")[1] == "broke")
    assert page.connection._host is host and host.alive
    assert len(page.curve.scatter.data) == 2 and "Most useful next" in page.curve.advice.text()
    with open_recording(tmp_path / "NR_A2.h5") as recording:
        assert any("An earlier tare is in force" in event.message for event in recording.events)

    click(turn.next)
    assert "used already, by row 1" in dialogs.question and not page.connection.row
    dialogs.answer = "Use it twice"
    click(turn.next)
    click(turn.arm)
    until(lambda: page.connection.state == "armed")
    click(window.bar.tabs["start"])
    until(lambda: not page.connection.row)
    assert host.alive and len(list(tmp_path.glob("*.h5"))) == 2 and not page.connection.problem
    page.disconnect_button.click()
    until(lambda: host._host.poll() == 0)
