"""A report's contents on A4 pages."""

import io
from collections.abc import Callable, Iterator
from typing import Any

from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    HRFlowable,
    Image,
    PageTemplate,
    Spacer,
    Table,
)

from rig.results.letterhead import Letterhead
from rig.results.report.contents import TO_SIGN, Contents, ReportSection
from rig.results.report.figures.canvas import ReportFigure
from rig.results.report.pdf_text import BOLD, INK, QUIET, REGULAR, Typesetter

_SIDE, _TOP = 15 * mm, 17 * mm
_WIDTH, _HEIGHT = A4[0] - 2 * _SIDE, A4[1] - 2 * _TOP
_FOOT = 10 * mm
_DPI = 220
_BLUE, _RUST, _AMBER = "#0072b2", "#b34700", "#e69f00"
_WHOLE = (0, 0), (-1, -1)
_FONT = "FONTNAME", *_WHOLE, REGULAR  # or a table would name one that is not embedded
_FLUSH: list[Any] = [_FONT, ("LEFTPADDING", *_WHOLE, 0), ("RIGHTPADDING", *_WHOLE, 0)]
_SHORT_TABLE = 0.25 * _HEIGHT  # one up to this height is not divided between pages
_LACKING = (
    "A code such as [U+6A61] stands for a character that this PDF cannot show. "
    "The report as HTML shows it."
)


def pdf_of(contents: Contents, letterhead: Letterhead, drawing: Callable[[], None]) -> bytes:
    """`drawing` is called before each figure."""
    setter, data = Typesetter(), io.BytesIO()
    story = list(_opening(setter, contents, letterhead))
    for section in contents.sections:
        story += _section(setter, section, drawing)
    if setter.lacked_glyphs:
        story.append(setter.paragraph(_LACKING, 7.5, colour=QUIET, spaceBefore=8))
    story += [CondPageBreak(26 * mm), Spacer(0, 16 * mm), _lines_to_sign()]
    footer = setter.printable(" · ".join(filter(None, (letterhead.name, contents.title))))

    def margins(canvas: Canvas, document: object) -> None:
        canvas.saveState()
        canvas.setFont(REGULAR, 7)
        canvas.setFillColor(QUIET)
        canvas.drawString(_SIDE, _FOOT, _elided(canvas, footer, _WIDTH - 30 * mm))
        canvas.doForm(f"number{canvas.getPageNumber()}")
        if contents.simulated:
            canvas.setFont(BOLD, 8)
            canvas.setFillColor(_RUST)
            canvas.drawCentredString(A4[0] / 2, A4[1] - _FOOT, "SIMULATED")
        canvas.restoreState()

    BaseDocTemplate(
        data,
        pagesize=A4,
        pageTemplates=[
            PageTemplate(frames=[Frame(_SIDE, _TOP, _WIDTH, _HEIGHT, 0, 0, 0, 0)], onPage=margins)
        ],
        title=_encodable("SIMULATED: " * bool(contents.simulated) + contents.title),
        author=_encodable(letterhead.name),
        subject=contents.byline,
        creator="fatigue-rig",
        lang="en",
        initialFontName=REGULAR,
    ).build(story, canvasmaker=_NumberedCanvas)
    return data.getvalue()


class _NumberedCanvas(Canvas):
    """Each page refers to a form with its number, which is filled in once the count is known."""

    def save(self) -> None:
        count = self.getPageNumber() - 1
        for page in range(1, count + 1):
            self.beginForm(f"number{page}")
            self.setFont(REGULAR, 7)
            self.setFillColor(QUIET)
            self.drawRightString(A4[0] - _SIDE, _FOOT, f"Page {page} of {count}")
            self.endForm()
        super().save()


def _opening(setter: Typesetter, contents: Contents, letterhead: Letterhead) -> Iterator[Flowable]:
    if letterhead.name or letterhead.logo:
        logo = _picture(letterhead.logo, 60 * mm, 18 * mm) if letterhead.logo else ""
        style = [*_FLUSH, ("VALIGN", *_WHOLE, "MIDDLE"), ("ALIGN", (1, 0), (1, 0), "RIGHT")]
        cells = [setter.paragraph(letterhead.name, 12, BOLD), logo]
        yield Table([cells], [_WIDTH - 64 * mm, 64 * mm], style=style, spaceAfter=10)
    yield setter.paragraph(contents.title, 16, BOLD, spaceAfter=3)
    yield setter.paragraph(contents.byline, 8, colour=QUIET, spaceAfter=4)
    if contents.simulated:
        banner = setter.paragraph(contents.simulated, 9, BOLD, _RUST)
        yield Table([[banner]], [_WIDTH], style=[_FONT, ("BOX", *_WHOLE, 1.2, _RUST)])


def _section(
    setter: Typesetter, section: ReportSection, drawing: Callable[[], None]
) -> Iterator[Flowable]:
    """Each block begins on a page that has room for its headings and for a start of itself."""
    headings: list[Flowable] = []
    if section.title:
        headings.append(setter.paragraph(section.title, 11.5, BOLD, spaceBefore=13))
        headings.append(HRFlowable("100%", 1, color=_BLUE, spaceBefore=1, spaceAfter=4))
    for titles, body in _blocks(setter, section, drawing):
        headings += titles
        height = body.wrap(_WIDTH, _HEIGHT)[1]
        whole = height <= _SHORT_TABLE or isinstance(body, _FigureRow)
        above = sum(
            each.wrap(_WIDTH, _HEIGHT)[1] + each.getSpaceBefore() + each.getSpaceAfter()
            for each in headings
        )
        yield CondPageBreak(min(above + (height if whole else 25 * mm) + 1, _HEIGHT - 1))
        yield from (*headings, body)
        headings = []


def _blocks(
    setter: Typesetter, section: ReportSection, drawing: Callable[[], None]
) -> Iterator[tuple[list[Flowable], Flowable]]:
    for number, statement in enumerate(section.statements):
        yield [], setter.paragraph(statement, 9.5, REGULAR if number else BOLD, spaceAfter=4)
    if section.warnings:
        rows = [["•", setter.paragraph(warning, 8.5)] for warning in section.warnings]
        style: list[Any] = [("LINEBEFORE", (0, 0), (0, -1), 2.5, _AMBER)]
        style += [("FONT", *_WHOLE, REGULAR, 8.5), ("VALIGN", *_WHOLE, "TOP")]
        style += [(f"{side}PADDING", *_WHOLE, 1) for side in ("TOP", "BOTTOM")]
        yield [], Table(rows, [12, _WIDTH - 12], style=style, splitInRow=1, spaceAfter=4)
    for charts in _in_rows(section.charts):
        room = _WIDTH if charts[0].wide else _WIDTH / 2
        cells = []
        for chart in charts:
            drawing()
            data = chart.encoded("jpeg" if chart.is_photograph else "png", _DPI)
            caption = setter.paragraph(chart.caption, 7.5, colour=QUIET, rightIndent=6)
            cells.append([_picture(data, room - 4, 0.7 * _HEIGHT), caption])
        style = [*_FLUSH, ("VALIGN", *_WHOLE, "TOP")]
        yield [], _FigureRow([cells], [room] * len(cells), style=style, hAlign="LEFT")
    for sheet in section.shown_sheets:
        titles: list[Flowable] = []
        if sheet.title:
            titles.append(setter.paragraph(sheet.title, 9, BOLD, spaceBefore=7, spaceAfter=2))
        for table in setter.tables(sheet, _WIDTH) if sheet.rows else ():
            yield titles, table
            titles = []
        if sheet.note:
            yield titles, setter.paragraph(sheet.note, 7.5, colour=QUIET, spaceAfter=3)
    if section.remark:
        yield [], setter.paragraph(section.remark, 8.5, spaceBefore=3)


class _FigureRow(Table):
    """One wide figure or two small ones, with their captions. It cannot be divided."""


def _in_rows(charts: list[ReportFigure]) -> list[list[ReportFigure]]:
    rows: list[list[ReportFigure]] = []
    for chart in charts:
        if rows and len(rows[-1]) == 1 and not (chart.wide or rows[-1][0].wide):
            rows[-1].append(chart)
        else:
            rows.append([chart])
    return rows


def _picture(data: bytes, most_width: float, most_height: float) -> Image:
    width, height = ImageReader(io.BytesIO(data)).getSize()
    scale = min(most_width / width, most_height / height)
    return Image(io.BytesIO(data), width * scale, height * scale)


def _lines_to_sign() -> Table:
    cells = [cell for words in TO_SIGN for cell in (words, "")][:-1]
    line = (_WIDTH - 8 * mm * (len(TO_SIGN) - 1)) / len(TO_SIGN)
    style = [*_FLUSH, ("FONT", *_WHOLE, REGULAR, 7.5), ("TEXTCOLOR", *_WHOLE, QUIET)]
    style += [("LINEABOVE", (n, 0), (n, 0), 0.6, INK) for n in range(0, len(cells), 2)]
    return Table([cells], [line if cell else 8 * mm for cell in cells], style=style)


def _elided(canvas: Canvas, words: str, room: float) -> str:
    words = words[:300]
    while canvas.stringWidth(words) > room:
        words = words[:-2] + "…"
    return words


def _encodable(words: str) -> str:
    return words.encode(errors="replace").decode()
