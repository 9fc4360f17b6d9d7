"""The hysteresis loop, over its earlier selves, with its energies shaded."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGraphicsPathItem

from gui.common import theme
from gui.plots.chart import Chart, Floats, translucent
from gui.plots.view import SnapshotView
from rig.live import Snapshot
from rig.live.snapshot import EARLIER_LOOPS
from rig.records import Loop


class LoopView(SnapshotView):
    def __init__(self) -> None:
        super().__init__()
        self.chart = Chart("Displacement (mm)", "Force (N)")
        self.body.addWidget(self.chart)
        self._stored, self._dissipated = QGraphicsPathItem(), QGraphicsPathItem()
        for area in (self._stored, self._dissipated):
            area.setPen(Qt.PenStyle.NoPen)
            self.chart.item.addItem(area)
        self._earlier = [self.chart.add_curve(smooth=True) for _ in range(EARLIER_LOOPS)]
        self._earlier_drawn: tuple[object, object] = None, None
        self.curve = self.chart.add_curve(smooth=True)

    def parts(self, snapshot: Snapshot) -> tuple[object, ...]:
        return snapshot.loop, snapshot.earlier_loops

    def draw(self, snapshot: Snapshot) -> None:
        loop, chart, look = snapshot.loop, self.chart, theme()
        chart.set_message("No loop so far." if loop is None else "")
        if loop is None:
            return
        self._draw_earlier(snapshot.earlier_loops)
        pen = chart.pen(look.curves[0], 1 if loop.kind == "pass" else 2)
        self.curve.setData(loop.displacement, loop.force, pen=pen)
        is_cycle = loop.kind == "cycle"
        names = {"cycle": f"cycle {loop.cycle:,}", "pass": "a pass of the history"}
        key = [("━", look.curves[0], names.get(loop.kind, "ramp"))]
        self._stored.setVisible(is_cycle)
        self._dissipated.setVisible(is_cycle)
        if is_cycle:
            self._stored.setPath(pg.arrayToQPath(*_under_unloading(loop)))
            self._stored.setBrush(translucent(look.curves[0], 0.16))
            self._dissipated.setPath(pg.arrayToQPath(loop.displacement, loop.force))
            self._dissipated.setBrush(translucent(look.curves[1], 0.5))
            key += [("■", look.curves[1], "dissipated"), ("▨", look.curves[0], "stored")]
        chart.set_key(key)
        loops = (*snapshot.earlier_loops, loop)
        chart.fit(0, *(each.displacement for each in loops))
        chart.fit(1, np.zeros(1), *(each.force for each in loops))

    def _draw_earlier(self, loops: tuple[Loop, ...]) -> None:
        if self._earlier_drawn[0] is loops and self._earlier_drawn[1] is theme():
            return
        self._earlier_drawn = loops, theme()
        for age, curve in enumerate(self._earlier):
            curve.setVisible(age < len(loops))
            if age < len(loops):
                pen = self.chart.pen(translucent(theme().muted, 0.7 - 0.08 * age), 1)
                curve.setData(loops[-1 - age].displacement, loops[-1 - age].force, pen=pen)


def _under_unloading(loop: Loop) -> tuple[Floats, Floats]:
    """Return the outline between the unloading branch and zero force."""
    compressed = -loop.force.min() > 2 * loop.force.max()
    stretch = -loop.displacement if compressed else loop.displacement
    order = np.roll(np.arange(len(stretch)), -int(np.argmax(stretch)))
    branch = order[: int(np.argmin(stretch[order])) + 1]
    x, y = loop.displacement[branch], loop.force[branch]
    return np.r_[x[0], x, x[-1]], np.r_[0.0, y, 0.0]
