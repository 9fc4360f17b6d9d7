from dataclasses import dataclass

import pytest
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication, QMessageBox

from gui.common import settings
from gui.shell import MainWindow
from rig.recording import write_recording
from tests.rig.view.streams import HEADER, records


@pytest.fixture
def window(qtbot, monkeypatch):
    """The main window at 1366 × 768, with fresh settings. It is closed without a question."""
    settings().clear()
    made = MainWindow()
    made.show()
    made.activateWindow()
    qtbot.waitUntil(made.isActiveWindow, timeout=30_000)
    yield made
    monkeypatch.setattr(made, "_may_close", lambda: True)
    made.close()
    made.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def until(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=120_000)


@dataclass
class Dialogs:
    """Answers each question with the button that is called `answer`."""

    answer: str = "Cancel"
    question: str = ""

    @property
    def errors(self):
        boxes = (w for w in QApplication.topLevelWidgets() if isinstance(w, QMessageBox))
        return [box.text() for box in boxes if box.isVisible()]


@pytest.fixture
def dialogs(monkeypatch):
    found = Dialogs()

    def click(box):
        found.question = box.text()
        next(b for b in box.buttons() if b.text().replace("&", "") == found.answer).click()

    monkeypatch.setattr(QMessageBox, "exec", click)
    return found


@pytest.fixture
def recording(tmp_path):
    """A finished test made of closed forms: see tests/rig/view/streams.py."""
    with write_recording(tmp_path / "closed.h5", HEADER) as writer:
        for record in records():
            writer.add(record)
    return tmp_path / "closed.h5"
