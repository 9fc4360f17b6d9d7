"""The frame around the pages: their tabs, and the Stop and alarms of the watched test."""

from PySide6.QtCore import QMargins
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMainWindow, QStackedWidget, QWidget

from gui.common import show_error, themes
from gui.common.errors import ask
from gui.common.settings import stored_bytes
from gui.common.widgets import column
from gui.dashboard import Dashboard
from gui.monitor import LiveFeed, Lookout, MonitorPage
from gui.replay import ReplayPage
from gui.shell.stop_button import StopControl
from gui.shell.top_bar import AlarmBar, LookoutBar, TopBar
from rig.records import Command

USUAL_SIZE = 1366, 768
LEAVE = "Leave it running"


class PagedWindow(QMainWindow):
    """It watches at most one engine, whose Stop and alarms show on every page.

    While it watches none, Stop serves every engine of this user.
    """

    def __init__(self, remembering: bool) -> None:
        super().__init__()
        self._remembering = remembering
        themes.apply()
        self.feed: LiveFeed | None = None
        self.pages: dict[str, QWidget] = {}
        self.page_name = "start"
        self.bar, self.alarms, self._stack = TopBar(), AlarmBar(), QStackedWidget()
        self.lookout = Lookout(self)
        self.lookout.changed.connect(self._refresh)
        self.lookout.failed.connect(lambda text: show_error(self, text))
        self.lookout_bar = LookoutBar(self.lookout)
        if not remembering:
            self.lookout.close()
        self.setCentralWidget(centre := QWidget())
        layout = column(centre)
        for widget in (self.bar, self.lookout_bar, self.alarms):
            layout.addWidget(widget)
        layout.addWidget(self._stack, 1)
        self.bar.page_chosen.connect(self.show_page)
        self.stop_control = StopControl(self, self.bar.stop)
        self.stop_control.pressed.connect(self.stop_test)
        self.large_readouts = QAction("&Large readouts", self, checkable=True)
        self.large_readouts.setShortcut(QKeySequence("F11"))
        self.large_readouts.toggled.connect(self._refresh)
        self.resize(*USUAL_SIZE)

    def show_as_remembered(self) -> None:
        room = self.screen().availableSize().shrunkBy(QMargins(20, 20, 20, 20))
        known = self.restoreGeometry(stored_bytes("geometry"))
        if known or room.boundedTo(self.size()) == self.size():
            self.show()
        else:
            self.showMaximized()

    @property
    def monitor(self) -> MonitorPage | None:
        page = self.pages.get("monitor")
        return page if isinstance(page, MonitorPage) else None

    @property
    def replay(self) -> ReplayPage | None:
        page = self.pages.get("replay")
        return page if isinstance(page, ReplayPage) else None

    @property
    def board(self) -> Dashboard | None:
        """The dashboard that is in sight."""
        page = self.pages.get(self.page_name)
        return page.board if isinstance(page, MonitorPage | ReplayPage) else None

    def set_page(self, name: str, page: QWidget | None, *, show: bool = True) -> None:
        """Show `page` under one of the bar's tabs, in place of the last. None takes the tab away.

        A page's `title`, if it has one, is shown in the bar. One that is replaced is closed.
        """
        old = self.pages.pop(name, None)
        self.bar.tabs[name].setVisible(page is not None)
        if page is not None:
            self.pages[name] = page
            self._stack.addWidget(page)
        if show and (page is not None or name == self.page_name):
            self.show_page(name if page is not None else "start")
        if old is not None:
            old.close()
            self._stack.removeWidget(old)
            old.deleteLater()

    def show_page(self, name: str) -> None:
        self.page_name = name
        self._stack.setCurrentWidget(self.pages[name])
        self.bar.tabs[name].setChecked(True)
        self._refresh()

    def watch(self, feed: LiveFeed | None) -> None:
        """Let Stop, the state, the alarms and the question at closing serve this engine."""
        if feed is self.feed:
            return
        old, self.feed = self.feed, feed
        self.lookout.watch(feed)
        if old is not None:
            self.set_page("monitor", None)
            old.close()
        if feed is not None:
            feed.updated.connect(self._feed_updated)
            feed.failed.connect(lambda text: show_error(self, text))
        self._refresh()

    def may_leave_test(self) -> bool:
        """Ask before the window turns from a running test to another."""
        if self.feed is None or not self.feed.active:
            return True
        question = f"This window is watching {self.feed.path.name}. Turn to the other test?"
        return ask(self, question, LEAVE) is not None

    def stop_test(self) -> None:
        if self.feed is not None and self.feed.active:
            self.feed.send(Command("stop"))
        else:
            self.lookout.stop_unwatched()

    def _feed_updated(self) -> None:
        self._refresh()

    def _refresh(self) -> None:
        page, board = self.pages[self.page_name], self.board
        title = str(getattr(page, "title", ""))
        self.bar.title.set_text(title)
        feed = self.feed
        self.bar.show_feed(feed, self.page_name, self.lookout.unwatched)
        self.lookout_bar.refresh(attached=feed is not None and feed.active)
        self.alarms.show_feed(self.feed)
        of_the_test = self.page_name in ("setup", "monitor")
        snapshot = self.feed.snapshot if self.feed and of_the_test else None
        simulated = snapshot is not None and snapshot.header.simulated
        if isinstance(page, ReplayPage):
            simulated = page.recording.header.simulated
        parts = ["SIMULATION" if simulated else "", title, "fatigue-rig"]
        self.setWindowTitle(" – ".join(dict.fromkeys(filter(None, parts))))
        if board is not None:
            board.set_large(self.large_readouts.isChecked())
