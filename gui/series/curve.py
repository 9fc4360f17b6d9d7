"""The life curve or the growth law so far, and the most useful next level."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal

from gui.common import Card, Label, button, row, theme, themes
from gui.plots.chart import Chart
from rig.plan.levels import STRAINS, level_text
from rig.series.curves import SeriesCurve

_MARKS = {"unbroken": ("▲", "unbroken"), "excluded": ("○", "left out")}
_LINES = "fit", "lower end of the band", "upper end of the band"


class CurveCard(Card):
    level_taken = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.heading = Label("The curve so far", "heading")
        self.chart = Chart("", "")
        self.scatter = pg.ScatterPlotItem(size=9, antialias=True)
        self.chart.item.addItem(self.scatter)
        self.law, self.advice = Label(wrap=True), Label(role="strong", wrap=True)
        self.take = button("", lambda: self.level_taken.emit(self._level))
        self.body.addWidget(self.heading)
        self.body.addWidget(self.chart, 1)
        self.body.addWidget(self.law)
        self.body.addWidget(self.advice)
        self.body.addLayout(row(self.take, None))
        self._curves: Sequence[SeriesCurve] = ()
        self._lines: list[Any] = []
        self._level = ""
        themes.changed.connect(self._draw)
        self._draw()

    def show_curves(self, curves: Sequence[SeriesCurve]) -> None:
        def content(of: Sequence[SeriesCurve]) -> str:
            return repr([(c.conditions, c.points, c.text, c.next_level) for c in of])

        if content(curves) != content(self._curves):
            self._curves = curves
            self._draw()

    def _draw(self) -> None:
        chart, curves = self.chart, self._curves
        self.scatter.clear()
        while self._lines:
            chart.item.removeItem(self._lines.pop())
        chart.set_message("" if curves else "The curve grows here, specimen by specimen.")
        named = len(curves) > 1
        self.law.setText("\n".join(f"{c.conditions}: " * named + c.text for c in curves[:4]))
        # Of several curves, the one that has least needs the next specimen most.
        advised = min(
            (c for c in curves if c.next_level), key=lambda c: len(c.points), default=None
        )
        self._level = advised.next_level if advised else ""
        if advised:
            whose = f" for {advised.conditions}" * named
            self.advice.setText(f"Most useful next{whose}: {self._level}. {advised.next_reason}")
        self.take.setText(f"Add a specimen at {self._level}")
        for widget in (self.advice, self.take):
            widget.setVisible(advised is not None)
        if curves:
            self._draw_curves(curves)

    def _draw_curves(self, curves: Sequence[SeriesCurve]) -> None:
        chart, look, first = self.chart, theme(), curves[0]
        life = first.kind == "life"
        level = (
            f"Peak {first.control.replace('-', ' ')} ({level_text(first.control, 1).split()[1]})"
        )
        labels = ("Life (cycles)", level) if life else ("G (J/m²)", "da/dN (mm/cycle)")
        self.heading.setText("Life curve so far" if life else "Growth law so far")
        for index, label in enumerate(labels):
            chart.set_axis(index, label, log=True)

        def placed(x: Any, y: Any) -> tuple[Any, Any]:
            """A life curve is drawn with the life across, though the level is its cause."""
            if life:
                x, y = y, np.multiply(x, 100 if first.control in STRAINS else 1)
            return chart.scaled(0, x), chart.scaled(1, y)

        key, names = [], []
        for number, curve in enumerate(curves):
            colour, points = look.curves[number % len(look.curves)], curve.points
            x, y = placed([point.x for point in points], [point.y for point in points])
            seen = [point for point, at in zip(points, x + y, strict=True) if np.isfinite(at)]
            self.scatter.addPoints(
                x[np.isfinite(x + y)],
                y[np.isfinite(x + y)],
                pen=chart.pen(colour),
                brush=[pg.mkBrush(look.surface if p.mark == "excluded" else colour) for p in seen],
                symbol=["t1" if point.mark == "unbroken" else "o" for point in seen],
            )
            names += [", ".join([curve.conditions, *_MARKS.get(p.mark, ())[1:]]) for p in seen]
            for place, values in enumerate(curve.line[1:]):
                self._lines.append(line := chart.add_curve(smooth=True))
                line.setSegmentedLineMode("off")  # or each short piece would begin a new dash
                line.setData(
                    *placed(curve.line[0], values), pen=chart.pen(colour, dashed=place > 0)
                )
                chart.name_data(line, f"{curve.conditions}, {_LINES[place]}")
            key.append(("●", colour, curve.conditions))
        chart.name_data(self.scatter, names)
        marks = {point.mark for curve in curves for point in curve.points}
        key += [(mark, look.muted, text) for name, (mark, text) in _MARKS.items() if name in marks]
        chart.set_key(key + [("╍", look.muted, "95 % band")] * bool(self._lines), wrap=True)
        for index, values in enumerate(self.scatter.getData()):
            if len(values):
                chart.fit(index, values, np.array([values.min() - 0.03, values.max() + 0.03]))
        chart.follow()
