"""The cycles of a history over their mean and range, and the damage that they do."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from analysis.arrays import Floats, floats
from analysis.life.rainflow import RainflowCycles
from rig.results.histories.counting import classes_of
from rig.results.report.figures import canvas

_SIZE = 7.2, 3.4  # inches
_SLIGHT = 1e-3  # of the damage


def count_chart(cycles: RainflowCycles, unit: str) -> canvas.ReportFigure:
    unit = f" ({unit})" if unit else ""
    figure, matrix, spectrum = _two_axes(
        (f"Mean{unit}", f"Range{unit}"), ("Cycles of this range or more", f"Range{unit}")
    )
    if len(cycles):
        ranges, means, counts = _columns(classes_of(cycles), "range", "mean", "count")
        _draw_classes(matrix, means, ranges, counts, LogNorm(0.5, max(counts.max(), 10)), "Cycles")
        order = np.argsort(-cycles.range)
        shown = np.unique(np.geomspace(1, len(order), 2000).round().astype(np.intp)) - 1
        total, sizes = cycles.count[order].cumsum()[shown], cycles.range[order][shown]
        spectrum.step([0.4, *total], [sizes[0], *sizes], where="pre", color=canvas.COLOURS[0])
        spectrum.set(xscale="log", ylim=(0, None))
        canvas.plain_log_ticks(spectrum.xaxis)
        matrix.set_ylim(spectrum.get_ylim())
    return canvas.ReportFigure("rainflow", "The counted cycles.", figure)


def damage_chart(result: Mapping[str, Any]) -> canvas.ReportFigure:
    """Draw the `damage` of a life under a history."""
    figure, matrix, shares = _two_axes(
        ("Mean strain (%)", "Strain range (%)"), ("Peak strain (%)", "Share from this peak up (%)")
    )
    ranges, means, counts, damage = _columns(result["damage"], "range", "mean", "count", "damage")
    ranges, means, slight = 100 * ranges, 100 * means, damage < _SLIGHT
    if slight.any():
        label = f"under {100 * _SLIGHT:g} %"
        matrix.plot(means[slight], ranges[slight], ".", color="#aaaaaa", ms=3, label=label)
    scale = Normalize(0, max(100 * damage.max(), 1))
    heavy = means[~slight], ranges[~slight], 100 * damage[~slight]
    _draw_classes(matrix, *heavy, scale, "Share of the damage (%)")
    matrix.set_ylim(0, 1.08 * ranges.max())
    peaks = means + ranges / 2
    order = np.argsort(-peaks)
    for index, (label, values) in enumerate({"cycles": counts, "damage": damage}.items()):
        total = 100 * values[order].cumsum() / (values.sum() or 1)
        edges = peaks[order[0]], *peaks[order], min(peaks.min(), 0)
        form, colour = ("--", "-")[index], canvas.COLOURS[index]
        shares.step(edges, [0, *total, total[-1]], form, where="post", color=colour, label=label)
    canvas.add_legend(figure, matrix)
    shares.legend(loc="lower left", fontsize=8, frameon=False)
    chart = canvas.ReportFigure("damage", "Which cycles do the damage.", figure)
    return chart.marked_simulated() if result["simulated"] else chart


def _two_axes(left: tuple[str, str], right: tuple[str, str]) -> tuple[Figure, Axes, Axes]:
    figure = Figure(figsize=_SIZE, layout="constrained")
    first, second = figure.subplots(1, 2, width_ratios=(1.1, 1))
    return figure, canvas.styled(first, *left), canvas.styled(second, *right)


def _draw_classes(
    axes: Axes, means: Floats, ranges: Floats, values: Floats, scale: Normalize, name: str
) -> None:
    order = values.argsort()
    look: dict[str, Any] = {"cmap": "viridis_r", "edgecolors": canvas.GREY, "linewidths": 0.3}
    dots = axes.scatter(means[order], ranges[order], 36, values[order], norm=scale, **look)
    bar = axes.figure.colorbar(dots, ax=axes)
    bar.set_label(name, size=9)
    bar.ax.tick_params(labelsize=8)
    if isinstance(scale, LogNorm):
        canvas.plain_log_ticks(bar.ax.yaxis)


def _columns(rows: Sequence[Mapping[str, float]], *keys: str) -> list[Floats]:
    return [floats([row[key] for row in rows]) for key in keys]
