"""The Start page: begin a test, or come back to one."""

import threading
from concurrent.futures import Future
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal, SignalInstance
from PySide6.QtGui import QColor, QShowEvent
from PySide6.QtWidgets import (
    QFileDialog,
    QHeaderView,
    QTreeWidgetItem,
    QWidget,
)

from gui.common import Card, Label, button, plain_tip, row, theme, themes
from gui.common.settings import last_folder, recent_files
from gui.common.widgets import table
from gui.library.new_test import NewTestCard
from gui.library.recordings import RecentRecording, find_entries
from gui.replay.page import RECORDINGS

REFRESH_MILLISECONDS = 3000


class StartPage(QWidget):
    title = "fatigue-rig"
    new_test_requested = Signal(object)  # a template's name, or the Path of a plan
    open_requested = Signal(Path)
    recover_requested = Signal(Path)
    resume_requested = Signal(Path)

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[RecentRecording] = []
        self._search: Future[list[RecentRecording]] | None = None
        layout = row(margin=16)
        layout.setSpacing(16)
        self.new_test = NewTestCard()
        self.new_test.requested.connect(self.new_test_requested)
        layout.addWidget(self.new_test, 2)
        layout.addWidget(self._recordings_card(), 3)
        self.setLayout(layout)
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.refresh)
        themes.changed.connect(self._list_entries)
        self._list_entries()

    def _recordings_card(self) -> Card:
        card = Card("Running and recent tests")
        self.list = table("Test", "File", "State", "Cycles", "Started")
        header = self.list.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.list.currentItemChanged.connect(self._offer)
        self.list.itemDoubleClicked.connect(lambda: self._request(self.open_requested))
        self._none = Label("Tests that you run or open will be listed here.", "muted")
        self._none.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.open = button("Open", lambda: self._request(self.open_requested), "primary")
        self.recover = button("Recover", lambda: self._request(self.recover_requested))
        self.resume = button("Resume…", lambda: self._request(self.resume_requested))
        browse = button("Open a recording…", self.choose_recording)
        card.body.addWidget(self.list, 1)
        card.body.addWidget(self._none, 1)
        hint = "Drop a recording, a plan or another machine's export anywhere on this window."
        card.body.addWidget(Label(hint, "muted", wrap=True))
        card.body.addLayout(row(self.open, self.recover, self.resume, None, browse))
        return card

    def choose_recording(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Open a recording", last_folder(), RECORDINGS)
        if name:
            self.open_requested.emit(Path(name))

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        """Look for tests on a thread, for as long as the page is in sight."""
        search = self._search
        if search is None:
            if self.isVisible():
                self._search = Future()
                arguments = self._search, recent_files()
                threading.Thread(target=_find, args=arguments, daemon=True).start()
                self._timer.start(20)
            return
        self._timer.start(REFRESH_MILLISECONDS if search.done() else 20)
        if search.done():
            self._search = None
            if search.result() != self.entries:
                chosen = self._chosen()
                self.entries = search.result()
                self._list_entries(chosen.path if chosen else None)

    def _list_entries(self, chosen: Path | None = None) -> None:
        self.list.clear()
        self.list.addTopLevelItems([_item(entry) for entry in self.entries])
        paths = [entry.path for entry in self.entries]
        if item := self.list.topLevelItem(paths.index(chosen) if chosen in paths else 0):
            self.list.setCurrentItem(item)
        self.list.setVisible(bool(paths))
        self._none.setVisible(not paths)
        self._offer()

    def _chosen(self) -> RecentRecording | None:
        index = self.list.currentIndex().row()
        return self.entries[index] if 0 <= index < len(self.entries) else None

    def _offer(self) -> None:
        entry = self._chosen()
        self.open.setText("Attach" if entry and entry.is_running else "Open")
        self.open.setEnabled(bool(entry and entry.status != "missing" and not entry.needs_recovery))
        self.recover.setEnabled(bool(entry and entry.needs_recovery))
        self.resume.setEnabled(bool(entry and entry.resumable))

    def _request(self, signal: SignalInstance) -> None:
        if entry := self._chosen():
            signal.emit(entry.path)


def _find(search: Future[list[RecentRecording]], recent: list[Path]) -> None:
    try:
        search.set_result(find_entries(recent))
    except Exception as error:
        search.set_exception(error)


def _item(entry: RecentRecording) -> QTreeWidgetItem:
    started = ""
    with suppress(ValueError, OverflowError, OSError):
        started = f"{datetime.fromisoformat(entry.started).astimezone():%Y-%m-%d %H:%M}"
    state = entry.status.capitalize() + (", simulated" if entry.simulated else "")
    cycles = "" if entry.cycles is None else f"{entry.cycles:,}"
    file = entry.path.name if len(entry.path.name) < 30 else f"…{entry.path.name[-27:]}"
    item = QTreeWidgetItem([" ".join(entry.name.split()), file, state, cycles, started])
    item.setTextAlignment(3, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    item.setToolTip(0, plain_tip(entry.name))
    item.setToolTip(1, plain_tip(str(entry.path)))
    if entry.is_running or entry.needs_recovery:
        item.setForeground(2, QColor(theme().good if entry.is_running else theme().danger))
    return item
