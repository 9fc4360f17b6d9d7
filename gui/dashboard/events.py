"""The event log."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QTreeWidgetItem

from gui.common import Theme, plain_tip, theme
from gui.common.widgets import table
from gui.plots import SnapshotView
from rig.live import Snapshot
from rig.live.formats import duration, time_of_day
from rig.live.wording import event_message
from rig.records import Event

_PREFIXES = {"note": "Note: ", "acknowledge": "Acknowledged: "}


def event_text(event: Event) -> str:
    severity = "" if event.severity == "info" else f"{event.severity.title()}: "
    return _PREFIXES.get(event.kind, severity) + event_message(event)


class EventsView(SnapshotView):
    """The newest is at the top."""

    picked = Signal(object)  # its cycle, which may not fit a C int

    def __init__(self) -> None:
        super().__init__()
        self.list = table("Time", "Cycle", "Event")
        self.list.itemClicked.connect(
            lambda item: self.picked.emit(item.data(1, Qt.ItemDataRole.UserRole))
        )
        self.body.addWidget(self.list)
        self._listed: tuple[Event, ...] = ()
        self._look: Theme | None = None

    def parts(self, snapshot: Snapshot) -> tuple[object, ...]:
        return (snapshot.events,)

    def draw(self, snapshot: Snapshot) -> None:
        events, listed, look = snapshot.events, self._listed, theme()
        # Only add what is new, which keeps the reader's place in the list.
        if look is not self._look or events[: len(listed)] != listed:
            self.list.clear()
            listed = ()
        items = []
        started = "" if snapshot.header.imported_from else snapshot.header.started
        for event in reversed(events[len(listed) :]):
            text = event_text(event)
            when = time_of_day(started, event.time) or duration(event.time)
            item = QTreeWidgetItem([when, f"{event.cycle:,}", " ".join(text.split())])
            item.setToolTip(0, f"{duration(event.time)} into the test")
            item.setData(1, Qt.ItemDataRole.UserRole, event.cycle)
            item.setToolTip(2, plain_tip(text))
            if event.severity != "info":
                item.setForeground(
                    2, QColor(look.danger if event.severity == "alarm" else look.warning)
                )
            items.append(item)
        self.list.insertTopLevelItems(0, items)
        self._listed, self._look = events, look
