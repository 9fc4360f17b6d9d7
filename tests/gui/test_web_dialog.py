import cv2
import psutil
import pytest

from gui.shell import web_dialog
from gui.shell.web_dialog import WebDialog, show_web_dialog
from rig.live.launch import start_detached
from rig.web.addresses import served_pages


@pytest.fixture
def dialog(window, monkeypatch, tmp_path):
    monkeypatch.setenv("FATIGUE_RIG_HOME", str(tmp_path))
    monkeypatch.setattr(web_dialog, "network_addresses", lambda: {"192.0.2.7": "lab"})
    show_web_dialog(window)
    yield window.findChild(WebDialog)
    for page in served_pages():
        page.stop()


def test_the_page_is_started_shown_as_a_code_and_stopped(dialog, until, qtbot, tmp_path):
    dialog.start.click()
    until(lambda: dialog.page or dialog.problem.text())
    page = dialog.page
    assert page.host == "127.0.0.1" and "Only this PC" in dialog.caution.text()
    dialog.code.grab().save(str(tmp_path / "code.png"))
    decoded = cv2.QRCodeDetectorAruco().detectAndDecode(cv2.imread(str(tmp_path / "code.png")))[0]
    assert decoded == page.url == dialog.address.text()
    dialog.close()
    qtbot.addWidget(of_a_later_window := WebDialog(None))
    of_a_later_window.show()
    of_a_later_window.stop.click()
    until(lambda: of_a_later_window.page is None and not psutil.pid_exists(page.pid))
    token = page.url.rpartition("=")[2]
    assert not any(token in log.read_text() for log in (tmp_path / "logs").iterdir())


def test_sharing_is_a_choice_and_a_failure_is_told(dialog, until, monkeypatch):
    asked = []

    def refuse(module, arguments):
        asked.extend(arguments)
        return start_detached(module, ["serve", "--port", -1])

    monkeypatch.setattr(web_dialog, "start_detached", refuse)
    assert "encrypted" not in dialog.caution.text()
    dialog.where.setCurrentIndex(1)
    assert "not encrypted" in dialog.caution.text() and "Share" in dialog.start.text()
    dialog.start.click()
    until(dialog.problem.text)
    assert asked[:3] == ["serve", "--host", "192.0.2.7"] and "--port" in dialog.problem.text()
