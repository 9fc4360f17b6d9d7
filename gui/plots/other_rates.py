"""Growth rates with no place on a Paris plot: over the load ratio, and under a held load."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg

from analysis.growth.points import RATIO_CHANGES, GrowthPoint
from analysis.growth.tally import Growth
from gui.common import theme
from gui.plots.chart import Chart
from gui.plots.view import SnapshotView
from rig.live import Snapshot


class _RatesView(SnapshotView):
    def __init__(self, y: str) -> None:
        super().__init__()
        self.chart = Chart("", "")
        self.chart.set_axis(1, y, log=True)
        self.body.addWidget(self.chart, 1)
        self._bars = self.chart.add_curve()
        self.scatter = pg.ScatterPlotItem(size=8, antialias=True)
        self.chart.item.addItem(self.scatter)

    def parts(self, snapshot: Snapshot) -> tuple[object, ...]:
        return (snapshot.growth,)

    def _plot(self, growth: Growth, points: Sequence[GrowthPoint], over: str, sound: str) -> None:
        """A point is `sound` if that is all that is said against it."""
        chart, look = self.chart, theme()
        points = [point for point in points if point.rate > 0 and np.isfinite(getattr(point, over))]
        chart.set_message("" if points else "No growth has been measured so far.")
        if not points:
            return
        table = [(getattr(p, over), p.rate, p.rate_low, p.rate_high) for p in points]
        x, y, low, high = np.transpose(table)
        x, y = chart.scaled(0, x), chart.scaled(1, y)
        used = np.array([point.excluded == sound for point in points])
        pen = chart.pen(look.curves[0])
        brushes = [pg.mkBrush(look.curves[0] if each else look.surface) for each in used]
        self.scatter.setData(x, y, pen=pen, brush=brushes)
        chart.name_data(self.scatter, [growth.rate_of if each else "left out" for each in used])
        ends = chart.scaled(1, np.column_stack([low, high, low * np.nan])[used].ravel())
        self._bars.setData(np.repeat(x[used], 3), ends, pen=pen)
        left_out = [("○", look.curves[0], "left out")] * (not used.all())
        chart.set_key([("●", look.curves[0], growth.rate_of), *left_out])
        chart.fit(0, x, x.mean() + np.array([-0.05, 0.05]), margin=0.12)
        chart.fit(1, y, y.mean() + np.array([-0.3, 0.3]), margin=0.15)


class RatioView(_RatesView):
    def __init__(self) -> None:
        super().__init__("da/dN (mm/cycle)")
        self.chart.set_axis(0, "Load ratio R")

    def draw(self, snapshot: Snapshot) -> None:
        if growth := snapshot.growth:
            steps = {start.number for start in snapshot.steps if np.isfinite(start.ratio_end)}
            points = [point for point in growth.points if point.step in steps]
            self._plot(growth, points, "ratio", RATIO_CHANGES)


class HeldView(_RatesView):
    def __init__(self) -> None:
        super().__init__("da/dt (mm/s)")
        self.chart.set_axis(0, "G, held (J/m²)", log=True)

    def draw(self, snapshot: Snapshot) -> None:
        if growth := snapshot.growth:
            points = [point for point in growth.held if point.tearing_energy > 0]
            self._plot(growth, points, "tearing_energy", "")
