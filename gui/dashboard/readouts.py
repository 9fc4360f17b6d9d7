"""The large numbers."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from gui.common import plain_tip, theme
from rig.live.readouts import Readout

GAP = 6
WIDTHS = {
    "cycle": 1.2,
    "step": 1.15,
    "time": 1.05,
    "displacement": 1.05,
    "rate": 1.35,
    "predicted": 1.35,
    "forecast": 1.1,
}
NARROW = 0.89


class Tile(QWidget):
    def __init__(self, parent: QWidget, readout: Readout) -> None:
        super().__init__(parent)
        self.readout = Readout("")
        self._size_limit = 1000
        self.set_readout(readout)

    def set_readout(self, readout: Readout) -> None:
        if readout != self.readout:
            if readout.detail != self.readout.detail:
                self.setToolTip(plain_tip(readout.detail))
            self.readout = readout
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        look, readout = theme(), self.readout
        small = max(min(self.height() * 0.11, self.width() * 0.07), 12)
        inner = QRectF(self.rect()).adjusted(small * 0.7, small * 0.35, -4, -small * 0.3)
        title = f"{readout.title} ({readout.unit})" if readout.unit else readout.title
        detail = "STALE" if readout.stale and not readout.detail else readout.detail
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(look.raised if readout.stale else look.surface))
            painter.drawRoundedRect(self.rect(), 6, 6)
            font = QFont(self.font())
            painter.setPen(QColor(look.muted))
            ends = (title, Qt.AlignmentFlag.AlignTop), (detail, Qt.AlignmentFlag.AlignBottom)
            for text, place in ends:
                line = " ".join(text.split())
                font.setPixelSize(round(small))
                if QFontMetrics(font).horizontalAdvance(line) > inner.width():
                    font.setPixelSize(round(small * 0.85))
                painter.setFont(font)
                fitted = painter.fontMetrics().elidedText(
                    line, Qt.TextElideMode.ElideRight, int(inner.width())
                )
                painter.drawText(inner, place, fitted)
            painter.setFont(_value_font(font.family(), min(self.fitting_size(), self._size_limit)))
            painter.setPen(QColor(look.faint if readout.stale else look.text))
            painter.drawText(inner, Qt.AlignmentFlag.AlignVCenter, readout.value)

    def fitting_size(self) -> int:
        """Return the largest size in pixels at which the value fits."""
        # Measured with zeros, so that the size does not twitch as the digits change.
        width = _width_at_100(self.font().family(), re.sub("[0-9]", "0", self.readout.value))
        return max(int(min(self.height() * 0.4, 88 * (self.width() - 6) / width)), 6)

    def set_size_limit(self, limit: int) -> None:
        if limit != self._size_limit:
            self._size_limit = limit
            self.update()


def _value_font(family: str, size: int) -> QFont:
    font = QFont(family)
    font.setWeight(QFont.Weight.DemiBold)
    font.setPixelSize(size)
    return font


@lru_cache(256)
def _width_at_100(family: str, text: str) -> int:
    return QFontMetrics(_value_font(family, 100)).horizontalAdvance(text)


class Readouts(QWidget):
    """One row above the plots; or, when it is given the page, a grid."""

    def __init__(self) -> None:
        super().__init__()
        self.tiles: dict[str, Tile] = {}

    def set_readouts(self, readouts: Mapping[str, Readout], all_stale: bool) -> None:
        if list(readouts) != list(self.tiles):
            for tile in self.tiles.values():
                tile.hide()
                tile.deleteLater()
            self.tiles = {name: Tile(self, readout) for name, readout in readouts.items()}
            self._place()
        for name, readout in readouts.items():
            self.tiles[name].set_readout(replace(readout, stale=True) if all_stale else readout)
        self._match_sizes()

    def _match_sizes(self) -> None:
        """One size for all, but for the few longest values, which would make all small."""
        sizes = sorted(tile.fitting_size() for tile in self.tiles.values())
        for tile in self.tiles.values():
            tile.set_size_limit(sizes[len(sizes) // 3])

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place()
        self._match_sizes()

    def _place(self) -> None:
        names = list(self.tiles)
        lines = 3 if self.height() > self.width() / 5 else 1
        height = (self.height() + GAP) / lines
        for line in range(lines):
            own = names[len(names) * line // lines : len(names) * (line + 1) // lines]
            shares = [WIDTHS.get(name, NARROW) if lines == 1 else 1 for name in own]
            for index, name in enumerate(own):
                unit = (self.width() + GAP) / sum(shares)
                left, right = (round(unit * sum(shares[:end])) for end in (index, index + 1))
                self.tiles[name].setGeometry(
                    left, round(line * height), right - left - GAP, math.floor(height - GAP)
                )
                self.tiles[name].show()
