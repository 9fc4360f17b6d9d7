"""What stays in sight on every page: the pages' tabs, the test's state, Pause, Stop and alarms."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QApplication, QFrame, QWidget

from gui.common import Label, Notice, button, row, set_role
from gui.common.widgets import Action, ElidedLabel
from gui.monitor import LiveFeed, Lookout
from gui.monitor.lookout import LostTest
from gui.shell.stop_button import STOP_KEY, stop_button
from rig.live.link import RunningTest
from rig.live.wording import message_text
from rig.records import Command, Event

PAGES = {
    "start": "Start",
    "setup": "Set-up",
    "series": "Series",
    "monitor": "Monitor",
    "replay": "Replay",
    "tools": "Tools",
}
_ROLES = {
    "running": "good",
    "armed": "warning",
    "paused": "warning",
    "stopping": "warning",
    "limit": "error",
    "fault": "error",
    "interrupted": "error",
    "no answer": "error",
}


def state_word(feed: LiveFeed) -> str:
    ending = feed.snapshot.ending if feed.snapshot else None
    if ending is not None:
        return ending.status
    if feed.phase == "gone":
        return feed.info.status if feed.info else "fault"
    if feed.state in ("stopping", "ended"):
        return "stopping"
    return {"connecting": "connecting", "silent": "no answer"}.get(feed.phase, feed.state)


class TopBar(QFrame):
    page_chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("topBar")
        self._feed: LiveFeed | None = None
        self.tabs = {name: button(text, role="tab") for name, text in PAGES.items()}
        for name, tab in self.tabs.items():
            tab.setCheckable(True)
            tab.setAutoExclusive(True)
            tab.clicked.connect(lambda _, name=name: self.page_chosen.emit(name))
            tab.hide()
        self.title = ElidedLabel(role="heading")
        self.state = Label()
        self.state.setObjectName("state")
        self.state.setFixedHeight(38)
        self.pause = button("Pause", self._pause_or_resume, "large")
        self.pause.setMinimumWidth(104)
        self.stop = stop_button()
        self.stop.setToolTip("Unload the specimen and end the test. This is no emergency stop.")
        self.pause.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # a stray Space must pause nothing
        layout = row(*self.tabs.values())
        layout.addSpacing(18)
        layout.addWidget(self.title, 1)
        layout.addLayout(row(self.state, self.pause, self.stop, margin=5))
        layout.setContentsMargins(6, 0, 2, 1)
        self.setLayout(layout)

    def show_feed(self, feed: LiveFeed | None, page: str, others: Sequence[RunningTest]) -> None:
        """With no live feed, STOP serves the `others`."""
        self._feed = feed
        active = feed is not None and feed.active
        word = "replay" if page == "replay" else ""
        prefix = "LIVE TEST " if active and page == "replay" else ""
        if feed is not None and (active or page == "monitor"):
            word = state_word(feed)
        self.state.setText(prefix + word.upper())
        self.state.setVisible(bool(word))
        set_role(self.state, _ROLES.get(word, ""))
        self.stop.setEnabled(active or bool(others))
        which = f" ALL {len(others)}" if len(others) > 1 and not active else ""
        self.stop.setText(f"STOP{which}  {STOP_KEY}")
        self.pause.setVisible(active)
        self.pause.setEnabled(word in ("running", "paused"))
        self.pause.setText("Resume" if word == "paused" else "Pause")

    def _pause_or_resume(self) -> None:
        if self._feed is not None:
            self._feed.send(Command("resume" if self._feed.state == "paused" else "pause"))


class AlarmBar(Notice):
    """Shows the gravest alarm until it is acknowledged, then the next."""

    def __init__(self) -> None:
        super().__init__()
        self._feed: LiveFeed | None = None
        self._alarms: list[Event] = []

    def show_feed(self, feed: LiveFeed | None) -> None:
        alarms = sorted(feed.alarms if feed else [], key=lambda alarm: alarm.severity != "alarm")
        self._feed = feed
        if alarms == self._alarms:
            return
        if any(alarm.severity == "alarm" and alarm not in self._alarms for alarm in alarms):
            _call_operator(self)
        self._alarms = alarms
        if not alarms:
            self.tell("")
            return
        first = alarms[0]
        actions: list[Action] = [("Acknowledge", lambda: self._acknowledge(self._alarms[:1]))]
        count = ""
        if len(alarms) > 1:
            count = f" (1 of {len(alarms)})"
            actions.append(("Acknowledge all", lambda: self._acknowledge(self._alarms)))
        message = message_text(first.message)
        text = f"{first.severity.upper()}{count} at cycle {first.cycle:,}:  {message}"
        self.tell(text, first.severity, actions)

    def _acknowledge(self, alarms: list[Event]) -> None:
        if self._feed is not None:
            for alarm in list(alarms):
                self._feed.acknowledge(alarm)


class LookoutBar(Notice):
    """Tells of an engine that has died, and of tests that the window is not attached to."""

    open_requested = Signal(Path)

    def __init__(self, lookout: Lookout) -> None:
        super().__init__()
        self._lookout = lookout
        self._lost: list[LostTest] = []

    def refresh(self, attached: bool) -> None:
        lookout = self._lookout
        if any(test not in self._lost for test in lookout.lost):
            _call_operator(self)
        self._lost = lookout.lost
        if self._lost:
            count = f" (1 of {len(self._lost)})" if len(self._lost) > 1 else ""
            acknowledge: Action = (
                "Acknowledge",
                lambda: lookout.acknowledge(self._lost[0].test.path),
            )
            self.tell(
                f"ALARM{count}:  {message_text(self._lost[0].message)}", "alarm", [acknowledge]
            )
        elif others := lookout.unwatched:
            names = ", ".join(f"“{t.name}”{' (simulated)' * t.simulated}" for t in others)
            them = "them all" if len(others) > 1 else "it"
            stop = "STOP ends only this window's test." if attached else f"STOP ends {them}."
            text = f"Live on this computer, but not shown here: {names}. {stop}"
            self.tell(text, "info", [("Attach", self._attach)])
        else:
            self.tell("")

    def _attach(self) -> None:
        for test in self._lookout.unwatched[:1]:
            self.open_requested.emit(test.path)


def _call_operator(widget: QWidget) -> None:
    QApplication.alert(widget.window())
    QApplication.beep()
