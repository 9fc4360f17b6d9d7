"""The engine that stands by during set-up."""

from pathlib import Path
from typing import Protocol

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from gui.common import show_error
from gui.common.errors import log
from gui.monitor import LiveFeed
from gui.setup.model.standby import Standby
from gui.setup.model.tare import KeptTare
from gui.setup.session import Session
from rig.errors import InputError
from rig.live import Snapshot
from rig.records import Command


class SetupHost(Protocol):
    """What Set-up needs of the main window, which watches one engine at a time."""

    feed: LiveFeed | None

    def watch(self, feed: LiveFeed | None) -> None: ...

    def may_leave_test(self) -> bool: ...

    def attach(self, path: Path) -> None: ...


class RigConnection(QObject):
    """It owns the engine until Start, and ends it if no test comes of it."""

    changed = Signal()

    def __init__(self, page: QWidget, window: SetupHost, session: Session) -> None:
        super().__init__(page)
        self._page = page
        self.problem = ""  # why the last engine went by itself
        self.tare = KeptTare()
        self._window, self._session = window, session
        self._standby: Standby | None = None
        self._feed: LiveFeed | None = None
        self._leaving: Standby | None = None  # it still holds the rig
        self._wanted = False
        self._timer = QTimer(self, interval=50)
        self._timer.timeout.connect(self._launch_when_free)

    @property
    def snapshot(self) -> Snapshot | None:
        """None unless an engine answers, and has read the frame."""
        snapshot = self._feed.snapshot if self._feed and self._feed.phase == "live" else None
        return snapshot if snapshot and snapshot.status.readings else None

    @property
    def state(self) -> str:
        """One of off, connecting, silent and the engine's own states."""
        if self._feed is None:
            return "connecting" if self._wanted else "off"
        if self._feed.phase == "silent":
            return "silent"
        return self._feed.state if self.snapshot else "connecting"

    @property
    def other_test(self) -> LiveFeed | None:
        """The test under way that the window watches, if it is not this set-up's."""
        feed = self._window.feed
        return feed if feed is not None and feed is not self._feed and feed.active else None

    def show_other_test(self) -> None:
        if test := self.other_test:
            self._window.attach(test.path)

    @property
    def rig_is_free(self) -> bool:
        return self.state == "off" and self._leaving is None

    @property
    def rig_changed(self) -> bool:
        return bool(self._standby and self._standby.request.rig_text != self._session.rig.text)

    @property
    def stale(self) -> bool:
        """The engine holds something other than what the page shows."""
        session, snapshot = self._session, self.snapshot
        if self._standby is None:
            return False
        return self._standby.request != session.request or bool(
            snapshot
            and session.settled
            and dict(snapshot.header.calibrations) != session.review.calibrations.texts
        )

    def open(self) -> None:
        """Connect, in place of any engine that stands by."""
        self.close()
        if self._window.may_leave_test():
            self._wanted, self.problem = True, ""
            self._timer.start()
            self.changed.emit()

    def close(self) -> None:
        self._wanted = False
        feed, standby = self._release()
        if standby is not None:
            standby.dismiss()
            self._leaving = standby
            self._timer.start()
        if feed is not None and self._window.feed is feed:
            feed.dismissed = True
            self._window.watch(None)
        self.changed.emit()

    def clear_tare(self) -> None:
        """Go on with the frame's own zero. An engine that has a tare is replaced."""
        replace = self.tare.zero and self.state != "off"
        self.tare.forget()
        if replace:
            self.open()
        self.changed.emit()

    def send(self, command: Command) -> None:
        """Only Disarm reaches an engine that is out of date."""
        if self._feed is not None and (command.action == "disarm" or not self.stale):
            self._feed.send(command)

    def start(self) -> bool:
        """Start the test, and hand the engine to the Monitor page."""
        if self._feed is None or self.state != "armed" or self.stale or self.tare.dropped:
            return False
        self._feed.send(Command("start"))
        path = self._feed.path
        self._hand_over(path)
        self.changed.emit()
        return True

    def _hand_over(self, path: Path) -> None:
        self._release()
        self.tare.forget()  # the next test has another specimen
        self._window.attach(path)

    def _release(self) -> tuple[LiveFeed | None, Standby | None]:
        held = self._feed, self._standby
        if self._feed is not None:
            self._feed.updated.disconnect(self._updated)
        self._feed = self._standby = None
        return held

    def _launch_when_free(self) -> None:
        session = self._session
        if self._leaving and self._leaving.engine.poll() is None:
            return
        if self._wanted and not session.settled:
            return
        self._timer.stop()
        wanted, self._wanted, self._leaving = self._wanted, False, None
        try:
            if wanted and session.review.runnable:
                self._standby = Standby(session.review, self.tare.for_new_engine(session.review))
                self._feed = LiveFeed(session.out, self._standby.engine)
                self._window.watch(self._feed)
                self._feed.updated.connect(self._updated)
        except (InputError, OSError) as error:
            show_error(self._page, error, "The rig cannot be connected")
        self.changed.emit()

    def _updated(self) -> None:
        feed, standby = self._feed, self._standby
        if feed is None or standby is None:
            return
        ending = feed.snapshot.ending if feed.snapshot else None
        if feed.snapshot is not None:
            standby.drop_copies()
            self.tare.keep(feed.snapshot.status.tare, standby.reviewed)
        if feed.active and feed.state in ("running", "paused"):  # another window started it
            self._hand_over(feed.path)
        elif not feed.active:
            if ending is None or ending.status != "stopped":
                self.problem = feed.problem or (ending.reason if ending else "")
                self.problem = self.problem or "The engine has died. Check that the frame is safe."
                log.error("Set-up lost its engine: %s", self.problem)
            self.close()
            return
        self.changed.emit()
