"""The hysteresis loop, over its earlier selves, with its energies shaded."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGraphicsPathItem

from gui.common import theme
from gui.plots.chart import Chart, Floats, translucent
from gui.plots.overlays import CurveSymbols, overlay_key, overlay_style
from gui.plots.view import SnapshotView
from rig.live import Snapshot
from rig.live.snapshot import EARLIER_LOOPS
from rig.records import Loop


class LoopView(SnapshotView):
    def __init__(self) -> None:
        super().__init__()
        self.own_name = ""  # of the recording, while others are laid over it
        self.overlays: Sequence[tuple[str, Loop | None]] = ()
        self.chart = Chart("Displacement (mm)", "Force (N)")
        self.body.addWidget(self.chart)
        self._stored, self._dissipated = QGraphicsPathItem(), QGraphicsPathItem()
        for area in (self._stored, self._dissipated):
            area.setPen(Qt.PenStyle.NoPen)
            self.chart.item.addItem(area)
        self._earlier = [self.chart.add_curve(smooth=True) for _ in range(EARLIER_LOOPS)]
        self._earlier_drawn: tuple[object, object] = None, None
        self.curve = self.chart.add_curve(smooth=True)
        self._overlaid: list[Any] = []
        self._symbols = CurveSymbols(self.chart)

    def parts(self, snapshot: Snapshot) -> tuple[object, ...]:
        return snapshot.loop, snapshot.earlier_loops, self.overlays

    def draw(self, snapshot: Snapshot) -> None:
        loop, chart, look = snapshot.loop, self.chart, theme()
        chart.set_message("No loop so far." if loop is None else "")
        if loop is None:
            return
        # Beside other recordings, the earlier loops and the shading would only confuse.
        earlier = () if self.overlays else snapshot.earlier_loops
        self._draw_earlier(earlier)
        pen = chart.pen(look.curves[0], 1 if loop.kind == "pass" else 2)
        self.curve.setData(loop.displacement, loop.force, pen=pen)
        chart.name_data(self.curve, name := _name(loop, self.own_name))
        key = [("━", look.curves[0], name), *self._draw_overlays()]
        shaded = loop.kind == "cycle" and not self.overlays
        self._stored.setVisible(shaded)
        self._dissipated.setVisible(shaded)
        if shaded:
            self._stored.setPath(pg.arrayToQPath(*_under_unloading(loop)))
            self._stored.setBrush(translucent(look.curves[0], 0.16))
            self._dissipated.setPath(pg.arrayToQPath(loop.displacement, loop.force))
            self._dissipated.setBrush(translucent(look.curves[1], 0.5))
            key += [("■", look.curves[1], "dissipated"), ("▨", look.curves[0], "stored")]
        chart.set_key(key, wrap=bool(self.overlays))
        loops = (*earlier, loop, *(other for _, other in self.overlays if other))
        chart.fit(0, *(each.displacement for each in loops))
        chart.fit(1, np.zeros(1), *(each.force for each in loops))

    def _draw_overlays(self) -> list[tuple[str, str, str]]:
        """Return their entries in the key."""
        chart, names = self.chart, [_name(loop, whose) for whose, loop in self.overlays]
        self._symbols.clear()
        while self._overlaid:
            chart.item.removeItem(self._overlaid.pop())
        for number, (_, loop) in enumerate(self.overlays):
            if loop:
                self._overlaid.append(curve := chart.add_curve(smooth=True))
                pen = chart.pen(overlay_style(number).colour)
                curve.setData(loop.displacement, loop.force, pen=pen)
                chart.name_data(curve, names[number])
                self._symbols.add(number, loop.displacement, loop.force)
        return overlay_key(names)

    def _draw_earlier(self, loops: tuple[Loop, ...]) -> None:
        if self._earlier_drawn[0] is loops and self._earlier_drawn[1] is theme():
            return
        self._earlier_drawn = loops, theme()
        for age, curve in enumerate(self._earlier):
            curve.setVisible(age < len(loops))
            if age < len(loops):
                pen = self.chart.pen(translucent(theme().muted, 0.7 - 0.08 * age), 1)
                curve.setData(loops[-1 - age].displacement, loops[-1 - age].force, pen=pen)
                self.chart.name_data(curve, _name(loops[-1 - age]))


def _name(loop: Loop | None, whose: str = "") -> str:
    what = "no loop"
    if loop:
        names = {"cycle": f"cycle {loop.cycle:,}", "pass": "a pass of the history"}
        what = names.get(loop.kind, "ramp")
    return f"{whose}, {what}" if whose else what


def _under_unloading(loop: Loop) -> tuple[Floats, Floats]:
    """Return the outline between the unloading branch and zero force."""
    compressed = -loop.force.min() > 2 * loop.force.max()
    stretch = -loop.displacement if compressed else loop.displacement
    order = np.roll(np.arange(len(stretch)), -int(np.argmax(stretch)))
    branch = order[: int(np.argmin(stretch[order])) + 1]
    x, y = loop.displacement[branch], loop.force[branch]
    return np.r_[x[0], x, x[-1]], np.r_[0.0, y, 0.0]
