"""A table, and how its cells read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from analysis import Estimate, ParisFit
from rig.results.digits import Rounded, rounded

Cell = str | int | float | None
CONSTANTS_HEADER = ("Constant", "Value", "95 % from", "to", "Unit")


class Exact(float):
    """A constant that has no interval to round it by, and is shown with six digits."""


@dataclass(frozen=True)
class Sheet:
    title: str
    header: Sequence[str]  # empty for a list of names and values
    rows: Sequence[Sequence[Cell]]
    note: str = ""

    @property
    def numeric_columns(self) -> set[int]:
        columns = range(len(self.header))
        return {n for n in columns if any(isinstance(row[n], int | float) for row in self.rows)}

    def without_empty_columns(self) -> "Sheet":
        kept = [n for n in range(len(self.header)) if any(text(r[n]) != "-" for r in self.rows)]
        rows = [[row[n] for n in kept] for row in self.rows]
        return Sheet(self.title, [self.header[n] for n in kept], rows, self.note)


def text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell or "-"
    if cell is None or math.isnan(cell):
        return "-"
    if isinstance(cell, Rounded):
        return cell.text
    if isinstance(cell, int) or 1e4 <= abs(cell) < 1e10:
        return f"{cell:,.0f}"
    if isinstance(cell, Exact):
        return f"{cell:.6g}"
    return f"{cell:.3e}" if 0 < abs(cell) < 1e-2 else f"{cell:.4g}"


def stays_whole(words: str) -> bool:
    """Say whether a cell is a number, a quantity or a name, which no line break may divide."""
    return len(words) < (16 if " " in words else 30)


def constant(name: str, estimate: Estimate, unit: str = "") -> list[Cell]:
    """Return a row under CONSTANTS_HEADER."""
    return [name, *rounded(estimate), unit]


def paris_cells(law: ParisFit | None) -> list[Cell]:
    """Return m, the ends of its interval, and log C."""
    if law is None:
        return [None] * 4
    log_c = rounded(Estimate(law.log_c, *law.log_c_interval))[0]
    return [*rounded(Estimate(law.m, *law.m_interval)), log_c]


def shortened(sheet: Sheet, most: int) -> Sheet:
    """Keep the first and the last rows of a long table, and say so."""
    if len(sheet.rows) <= most:
        return sheet
    rows = [*sheet.rows[: most // 2], ["…"] * len(sheet.rows[0]), *sheet.rows[-(most // 2) :]]
    note = (
        f"{text(len(sheet.rows) - len(rows) + 1)} rows are not shown: --json and export have all."
    )
    return Sheet(sheet.title, sheet.header, rows, f"{sheet.note} {note}".strip())
