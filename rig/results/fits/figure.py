"""A fit's figure, in the style of the reports."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from analysis.arrays import floats
from analysis.life.haigh import HaighTests
from rig.results.fits.declaration import PlotAxes
from rig.results.fits.plot import ROW, FitPlot, PlotSeries, plot_of
from rig.results.fits.reading.lives import RUN_OUT
from rig.results.report.figures import canvas
from rig.results.report.figures.haigh import draw_equal_lives

_SIZE = 5.6, 4.0  # inches


def draw_fit(result: Mapping[str, Any], declared: PlotAxes, title: str) -> canvas.ReportFigure:
    plot = plot_of(result, declared)
    across, up = (label[:1].upper() + label[1:] for label in plot.labels)
    figure, axes = canvas.new_axes(across, up, _SIZE)
    if result.get("convention"):
        title += f" (convention: {result['convention']})"
    if result.get("rate_of"):
        title += f"\nRate: {result['rate_of']}"
    axes.set_title(canvas.literal(title), size=10, loc="left")
    for index, series in enumerate(plot.series):
        _draw_series(axes, series, index, plot.names if len(plot.series) == 1 else None)
    if any(np.isfinite(series.y).any() for series in plot.series):
        _scale(axes, plot)
    _add_key(axes, plot)
    if "lines" in result:
        points = result["points"]
        loads = floats([[p[key] for p in points] for key in ("mean", "amplitude", "cycles")])
        run_out = np.array([point["status"] == RUN_OUT for point in points])
        draw_equal_lives(axes, plot.lines, HaighTests(loads[0], loads[1], loads[2], run_out))
    canvas.add_legend(figure, axes, outside="lines" in result)
    notes = [] if result["converged"] else ["The fit did not converge."]
    notes += [f"Points that these axes cannot show: {plot.hidden}."] if plot.hidden else []
    if notes:
        figure.supxlabel(" ".join(notes), size=8, color=canvas.COLOURS[1], x=0.01, ha="left")
    drawn = canvas.ReportFigure(result["fit"], title, figure)
    return drawn.marked_simulated() if result["simulated"] else drawn


def _draw_series(axes: Axes, series: PlotSeries, index: int, names: tuple[str, str] | None) -> None:
    """Only a series that is alone has `names` for its line and its band."""
    colour, marker = canvas.style(index)
    size = 5 if len(series.x) < 200 else 2
    for run_out in (False, True):
        for used in (True, False):
            at = (series.used == used) & (series.run_out == run_out)
            axes.plot(
                series.x[at],
                series.y[at],
                "^" if run_out else marker,
                color=colour,
                markerfacecolor=colour if used else "white",
                markersize=size,
                label=canvas.literal(series.label) if used and not run_out else None,
            )
    line = canvas.COLOURS[1] if names else colour
    line_name, band_name = names or (None, None)
    if "fitted" in series.law:
        known = np.isfinite(fitted := series.law["fitted"])
        mark = (
            "_" if len(set(series.law_x[known])) == 1 else ""
        )  # a line of no length shows nothing
        at_x, at_y = series.law_x[known], fitted[known]
        axes.plot(at_x, at_y, color=line, label=line_name, marker=mark, markersize=24)
    if {"band_low", "band_high"} <= series.law.keys():
        band = np.array([series.law["band_low"], series.law["band_high"]])
        if (series.y > 0).any():  # a band of many decades must not squeeze the points out of sight
            band = band.clip(series.y[series.y > 0].min() / 30, np.nanmax(series.y) * 30)
        axes.fill_between(series.law_x, *band, color=line, alpha=0.15, linewidth=0, label=band_name)


def _scale(axes: Axes, plot: FitPlot) -> None:
    if plot.log[0]:
        axes.set_xscale("log")
    if plot.log[1]:
        axes.set_yscale("log")
    for axis, log in zip((axes.xaxis, axes.yaxis), plot.log, strict=True):
        if log:
            canvas.plain_log_ticks(axis)
    if plot.labels[0] == ROW:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _add_key(axes: Axes, plot: FitPlot) -> None:
    if any((~series.used & np.isfinite(series.y)).any() for series in plot.series):
        axes.plot([], [], "o", color=canvas.GREY, markerfacecolor="white", label="left out")
    if any((series.run_out & np.isfinite(series.y)).any() for series in plot.series):
        axes.plot([], [], "^", color=canvas.GREY, label="run-out")
