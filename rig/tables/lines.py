"""A text file in any encoding, or a sheet of a workbook, as numbered lines."""

import codecs
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from xml.etree.ElementTree import ParseError

from rig.errors import InputError, nearest

LONGEST_LINE = 1_000_000  # characters
LARGEST_WORKBOOK = 2_000_000_000  # bytes, unpacked
_BLOCK = 262_144
_CODE_PAGES = ("cp1252", "gb18030", "cp932", "cp1251", "cp950", "cp949", "cp1250", "cp1254")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')

Progress = Callable[[float, float], None]
Line = tuple[int, str]


def detect_encoding(path: Path, words: Collection[str] = ()) -> str:
    """Return a codec's name, or "xlsx". `words` that the file may hold tell code pages apart."""
    with path.open("rb") as file:
        head = file.read(_BLOCK)
    if head.startswith(b"PK\x03\x04"):
        return "xlsx"
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for zeros, others, name in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if head[zeros::2].count(0) > len(head) / 4 > 10 * head[others::2].count(0):
            return name
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 100:
        raise InputError(f"{path}: not a text table or an .xlsx workbook. Export it as CSV.")
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(head)
    if 4 * text.count("\ufffd") <= len(re.findall(r"[^\0-\x7f]", text)):
        return "utf-8-sig"
    return _code_page(b"\n".join([s for s in head.splitlines() if not s.isascii()][:100]), words)


def _code_page(sample: bytes, words: Collection[str]) -> str:
    def known_letters(encoding: str) -> int:
        text = sample.decode(encoding, "replace").casefold()
        found = sum(len(word) for word in words if not word.isascii() and word in text)
        return 0 if text.count("\ufffd") > found else found

    best = max(_CODE_PAGES, key=known_letters)
    if known_letters(best) > 1:
        return best
    for encoding in ("gb18030", "cp932"):
        text = sample.decode(encoding, "replace")
        if re.search("℃|°C", text) and "\ufffd" not in text:
            return encoding
    if not re.search(rb"[\x80-\xff]{3}|[\x81-\x83\x88-\x90]", sample):
        return "cp1252"  # accents and signs among plain letters
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return match.encoding if match else "cp1252"


def text_lines(path: Path, encoding: str, progress: Progress | None = None) -> Iterator[Line]:
    """Yield lines, numbered from 1. A line break inside a quoted cell becomes a space."""
    held: list[Line] = []
    for line in enumerate(_raw_lines(path, encoding, progress), start=1):
        odd = line[1].count('"') % 2
        if not held and not (odd and _OPEN_QUOTE.search(line[1])):
            yield line
            continue
        held.append(line)
        joined = " ".join(text for _, text in held)
        if joined.count('"') % 2 == 0:
            yield held[0][0], joined
            held = []
        elif len(held) > 50:
            yield from held
            held = []
    yield from held


def _raw_lines(path: Path, encoding: str, progress: Progress | None) -> Iterator[str]:
    size, rest = path.stat().st_size, ""
    with path.open("rb") as raw, io.TextIOWrapper(raw, encoding, errors="replace") as file:
        while block := file.read(_BLOCK):
            for mark in "\0\x1a\ufeff":
                block = block.replace(mark, "")
            *lines, rest = (rest + block).split("\n")
            if len(rest) > LONGEST_LINE:
                raise InputError(f"{path}: a line is over {LONGEST_LINE:,} characters long.")
            yield from lines
            if progress:
                progress(raw.tell(), size)
    yield rest


def sheet_names(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(item.file_size for item in archive.infolist()) > LARGEST_WORKBOOK:
                raise InputError(f"{path}: over 2 GB when unpacked. Save the sheet as CSV.")
        import openpyxl

        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True)
            return [sheet.title for sheet in book.worksheets]
    except (zipfile.BadZipFile, KeyError, ParseError, OSError) as error:
        raise InputError(f"{path}: not a readable .xlsx workbook ({error}).") from None


def named_sheet(path: Path, wanted: str) -> str:
    names = sheet_names(path)
    for label in (names, [str(number + 1) for number in range(len(names))]):
        for name, key in zip(names, label, strict=True):
            if key.casefold() == wanted.casefold():
                return name
    raise InputError(f"{path}: no sheet '{wanted}'. {nearest(wanted, names)}")


def sheet_lines(path: Path, name: str, progress: Progress | None = None) -> Iterator[Line]:
    """Yield a sheet's rows as tab-separated lines."""
    import openpyxl

    try:
        with path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):
                sheet = openpyxl.load_workbook(file, read_only=True, data_only=True)[name]
            total = sheet.max_row or 0
            # Some programs state a wrong size, which would cut the sheet short.
            getattr(sheet, "reset_dimensions", lambda: None)()
            for number, row in enumerate(sheet.iter_rows(), start=1):
                yield number, "\t".join(_cell_text(c.value, c.number_format) for c in row)
                if progress and number % 5000 == 0:
                    progress(number, total)
    except (zipfile.BadZipFile, KeyError, ParseError) as error:
        raise InputError(f"{path}: sheet '{name}' is damaged ({error}).") from None


def _cell_text(value: object, number_format: str | None) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if isinstance(value, int | float) and not isinstance(value, bool):
        if re.fullmatch(r"[0#.,]+ ?%", number_format or ""):
            return f"{value * 100:.15g} %"
        # The extra zero keeps 1.234 from looking like a thousand.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    return " ".join(str(value).replace('"', "'").split())
