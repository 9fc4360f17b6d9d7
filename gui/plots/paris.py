"""Crack growth rate over tearing energy, with the fitted law and its 95 % band."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGraphicsPathItem

from analysis import Estimate, ParisFit
from analysis.growth.labels import energy_note_of, log_c_of_one_tip
from analysis.growth.points import GrowthPoint
from analysis.growth.tally import Growth
from gui.common import theme
from gui.common.widgets import Label, row, set_role
from gui.plots.chart import Chart, Floats, translucent
from gui.plots.overlays import overlay_style
from gui.plots.view import SnapshotView
from rig.live import Snapshot
from rig.results.digits import plus_minus

MAX_BARS = 60


def law_text(paris: ParisFit, between: str = " · ") -> str:
    m, log_c = Estimate(paris.m, *paris.m_interval), Estimate(paris.log_c, *paris.log_c_interval)
    parts = f"m = {plus_minus(m)}", f"log C = {plus_minus(log_c)}"
    count = paris.scope.specimens
    whose = "this specimen only" if count == 1 else f"from {count} specimens"
    return between.join([*parts, whose]).replace("-", "−")


class ParisView(SnapshotView):
    point_clicked = Signal(int, int)  # its key

    def __init__(self) -> None:
        super().__init__()
        self.whole_test: Growth | None = None  # in replay, shown faintly behind the law so far
        self.own_name = ""  # of the recording, while others are laid over it
        self.overlays: Sequence[tuple[str, Growth]] = ()
        self.caption = Label(role="strong", wrap=True)
        heading = row(self.caption)
        heading.setContentsMargins(8, 0, 8, 0)
        self.body.addLayout(heading)
        self.note = Label(role="muted", wrap=True)
        self.note.setContentsMargins(8, 0, 8, 0)
        self.note.hide()
        self.body.addWidget(self.note)
        self.chart = Chart("", "")
        self.chart.set_axis(1, "da/dN (mm/cycle)", log=True)
        self.body.addWidget(self.chart, 1)
        self._band = QGraphicsPathItem()
        self._band.setPen(Qt.PenStyle.NoPen)
        self.chart.item.addItem(self._band)
        self._bars = self.chart.add_curve()
        self._lines: list[Any] = []
        self.scatter = pg.ScatterPlotItem(size=9, antialias=True)
        self.scatter.setZValue(10)
        self.scatter.sigClicked.connect(self._click)
        self.chart.item.addItem(self.scatter)

    def parts(self, snapshot: Snapshot) -> tuple[object, ...]:
        return snapshot.growth, snapshot.ending, self.whole_test, self.overlays

    def draw(self, snapshot: Snapshot) -> None:
        growth, look, chart = snapshot.growth, theme(), self.chart
        if growth is None:
            self._say("No specimen is described, so there is no tearing energy.")
            return
        chart.set_axis(0, f"G, {growth.convention} (J/m²)", log=True)
        spots = self._spots(growth.points, look.curves[0], "o", clickable=True)
        own = ", ".join(filter(None, (self.own_name, growth.rate_of)))
        names = _names(growth.points, own)
        laws = [(growth, look.curves[0], False, self.own_name)]
        key = [("●", look.curves[0], own)]
        if self.whole_test is not None and self.whole_test is not growth:
            reached = {point.key for point in growth.points}
            later = [point for point in self.whole_test.points if point.key not in reached]
            spots += self._spots(later, look.faint, "o", clickable=True)
            names += _names(later, "whole test")
            laws.append((self.whole_test, look.faint, True, "whole test"))
            key.append(("╍", look.faint, "whole test"))
        for number, (name, other) in enumerate(self.overlays):
            colour, symbol, mark = astuple(overlay_style(number))
            same = other.convention == growth.convention
            key.append((mark, colour, name if same else f"{name}: another convention, not shown"))
            if same:
                spots += self._spots(other.points, colour, symbol, clickable=False)
                names += _names(other.points, name)
                laws.append((other, colour, False, name))
        if not spots:
            self._say(growth.reason if snapshot.ending else "No growth has been measured so far.")
            return
        if any(point.excluded and _has_place(point) for point in growth.points):
            key.append(("○", look.curves[0], "left out"))
        chart.set_message("")
        chart.set_key(key, wrap=bool(self.overlays))
        self._caption(growth)
        self.scatter.setData(spots)
        chart.name_data(self.scatter, names)
        self._draw_bars(growth.points)
        self._draw_laws(laws)
        x, y = np.array([spot["pos"] for spot in spots]).T
        chart.fit(0, x, x.mean() + np.array([-0.05, 0.05]), margin=0.12)
        chart.fit(1, y, y.mean() + np.array([-0.3, 0.3]), margin=0.15)

    def _say(self, message: str) -> None:
        self.caption.setText("")
        self.note.hide()
        self.chart.set_message(message)

    def _caption(self, growth: Growth) -> None:
        unseen = sum(point.rate <= 0 for point in growth.points)
        parts = [law_text(growth.paris) if growth.paris else growth.reason]
        if one_tip := log_c_of_one_tip(growth):
            parts.append(f"one tip: {one_tip.value:.2f}".replace("-", "−"))
        parts += [f"{unseen} with no growth are off the plot"] if unseen else []
        self.caption.setText("  ·  ".join(parts))
        self.note.setText(note := energy_note_of(growth))
        self.note.setVisible(bool(note))
        self.caption.setToolTip(growth.paris.scope.statement if growth.paris else "")
        set_role(self.caption, "strong" if growth.paris else "muted")

    def _spots(
        self, points: Sequence[GrowthPoint], colour: str, symbol: str, clickable: bool
    ) -> list[dict[str, Any]]:
        pen = self.chart.pen(colour)
        filled, hollow = pg.mkBrush(colour), pg.mkBrush(theme().surface)
        return [
            {
                "pos": np.log10([point.tearing_energy, point.rate]),
                "pen": pen,
                "brush": hollow if point.excluded else filled,
                "symbol": symbol,
                "data": point if clickable else None,
            }
            for point in filter(_has_place, points)
        ]

    def _draw_bars(self, points: Sequence[GrowthPoint]) -> None:
        placed = [p for p in points if _has_place(p) and not p.excluded]
        bars = [(p.tearing_energy, p.rate_low, p.rate_high) for p in placed]
        energy, low, high = np.reshape(bars if len(bars) <= MAX_BARS else [], (-1, 3)).T
        x = self.chart.scaled(0, np.repeat(energy, 3))
        y = self.chart.scaled(1, np.column_stack([low, high, low * np.nan]).ravel())
        self._bars.setData(x, y, pen=self.chart.pen(theme().curves[0]))

    def _draw_laws(self, laws: Sequence[tuple[Growth, str, bool, str]]) -> None:
        chart = self.chart
        self._lines += [chart.add_curve(smooth=True) for _ in range(len(laws) - len(self._lines))]
        for line in self._lines:
            line.setData([], [])
        self._band.hide()
        for line, (growth, colour, dashed, name) in zip(self._lines, laws, strict=False):
            if growth.paris is None:
                continue
            energy = _fitted_range(growth, growth.paris)
            x, y = np.log10(energy), chart.scaled(1, growth.paris.rate_at(energy))
            line.setData(x[[0, -1]], y[[0, -1]], pen=chart.pen(colour, dashed=dashed))
            chart.name_data(line, f"{name}, law" if name else "law")
            if line is self._lines[0]:
                low, high = (
                    np.clip(chart.scaled(1, b), -30, 30) for b in growth.paris.band(energy)
                )
                self._band.setPath(pg.arrayToQPath(np.r_[x, x[::-1]], np.r_[low, high[::-1]]))
                self._band.setBrush(translucent(colour, 0.2))
                self._band.show()

    def _click(self, scatter: object, spots: Any, event: object) -> None:
        point = next((spot.data() for spot in spots if spot.data()), None)
        if point is not None:
            self.point_clicked.emit(*point.key)


def _has_place(point: GrowthPoint) -> bool:
    return point.rate > 0 and point.tearing_energy > 0


def _names(points: Sequence[GrowthPoint], name: str) -> list[str]:
    return [f"{name}, left out" if p.excluded else name for p in filter(_has_place, points)]


def _fitted_range(growth: Growth, paris: ParisFit) -> Floats:
    used = np.array([point.tearing_energy for point in growth.points])[paris.used]
    reach = (used.max() / used.min()) ** 0.06
    return np.geomspace(used.min() / reach, used.max() * reach, 30)
