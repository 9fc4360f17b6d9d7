"""One pair of axes in the theme's colours, with a range that holds still."""

import html
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike, NDArray
from PySide6.QtCore import QPoint, QRect, Qt, Signal
from PySide6.QtGui import QColor, QContextMenuEvent, QImage, QPen, QResizeEvent
from PySide6.QtWidgets import QLabel, QWidget

from gui.common import Label, theme, themes
from gui.common.widgets import column
from gui.plots.copying import PlotMenu, marked_picture
from gui.plots.pointer import PlottedData, PointerReadout, nearest_point, value_text
from gui.plots.ticks import tick_texts, tick_values
from rig.results.sheets.sheet import Sheet

Floats = NDArray[np.float64]
Span = tuple[float, float]
KEY_INDENT = 8
KEY_HEIGHT = 18
DENSE = 300  # points
_UNBROKEN = str.maketrans({" ": "\u00a0", "-": "-\u2060", "/": "/\u2060"})  # in a key's entry


def translucent(colour: str, opacity: float) -> QColor:
    made = QColor(colour)
    made.setAlphaF(opacity)
    return made


class Chart(QWidget):
    """Drag to pan, turn the wheel to zoom, double-click to follow the data again.

    `item` is the pyqtgraph PlotItem. Its coordinates are what `scaled` returns.
    What was given to `name_data` is read by the pointer, and copied from the right click's menu.
    """

    zoomed = Signal()  # by the user, also back out
    clicked = Signal(float, float)

    def __init__(self, x_label: str, y_label: str) -> None:
        super().__init__()
        self.setMinimumSize(180, 56)
        self.widget = pg.PlotWidget(enableMenu=False)
        column(self).addWidget(self.widget)
        self.item = self.widget.getPlotItem()
        self.item.hideButtons()
        self.item.disableAutoRange()
        self.item.layout.setContentsMargins(2, KEY_HEIGHT + 2, 14, 2)
        self.log = [False, False]
        self.following = True
        self._labels = [x_label, y_label]
        self._axes = [self.item.getAxis("bottom"), self.item.getAxis("left")]
        self._spans: list[Span | None] = [None, None]
        self._wanted: list[Span | None] = [None, None]
        self._key = QLabel(self)
        self._key.setTextFormat(Qt.TextFormat.RichText)
        self._message = Label(role="muted", wrap=True)
        self._message.setParent(self)
        self._message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._message.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._message.hide()
        self._names: WeakKeyDictionary[Any, str | Sequence[str]] = WeakKeyDictionary()
        self.readout = PointerReadout(self, self.widget.viewport(), self._read_at)
        self.widget.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)  # it is ours
        for index in (0, 1):
            self._prepare_axis(index)
        self.item.vb.sigRangeChangedManually.connect(self._leave_data)
        self.widget.scene().sigMouseClicked.connect(self._click)
        themes.changed.connect(self._restyle)
        self._restyle()

    def set_axis(self, index: int, label: str, log: bool = False) -> None:
        """Axis 0 is x. An empty label leaves out the numbers too."""
        if (label, log) != (self._labels[index], self.log[index]):
            self._labels[index], self.log[index] = label, log
            self._spans[index], self.following = None, True
            self._restyle()

    def scaled(self, index: int, values: ArrayLike) -> Floats:
        plain = np.asarray(values, float)
        return np.log10(np.where(plain > 0, plain, np.nan)) if self.log[index] else plain

    def pen(self, colour: str | QColor, width: float = 1.5, dashed: bool = False) -> QPen:
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
        pen = QPen(QColor(colour), width * self.devicePixelRatioF(), style)
        pen.setCosmetic(True)
        return pen

    def pen_for(self, colour: str, points: int) -> QPen:
        """A dense curve reads better thin, and Qt draws a line of one pixel much faster."""
        return self.pen(colour, 1.5 if points < DENSE else 1)

    def add_curve(self, smooth: bool = False) -> Any:
        curve = pg.PlotCurveItem(antialias=smooth, connect="finite")
        # Qt strokes one wide path far more slowly than its segments.
        curve.setSegmentedLineMode("on")
        self.item.addItem(curve)
        return curve

    def name_data(self, item: Any, names: str | Sequence[str]) -> None:
        """Say that an item shows data, and give its name or that of each of its points."""
        self._names[item] = names

    def plotted(self) -> list[PlottedData]:
        found = []
        for item in self.item.items:
            if (names := self._names.get(item)) is None or not item.isVisible():
                continue
            x, y = item.getData()
            if x is None or not len(x):
                continue
            x, y = np.asarray(x), np.asarray(y)
            joined = not isinstance(item, pg.ScatterPlotItem)
            if isinstance(names, str):
                found.append(PlottedData(names, x, y, joined))
                continue
            for name in dict.fromkeys(names):
                own = np.array([each == name for each in names])
                found.append(PlottedData(name, x[own], y[own], joined))
        return found

    def sheet(self, plotted: Sequence[PlottedData] | None = None) -> Sheet:
        """Return what is drawn, in the units of the axes: two columns for each curve."""
        header, columns = [], []
        for data in self.plotted() if plotted is None else plotted:
            known = np.isfinite(data.x + data.y)
            for index, values in enumerate((data.x, data.y) if known.any() else ()):
                header.append(": ".join(filter(None, (data.name, self._quantity(index)))))
                # Further digits would be false ones, of the storage or of the logarithm.
                digits = 7 if values.dtype == np.float32 else 12
                plain = self._unscaled(index, values[known]).tolist()
                columns.append([float(f"{value:.{digits}g}") for value in plain])
        return Sheet("", header, list(zip_longest(*columns)))

    def picture(self) -> QImage:
        self.readout.hide()
        area, parent = QRect(), self.parentWidget()
        for chart in self._stack():
            area |= chart.geometry()
        return marked_picture(parent or self, area if parent else self.rect())

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if self.item.isVisible():
            plotted = self.plotted()
            sheet = (lambda: self.sheet(plotted)) if plotted else None
            PlotMenu(self, self.picture(), sheet).popup(event.globalPos())

    def set_key(self, entries: Sequence[tuple[str, str, str]], wrap: bool = False) -> None:
        """Name the curves, each by its mark, colour and text. With `wrap`, on several lines."""
        self._key.setText(
            " &nbsp; ".join(
                f"<span style='color:{colour}'>{mark}</span>&nbsp;" * bool(mark)
                + html.escape(text).translate(_UNBROKEN)
                for mark, colour, text in entries
            )
        )
        if wrap or self._key.wordWrap():
            self._key.setWordWrap(wrap)
            self._place_key()

    def set_message(self, text: str) -> None:
        """Say why there is nothing to see, in place of the axes."""
        if text != self._message.text():
            self._message.setText(text)
            self._message.setVisible(bool(text))
            self._key.setVisible(not text)
            self.item.setVisible(not text)

    def fit(self, index: int, *values: Floats, margin: float = 0.08) -> None:
        """Show all of the scaled `values`. The range moves only when they leave it or shrink."""
        finite = np.concatenate([v[np.isfinite(v)] for v in values]) if values else np.empty(0)
        if not finite.size:
            return
        low, high = float(finite.min()), float(finite.max())
        pad = (high - low) * margin or abs(high) * 0.01 or 1.0
        self._wanted[index] = wanted = low - pad, high + pad
        span = self._spans[index]
        holds = span and span[0] <= low and high <= span[1]
        if span and holds and span[1] - span[0] < 1.3 * (wanted[1] - wanted[0]):
            return
        if self.following:
            self.set_span(index, wanted)

    def set_span(self, index: int, span: Span) -> None:
        self._spans[index] = span
        (self.item.setYRange if index else self.item.setXRange)(*span, padding=0)

    def span(self, index: int) -> Span:
        low, high = self.item.viewRange()[index]
        return low, high

    def follow(self) -> None:
        self.following = True
        for index, wanted in enumerate(self._wanted):
            if wanted:
                self.set_span(index, wanted)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place_key()
        self._message.setGeometry(self.rect().adjusted(16, 0, -16, 0))

    def _place_key(self) -> None:
        width, height = self.width() - KEY_INDENT, KEY_HEIGHT
        if self._key.wordWrap():
            height = max(min(self._key.heightForWidth(width), self.height() // 2), height)
        if height != self._key.height():
            self.item.layout.setContentsMargins(2, height + 2, 14, 2)
        self._key.setGeometry(KEY_INDENT, 0, width, height)

    def _stack(self) -> "list[Chart]":
        """Return the charts that share the x axis of the lowest, or else this one."""
        parent = self.parent()
        beside = [c for c in parent.children() if isinstance(c, Chart)] if parent else []
        shown = [chart for chart in beside if not chart.isHidden()]
        return [self] if all(chart._labels[0] for chart in shown) else shown

    def _quantity(self, index: int) -> str:
        charts = [self] if index else self._stack()
        return next(filter(None, (chart._labels[index] for chart in charts)), "")

    def _unscaled(self, index: int, values: ArrayLike) -> Floats:
        scaled = np.asarray(values, float)
        return 10 ** np.clip(scaled, -300, 300) if self.log[index] else scaled

    def _read_at(self, place: QPoint) -> tuple[str, QPoint | None]:
        box, in_scene = self.item.vb, self.widget.mapToScene(place)
        if not (self.item.isVisible() and box.sceneBoundingRect().contains(in_scene)):
            return "", None
        pointer, pixel = box.mapSceneToView(in_scene), box.viewPixelSize()
        point = nearest_point(self.plotted(), (pointer.x(), pointer.y()), pixel)
        name, x, y = point or ("", pointer.x(), pointer.y())
        lines = [name]
        for index, at in enumerate((x, y)):
            value, beside = self._unscaled(index, [at, at + pixel[index]])
            if label := self._quantity(index):
                lines.append(value_text(label, value, abs(beside - value)))
        ring = self.widget.mapFromScene(box.mapViewToScene(pg.Point(x, y))) if point else None
        return "\n".join(filter(None, lines)), ring

    def _prepare_axis(self, index: int) -> None:
        def values(low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
            return [(1.0, tick_values(low, high, size / (26 if index else 62), self.log[index]))]

        axis = self._axes[index]
        axis.tickValues = values
        axis.tickStrings = lambda ticks, scale, spacing: tick_texts(ticks, self.log[index])
        axis.enableAutoSIPrefix(False)
        axis.setGrid(255)
        axis.setZValue(-1000)
        axis.setStyle(hideOverlappingLabels=14, tickTextOffset=4)
        # With a grid, pyqtgraph drops each number that reaches past the end of its axis.
        bounds, (x, y) = axis.boundingRect, (0, 6) if index else (14, 0)
        axis.boundingRect = lambda: bounds().adjusted(-x, -y, x, y)

    def _restyle(self) -> None:
        look = theme()
        self.widget.setBackground(look.surface)
        widest = "5×10⁻¹⁰" if self.log[1] else "−1,000"
        metrics = self.fontMetrics()
        self._axes[1].setWidth(metrics.horizontalAdvance(widest) + metrics.height() + 10)
        for axis, label in zip(self._axes, self._labels, strict=True):
            axis.setPen(look.border)
            axis.setTickPen(look.grid)
            axis.setTextPen(look.muted)
            axis.setLabel(html.escape(label), color=look.muted)
            axis.showLabel(bool(label))
            axis.setStyle(showValues=bool(label))

    def _leave_data(self) -> None:
        self.following = False
        self.zoomed.emit()

    def _click(self, event: Any) -> None:
        if event.double():
            self.follow()
            self.zoomed.emit()
        elif event.button() == Qt.MouseButton.LeftButton and not event.isAccepted():
            point = self.item.vb.mapSceneToView(event.scenePos())
            self.clicked.emit(point.x(), point.y())
