"""A result as files: its JSON, its points, its figure and its texts."""

import csv
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rig.errors import InputError
from rig.flatten import plain
from rig.outputs import as_text, replacing
from rig.results.fits.declaration import PlotAxes

if TYPE_CHECKING:
    from rig.results.report.figures.canvas import ReportFigure

FIGURE_FORMATS = ("png", "svg", "pdf")


def write_json(path: Path, result: Mapping[str, Any]) -> None:
    """Write what `--json` prints, in which NaN and infinity are null."""
    with replacing(path) as partial:
        partial.write_text(json.dumps(plain(result), indent=2), encoding="utf-8")


def write_points(path: Path, result: Mapping[str, Any]) -> None:
    """Write CSV in a form that the next fit can read."""
    points, units = result["points"], result["units"]
    keys = [key for key in points[0] if key != "source"] + ["source"]
    with replacing(path) as partial, partial.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(f"{key} [{units[key]}]" if key in units else key for key in keys)
        writer.writerows([_cell(point[key]) for key in keys] for point in points)


def write_text(path: Path, result: Mapping[str, Any], key: str) -> None:
    with replacing(path) as partial:
        partial.write_text(result[key], encoding="utf-8")


def figure_format(path: Path) -> str:
    if (form := path.suffix[1:].casefold()) not in FIGURE_FORMATS:
        raise InputError(f"{path}: end the name of a figure in .png, .svg or .pdf.")
    return form


def write_figure(path: Path, result: Mapping[str, Any], axes: PlotAxes, title: str) -> None:
    from rig.results.fits.figure import draw_fit  # matplotlib loads slowly

    write_chart(path, draw_fit(result, axes, title))


def write_chart(path: Path, chart: "ReportFigure") -> None:
    form = figure_format(path)
    with replacing(path) as partial:
        partial.write_bytes(chart.encoded(form))


def _cell(value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        return ""
    return as_text(value) if isinstance(value, str) else value
