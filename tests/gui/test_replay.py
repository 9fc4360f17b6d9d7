import shutil

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from gui.replay import open_source
from rig.recording import Recorder, corrections, open_recording
from tests.rig.results.recordings import write_strip


@pytest.fixture
def page(window, recording, qtbot):
    page = window.show_replay(open_source(recording))
    page.settle = lambda: qtbot.waitUntil(lambda: page.feed.settled, timeout=60_000)
    page.settle()
    return page


def law(page):
    page.settle()
    return page.feed.frame.whole_test.paris


def test_scrubbing_stepping_and_playing_move_every_view(page, qtbot):
    board, timeline = page.board, page.transport.timeline
    qtbot.mouseClick(
        timeline, Qt.MouseButton.LeftButton, pos=QPoint(round(timeline.x_of(2200)), 22)
    )
    assert timeline.cycle == pytest.approx(2200, abs=10)
    qtbot.keyClick(page, Qt.Key.Key_PageDown)
    page.settle()
    assert board.readouts.tiles["cycle"].readout.value == "2,500"
    assert board.readouts.tiles["energy"].readout.value == "2,000"
    assert board.crack.caption.text() == "cycle 2,500"
    assert board.trends.charts["crack"].marker.value() == 2500
    assert len(page.feed.frame.snapshot.growth.points) == 3
    qtbot.keyClick(page, Qt.Key.Key_Left)
    assert timeline.cycle == 2499
    mark = QPoint(round(timeline.x_of(1000)) + 2, 8)
    qtbot.mouseClick(timeline, Qt.MouseButton.LeftButton, pos=mark)
    assert timeline.cycle == 1000
    page.transport.play.click()
    qtbot.waitUntil(
        lambda: page.feed.frame.snapshot.status.cycle in range(1001, 2400), timeout=60_000
    )


def test_choices_change_the_fit_and_are_saved_beside_the_data(page, window, recording, dialogs):
    panel = page.analysis
    panel.points.topLevelItem(1).setCheckState(0, Qt.CheckState.Unchecked)
    assert law(page).used.tolist() == [True, False, True, True]
    panel.convention.setCurrentText("unloading")
    # The stored energy is 0.8 of the loading one, and m is 2.
    assert law(page).log_c == pytest.approx(-10 - 2 * np.log10(0.8), abs=0.01)
    panel.method.setCurrentText("Secant")
    assert len(law(page).used) == 4 * 9
    assert not window.close_replay()
    dialogs.answer = "Save"
    assert window.close_replay()
    with open_recording(recording) as stored:
        assert set(stored.crack["tearing_energy"]) == {1000, 1400, 2000, 2800}
        expected = {"method": "secant", "convention": "unloading", "excluded": [[2, 0]]}
        assert stored.revisions[-1].settings == expected
    assert window.show_replay(open_source(recording)).analysis.method.currentText() == "Secant"


def test_an_overlay_follows_the_convention_and_zoom_links_the_trends(page, recording, qtbot):
    page.add_overlay(shutil.copy(recording, recording.with_name("other.h5")))
    qtbot.waitUntil(lambda: bool(page.board.paris.overlays), timeout=60_000)
    page.analysis.convention.setCurrentText("unloading")
    page.settle()
    assert page.board.paris.overlays[0][1].convention == "unloading"
    assert len(page.board.paris.scatter.points()) == 8
    trends = page.board.trends
    trends.log_x.setChecked(True)
    trends.charts["crack"].set_span(0, (2, 3))
    trends.charts["crack"].item.vb.sigRangeChangedManually.emit([True, False])
    assert trends.charts["energy"].span(0) == (2, 3)
    assert page.feed.wish.zoom == ("cycle", 100, 1000)


def test_a_running_test_replays_its_past_with_its_corrections(window, tmp_path, qtbot):
    path = write_strip(tmp_path / "strip.h5")
    corrections.correct_specimen(path, {"thickness": 5}, "measured again")
    with Recorder.resume(path):
        page = window.show_replay(open_source(path))
    qtbot.waitUntil(lambda: page.feed.settled, timeout=60_000)
    assert "still running. What is shown goes up to cycle 8,000" in page.standing.label.text()
    assert page.board.readouts.tiles["energy"].readout.value == "1,600"  # 4/5 of 2,000
