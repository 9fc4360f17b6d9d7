import shutil
from dataclasses import replace

from PySide6.QtWidgets import QInputDialog

from gui.setup import open_session
from rig.engine.alarms.private import recordable
from rig.home import home_folder
from rig.plan import parse_rig
from rig.plan.templates import template_text
from rig.recording import write_recording
from tests.rig.alarms.conftest import webhook  # noqa: F401
from tests.rig.live.streams import HEADER


def test_run_again_has_the_alarms_back_or_says_that_they_are_gone(window, tmp_path, dialogs):
    rig = template_text("simulated-rig") + '\n[notify]\ncommand = ["tell", "key-123"]\n'
    header = replace(HEADER, rig=recordable(rig, parse_rig(rig).notify))
    with write_recording(tmp_path / "t.h5", header):
        assert "key-123" not in header.rig

    def command_of_the_next():
        session = open_session(window, tmp_path / "t.h5", None)
        session.close()
        return session.rig.table.get("notify", {}).get("command")

    assert command_of_the_next() == ["tell", "key-123"] and not dialogs.errors
    shutil.rmtree(home_folder("notify"))  # as under another account
    assert command_of_the_next() is None
    assert "without its alarms" in dialogs.errors[0]


def test_a_secret_is_entered_and_a_test_is_sent(set_up, until, monkeypatch, webhook):  # noqa: F811
    monkeypatch.setenv("no_proxy", "*")
    hook, page = webhook(404), set_up()
    session, panel = page.session, page.rig.alarms
    session.rig.set(("notify",), {"webhook": {"url_env": "NOT_SET"}})
    page.show_section("rig")
    page.rig.choose("notify")
    until(lambda: session.settled)
    assert "no environment variable" in session.review.rig_problems[0].cause
    assert not session.review.runnable and not panel.store["mail"].isEnabled()
    monkeypatch.setattr(QInputDialog, "getText", lambda *_: (hook.url, True))
    panel.store["webhook"].click()
    until(lambda: session.settled and session.review.runnable and panel.test.isEnabled())
    assert "hook-key" not in session.rig.text
    for said in ("not sent, as the server answered 404", "By webhook: sent."):
        panel.test.click()
        until(panel.test.isEnabled)
        assert said in panel.outcome.text() and panel.outcome.isVisible()
    assert [post["event"] for post in hook.posts] == ["test", "test"]
