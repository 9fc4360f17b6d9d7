"""The window on a link whose engine is the test itself."""

import time
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import datetime

import pytest
from PySide6.QtCore import QPoint, Qt

from gui.monitor.feed import LiveFeed
from rig.live import LiveView, Snapshot
from rig.live.link import LinkServer
from rig.recording import Info, write_recording
from rig.records import Command, Ending, Event, LimitState, Reading, Status
from tests.rig.live.streams import HEADER, PLAN, records

RUNNING = Status("running", 1000.0, 4000, 3990, 4, 4, readings={"surface": Reading(27.0)})


@dataclass
class Engine:
    view: LiveView
    commands: list
    stack: ExitStack


@pytest.fixture
def engine(window, tmp_path, until, monkeypatch):
    monkeypatch.setattr("gui.monitor.feed.SILENT_SECONDS", 1000)
    header = replace(HEADER, devices={"frame": "", "camera": "", "thermal_camera": ""})
    view, commands = LiveView(header, PLAN), []
    for record in list(records())[:-1]:
        view.add(record)
    view.set_status(RUNNING)
    with ExitStack() as stack:
        stack.enter_context(LinkServer(view, tmp_path / "t.h5", commands.append))
        window.attach(tmp_path / "t.h5")
        until(lambda: window.board)
        yield Engine(view, commands, stack)


def readout(window, name):
    return window.board.readouts.tiles[name].readout


def test_it_shows_the_test_as_a_simulation_on_a_small_screen(window, engine, until):
    assert (readout(window, "cycle").value, readout(window, "cycle").detail) == (
        "4,000",
        "3,990 on disk",
    )
    lengths = [window.feed.snapshot.latest[f"length_{side}"] for side in ("left", "right")]
    assert float(readout(window, "crack").value) == pytest.approx(max(lengths), abs=0.01)
    assert readout(window, "energy").detail.startswith("input work")
    assert readout(window, "rate").value == "7.84×10⁻⁴"
    assert readout(window, "forecast").value == "78,600"
    until(lambda: "m = 2.00" in window.board.paris.caption.text())
    assert window.bar.state.text() == "RUNNING"
    assert window.monitor.stripe.isVisible() and window.windowTitle().startswith("SIMULATION")
    assert window.bar.title.text() == "Closed <b>form</b>"
    assert window.bar.title.textFormat() == Qt.TextFormat.PlainText
    assert window.minimumSizeHint().width() <= 1366 and window.minimumSizeHint().height() <= 680


def test_pause_notes_and_stop_reach_the_engine_from_any_page(window, engine, qtbot, until):
    window.bar.pause.click()
    qtbot.keyClicks(window.monitor.note, "Oil topped up\r")
    until(lambda: engine.commands == [Command("pause"), Command("note", "Oil topped up")])
    window.show_page("start")
    assert window.bar.stop.isVisible()
    qtbot.keyClick(window, Qt.Key.Key_F12)
    until(lambda: engine.commands[2:] == [Command("stop")])


def test_an_alarm_stays_until_the_engine_has_its_acknowledgement(window, engine, until):
    engine.view.add(Event(1, 7, "limit", "Too hot.", "alarm"))
    until(window.alarms.isVisible)
    window.alarms.buttons["Acknowledge"].click()
    until(lambda: engine.commands == [Command("acknowledge", "Too hot.")])
    assert window.alarms.isVisible()
    engine.view.add(Event(2, 8, "acknowledge", "Too hot."))
    until(window.alarms.isHidden)


def test_stale_values_are_greyed(window, engine, until, monkeypatch):
    engine.view.set_status(replace(RUNNING, readings={"surface": Reading(27.0, stale=True)}))
    until(lambda: readout(window, "temperature").stale)
    assert not readout(window, "cycle").stale
    monkeypatch.setattr("gui.monitor.feed.SILENT_SECONDS", 0.1)
    until(lambda: readout(window, "cycle").stale)
    assert window.bar.state.text() == "NO ANSWER" and window.bar.stop.isEnabled()


def test_closing_asks_and_can_leave_the_test_running(window, engine, dialogs):
    assert not window.close() and "goes on without this window" in dialogs.question
    dialogs.answer = "Leave it running"
    assert window.close()
    assert engine.commands == []


def test_closing_with_stop_waits_for_the_engine(window, engine, dialogs, until):
    dialogs.answer = "Stop the test"
    assert not window.close()
    until(lambda: engine.commands == [Command("stop")])
    engine.view.add(Ending(1, "stopped", "By the operator."))
    until(window.isHidden)


def test_an_ended_test_stays_in_sight_and_leads_to_replay(window, engine, until):
    with write_recording(window.feed.path, HEADER) as writer:
        for record in records():
            writer.add(record)
    engine.view.add(record)
    until(lambda: window.bar.state.text() == "FINISHED")
    engine.stack.close()
    until(lambda: "Replay" in window.monitor.notice.buttons)
    assert readout(window, "cycle").value == "4,000" and not window.bar.stop.isEnabled()
    assert list(window.monitor.notice.buttons) == ["Replay", "Report…", "Revise…"]
    window.monitor.notice.buttons["Replay"].click()
    until(lambda: window.page_name == "replay")


def test_the_layout_is_remembered(window, engine, until):
    path = window.feed.path
    window.board.docks["loop"].close()
    window.watch(None)
    window.attach(path)
    until(lambda: window.board and window.board.isVisible())
    assert window.board.docks["loop"].isHidden()
    window.board.reset_layout()
    assert not window.board.docks["loop"].isHidden()


def test_a_click_and_a_strike_out_reach_the_engine(window, engine, qtbot, until):
    buttons, canvas = window.monitor.tracker_help, window.board.crack.canvas
    until(lambda: canvas.marks)
    place = canvas.position_of(20, 10).toPoint()
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=place)  # no tip was asked for
    buttons.tips.buttons["right"].click()
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=place)
    until(lambda: engine.commands)
    buttons.strike.click()
    buttons.dialog.setIntValue(3900)
    buttons.dialog.accept()
    until(lambda: len(engine.commands) == 2)
    tip, strike = engine.commands
    assert (tip.action, tip.text) == ("tip", "right")
    assert (tip.x, tip.y) == pytest.approx((20, 10), abs=6)
    assert strike == Command("strike-out", value=3900)


def test_a_limit_raises_its_alarm_even_if_the_last_snapshot_was_missed(qtbot, tmp_path):
    feed = LiveFeed(tmp_path / "gone.h5")
    feed.close()
    feed.snapshot, feed.phase = Snapshot(HEADER, Status("running")), "gone"
    feed.info = Info("limit", "Too hot.", 5, 0, 5, 0, 2.0, False, False, HEADER)
    assert [(alarm.severity, alarm.message) for alarm in feed.alarms] == [("alarm", "Too hot.")]
    feed.acknowledge(feed.alarms[0])
    assert not feed.alarms


def test_panels_keep_their_size_from_test_to_test(window, engine, qtbot, until):
    path, sizes = window.feed.path, []
    for _ in range(4):
        qtbot.wait(50)
        sizes.append([window.board.docks[name].height() for name in ("loop", "paris")])
        for status in (replace(RUNNING, state="paused"), RUNNING, replace(RUNNING, state="idle")):
            engine.view.set_status(status)
            until(lambda status=status: window.feed.state == status.state)
            qtbot.wait(20)
        window.watch(None)
        engine.view.set_status(RUNNING)
        window.attach(path)
        until(lambda: window.board and window.board.isVisible())
    assert sizes[-1] == pytest.approx(sizes[0], abs=2)
    assert min(sizes[-1]) > 220


def test_a_divider_that_the_user_has_moved_stays_there(window, engine, qtbot, until):
    def share():
        qtbot.wait(50)
        return window.board.docks["loop"].height() / window.board.docks["loop"].parent().height()

    share()
    loop, path = window.board.docks["loop"], window.feed.path
    divider = QPoint(100, loop.geometry().bottom() + 2)
    qtbot.mousePress(loop.parent(), Qt.MouseButton.LeftButton, pos=divider)
    qtbot.mouseMove(loop.parent(), divider + QPoint(0, 80))
    qtbot.wait(50)
    qtbot.mouseRelease(loop.parent(), Qt.MouseButton.LeftButton, pos=divider + QPoint(0, 80))
    moved = share()
    assert moved > 0.6
    window.watch(None)
    window.attach(path)
    until(lambda: window.board and window.board.isVisible())
    assert share() == pytest.approx(moved, abs=0.04)  # a row of tabs takes its part


def test_a_break_is_one_calm_message(window, engine, until):
    engine.view.set_status(replace(RUNNING, seconds_left=1e6, progress=0.001))
    engine.view.add(Event(1, 7, "temperature-rise", "Failure may be near.", "alarm"))
    until(window.alarms.isVisible)
    engine.view.add(Event(2, 9, "break", "The specimen broke."))
    engine.view.add(Ending(2, "finished", "The specimen broke.", broke=True))
    until(lambda: window.bar.state.text() == "FINISHED")
    assert window.alarms.isHidden() and "of the plan" not in window.monitor.storage.text()


def test_it_shows_margins_and_the_time_of_day(window, engine, until):
    limits = LimitState("force_max", 2000, "N", 1950), LimitState("force_min", -50, "N", 400)
    engine.view.set_status(replace(RUNNING, limits=limits))
    engine.view.add(Event(3600, 7, "note", "Oil"))
    window.board.bring_up("events")
    until(lambda: window.monitor.limits.labels)
    assert [(x.text(), x.property("role")) for x in window.monitor.limits.labels.values()] == [
        ("Force ≤ 2,000 N · margin 50.0 N", "warning"),
        ("Force ≥ −50 N · margin 450 N", ""),
    ]
    events = window.board.events.list
    until(lambda: events.topLevelItemCount() and events.topLevelItem(0).text(2) == "Note: Oil")
    clock = time.localtime(datetime.fromisoformat(HEADER.started).timestamp() + 3600)
    assert events.topLevelItem(0).text(0).endswith(time.strftime("%H:%M:%S", clock))
