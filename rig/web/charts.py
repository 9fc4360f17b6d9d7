"""Lay trends out for the page's SVG. It costs the rig's PC far less than a rendered figure."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from rig.live import Series
from rig.live.trends import TREND_CHARTS, Trend, has_curve

SHOWN = ("crack", "force", "displacement", "gauge", "temperature", "stiffness", "tearing")
LEFT, RIGHT, TOP, BOTTOM = 52, 340, 8, 122  # of the plot, in a picture of 360 × 142


@dataclass(frozen=True)
class SvgChart:
    title: str
    axes: str
    curves: list[tuple[str, str]]  # the name in the key, and the points of a polyline
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def trend_charts(history: Mapping[str, Series]) -> list[SvgChart]:
    return [chart for name in SHOWN if (chart := _chart(TREND_CHARTS[name], history))]


def _chart(trend: Trend, history: Mapping[str, Series]) -> SvgChart | None:
    found = {label: history[n] for n, label in trend.curves.items() if has_curve(history, n)}
    found = {label: s for label, s in found.items() if np.isfinite(s.value).any()}
    if not found:
        return None
    # A soak or a held load has no cycles to go by.
    by_cycle = any(np.ptp(series.cycle) for series in found.values())
    hours = max(series.time[-1] for series in found.values()) > 7200
    x_name = "cycles" if by_cycle else "time (h)" if hours else "time (s)"
    lines = {}
    for label, series in found.items():
        x = series.cycle if by_cycle else series.time / (3600 if hours else 1)
        known = np.isfinite(series.value)
        lines[label] = x[known], series.value[known]
    xs, ys = (np.concatenate(parts) for parts in zip(*lines.values(), strict=True))
    x_scale = _Scale(float(xs.min()), float(xs.max()), LEFT, RIGHT)
    y_scale = _Scale(float(ys.min()), float(ys.max()), BOTTOM, TOP)
    curves = []
    for label, (x, y) in lines.items():
        points = [f"{a:.0f},{b:.0f}" for a, b in zip(x_scale(x), y_scale(y), strict=True)]
        distinct = [point for at, point in enumerate(points) if not at or point != points[at - 1]]
        curves.append((label, " ".join([distinct[0], *distinct])))  # one point draws a dot
    axes = f"{trend.axis} over {x_name}"
    return SvgChart(trend.title, axes, curves, x_scale.ticks(), y_scale.ticks())


class _Scale:
    def __init__(self, low: float, high: float, start: int, end: int) -> None:
        margin = max(0.03 * (high - low), 1e-3 * abs(high)) or 1.0
        self._span, self._pixels = (low - margin, high + margin), (start, end)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(values, self._span, self._pixels))

    def ticks(self) -> list[tuple[float, str]]:
        low, high = self._span
        values = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high))
        values = values[(values >= low) & (values <= high)]
        places = self(values).round(1).tolist()
        texts = (f"{round(value, 12):z,.10g}".replace("-", "−") for value in values)
        return list(zip(places, texts, strict=True))
