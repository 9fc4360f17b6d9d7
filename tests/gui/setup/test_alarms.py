from PySide6.QtWidgets import QInputDialog

from tests.rig.alarms.conftest import webhook  # noqa: F401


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
