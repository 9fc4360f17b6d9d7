"""Growth along a changing load ratio, and growth under a held load."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from analysis.growth.held import fit_held_law
from analysis.growth.points import RATIO_CHANGES, GrowthPoint
from analysis.growth.ratio import RatioFit
from rig.recording import Recording
from rig.records.readings import is_held
from rig.results.digits import span_text
from rig.results.growth import crack_blocks
from rig.results.report.figures.canvas import (
    COLOURS,
    GREY,
    WIDE,
    ReportFigure,
    add_legend,
    new_axes,
    plain_log_ticks,
)
from rig.results.summary import RecordingResults

_MAX_READINGS = 1500


def ratio_chart(
    name: str, points: Sequence[GrowthPoint], basis: str, fit: RatioFit | None = None
) -> ReportFigure | None:
    """Draw the points of steps whose ratio changes, and what the model gives for each."""
    if not (points := sorted((p for p in points if p.rate > 0), key=lambda p: p.ratio)):
        return None
    figure, axes = new_axes("Load ratio R", "da/dN (mm/cycle)", WIDE)
    axes.set_yscale("log")
    _draw_points(axes, points, "ratio")
    energies = [point.tearing_energy for point in points]
    if fit is not None:
        rates = [fit.at(point.ratio).rate_at(point.tearing_energy) for point in points]
        axes.plot([p.ratio for p in points], rates, "_", color=GREY, ms=9, label="model")
    add_legend(figure, axes)
    caption = (
        "Crack growth rate over the load ratio, with 95 % intervals, at tearing energies of "
        f"{span_text(energies, 'J/m²')} ({basis} convention)."
    )
    return ReportFigure(name, caption, figure)


def along_ratio(points: Sequence[GrowthPoint]) -> list[GrowthPoint]:
    return [point for point in points if point.excluded == RATIO_CHANGES]


def held_charts(recording: Recording, summary: RecordingResults) -> Iterator[ReportFigure]:
    growth = summary.growth
    if not growth.held:
        return
    yield _length_chart(recording, summary)
    if not (points := [p for p in growth.held if p.rate > 0 and p.tearing_energy > 0]):
        return
    figure, axes = new_axes("Tearing energy G (J/m²)", "da/dt (mm/s)", WIDE)
    axes.set(xscale="log", yscale="log")
    _draw_points(axes, points, "tearing_energy")
    energies = [point.tearing_energy for point in points]
    along = np.geomspace(min(energies) / 1.05, max(energies) * 1.05, 40)
    if law := fit_held_law(growth.held, growth.convention).value:
        axes.plot(along, law.rate_at(along), color=COLOURS[0], lw=1.2, label=f"m = {law.m:.2f}")
    axes.set_xlim(along[0] / 1.05, along[-1] * 1.05)
    plain_log_ticks(axes.xaxis)
    add_legend(figure, axes)
    caption = f"Crack growth rate under a held load ({growth.rate_of}), with 95 % intervals."
    yield ReportFigure("held-rate", caption, figure)


def _length_chart(recording: Recording, summary: RecordingResults) -> ReportFigure:
    parts = [
        np.array([r["time"], r["length_left"] + r["length_right"], r["flags"]])[:, is_held(r)]
        for r in crack_blocks(recording, summary.options)
    ]
    readings = np.hstack(parts)
    time, length, flags = readings[:, :: readings.shape[1] // _MAX_READINGS + 1]
    unit, size = ("h", 3600) if time[-1] > 7200 else ("min", 60)
    figure, axes = new_axes(f"Time ({unit})", "Crack length (mm)", WIDE)
    axes.plot(time[flags == 0] / size, length[flags == 0], ".", color=COLOURS[0], ms=2.5)
    if (doubted := (flags != 0) & np.isfinite(length)).any():
        axes.plot(time[doubted] / size, length[doubted], "x", color=GREY, ms=3, label="flagged")
    add_legend(figure, axes)
    return ReportFigure("held-length", "Length of the cracks together, under a held load.", figure)


def _draw_points(axes: Axes, points: Sequence[GrowthPoint], over: str) -> None:
    x, rate, low, high = np.transpose(
        [(getattr(p, over), p.rate, p.rate_low, p.rate_high) for p in points]
    )
    used = np.array([point.excluded in ("", RATIO_CHANGES) for point in points])
    axes.vlines(x[used], low[used], high[used], color=COLOURS[0], linewidth=0.8)
    axes.plot(x[used], rate[used], "o", color=COLOURS[0], ms=4, label="measured")
    if not used.all():
        axes.plot(x[~used], rate[~used], "o", color=COLOURS[0], ms=4, mfc="white", label="excluded")
