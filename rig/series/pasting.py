"""Rows from a spreadsheet: pasted, or read from its file."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

from rig.errors import InputError
from rig.io.tables.cells import CellError, decimal_marks, is_number, parse_number, split, split_unit
from rig.io.tables.formats import open_source
from rig.io.tables.headings import is_unit, parse_heading, scale
from rig.io.tables.lines import numbered_lines
from rig.recording.corrected import OWN_FIELD
from rig.series.file import MAX_ROWS, SpecimenRow
from rig.series.plans import LABEL, LEVEL, SeriesPlan

_SYNONYMS = {"specimen": LABEL, "sample": LABEL, "id": LABEL, "peak": LEVEL, "compound": "material"}
_Column = tuple[str, str]  # its key, and the unit of its bare numbers


def read_rows(path: Path, plan: SeriesPlan) -> list[SpecimenRow]:
    """Read a text table or a workbook's first sheet. Its first line names the columns."""
    source = open_source(path, "", "", plan.keys)
    lines = []
    for line in numbered_lines(source.blocks(None)):
        lines += [line] if line[1].strip() else []
        if len(lines) > 2 * MAX_ROWS:
            break
    return _rows(lines, plan, (), str(path), source.separator, source.decimal)[0]


def pasted_rows(
    text: str, plan: SeriesPlan, columns: Sequence[str]
) -> tuple[list[SpecimenRow], bool]:
    """Return the rows, and whether they had headings. Without, they fill `columns` in order."""
    lines = list(enumerate(text.rstrip("\r\n").splitlines(), start=1))
    # A spreadsheet copies with tabs. Without one, a comma is more likely a decimal mark.
    plain = "\t" in text or not (lines and _has_headings(re.split("[;,]", lines[0][1]), plan))
    return _rows(lines, plan, columns, "The pasted text", "\t" if plain else "", "")


def typed_cell(text: str, unit: str) -> str:
    """Give a bare number its column's unit. The plan's checks judge the rest."""
    text = text.strip()
    return f"{text} {unit}" if unit and is_number(text) else text


def _rows(
    lines: list[tuple[int, str]],
    plan: SeriesPlan,
    unnamed: Sequence[str],
    source: str,
    separator: str,
    decimal: str,
) -> tuple[list[SpecimenRow], bool]:
    if not lines:
        raise InputError(f"{source}: is empty.")
    separator = separator or next((mark for mark in "\t;," if mark in lines[0][1]), "\t")
    table = [(number, split(line, separator)) for number, line in lines]
    if named := _has_headings(table[0][1], plan):
        names = table.pop(0)[1]
        units = table.pop(0)[1] if table and _are_units(table[0][1]) else []
        columns = _columns(names, units, plan, source)
        table = [(number, cells) for number, cells in table if cells]
    elif unnamed:
        columns = [(key, plan.unit(key)) for key in unnamed]
    else:
        raise InputError(f"{source}: its first line must name the columns, one of them 'label'.")
    measured = (
        c for _, cells in table for c, (_, unit) in zip(cells, columns, strict=False) if unit
    )
    marks = decimal_marks(measured)
    decimal = decimal or (min(marks) if len(marks) == 1 else "")
    rows: list[SpecimenRow] = []
    for number, cells in table:
        if len(cells) > len(columns):
            cause = f"has {len(cells)} cells, for {len(columns)} columns"
            raise InputError(f"{source}: line {number}: {cause}. Name each column in a first line.")
        row, padded = {}, cells + [""] * len(columns)
        width = len(columns) if named else max(len(cells) for _, cells in table)
        for (key, unit), cell in zip(columns[:width], padded, strict=False):
            try:
                row[key] = _quantity(cell, unit, decimal) if unit else cell
            except CellError as error:
                cause = str(error).replace("Give --decimal, or write", "Write")
                raise InputError(f"{source}: line {number}, {key}: {cause}") from None
        rows.append(row)
    return rows, named


def _quantity(cell: str, unit: str, decimal: str) -> str:
    number, own = split_unit(cell)
    if not is_number(number):
        return cell
    # A point is a decimal mark, as in a plan, unless the other numbers show that it is not.
    mark = decimal or ("" if "," in number else ".")
    return f"{parse_number(number, mark):.12g} {own or unit}"


def _key(name: str, plan: SeriesPlan) -> str:
    key = re.sub(r"[\s_-]+", "_", name.strip().casefold())
    return LEVEL if key == plan.control.replace("-", "_") else _SYNONYMS.get(key, key)


def _has_headings(cells: Sequence[str], plan: SeriesPlan) -> bool:
    return any(_key(parse_heading(0, cell).name, plan) in plan.keys for cell in cells)


def _are_units(cells: Sequence[str]) -> bool:
    return any(cells) and all(is_unit(cell.strip("()[]")) for cell in cells if cell)


def _columns(names: list[str], units: list[str], plan: SeriesPlan, source: str) -> list[_Column]:
    columns: list[_Column] = []
    for index, name in enumerate(names):
        heading = parse_heading(index, name, units[index] if index < len(units) else "")
        key, place = _key(heading.name, plan), f"{source}: column {index + 1}, '{name}'"
        if key not in plan.keys:
            # A misspelt thickness must not become a remark, and leave the plan's in force.
            near = get_close_matches(key, plan.keys, 1, 0.8)
            measures = any(scale(heading.unit, kind) for kind in ("length", "force", "strain"))
            if not name:
                raise InputError(f"{source}: column {index + 1} has no name.")
            if not name.startswith(OWN_FIELD) and (near or (heading.unit and measures)):
                known = near or [LEVEL, *plan.dimensions]
                raise InputError(
                    f"{place}: is not known. Did you mean {' or '.join(known)}? "
                    f"For a field of your own, call it '{OWN_FIELD}{name}'."
                )
            key = OWN_FIELD + name.removeprefix(OWN_FIELD)
        elif heading.factor != 1:
            raise InputError(f"{place}: give the values without a multiplier.")
        if key in dict(columns):
            raise InputError(f"{place}: is a second column for {key}.")
        is_quantity = key == LEVEL or key in plan.dimensions
        columns.append((key, (heading.unit or plan.unit(key)) if is_quantity else ""))
    return columns
