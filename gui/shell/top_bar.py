"""What stays in sight on every page: the pages' tabs, the test's state, Pause, Stop and alarms."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QApplication, QFrame

from gui.common import Label, Notice, button, row, set_role
from gui.common.widgets import Action, ElidedLabel
from gui.monitor import LiveFeed
from rig.records import Command, Event

STOP_KEY = "F12"
PAGES = {
    "start": "Start",
    "setup": "Set-up",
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
        self.stop = button(f"STOP  {STOP_KEY}", role="stop")
        self.stop.setToolTip("Unload the specimen and end the test. This is no emergency stop.")
        for made in (self.pause, self.stop):
            # Space and Enter are pressed for other reasons, and must not end a three-week test.
            made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        layout = row(*self.tabs.values())
        layout.addSpacing(18)
        layout.addWidget(self.title, 1)
        layout.addLayout(row(self.state, self.pause, self.stop, margin=5))
        layout.setContentsMargins(6, 0, 2, 1)
        self.setLayout(layout)

    def show_feed(self, feed: LiveFeed | None, page: str) -> None:
        self._feed = feed
        active = feed is not None and feed.active
        word = "replay" if page == "replay" else ""
        prefix = "LIVE TEST " if active and page == "replay" else ""
        if feed is not None and (active or page == "monitor"):
            word = state_word(feed)
        self.state.setText(prefix + word.upper())
        self.state.setVisible(bool(word))
        set_role(self.state, _ROLES.get(word, ""))
        self.stop.setEnabled(active)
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
            QApplication.alert(self.window())
            QApplication.beep()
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
        text = f"{first.severity.upper()}{count} at cycle {first.cycle:,}:  {first.message}"
        self.tell(text, first.severity, actions)

    def _acknowledge(self, alarms: list[Event]) -> None:
        if self._feed is not None:
            for alarm in list(alarms):
                self._feed.acknowledge(alarm)
