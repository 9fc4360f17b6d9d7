"""The whole load program: a band from valley to peak for each step."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPen
from PySide6.QtWidgets import QGraphicsPathItem, QVBoxLayout, QWidget

from gui.common import Label, row, theme, themes
from gui.common.widgets import ElidedLabel, column
from gui.forms import Chooser
from gui.forms.draft import Place
from gui.plots import Chart
from gui.plots.chart import Floats, translucent
from gui.setup.model.program import Stretch
from gui.setup.pictures.history import HistoryPreview

_AXES = {
    "strain": ("Strain (%)", 100.0),
    "gauge-strain": ("Gauge (%)", 100.0),
    "displacement": ("Travel (mm)", 1.0),
    "force": ("Force (N)", 1.0),
    "tearing-energy": ("G (J/m²)", 1.0),
    "chamber": ("Air (°C)", 1.0),
}
_TIME_UNITS = (("d", 86400.0), ("h", 3600.0), ("min", 60.0), ("s", 1.0))
OPEN_SHARE = 0.25  # of the rest: how wide a step with no planned end is drawn
MAX_DRAWN = 2000
Band = tuple[int, Sequence[float]]  # a stretch's index, and its levels


class ProgramPlot(QWidget):
    """Each quantity that the plan controls has its own chart, the most used at the bottom."""

    step_clicked = Signal(object)  # its place

    def __init__(self) -> None:
        super().__init__()
        self._outline: Sequence[Stretch] = ()
        self._chosen: Place | None = None
        self.edges: Floats = np.zeros(1)  # of the stretches, along the x axis
        self.charts: dict[str, Chart] = {}
        self.scale = Chooser(["Over time", "Step by step"])
        self.scale.setFixedWidth(130)
        self.scale.currentIndexChanged.connect(self._draw)
        self.remark = ElidedLabel(role="muted")
        head = row(Label("Load program", "strong"), self.remark, self.scale, margin=2)
        head.setStretchFactor(self.remark, 1)
        self._stack = QVBoxLayout()
        self._stack.setSpacing(0)
        layout = column(self)
        layout.addLayout(head)
        layout.addLayout(self._stack, 1)
        self.history = HistoryPreview()
        layout.addWidget(self.history, 1)
        self.history.hide()
        themes.changed.connect(self._draw)

    def show_outline(self, outline: Sequence[Stretch], chosen: Place | None) -> None:
        if (outline, chosen) != (self._outline, self._chosen) or not self.charts:
            self._outline, self._chosen = outline, chosen
            self._draw()

    def _draw(self) -> None:
        stretches = self._outline[:MAX_DRAWN]
        x_label = self._lay_out_x(stretches)
        bands: dict[str, list[Band]] = {name: [] for name in _AXES}
        for index, stretch in enumerate(stretches):
            if stretch.control:
                bands[stretch.control].append((index, stretch.levels))
            if stretch.temperature is not None:
                bands["chamber"].append((index, (stretch.temperature,) * 4))
        key = self._put_in_words(bands)
        used = sorted(filter(bands.__getitem__, _AXES), key=lambda name: self._weight(name, bands))
        for name in used or ["strain"]:
            chart, main = self._chart(name), name == (used or [name])[-1]
            chart.set_axis(0, x_label if main else "")
            chart.set_key(key if main else [])
            idle = "The plan sets no load." if stretches else "Complete the plan to see it."
            chart.set_message("" if used else idle)
            self._stack.removeWidget(chart)
            self._stack.addWidget(chart, 2 if main else 1)
            self._draw_bands(chart, name, bands[name])
        for name, chart in self.charts.items():
            chart.setVisible(name in (used or ["strain"]))
        history = next((s.history for s in self._outline if s.place == self._chosen), None)
        self.history.setVisible(history is not None)
        if history:
            self.history.show_step(history, *_AXES[history.control])
        endless = any(math.isinf(stretch.seconds) for stretch in stretches)
        remarks = {
            "orange: the chosen step": bool(used),
            "dashed: no planned end": bool(used) and endless,
            f"only the first {MAX_DRAWN:,} steps are drawn": len(self._outline) > MAX_DRAWN,
        }
        self.remark.set_text("; ".join(text for text, true in remarks.items() if true))

    def _put_in_words(self, bands: dict[str, list[Band]]) -> list[tuple[str, str, str]]:
        """Take out what is one number beside the rest, and needs no chart of its own."""
        key = []
        only_preloads = not any(self._outline[index].seconds for index, _ in bands["force"])
        for name, text, may in (
            ("force", "Preload {:g} N", only_preloads),
            ("chamber", "Chamber {:g} °C", True),
        ):
            values = {level for _, levels in bands[name] for level in levels}
            if may and len(values) == 1 and sum(map(bool, bands.values())) > 1:
                key.append(("•", theme().muted, text.format(*values)))
                bands[name] = []
        return key

    def _weight(self, name: str, bands: dict[str, list[Band]]) -> tuple[bool, float]:
        return name != "chamber", sum(self.edges[i + 1] - self.edges[i] for i, _ in bands[name])

    def _lay_out_x(self, stretches: Sequence[Stretch]) -> str:
        seconds = np.array([stretch.seconds for stretch in stretches])
        known = float(seconds[np.isfinite(seconds)].sum())
        if self.scale.currentIndex() or not known:
            self.edges = np.arange(len(stretches) + 1.0) + 0.5
            return "Step, as it runs"
        unit, size = next((pair for pair in _TIME_UNITS if known >= 2 * pair[1]), _TIME_UNITS[-1])
        widths = np.where(np.isfinite(seconds), seconds, OPEN_SHARE * known)
        self.edges = np.concatenate([[0.0], np.cumsum(widths)]) / size
        return f"Time ({unit})"

    def _chart(self, name: str) -> Chart:
        if name not in self.charts:
            self.charts[name] = chart = Chart("", _AXES[name][0])
            chart.clicked.connect(self._click)
            chart.setParent(self)
            chart.setMinimumHeight(84)
        return self.charts[name]

    def _draw_bands(self, chart: Chart, name: str, bands: Sequence[Band]) -> None:
        chart.item.vb.clear()
        heights = [0.0]
        for index, levels in bands:
            stretch, (start, end) = self._outline[index], self.edges[index : index + 2]
            chosen = self._chosen and stretch.place[: len(self._chosen)] == self._chosen
            colour = theme().curves[1 if chosen else 0]
            y = np.array(levels)[[0, 1, 3, 2, 0]] * _AXES[name][1]
            x = np.array([start, start, end, end, start])
            pen = chart.pen(colour, dashed=math.isinf(stretch.seconds))
            if start == end and not np.ptp(y):  # a preload, which takes no planned time
                item = pg.ScatterPlotItem(x, y, pen=QPen(Qt.PenStyle.NoPen), brush=colour, size=9)
            else:
                item = QGraphicsPathItem(pg.arrayToQPath(x, y))
                item.setPen(pen)
                item.setBrush(translucent(colour, 0.25))
            item.setZValue(bool(chosen))
            chart.item.vb.addItem(item, ignoreBounds=True)
            heights += list(y)
        chart.fit(0, self.edges, margin=0.02)
        chart.fit(1, np.array(heights))
        chart.follow()

    def _click(self, x: float, y: float) -> None:
        index = int(np.searchsorted(self.edges, x)) - 1
        if 0 <= index < len(self.edges) - 1:
            self.step_clicked.emit(self._outline[index].place)
