"""A report as one HTML file, and its figures as files of their own."""

import base64
from collections.abc import Callable
from datetime import date
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import jinja2

from rig.errors import InputError
from rig.outputs import check_folder, replacing
from rig.results.campaign import Campaign
from rig.results.report.contents import contents_of
from rig.results.report.figures.canvas import ReportFigure
from rig.results.sheets.sheet import Sheet, text

Progress = Callable[[float, float], None]


def write_report(
    campaign: Campaign, path: Path, *, overwrite: bool = False, progress: Progress | None = None
) -> None:
    """Write one file that needs no other, no script and no network."""
    check_report_path(path, overwrite)
    contents = contents_of(campaign)
    charts = contents.charts

    def address(chart: ReportFigure) -> str:
        if progress:
            progress(charts.index(chart), len(charts))
        photograph = chart.name.startswith(("crack-picture", "photograph"))
        form, media = ("jpeg", "jpeg") if photograph else ("svg", "svg+xml")
        return f"data:image/{media};base64,{base64.b64encode(chart.encoded(form)).decode()}"

    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {
        "address": address,
        "text": text,
        "numeric_columns": _numeric_columns,
    }
    source = files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    page = environment.from_string(source).render(
        contents=contents, today=date.today().isoformat(), version=version("fatigue-rig")
    )
    with replacing(path) as partial_file:
        partial_file.write_text(page, encoding="utf-8", errors="replace")


def save_figures(
    campaign: Campaign, folder: Path, *, overwrite: bool = False, progress: Progress | None = None
) -> list[Path]:
    """Write each figure of the report as SVG and as PNG."""
    check_folder(folder, overwrite)
    charts = contents_of(campaign).charts
    folder.mkdir(exist_ok=True)
    written = []
    for done, chart in enumerate(charts):
        if progress:
            progress(done, len(charts))
        for form in ("svg", "png"):
            written.append(folder / f"{chart.name}.{form}")
            with replacing(written[-1]) as partial_file:
                partial_file.write_bytes(chart.encoded(form, dpi=300))
    return written


def check_report_path(path: Path, overwrite: bool) -> None:
    # Also keeps a slip such as `--report a.h5 b.h5 --overwrite` from replacing a recording.
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report's name ends in .html.")
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise InputError(f"{path}: already exists. Choose another name, or add --overwrite.")
    if not path.absolute().parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist.")


def _numeric_columns(sheet: Sheet) -> set[int]:
    columns = range(len(sheet.header))
    return {n for n in columns if any(isinstance(row[n], int | float) for row in sheet.rows)}
