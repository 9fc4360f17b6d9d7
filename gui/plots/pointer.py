"""The values under the pointer. Nothing here runs while the pointer is elsewhere."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QEvent, QObject, QPoint, Qt, QTimer
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from gui.common import Label, theme
from rig.live.formats import number, scientific

REACH = 12  # px within which the pointer takes a point
RING = 13  # px across
REFRESH_MILLISECONDS = 250  # a live curve moves under a pointer that does not


@dataclass(frozen=True)
class PlottedData:
    """A curve or a set of points, in the chart's own coordinates."""

    name: str
    x: NDArray[Any]
    y: NDArray[Any]
    joined: bool


def nearest_point(
    plotted: Sequence[PlottedData], at: tuple[float, float], pixel: tuple[float, float]
) -> tuple[str, float, float] | None:
    """Return the name and the place of a point within reach. A symbol comes before a line."""
    found = []
    for data in plotted:
        distance = np.hypot((data.x - at[0]) / pixel[0], (data.y - at[1]) / pixel[1])
        if (near := np.flatnonzero(distance <= REACH)).size:
            best = near[np.argmin(distance[near])]
            point = data.name, float(data.x[best]), float(data.y[best])
            found.append((data.joined, float(distance[best]), point))
    return min(found)[2] if found else None


def value_text(label: str, value: float, step: float) -> str:
    """Turn "Force (N)" into "Force: 12.50 N", with the digits that tell a `step` apart."""
    parts = re.fullmatch(r"(.*) \((.*)\)", label)
    name, unit = parts.groups() if parts else (label, "")
    size = abs(value)
    digits = min(max(math.ceil(math.log10(size / step)) + 1, 4), 10) if size and step else 4
    if size and not 0.01 <= size < 1e10:
        written = scientific(value, digits)
    elif math.isclose(value, round(value)) or (name == "Cycles" and size >= 1):
        written = number(value, 0)
    else:
        written = number(value, digits + (size < 1) + (size < 0.1))
    return f"{name}: {written} {unit if unit != '1' else ''}".rstrip()


class PointerReadout(QObject):
    """`read` gives the text for a place in `surface`, and the point that it is of, if any."""

    def __init__(
        self,
        chart: QWidget,
        surface: QWidget,
        read: Callable[[QPoint], tuple[str, QPoint | None]],
    ) -> None:
        super().__init__(chart)
        self._chart, self._read, self._at = chart, read, QPoint()
        self._ring, self.label = Label(), Label()
        for part in (self._ring, self.label):
            part.setParent(chart)
            part.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
            part.hide()
        self._ring.setFixedSize(RING, RING)
        self._timer = QTimer(self, interval=REFRESH_MILLISECONDS)
        self._timer.timeout.connect(self._show)
        surface.setMouseTracking(True)
        surface.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if kind == QEvent.Type.MouseMove and isinstance(event, QMouseEvent):
            self._at = event.position().toPoint()
            self._show()
        elif kind in (QEvent.Type.Leave, QEvent.Type.Hide):
            self.hide()
        elif isinstance(event, QMouseEvent) and event.button() == Qt.MouseButton.RightButton:
            # The menu takes the release, so pyqtgraph would make a zoom of the next drag.
            event.ignore()
            return True
        return False

    def hide(self) -> None:
        self._timer.stop()
        self.label.hide()
        self._ring.hide()

    def _show(self) -> None:
        text, point = self._read(self._at)
        if not text:
            self.hide()
            return
        if not self._timer.isActive():
            self._timer.start()
            self._restyle()
        label, room = self.label, self._chart.size()
        label.setText(text)
        label.adjustSize()
        x = self._at.x() + REACH
        if x + label.width() > room.width():
            x = max(self._at.x() - REACH - label.width(), 0)
        label.move(x, max(min(self._at.y() + REACH, room.height() - label.height()), 0))
        label.show()
        self._ring.setVisible(point is not None)
        if point is not None:
            self._ring.move(point - QPoint(RING // 2, RING // 2))

    def _restyle(self) -> None:
        look = theme()
        self.label.setStyleSheet(
            f"background: {look.surface}; border: 1px solid {look.border}; padding: 2px"
        )
        self._ring.setStyleSheet(
            f"background: transparent; border: 1px solid {look.text}; border-radius: {RING // 2}px"
        )
