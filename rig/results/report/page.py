"""A report as one HTML or PDF file, and its figures as files of their own."""

import base64
from collections.abc import Callable
from importlib.resources import files
from itertools import count
from pathlib import Path

import jinja2

from rig.errors import InputError
from rig.outputs import check_folder, check_output, replacing
from rig.results.campaign import Campaign
from rig.results.letterhead import Letterhead, load_letterhead
from rig.results.report.contents import TO_SIGN, Contents, contents_of
from rig.results.report.figures.canvas import ReportFigure
from rig.results.sheets.sheet import stays_whole, text

Progress = Callable[[float, float], None]


def write_report(
    campaign: Campaign,
    path: Path,
    *,
    letterhead: Letterhead | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    """Write HTML or PDF, as the name says. The letterhead is by default the user's own."""
    check_report_path(path, overwrite)
    letterhead = letterhead or load_letterhead()
    contents, drawn = contents_of(campaign), count()

    def drawing() -> None:
        if progress:
            progress(next(drawn), len(contents.charts))

    if path.suffix.lower() == ".pdf":
        from rig.results.report.pdf import pdf_of  # reportlab loads only for those who need it

        data = pdf_of(contents, letterhead, drawing)
    else:
        data = _html_of(contents, letterhead, drawing)
    with replacing(path) as partial_file:
        partial_file.write_bytes(data)


def _html_of(contents: Contents, letterhead: Letterhead, drawing: Callable[[], None]) -> bytes:
    """Return a page that needs no other file, no script and no network."""

    def address(chart: ReportFigure) -> str:
        drawing()
        form, media = ("jpeg", "jpeg") if chart.is_photograph else ("svg", "svg+xml")
        return _embedded(chart.encoded(form), media)

    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"address": address, "text": text, "stays_whole": stays_whole}
    source = files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    logo = _embedded(letterhead.logo, "png") if letterhead.logo else ""
    page = environment.from_string(source).render(
        contents=contents, lab=letterhead.name, logo=logo, to_sign=TO_SIGN
    )
    return page.encode(errors="replace")


def _embedded(picture: bytes, media: str) -> str:
    return f"data:image/{media};base64,{base64.b64encode(picture).decode()}"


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
    if path.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError(f"{path}: a report's name ends in .html or .pdf.")
    check_output(path, overwrite)
