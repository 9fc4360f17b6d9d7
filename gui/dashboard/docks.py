"""The area of the docked views. Each keeps its share of it, whatever size the area takes."""

import json
from collections.abc import Callable
from contextlib import suppress

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QDockWidget, QMainWindow

Shares = dict[str, tuple[float, float]]  # of the width and of the height, by the dock's name


class DockArea(QMainWindow):
    """Qt alone gives a change of size to one row, so a banner that comes and goes shrinks it."""

    def __init__(self, usual: Callable[[], Shares]) -> None:
        super().__init__(dockNestingEnabled=True, animated=False)
        self.setWindowFlags(Qt.WindowType.Widget)
        self._usual = usual
        self._chosen: Shares = {}  # once the user has moved a dock or a divider

    @property
    def chosen_shares(self) -> str:
        return json.dumps(self._chosen)

    def take_shares(self, text: str = "") -> None:
        """With no text, or one that `chosen_shares` did not give, take the usual ones."""
        self._chosen = {}
        with suppress(ValueError, TypeError, AttributeError):
            self._chosen = {n: (float(w), float(h)) for n, (w, h) in json.loads(text).items()}
        self._apply_shares()

    def event(self, event: QEvent) -> bool:
        handled = super().event(event)
        if event.type() == QEvent.Type.MouseButtonRelease and event.isAccepted():  # on a divider
            self.note_shares_soon()
        return handled

    def note_shares_soon(self) -> None:
        QTimer.singleShot(0, self, self._note_shares)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._apply_shares()

    def _docked(self) -> list[QDockWidget]:
        return [d for d in self.findChildren(QDockWidget) if not (d.isHidden() or d.isFloating())]

    def _note_shares(self) -> None:
        self._chosen = {
            dock.objectName(): (dock.width() / self.width(), dock.height() / self.height())
            for dock in self._docked()
            if dock.x() >= 0  # one that lies behind another's tab is kept out of sight
        }

    def _apply_shares(self) -> None:
        shares = self._chosen or self._usual()
        docks = [dock for dock in self._docked() if dock.objectName() in shares]
        ways = (self.width(), Qt.Orientation.Horizontal), (self.height(), Qt.Orientation.Vertical)
        for index, (size, way) in enumerate(ways):
            sizes = [max(1, round(size * shares[dock.objectName()][index])) for dock in docks]
            self.resizeDocks(docks, sizes, way)
