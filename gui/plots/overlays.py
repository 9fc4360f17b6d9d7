"""How recordings that are laid over another are told apart: alike in every plot."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyqtgraph as pg

from gui.common import theme
from gui.plots.chart import Chart, Floats

# One more than there are colours, so that twenty recordings each have a pair of their own.
_SYMBOLS = ("s", "■"), ("t1", "▲"), ("d", "◆"), ("star", "★"), ("t", "▼")
_SYMBOLS_PER_CURVE = 6


@dataclass(frozen=True)
class OverlayStyle:
    colour: str
    symbol: str  # pyqtgraph's name
    mark: str  # the same in a key


def overlay_style(number: int) -> OverlayStyle:
    look = theme()
    colours = look.curves[3], look.text, look.curves[2], look.warning
    return OverlayStyle(colours[number % len(colours)], *_SYMBOLS[number % len(_SYMBOLS)])


def overlay_key(names: Sequence[str]) -> list[tuple[str, str, str]]:
    styles = map(overlay_style, range(len(names)))
    return [(style.mark, style.colour, name) for style, name in zip(styles, names, strict=True)]


class CurveSymbols:
    """A few symbols along each overlaid curve. Dashes would be lost in a noisy one."""

    def __init__(self, chart: Chart) -> None:
        self._chart = chart
        self.scatter = pg.ScatterPlotItem(size=8, antialias=True)
        self.scatter.setZValue(5)
        chart.item.addItem(self.scatter, ignoreBounds=True)

    def clear(self) -> None:
        if len(self.scatter.data):
            self.scatter.clear()

    def add(self, number: int, x: Floats, y: Floats, hollow: bool = False) -> None:
        if not (known := np.flatnonzero(np.isfinite(x + y))).size:
            return
        # Evenly along x, and staggered so that equal curves do not hide each other's.
        travel = np.cumsum(np.abs(np.diff(x[known], prepend=x[known[0]])))
        shares = (np.arange(_SYMBOLS_PER_CURVE) + (0.3 + 0.38 * number) % 1) / _SYMBOLS_PER_CURVE
        chosen, style = known[np.searchsorted(travel, shares * travel[-1])], overlay_style(number)
        look = {
            "symbol": style.symbol,
            "pen": self._chart.pen(style.colour, 1),
            "brush": pg.mkBrush(theme().surface if hollow else style.colour),
        }
        self.scatter.addPoints([{"pos": (x[at], y[at]), **look} for at in chosen])
