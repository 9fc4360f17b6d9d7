"""A fit's points, any column over any other, with the fitted values and their band."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QComboBox, QWidget

from analysis.life.haigh import BASES, BEYOND_LAW, LAW, LIVES
from gui.common import Label, row, theme, themes
from gui.common.widgets import column
from gui.plots.chart import Chart
from rig.results.fits.declaration import PlotAxes
from rig.results.fits.plot import FitPlot, declared_columns, numeric_columns, plot_of
from rig.results.fits.sheets import heading_of

_SYMBOLS = ("o", "●"), ("s", "■")  # the second tells series apart once the colours are used up
_LINES = {
    LIVES: (Qt.PenStyle.SolidLine, "━"),
    LAW: (Qt.PenStyle.DashLine, "╍"),
    BEYOND_LAW: (Qt.PenStyle.DotLine, "┅"),
}


class PointsPlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(260)
        self._result: Mapping[str, Any] = {}
        self._declared = PlotAxes("", "")
        self.columns = QComboBox(), QComboBox()
        self.logs = QCheckBox("log"), QCheckBox("log")
        self.chart = Chart("", "")
        self.scatter = pg.ScatterPlotItem(size=8, antialias=True)
        self.curves: list[Any] = []
        self.chart.item.addItem(self.scatter)
        for combo, log in zip(self.columns, self.logs, strict=True):
            combo.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            combo.activated.connect(self._draw)
            log.clicked.connect(self._draw)
        (x, y), (log_x, log_y) = self.columns, self.logs
        layout = column(self, 0, 4)
        layout.addLayout(row(y, log_y, Label("over", "muted"), x, log_x, None))
        layout.addWidget(self.chart, 1)
        themes.changed.connect(self._draw)

    def show_fit(self, result: Mapping[str, Any], axes: PlotAxes) -> None:
        keys, (x, y) = numeric_columns(result), declared_columns(result, axes)
        self._result, self._declared = result, replace(axes, x=x, y=y)
        for combo, log, wanted, side in zip(self.columns, self.logs, (x, y), "xy", strict=True):
            combo.clear()
            for key in keys:
                combo.addItem(heading_of(key, result["units"]), key)
            combo.setCurrentIndex(keys.index(wanted))
            log.setChecked(side in axes.log)
        self.show()
        self._draw()

    def _draw(self) -> None:
        if not self._result:
            return
        x, y = (combo.currentData() for combo in self.columns)
        log = "".join(side for side, box in zip("xy", self.logs, strict=True) if box.isChecked())
        declared = (x, y) == (self._declared.x, self._declared.y)
        plot = plot_of(self._result, replace(self._declared, x=x, y=y, log=log), with_law=declared)
        chart = self.chart
        for index in (0, 1):
            chart.set_axis(index, plot.labels[index], plot.log[index])
        key = [*self._draw_points(plot), *self._draw_laws(plot), *self._draw_lines(plot)]
        chart.set_key(key, wrap=True)
        across, up = self.scatter.getData()
        chart.set_message("" if len(across) else "These columns have no point that can be drawn.")
        if plot.lines:
            across = np.concatenate([across, *(chart.scaled(0, x.mean) for x in plot.lines)])
            up = np.concatenate([up, *(chart.scaled(1, x.amplitude) for x in plot.lines)])
        chart.fit(0, across)
        chart.fit(1, up)
        chart.follow()

    def _draw_points(self, plot: FitPlot) -> list[tuple[str, str, str]]:
        """Return their entries in the key."""
        chart, look, key = self.chart, theme(), []
        marks: dict[str, str] = {}
        names = []
        self.scatter.clear()
        for index, series in enumerate(plot.series):
            turn, place = divmod(index, len(look.curves))
            colour, (symbol, mark) = look.curves[place], _SYMBOLS[turn % len(_SYMBOLS)]
            seen = np.isfinite(series.y)
            brushes = pg.mkBrush(look.surface), pg.mkBrush(colour)
            self.scatter.addPoints(
                chart.scaled(0, series.x[seen]),
                chart.scaled(1, series.y[seen]),
                pen=chart.pen(colour),
                brush=[brushes[int(used)] for used in series.used[seen]],
                symbol=["t1" if run_out else symbol for run_out in series.run_out[seen]],
            )
            for used, run_out in zip(series.used[seen], series.run_out[seen], strict=True):
                state = "run-out" if run_out else "" if used else "left out"
                names.append(", ".join(filter(None, (series.label, state))))
            key.append((mark, colour, series.label or "used"))
            marks |= {} if series.used[seen].all() else {"○": "left out"}
            marks |= {"▲": "run-out"} if series.run_out[seen].any() else {}
        chart.name_data(self.scatter, names)
        return [*key, *((mark, look.curves[0], text) for mark, text in marks.items())]

    def _draw_lines(self, plot: FitPlot) -> list[tuple[str, str, str]]:
        """Draw the lines of equal life of a Haigh diagram."""
        chart, look = self.chart, theme()
        lives = sorted({line.cycles for line in plot.lines})
        colours = dict(zip(lives, cycle([*look.curves[1:], look.text])))
        for line in plot.lines:
            self.curves.append(curve := chart.add_curve(smooth=True))
            pen = chart.pen(colours[line.cycles])
            pen.setStyle(_LINES[line.basis][0])
            curve.setData(chart.scaled(0, line.mean), chart.scaled(1, line.amplitude), pen=pen)
            basis = "" if line.basis == LIVES else f", {BASES[line.basis]}"
            chart.name_data(curve, f"N = {line.cycles:,.0f}{basis}")
        bases = dict.fromkeys(line.basis for line in plot.lines if line.basis != LIVES)
        key = [("━", colour, f"N = {cycles:,.0f}") for cycles, colour in colours.items()]
        return key + [(_LINES[basis][1], look.muted, BASES[basis]) for basis in bases]

    def _draw_laws(self, plot: FitPlot) -> list[tuple[str, str, str]]:
        chart, colours, alone = self.chart, theme().curves, len(plot.series) == 1
        while self.curves:
            chart.item.removeItem(self.curves.pop())
        for index, series in enumerate(plot.series):
            colour = colours[1 if alone else index % len(colours)]
            for name, law in series.law.items():
                known = np.isfinite(law)
                self.curves.append(curve := chart.add_curve(smooth=True))
                chart.name_data(curve, f"{series.label} {name.replace('_', ' ')}".strip())
                pen = chart.pen(colour, dashed=name != "fitted")
                curve.setData(
                    chart.scaled(0, series.law_x[known]), chart.scaled(1, law[known]), pen=pen
                )
        names = ("fitted", "━", plot.names[0]), ("band_low", "╍", plot.names[1])
        drawn = plot.series[0].law if alone else {}
        return [(mark, colours[1], text) for name, mark, text in names if name in drawn]
