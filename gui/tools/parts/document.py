"""A tool's result, as headings, tables and figures that can be selected and copied."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from PySide6.QtCore import QUrl
from PySide6.QtGui import QImage, QTextDocument, QTextOption
from PySide6.QtWidgets import QTextBrowser

from gui.common import theme, themes
from rig.results.sheets.sheet import Sheet, stays_whole, text

MAX_ROWS = 200
FIGURE_DPI = 192  # they are shown at half their size, to be sharp on any screen
_FEW_COLUMNS = 5  # with more, a heading has its unit on a second line
_MANY_COLUMNS = 9  # more are set closer


@dataclass(frozen=True)
class Words:
    text: str
    role: str = ""  # title, heading, muted or warning


@dataclass(frozen=True)
class Figure:
    png: bytes


Block = Words | Sheet | Figure


class Document(QTextBrowser):
    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.setFrameShape(QTextBrowser.Shape.NoFrame)
        # By default a narrow column breaks a word anywhere. It is better to scroll.
        self.setWordWrapMode(QTextOption.WrapMode.WordWrap)
        self._blocks: Sequence[Block] = ()
        themes.changed.connect(self._write)

    def show_blocks(self, blocks: Sequence[Block]) -> None:
        self._blocks = blocks
        self._write()

    def _write(self) -> None:
        self.clear()
        self.setHtml("".join(self._html(*each) for each in enumerate(self._blocks)))

    def _html(self, number: int, block: Block) -> str:
        if isinstance(block, Sheet):
            return _table(block)
        if isinstance(block, Words):
            return _paragraph(block)
        image, name = QImage.fromData(block.png), f"figure:{number}"
        self.document().addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), image)
        return f"<p><img src='{name}' width='{image.width() // 2}'></p>"


def _paragraph(words: Words) -> str:
    look = theme()
    style = {
        "title": "font-size:22px; font-weight:600",
        "heading": "font-size:17px; font-weight:600; margin-top:18px",
        "caption": "font-weight:600; margin-top:14px",
        "muted": f"color:{look.muted}",
        "warning": f"color:{look.warning}",
    }.get(words.role, "")
    said = f"⚠ {words.text}" if words.role == "warning" else words.text
    margins = "white-space:pre-wrap; margin-top:4px; margin-bottom:4px"
    return f"<p style='{margins}; {style}'>{escape(said)}</p>" if words.text else ""


def _table(sheet: Sheet) -> str:
    look, note = theme(), sheet.note
    if len(sheet.rows) > MAX_ROWS:
        note += f" The first {MAX_ROWS} of {len(sheet.rows):,} rows are shown."
    style = "font-size:11px" if len(sheet.header) > _MANY_COLUMNS else "padding-right:10px"

    def heading(name: str) -> str:
        # Qt would also break a unit at its slash, so the one place to break is given.
        lines = name.replace(" (", "\n(") if len(sheet.header) > _FEW_COLUMNS else name
        wrap = "pre" if all(map(stays_whole, lines.splitlines())) else "pre-wrap"
        words = escape(lines).replace("\n", "<br>")
        return f"<td style='{style}; white-space:{wrap}; color:{look.muted}'>{words}</td>"

    def cell(words: str) -> str:
        wrap = "pre" if stays_whole(words) else "normal"
        return f"<td style='{style}; white-space:{wrap}'>{escape(words)}</td>"

    lines = [
        "".join(map(heading, sheet.header)),
        *("".join(cell(text(each)) for each in cells) for cells in sheet.rows[:MAX_ROWS]),
    ]
    grounds = look.surface, look.window
    body = "".join(
        f"<tr bgcolor='{grounds[n % 2]}'>{line}</tr>" for n, line in enumerate(lines) if line
    )
    grid = f"<table cellspacing='0' cellpadding='4'>{body}</table>" if sheet.rows else ""
    return _paragraph(Words(sheet.title, "caption")) + grid + _paragraph(Words(note, "muted"))
