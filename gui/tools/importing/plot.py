"""The signals of an export that is not imported yet, with the cycles that were found in them."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QWidget

from gui.common import row, theme, themes
from gui.plots.chart import Chart, Floats
from rig.io.importing.preview import ImportPreview
from rig.io.importing.spool import Block

SHOWN_CYCLES = 30  # at first; more would merge into a band
LOOP_POINTS = 20_000


class PreviewPlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(230)
        self._preview: ImportPreview | None = None
        self.history, self.loops = Chart("", ""), Chart("Displacement (mm)", "Force (N)")
        # For each chart: the rows outside any cycle, and those inside.
        self._curves = [pg.PlotDataItem(connect="finite") for _ in range(4)]
        for index, curve in enumerate(self._curves):
            (self.history if index < 2 else self.loops).item.addItem(curve)
        self.starts = pg.ScatterPlotItem(size=7, pen=None)
        self.history.item.addItem(self.starts)
        self.history.name_data(self.starts, "start of a cycle")
        layout = row()
        layout.addWidget(self.history, 3)
        layout.addWidget(self.loops, 2)
        self.setLayout(layout)
        themes.changed.connect(self._draw)
        self.hide()

    def show_preview(self, preview: ImportPreview | None) -> None:
        drawable = preview and not preview.problem and preview.summary.kind != "temperature"
        self._preview = preview if drawable else None
        self.setVisible(bool(drawable))
        self._draw()

    def _draw(self) -> None:
        for item in (*self._curves, self.starts):
            item.setData([], [])
        if self._preview is None or (cycles := self._preview.cycles) is None:
            return
        samples = self._preview.samples
        self.loops.setVisible(
            samples is not None and "displacement" in self._preview.summary.ranges
        )
        if samples is None:
            self._draw_peaks(cycles)
        else:
            self._draw_samples(samples, cycles)

    def _draw_peaks(self, cycles: Block) -> None:
        chart, colours = self.history, theme().curves
        peaks = cycles["force_max"], cycles["force_min"]
        names = "maximum", "minimum"
        for curve, peak, colour, name in zip(self._curves, peaks, colours, names, strict=False):
            chart.name_data(curve, name)
            curve.setData(cycles["cycle"], peak, pen=chart.pen_for(colour, len(peak)))
        chart.set_key([("─", colours[0], "maximum"), ("─", colours[1], "minimum")])
        self._fit(chart, "Cycle", cycles["cycle"], np.concatenate(peaks))

    def _draw_samples(self, samples: Block, cycles: Block) -> None:
        look, force, time = theme(), samples["force"], samples["time"]
        first, end = (cycles[name].astype(np.intp) for name in ("first_row", "end_row"))
        timed = bool((np.diff(time) >= 0).all())
        along = time if timed else np.arange(1.0, len(time) + 1)
        edges = np.bincount(first, minlength=len(time) + 1) - np.bincount(
            end, minlength=len(time) + 1
        )
        inside = np.cumsum(edges)[:-1] > 0
        shown = int(end[SHOWN_CYCLES - 1]) if len(end) > 2 * SHOWN_CYCLES else len(time)
        few = slice(0, shown, shown // LOOP_POINTS + 1)
        for index, (rows, colour) in enumerate([(~inside, look.muted), (inside, look.curves[0])]):
            values = np.where(rows | np.append(False, rows[:-1]), force, np.nan)
            if rows.any():
                name = "in a cycle" if index else "in no cycle"
                self.history.name_data(self._curves[index], name)
                self.loops.name_data(self._curves[index + 2], name)
                pen = self.history.pen_for(colour, len(values))
                self._curves[index].setData(along, values, pen=pen)
                self._curves[index + 2].setData(samples["displacement"][few], values[few], pen=pen)
        self.starts.setData(along[first[:2000]], force[first[:2000]], brush=look.curves[1])
        key = [("─", look.curves[0], "in a cycle"), ("●", look.curves[1], "its start")] * bool(
            len(first)
        )
        key += [("─", look.muted, "in no cycle")] * (not inside.all())
        self.history.set_key(key + [("", "", "double-click for all")] * (shown < len(time)))
        self._fit(self.history, "Time (s)" if timed else "Row", along, force)
        self._fit(self.loops, "Displacement (mm)", samples["displacement"][few], force[few])
        if shown < len(time):
            self.history.set_span(0, (float(along[0]), float(along[shown])))

    @staticmethod
    def _fit(chart: Chart, label: str, x: Floats, y: Floats) -> None:
        chart.set_axis(0, label)
        chart.set_axis(1, "Force (N)")
        chart.fit(0, x, margin=0.02)
        chart.fit(1, y)
        chart.follow()
