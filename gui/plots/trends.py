"""The course of the test, on axes that move together."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPen
from PySide6.QtWidgets import QCheckBox, QComboBox, QMenu

from analysis.arrays import Interval
from gui.common import Label, button, row, settings, theme
from gui.plots.chart import Chart, Floats, translucent
from gui.plots.overlays import CurveSymbols, overlay_key, overlay_style
from gui.plots.view import SnapshotView
from rig.live import Series, Snapshot
from rig.live.trends import TREND_CHARTS, Trend, has_curve

Overlays = Sequence[tuple[str, Mapping[str, Series]]]
MAX_RINGS = 60  # on one curve
AXIS_HEIGHT = 36  # px that the lowest chart needs for its numbers and label
X_LABELS = {0: "Cycles", 1: "Time (s)", 3600: "Time (h)"}
USUAL = "crack gauge temperature stiffness energy"


@dataclass(frozen=True)
class _Line:
    series: Series
    pen: QPen
    name: str
    overlay: int | None = None  # the number of its recording
    hollow: bool = False  # the symbols of that recording's second curve


class _TrendChart(Chart):
    def __init__(self, trend: Trend) -> None:
        super().__init__("", trend.axis)
        self.trend = trend
        self.names_overlays = False  # the top chart does that for all
        self.own_name = ""
        self.symbols = CurveSymbols(self)
        self.item.setMouseEnabled(y=False)
        self.curves = [self.add_curve() for _ in trend.curves]
        self.clicked_tips = pg.ScatterPlotItem(size=6, brush=None)
        self.item.addItem(self.clicked_tips, ignoreBounds=True)
        self.marker = pg.InfiniteLine()
        self.item.addItem(self.marker, ignoreBounds=True)

    def draw(
        self,
        history: Mapping[str, Series],
        overlays: Overlays,
        seconds: float,
        skipped: Sequence[Interval] = (),
    ) -> list[Floats]:
        """Return the x of all that was drawn: in units of `seconds`, or in cycles if that is 0."""
        look, names = theme(), self.trend.curves
        key = [("", look.text, self.trend.title)]
        lines: list[_Line] = []
        for colour, (name, label) in zip(look.curves, names.items(), strict=False):
            if has_curve(history, name):
                pen = self.pen_for(colour, len(history[name].value))
                lines.append(_Line(history[name], pen, whole := _joined(self.own_name, label)))
                shown = whole if self.names_overlays else label
                key += [("━", colour, shown)] if shown else []
        if marked := [
            _within(history[n], skipped) for n in names if skipped and has_curve(history, n)
        ]:
            lines += [
                _Line(series, self.pen(look.curves[2], 4), "start left out") for series in marked
            ]
            key.append(("━", look.curves[2], "start left out"))
        for number, (title, other) in enumerate(overlays):
            pen = self.pen(overlay_style(number).colour, 1)
            own = [
                name for name in names if has_curve(other, name) and name not in ("chamber", "tip")
            ]
            lines[:0] = [
                _Line(other[n], pen, _joined(title, names[n]), number, n != next(iter(names)))
                for n in own
            ]
        if self.names_overlays:
            key += overlay_key([title for title, _ in overlays])
        self.symbols.clear()
        self.curves += [self.add_curve() for _ in range(len(lines) - len(self.curves))]
        for curve in self.curves[len(lines) :]:
            curve.setData([], [])
        xs, ys, (low, high) = [], [], self.span(0)
        for curve, line in zip(self.curves, lines, strict=False):
            series = line.series
            x = self.scaled(0, series.time / seconds if seconds else series.cycle)
            y = self.scaled(1, series.value)
            curve.setData(x, y, pen=line.pen)
            self.name_data(curve, line.name)
            if line.overlay is not None:
                seen = slice(None) if self.following else (x >= low) & (x <= high)
                self.symbols.add(line.overlay, x[seen], y[seen], line.hollow)
            xs.append(x)
            ys.append(y if self.following else y[(x >= low) & (x <= high)])
        if self._ring_clicked_tips(history, seconds):
            key.append(("○", look.text, "guided"))
        following, self.following = self.following, True
        self.fit(1, *ys, margin=0.12)
        self.following = following
        self.set_key(key, wrap=self.names_overlays and bool(overlays))
        self.marker.setPen(self.pen(translucent(look.text, 0.6), 1))
        return xs

    def _ring_clicked_tips(self, history: Mapping[str, Series], seconds: float) -> bool:
        """Mark the crack lengths that the operator guided. Return whether there are any."""
        names = (
            name.replace("length", "clicked") for name in self.trend.curves if "length" in name
        )
        x, y = [np.empty(0)], [np.empty(0)]
        for series in (history[name] for name in names if name in history):
            every = math.ceil(len(series.value) / MAX_RINGS)
            x.append((series.time / seconds if seconds else series.cycle)[::every])
            y.append(series.value[::every])
        if len(x) > 1 or len(self.clicked_tips.data):
            places = self.scaled(0, np.concatenate(x)), self.scaled(1, np.concatenate(y))
            self.clicked_tips.setData(*places, pen=self.pen(theme().text, 1), brush=None)
        return len(x) > 1


def _joined(whose: str, what: str) -> str:
    return ", ".join(filter(None, (whose, what)))


def _skipped(snapshot: Snapshot) -> list[Interval]:
    """The cycles at the start of each step that are left out of its rate."""
    points = snapshot.growth.points if snapshot.growth else ()
    return list({(point.skipped_from, point.skipped_until) for point in points if point.skipped})


def _within(series: Series, spans: Sequence[Interval]) -> Series:
    """Return the curve from end to end of each span, with gaps between them."""
    first, last = np.transpose(sorted(spans))
    cycle = np.column_stack([np.linspace(first, last, 9).T, last])
    time, value = (np.interp(cycle, series.cycle, v) for v in (series.time, series.value))
    value[:, -1] = np.nan
    return replace(series, cycle=cycle.ravel(), time=time.ravel(), value=value.ravel())


class TrendsView(SnapshotView):
    range_changed = Signal()  # see `visible_range`
    picked = Signal(str, float)  # "cycle" or "time", and its value

    def __init__(self) -> None:
        super().__init__()
        self.own_name = ""  # of the recording, while others are laid over it
        self.overlays: Overlays = ()
        self.charts: dict[str, _TrendChart] = {}
        self._cursor: tuple[int, float] | None = None
        self._seconds = 0  # in one unit of x; 0 where x counts cycles
        self._time_offered = False
        self.x_choice = QComboBox()
        self.x_choice.addItems(["Cycles", "Time"])
        self.log_x, self.log_y = QCheckBox("Log x"), QCheckBox("Log y")
        self._chosen = set(str(settings().value("trends/shown", USUAL)).split())
        show = button("Show", role="small")
        self.menu = QMenu(show)
        show.setMenu(self.menu)
        show.setMinimumWidth(66)
        for name, trend in TREND_CHARTS.items():
            action = self.menu.addAction(trend.title)
            action.setCheckable(True)
            action.setChecked(name in self._chosen)
            action.toggled.connect(partial(self._choose, name))
        controls = row(self.x_choice, self.log_x, self.log_y, None, show)
        controls.setContentsMargins(8, 0, 8, 2)
        self.body.addLayout(controls)
        self._empty = Label("Nothing to show so far.", "muted")
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.body.addWidget(self._empty, 1)
        for signal in (self.x_choice.currentIndexChanged, self.log_x.toggled, self.log_y.toggled):
            signal.connect(self._axes_changed)

    @property
    def visible_range(self) -> tuple[str, float, float] | None:
        """The column and its limits while zoomed in; None while all is shown."""
        chart = next((chart for chart in self._shown() if not chart.following), None)
        if chart is None:
            return None
        low, high = chart.span(0)
        return self._column, self._unscaled(low), self._unscaled(high)

    def set_cursor(self, cycle: int, time: float) -> None:
        self._cursor = cycle, time
        self._place_cursor()

    def parts(self, snapshot: Snapshot) -> tuple[object, ...]:
        return snapshot.history, snapshot.growth, self.overlays

    def draw(self, snapshot: Snapshot) -> None:
        history = snapshot.history
        growth = snapshot.growth
        if growth and growth.held and not (growth.points or self._time_offered):
            self._time_offered = True  # over cycles, a held load is one upright line
            self.x_choice.setCurrentText("Time")
        self._seconds = self._unit_of_x(history)
        names = [
            name
            for name, trend in TREND_CHARTS.items()
            if name in self._chosen and any(has_curve(history, column) for column in trend.curves)
        ]
        self._arrange(names)
        xs = []
        for name in names:
            chart = self.charts[name]
            label = X_LABELS[self._seconds] if name == names[-1] else ""
            chart.set_axis(0, label, self.log_x.isChecked())
            chart.set_axis(1, chart.trend.axis, self.log_y.isChecked())
            chart.names_overlays, chart.own_name = name == names[0], self.own_name
            skipped = _skipped(snapshot) if name == "crack" else ()
            xs += chart.draw(history, self.overlays, self._seconds, skipped)
        for name in names:
            self.charts[name].fit(0, *xs, margin=0.03)
        if names:
            self._share_span(self.charts[names[0]])
        self._place_cursor()

    def _arrange(self, names: list[str]) -> None:
        if names == [name for name in TREND_CHARTS if self.charts.get(name) in self._shown()]:
            return
        self._empty.setVisible(not names)
        for chart in self.charts.values():
            self.body.removeWidget(chart)
            chart.hide()
        for name in names:
            if name not in self.charts:
                self.charts[name] = chart = _TrendChart(TREND_CHARTS[name])
                chart.zoomed.connect(partial(self._zoomed, chart))
                chart.clicked.connect(self._pick)
            share = 100 + (AXIS_HEIGHT if name == names[-1] else 0)
            self.body.addWidget(self.charts[name], share)
            self.charts[name].show()

    @property
    def _column(self) -> str:
        return "time" if self._seconds else "cycle"

    def _unit_of_x(self, history: Mapping[str, Series]) -> int:
        """Before the first cycle only time passes; and some exports have no time."""
        cycled = any(series.cycle[-1] for series in history.values())
        ends = [end for series in history.values() if math.isfinite(end := series.time[-1])]
        if not ends or (cycled and self.x_choice.currentText() == "Cycles"):
            return 0
        return 3600 if max(ends) > 7200 else 1

    def _shown(self) -> list[_TrendChart]:
        return [chart for chart in self.charts.values() if not chart.isHidden()]

    def _unscaled(self, x: float) -> float:
        value = math.pow(10, min(x, 18)) if self.log_x.isChecked() else x
        return value * (self._seconds or 1)

    def _pick(self, x: float, y: float) -> None:
        self.picked.emit(self._column, self._unscaled(x))

    def _place_cursor(self) -> None:
        cycle, time = self._cursor or (math.nan, math.nan)
        for chart in self._shown():
            x = float(chart.scaled(0, time / self._seconds if self._seconds else cycle))
            chart.marker.setVisible(math.isfinite(x))
            chart.marker.setPos(float(np.nan_to_num(x)))

    def _share_span(self, leader: _TrendChart) -> None:
        for chart in self._shown():
            chart.following = leader.following
            if chart.span(0) != leader.span(0):
                chart.set_span(0, leader.span(0))

    def _zoomed(self, leader: _TrendChart) -> None:
        self._share_span(leader)
        self.redraw()
        self.range_changed.emit()

    def _axes_changed(self) -> None:
        for chart in self.charts.values():
            chart.following = True
        self.redraw()
        self.range_changed.emit()

    def _choose(self, name: str, shown: bool) -> None:
        self._chosen = self._chosen | {name} if shown else self._chosen - {name}
        settings().setValue("trends/shown", " ".join(sorted(self._chosen)))
        self.redraw()
