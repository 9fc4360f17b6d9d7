"""What is drawn of a fit's result. The window's plot and the saved figure both draw this."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.arrays import Floats, Mask, floats
from analysis.life.haigh import EqualLife
from rig.results.fits.declaration import PlotAxes
from rig.results.fits.reading.lives import RUN_OUT
from rig.results.fits.sheets import heading_of

ROW = "row"  # a point's number, for results that have nothing else to draw it over
LAW_COLUMNS = ("fitted", "band_low", "band_high")
MAX_POINTS = 5000
MAX_SERIES = 8  # more colours than this cannot be told apart


@dataclass(frozen=True)
class PlotSeries:
    """Points in the order of x. A value that the axis cannot show is NaN."""

    label: str
    x: Floats
    y: Floats
    used: Mask
    run_out: Mask
    law: dict[str, Floats]  # those of LAW_COLUMNS that have values
    law_x: Floats  # where it has them: at the points, or on the finer grid of the result's `curve`


@dataclass(frozen=True)
class FitPlot:
    labels: tuple[str, str]
    log: tuple[bool, bool]
    series: list[PlotSeries]
    names: tuple[str, str]  # of the line and of the band
    hidden: int  # points with a value that is missing, or not above zero on a logarithmic axis
    lines: list[EqualLife]  # of a Haigh diagram


def numeric_columns(result: Mapping[str, Any]) -> list[str]:
    """Return the keys of the points' columns that can be drawn."""
    points = result["points"]
    keys = [key for key, cell in points[0].items() if isinstance(cell, float)] if points else []
    return [*(key for key in keys if np.isfinite([point[key] for point in points]).any()), ROW]


def declared_columns(result: Mapping[str, Any], axes: PlotAxes) -> tuple[str, str]:
    keys = numeric_columns(result)
    x, y = (next((key for key in side.split() if key in keys), ROW) for side in (axes.x, axes.y))
    return x, y


def plot_of(result: Mapping[str, Any], axes: PlotAxes, *, with_law: bool = True) -> FitPlot:
    """`with_law` is false where the axes are not those that the fitted values belong to."""
    points = result["points"]
    stride = len(points) // MAX_POINTS + 1
    rows, points = np.arange(1.0, len(points) + 1)[::stride], points[::stride]

    def values(key: str, log: bool, of: list[dict[str, Any]] = points) -> Floats:
        found = rows if key == ROW else np.array([p.get(key, np.nan) for p in of], float)
        return np.where(np.isfinite(found) & (found > (0 if log else -np.inf)), found, np.nan)

    keys, log = declared_columns(result, axes), ("x" in axes.log, "y" in axes.log)
    x, y = values(keys[0], log[0]), values(keys[1], log[1])
    used = np.array([point["used"] for point in points], bool)
    run_out = np.array([point.get("status") == RUN_OUT for point in points], bool)
    law = {name: values(name, log[1]) for name in LAW_COLUMNS if with_law}
    labels = np.array(_series_labels(points, result["units"], axes.series))
    names = list(dict.fromkeys(labels.tolist()))
    if len(names) > MAX_SERIES:
        # One line through the fitted values of many conditions would zigzag.
        labels, names, law = np.full(len(points), ""), [""], law if _is_one_curve(x, law) else {}
    series = []
    for name in names:
        at = np.flatnonzero((labels == name) & np.isfinite(x))
        at = at[x[at].argsort(kind="stable")]
        curves = {key: curve[at] for key, curve in law.items() if np.isfinite(curve[at]).any()}
        law_x = x[at]
        if curves and (fine := _curve_through(result, [points[row] for row in at], keys[0])):
            law_x = values(keys[0], log[0], fine)
            curves = {key: values(key, log[1], fine) for key in curves}
        series.append(PlotSeries(name, x[at], y[at], used[at], run_out[at], curves, law_x))
    across, up = (heading_of(key, result["units"]) for key in keys)
    lines = [
        EqualLife(line["cycles"], line["basis"], floats(line["mean"]), floats(line["amplitude"]))
        for line in (result.get("lines", ()) if with_law else ())
    ]
    return FitPlot((across, up), log, series, axes.names, int(np.isnan(x + y).sum()), lines)


def _curve_through(
    result: Mapping[str, Any], points: list[dict[str, Any]], x: str
) -> list[dict[str, Any]]:
    """Return the rows of `curve` that have the conditions of all these points."""
    curve = result.get("curve") or []
    conditions = [key for key in curve[0] if key not in (x, *LAW_COLUMNS)] if curve else []
    levels = {tuple(point.get(key) for key in conditions) for point in points}
    return [row for row in curve if {tuple(row[key] for key in conditions)} == levels]


def _is_one_curve(x: Floats, law: Mapping[str, Floats]) -> bool:
    steps = np.diff(law["fitted"][x.argsort()]) if law else np.zeros(0)
    return not ((steps > 0).any() and (steps < 0).any())


def _series_labels(
    points: list[dict[str, Any]], units: Mapping[str, str], candidates: str
) -> list[str]:
    """Label each point by the first of the candidate columns whose values differ."""
    for key in candidates.split():
        cells = [point.get(key, "") for point in points]
        name, unit = key.replace("_", " "), units.get(key, "")
        labels = [f"{name} {c:.3g} {unit}".strip() if isinstance(c, float) else c for c in cells]
        if len(set(labels)) > 1:
            return labels
    return [""] * len(points)
