"""Text and tables in a PDF: in a font that is embedded, and never wider than the page."""

import unicodedata
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab.lib.colors import HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph, Table

from rig.results.sheets.sheet import Sheet, stays_whole, text

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
INK, QUIET = "#1a1a1a", "#555555"
_TABLE_SIZES = 7.5, 7.0, 6.5, 6.0  # points; the largest that fits is taken
_GAP = 7.0  # points between columns
_LONGEST_WORD = 24  # in font sizes; only a longer one, such as a path, is broken
_TEXT_COLUMN = 11  # in font sizes; running text gets at least this


@cache
def _glyphs() -> frozenset[int]:
    """Register the fonts, and return the characters that both have."""
    folder = Path(matplotlib.get_data_path(), "fonts", "ttf")
    fonts: list[Any] = [TTFont(name, str(folder / f"{name}.ttf")) for name in (REGULAR, BOLD)]
    for font in fonts:
        registerFont(font)
    return frozenset.intersection(*(frozenset(font.face.charToGlyph) for font in fonts))


class Typesetter:
    """A character that cannot be set is written as its code, and `lacked_glyphs` then says so."""

    def __init__(self) -> None:
        self._glyphs = _glyphs()
        self.lacked_glyphs = False

    def printable(self, words: str) -> str:
        return "".join(map(self._character, unicodedata.normalize("NFC", words)))

    def paragraph(
        self, words: str, size: float, font: str = REGULAR, colour: str = INK, **more: Any
    ) -> Paragraph:
        style = ParagraphStyle(
            "", fontName=font, fontSize=size, leading=1.3 * size, textColor=HexColor(colour), **more
        )
        return Paragraph("<br/>".join(escape(self.printable(x)) for x in words.splitlines()), style)

    def tables(self, sheet: Sheet, room: float) -> Iterator[Table]:
        """Columns that do not fit even in small type go on in another table, with the first."""
        count = max(map(len, [sheet.header, *sheet.rows]))
        needs = [self._needs(sheet, column) for column in range(count)]

        def fits(columns: Sequence[int], size: float) -> bool:
            return sum(needs[n][0] * size + _GAP for n in columns) <= room

        size = next((s for s in _TABLE_SIZES if fits(range(count), s)), _TABLE_SIZES[1])
        parts = [[0]]
        for column in range(1, count):
            if len(parts[-1]) > 1 and not fits([*parts[-1], column], size):
                parts.append([0])
            parts[-1].append(column)
        for part in parts:
            least, most = ([needs[n][end] * size + _GAP for n in part] for end in (0, 1))
            widths = _shared(least, most, room, evenly=bool(sheet.header))
            yield self._table(sheet, dict(zip(part, widths, strict=True)), size)

    def _character(self, character: str) -> str:
        if character.isspace() or unicodedata.category(character) == "Cc":
            return " "
        code = ord(character)
        # Scripts that run from right to left would come out backwards.
        backwards = unicodedata.bidirectional(character) in ("R", "AL")
        if code in self._glyphs and code <= 0xFFFF and not backwards:
            return character
        self.lacked_glyphs = True
        return f"[U+{code:04X}]"

    def _width(self, words: str, font: str = REGULAR) -> float:
        """In font sizes, with a little to spare against rounding."""
        return stringWidth(self.printable(words), font, 1) + 0.01

    def _needs(self, sheet: Sheet, column: int) -> tuple[float, float]:
        """Return a column's width with each line as short as it can be, and with no line broken."""
        heading = sheet.header[column] if sheet.header else ""
        least = max((self._width(word, BOLD) for word in heading.split()), default=0.0)
        most = self._width(heading, BOLD)
        for cell in {text(row[column]) for row in sheet.rows if column < len(row)}:
            whole = self._width(cell)
            words = map(self._width, cell.split())
            broken = min(whole, max([_TEXT_COLUMN, *words]))
            least, most = max(least, whole if stays_whole(cell) else broken), max(most, whole)
        return min(least, _LONGEST_WORD), most

    def _table(self, sheet: Sheet, widths: dict[int, float], size: float) -> Table:
        numeric = sheet.numeric_columns if sheet.header else set()

        def cell(words: str, column: int, font: str = REGULAR) -> str | Paragraph:
            # A plain string is set far faster than a paragraph.
            if "\n" not in words and self._width(words, font) * size + _GAP <= widths[column]:
                return self.printable(words)
            colour = INK if column or sheet.header else QUIET
            return self.paragraph(words, size, font, colour, alignment=2 * (column in numeric))

        rows = [[cell(text(r[n]), n) if n < len(r) else "" for n in widths] for r in sheet.rows]
        whole = (0, 0), (-1, -1)
        style: list[Any] = [
            ("FONT", *whole, REGULAR, size, 1.3 * size),
            ("TEXTCOLOR", *whole, INK),
            ("VALIGN", *whole, "TOP"),
            ("LINEBELOW", *whole, 0.3, "#dddddd"),
            *((f"{side}PADDING", *whole, _GAP / 2) for side in ("LEFT", "RIGHT")),
            *((f"{side}PADDING", *whole, 1.5) for side in ("TOP", "BOTTOM")),
            *(("ALIGN", (at, 0), (at, -1), "RIGHT") for at, n in enumerate(widths) if n in numeric),
        ]
        if sheet.header:
            rows.insert(0, [cell(sheet.header[n], n, BOLD) for n in widths])
            top = (0, 0), (-1, 0)
            style += [("FONTNAME", *top, BOLD), ("VALIGN", *top, "BOTTOM")]
            style.append(("LINEBELOW", *top, 0.6, QUIET))
        else:
            style.append(("TEXTCOLOR", (0, 0), (0, -1), QUIET))
        return Table(
            rows,
            list(widths.values()),
            style=style,
            repeatRows=int(bool(sheet.header)),
            splitInRow=1,  # a note may be longer than a page
            spaceAfter=5,
        )


def _shared(least: list[float], most: list[float], room: float, evenly: bool) -> list[float]:
    """Give each column its least width, and share the rest among those that can use it."""
    if (spare := room - sum(most)) >= 0:
        if evenly:
            return [width + spare / len(most) for width in most]
        return [*most[:-1], most[-1] + spare]
    widths, spare = list(least), room - sum(least)
    modest_first = sorted(range(len(most)), key=lambda n: most[n] - least[n])
    for served, column in enumerate(modest_first):
        share = min(most[column] - least[column], spare / (len(most) - served))
        widths[column] += share
        spare -= share
    return widths
