"""The Start page: begin a test, or come back to one."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal, SignalInstance
from PySide6.QtGui import QHideEvent, QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from gui.common import Card, Label, Notice, button, row
from gui.common.settings import lab_folders, last_folder, set_lab_folders
from gui.common.widgets import ElidedLabel, column
from gui.library.filters import FilterBar
from gui.library.finder import Finder
from gui.library.new_test import NewTestCard
from gui.library.table import LibraryTable
from gui.replay.page import RECORDINGS
from rig.library import Entry
from rig.live.wording import message_text

NEW_TEST_WIDTH = 330
MOST_COMPARED = 12
_HINT = "Drop a recording, a plan or another machine's export anywhere on this window."


class StartPage(QWidget):
    title = "fatigue-rig"
    new_test_requested = Signal(object)  # a template's name, or the Path of a plan or recording
    open_requested = Signal(Path)
    recover_requested = Signal(Path)
    resume_requested = Signal(Path)
    revise_requested = Signal(Path)
    compare_requested = Signal(list)  # of paths
    report_requested = Signal(list)

    def __init__(self) -> None:
        super().__init__()
        self.new_test = NewTestCard()
        self.new_test.setMinimumWidth(NEW_TEST_WIDTH)
        self.new_test.templates.setWordWrap(True)
        self.new_test.requested.connect(self.new_test_requested)
        self.table, self.filters, self.finder = LibraryTable(), FilterBar(), Finder(self)
        self._layout = row(self.new_test, self._tests_card(), margin=12)
        self._layout.setSpacing(12)
        self.setLayout(self._layout)
        self.filters.changed.connect(self.table.set_filter)
        self.table.selection_changed.connect(self._offer)
        self.table.doubleClicked.connect(self._activate)
        self.finder.changed.connect(self._show_found)
        QShortcut(QKeySequence.StandardKey.Find, self, self.filters.search.setFocus)
        QShortcut(QKeySequence.StandardKey.Refresh, self, self.finder.refresh)
        enter = QShortcut(QKeySequence("Return"), self.table, self._activate)
        enter.setContext(Qt.ShortcutContext.WidgetShortcut)
        self._show_found()

    def _tests_card(self) -> Card:
        card = Card()
        self.count, self.notice = ElidedLabel(role="muted"), Notice()
        self.folders = button("Folders")
        self.folders.setMinimumWidth(96)
        self.folders.setMenu(menu := QMenu(self.folders))
        menu.aboutToShow.connect(partial(self._list_folders, menu))
        heading = row(Label("Tests", "heading"), self.count)
        heading.setStretch(1, 1)
        heading.addLayout(row(self.folders, button("Open a recording…", self.choose_recording)))
        self._listed, self._welcome = self._table_and_buttons(), self._empty_library()
        card.body.addLayout(heading)
        card.body.addWidget(self.notice)
        card.body.addWidget(self._listed, 1)
        card.body.addWidget(self._welcome, 1)
        return card

    def _table_and_buttons(self) -> QWidget:
        self.where, self.details = ElidedLabel(role="muted"), ElidedLabel()
        self.open = button("Open", partial(self._request, self.open_requested), "primary")
        self.compare = button("Compare", partial(self._request_all, self.compare_requested))
        self.compare.setToolTip(f"Select 2 to {MOST_COMPARED} tests, with Ctrl or Shift.")
        self.report = button("Report…", partial(self._request_all, self.report_requested))
        self.revise = button("Revise…", partial(self._request, self.revise_requested))
        self.revise.setToolTip("Add a note or a photograph, mark it invalid, or correct it.")
        self.run_again = button("Run again", partial(self._request, self.new_test_requested))
        self.recover = button("Recover", partial(self._request, self.recover_requested))
        self.resume = button("Resume…", partial(self._request, self.resume_requested))
        layout = column(whole := QWidget(), 0, 6)
        for widget in (self.filters, self.table, self.details, self.where):
            layout.addWidget(widget)
        left = self.open, self.compare, self.report, self.revise
        layout.addLayout(row(*left, None, self.recover, self.resume, self.run_again))
        return whole

    def _empty_library(self) -> QWidget:
        self.invitation = Label(role="title")
        text = (
            "Tests that you run or open are listed here. Add the folders in which the lab keeps "
            "its recordings to search, compare and report on all of them."
        )
        layout = column(whole := QWidget(), 40, 14)
        layout.addStretch()
        for label in (self.invitation, Label(text, wrap=True)):
            label.setAlignment(Qt.AlignmentFlag.AlignCenter)
            layout.addWidget(label)
        layout.addLayout(row(None, button("Add a folder…", self.choose_folder, "large"), None))
        layout.addStretch()
        layout.addWidget(hint := Label(_HINT, "muted", wrap=True))
        hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        return whole

    def choose_recording(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Open a recording", last_folder(), RECORDINGS)
        if name:
            self.open_requested.emit(Path(name))

    def choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Add a folder of tests", last_folder()):
            self.add_folder(Path(name))

    def add_folder(self, folder: Path) -> None:
        set_lab_folders([*lab_folders(), folder.absolute()])
        self.finder.refresh()

    def remove_folder(self, folder: Path) -> None:
        set_lab_folders([each for each in lab_folders() if each != folder])
        self.finder.refresh()

    def _list_folders(self, menu: QMenu) -> None:
        menu.clear()
        menu.addAction("Add a folder…", self.choose_folder)
        menu.addSeparator()
        for folder in lab_folders():
            text = f"Stop listing {folder}".replace("&", "&&")
            menu.addAction(text, partial(self.remove_folder, folder))

    def showEvent(self, event: QShowEvent) -> None:
        self.finder.wanted = True
        self.finder.refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self.finder.wanted = False

    def _show_found(self) -> None:
        found, was_empty = self.finder.found, self._listed.isHidden()
        self.table.show_found(found)
        self.filters.offer(found.rows.values())
        self._listed.setVisible(bool(found.rows))
        self._welcome.setVisible(not found.rows)
        self._layout.setStretch(0, 0 if found.rows else 2)
        self._layout.setStretch(1, 3)
        if was_empty and found.rows:
            self.table.selectRow(0)
        looking = found.unread or (not found.searched and found.has_folders)
        self.invitation.setText("Looking for tests…" if looking else "No tests yet")
        self.notice.tell(" ".join(found.warnings), "warning")
        self._offer()

    def _offer(self) -> None:
        chosen, found = self.table.selected, self.finder.found
        shown, total = len(self.table.rows), len(found.rows)
        counts = [f"{shown:,} of {total:,}" if shown < total else f"{total:,}" * bool(total)]
        counts += [f"{len(chosen):,} selected"] * (len(chosen) > 1)
        counts += [f"reading {found.unread:,} more…"] * (found.unread > 1)
        counts += ["only recent ones: add the lab's folders to see all"] * (
            bool(total) and not found.has_folders
        )
        self.count.set_text(" · ".join(filter(None, counts)))
        readable = all(entry.is_closed or entry.status == "running" for entry in chosen)
        self.compare.setEnabled(readable and 2 <= len(chosen) <= MOST_COMPARED)
        self.report.setEnabled(any(e.is_closed or e.status == "running" for e in chosen))
        one = chosen[0] if len(chosen) == 1 else Entry("", "missing")
        self.open.setText("Attach" if one.is_running and one.path in found.urgent else "Open")
        self.open.setEnabled(one.is_closed or one.is_running)
        self.revise.setEnabled(one.is_closed)
        self.run_again.setEnabled(bool(one.specimen) and not one.imported)
        self.recover.setEnabled(one.needs_recovery)
        self.resume.setEnabled(one.resumable)
        self.details.set_text(_details(one) if shown else "No test matches.")
        self.where.set_text(one.path or _HINT)

    def _activate(self) -> None:
        if self.open.isEnabled() or self.recover.isEnabled():
            self._request(self.open_requested)

    def _request(self, signal: SignalInstance) -> None:
        for entry in self.table.selected[:1]:
            signal.emit(Path(entry.path))

    def _request_all(self, signal: SignalInstance) -> None:
        signal.emit([Path(entry.path) for entry in self.table.selected])


def _details(entry: Entry) -> str:
    invalid = entry.invalid and f"Invalid: {entry.invalid}"
    reason = "The program stopped without closing the file." * entry.needs_recovery
    parts = invalid, message_text(reason or entry.reason), entry.warning, *entry.notes[-1:]
    return " · ".join(part.removeprefix(f"{entry.path}: ") for part in parts if part)
