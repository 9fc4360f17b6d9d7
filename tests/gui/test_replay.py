import shutil

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from gui.replay import open_source
from rig.recording import Recorder, corrections, open_recording
from tests.rig.live import streams
from tests.rig.results.recordings import write, write_strip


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


def test_overlays_are_named_by_their_specimens_and_have_their_loops(page, tmp_path, qtbot):
    plan = streams.PLAN_TEXT + 'label = "<b>A2</b>"\n'
    for count, name in enumerate(("x", "y"), start=1):
        page.add_overlay(write(tmp_path / f"{name}.h5", plan, streams.records(), simulated=True))
        qtbot.waitUntil(lambda n=count: len(page.board.loop.overlays) == n, timeout=60_000)
    page.transport.go_to(2200)
    page.settle()
    names, board = ["<b>A2</b> (x)", "<b>A2</b> (y)"], page.board
    loops = {data.name: data for data in board.loop.chart.plotted()}
    assert set(loops) == {f"{name}, cycle 2,000" for name in ("closed", *names)}
    assert loops[f"{names[1]}, cycle 2,000"].y == pytest.approx(streams.loop(2000).force, abs=1e-3)
    crack = board.trends.charts["crack"]
    assert {f"{names[0]}, left: Cycles", "closed, right: a (mm)"} <= set(crack.sheet().header)
    for scatter in (crack.symbols.scatter, board.paris.scatter):
        looks = {(spot.symbol(), spot.pen().color().name()) for spot in scatter.points()}
        symbols, colours = zip(*(look for look in looks if look[0] != "o"), strict=True)
        assert len(set(symbols)) == len(set(colours)) == 2
    assert crack.picture().height() > 2 * crack.height()  # down to the numbers of the x axis
    page.clear_overlays()
    page.settle()
    assert not len(crack.symbols.scatter.points())
    assert "cycle 2,000" in {data.name for data in board.loop.chart.plotted()}


def test_the_start_of_each_step_is_left_out_and_saved(page, recording, qtbot, cli):
    fields = page.analysis.start

    def enter(field, text):
        field.selectAll()
        qtbot.keyClicks(field, text)
        qtbot.keyClick(field, Qt.Key.Key_Return)
        page.settle()
        return [point.pictures for point in page.feed.frame.whole_test.points]

    before = enter(fields.growth, "-1 mm")
    assert "zero or more" in fields.error.text() and not page.analysis.unsaved
    fewer = enter(fields.cycles, "450")
    assert not fields.error.isVisible() and all(np.less(fewer, before))
    enter(fields.growth, "0,01 mm")
    fields.transient.click()
    page.analysis.undo.click()
    assert fields.transient.isChecked() and fields.growth.text() == "0.01 mm"
    page.analysis.redo.click()
    assert page.save()
    with open_recording(recording) as stored:
        start = stored.revisions[-1].settings["start"]
    assert start == {"cycles": 450, "growth": 0.01, "transient": False}
    assert [p["pictures"] for p in cli("analyze", recording, "--json").json["points"]] == fewer
