"""CSV files that a spreadsheet opens as they are."""

import csv
import io
import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

from numpy.typing import NDArray

from rig.outputs import as_text
from rig.results.export.sources import Numbers
from rig.results.sheets.sheet import Cell, Sheet

_ENCODING = "utf-8-sig"  # without the mark, Excel garbles "²" and "°"
_DIGITS = {"float32": "%.7g", "float64": "%r"}


def number_form(column: NDArray[Any]) -> str:
    """Return the format in which a value keeps its digits and gains no false ones."""
    return _DIGITS.get(column.dtype.name, "%s")


def write_sheet(path: Path, sheet: Sheet, decimal_comma: bool) -> None:
    with path.open("w", encoding=_ENCODING, errors="replace", newline="") as file:
        _write_rows(file, [sheet.header, *sheet.rows], decimal_comma)


def tab_separated(sheet: Sheet, decimal_comma: bool) -> str:
    """Return the text that a spreadsheet takes from the clipboard."""
    text = io.StringIO()
    rows = [sheet.header, *sheet.rows]
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows([_field(cell, decimal_comma) for cell in row] for row in rows)
    return text.getvalue()


def write_numbers(
    path: Path, table: Numbers, decimal_comma: bool, advance: Callable[[int], None]
) -> None:
    with path.open("w", encoding=_ENCODING, errors="replace", newline="") as file:
        _write_rows(file, [table.header], decimal_comma)
        for block in table.blocks():
            forms = [number_form(column) for column in block.values()]
            line = (";" if decimal_comma else ",").join(forms) + "\r\n"
            rows = zip(*(column.tolist() for column in block.values()), strict=True)
            lines = [line % row for row in rows]
            text = "".join(lines).replace("nan", "")
            file.write(text.replace(".", ",") if decimal_comma else text)
            advance(len(lines))


def _write_rows(file: TextIO, rows: Iterable[Sequence[Cell]], decimal_comma: bool) -> None:
    writer = csv.writer(file, delimiter=";" if decimal_comma else ",")
    writer.writerows([_field(cell, decimal_comma) for cell in row] for row in rows)


def _field(cell: Cell, decimal_comma: bool) -> str:
    if isinstance(cell, str):
        return as_text(cell)
    if cell is None or not math.isfinite(cell):
        return ""
    return str(cell).replace(".", "," if decimal_comma else ".")
