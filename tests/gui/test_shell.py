import psutil
import pytest

from gui.common.settings import remember_file
from rig.live.launch import start_engine
from rig.recording import read_info
from tests.rig.live.streams import ENDLESS, PLAN_TEXT


def test_the_start_page_offers_templates_and_recent_files(window, recording, qtbot):
    assert window.start.new_test.templates.item(0).text().startswith("The demonstration")
    remember_file(recording.with_name("gone.h5"))
    remember_file(recording)

    window.start.finder.refresh()

    def listed():
        return {row.file: row.entry.status for row in window.start.table.rows}

    qtbot.waitUntil(lambda: "closed.h5" in listed(), timeout=60_000)
    assert (listed()["closed.h5"], listed()["gone.h5"]) == ("finished", "missing")


def test_the_rows_of_a_list_do_not_overlap(window):
    for page, rows in (("start", window.start.new_test.templates), ("tools", window.tools.list)):
        window.show_page(page)
        first, second = (rows.visualItemRect(rows.item(n)) for n in (0, 1))
        assert second.top() - first.top() > rows.fontMetrics().height() + 8


def test_a_dropped_recording_opens_and_a_broken_one_gets_a_dialog(
    window, recording, qtbot, dialogs, drop
):
    broken = recording.with_name("broken.h5")
    broken.write_bytes(b"not HDF5")
    drop(broken)
    qtbot.waitUntil(lambda: any("broken.h5" in text for text in dialogs.errors), timeout=60_000)
    drop(recording)
    qtbot.waitUntil(lambda: window.page_name == "replay", timeout=60_000)


@pytest.mark.long
def test_a_killed_engine_is_reported_recovered_and_resumed(
    window, tmp_path, until, dialogs, end_engines
):
    def press(name):
        until(lambda: window.monitor and name in window.monitor.notice.buttons)
        window.monitor.notice.buttons[name].click()

    plan, rig, out = tmp_path / "plan.toml", tmp_path / "rig.toml", tmp_path / "t.h5"
    plan.write_text(PLAN_TEXT + ENDLESS, encoding="utf-8")
    rig.write_text('[frame]\ndriver = "simulated"\n', encoding="utf-8")
    engine, dialogs.answer = start_engine(plan, rig, out, 2.0), "Arm"
    window.attach(out, engine)
    press("Arm")
    press("Start")
    until(lambda: window.feed.snapshot.status.stored_cycles > 3)
    engine.process.kill()
    until(lambda: window.bar.state.text() == "INTERRUPTED")
    assert "The engine has died" in window.monitor.notice.label.text()
    assert window.board.readouts.tiles["cycle"].readout.stale
    stored = read_info(out).cycles
    press("Resume…")
    until(lambda: window.feed and window.feed.state == "idle")
    assert window.feed.snapshot.history["force_max"].cycle[-1] >= stored > 3
    assert any(child.cmdline()[-2:] == ["--speed", "2.0"] for child in psutil.Process().children())
    window.bar.stop.click()
    until(lambda: window.feed.phase == "gone")
    assert not read_info(out).needs_recovery
