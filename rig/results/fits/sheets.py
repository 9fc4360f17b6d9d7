"""The result of a fit or of a life prediction, as tables."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from analysis import Estimate
from rig.results.digits import Rounded, rounded
from rig.results.sheets.sheet import Cell, Exact, Sheet, text

_MOST_DAMAGING = 10
_ROWS = ("lives", "shifts", "levels", "points")
_NOT_SHOWN = {"fit", "formula", "units", "columns", "warnings", "simulated", "abaqus", "scope"}
_NOT_SHOWN |= {"covariance", "freedom", "conditions", "curve", "damage", "lines", *_ROWS}


def heading_of(key: str, units: Mapping[str, str]) -> str:
    return key.replace("_", " ") + (f" ({units[key]})" if units.get(key) else "")


def fit_sheets(result: Mapping[str, object]) -> list[Sheet]:
    """Return the constants, the columns that were read, and then the rows."""
    units = cast(Mapping[str, str], result.get("units", {}))
    values = dict(result)
    if values.get("groups"):  # the constants are each group's own
        values = {key: value for key, value in values.items() if value is not None}
    if outside := cast(Mapping[str, Mapping[str, float]], values.pop("outside", {})):
        values["outside what was measured"] = {
            f"in {key}": ", ".join(f"{100 * part:.0f} % of the {of}" for of, part in shares.items())
            for key, shares in outside.items()
        }
    scope = cast(Mapping[str, object], values.pop("scope", {}))
    header = "Quantity", "Value", "95 % from", "to", "Unit"
    constants = Sheet(
        str(result.get("formula", "")),
        header,
        list(_constants(values, units, "")),
        str(scope.get("statement", "")),
    )
    sheets = [constants.without_empty_columns()]
    if taken := cast(Mapping[str, str], result.get("columns")):
        sheets.append(Sheet("Columns read", ("Quantity", "Column"), list(taken.items())))
    if damage := cast(Sequence[Mapping[str, float]], result.get("damage")):
        sheets.append(_damage_sheet(damage))
    if lines := cast(Sequence[Mapping[str, Any]], result.get("lines")):
        sheets.append(_lines_sheet(lines, units))
    for name in _ROWS:
        if rows := cast(Sequence[Mapping[str, object]], result.get(name)):
            keys = [
                key
                for key in rows[0]
                if key not in ("used", "convention", "rate_of") and not key.endswith("_interval")
            ]
            cells = [
                [Path(str(row[key])).name if key == "source" else _cell(row[key]) for key in keys]
                for row in rows
            ]
            sheet = Sheet(name.capitalize(), [heading_of(key, units) for key in keys], cells)
            sheets.append(sheet.without_empty_columns())
    return sheets


def _lines_sheet(lines: Sequence[Mapping[str, Any]], units: Mapping[str, str]) -> Sheet:
    """The corners of a Haigh diagram's lines, and a few points of each that a law predicts."""
    rows = [
        [round(line["cycles"]), line["basis"], *point]
        for line in lines
        for point in list(zip(line["mean"], line["amplitude"], strict=True))[
            :: 1 if line["basis"] == "lives" else 6
        ]
    ]
    header = "cycles", "from", heading_of("mean", units), heading_of("amplitude", units)
    return Sheet("Lines of equal life", header, rows)


def _damage_sheet(classes: Sequence[Mapping[str, float]]) -> Sheet:
    """The classes of a history's cycles, which come with the most damaging first."""
    rows: list[list[Cell]] = []
    for row in classes[:_MOST_DAMAGING]:
        ends = row["mean"] - row["range"] / 2, row["mean"] + row["range"] / 2
        strains = (round(100 * strain, 2) + 0.0 for strain in (*ends, row["range"], row["mean"]))
        rows.append([*strains, round(row["count"]), f"{100 * row['damage']:.1f}"])
    if rest := classes[_MOST_DAMAGING:]:
        count, damage = (sum(row[key] for row in rest) for key in ("count", "damage"))
        rows.append(["All others", None, None, None, round(count), f"{100 * damage:.1f}"])
    header = "Valley (%)", "Peak (%)", "Range (%)", "Mean (%)", "Cycles in a pass", "Damage (%)"
    return Sheet("The cycles that do the damage", header, rows)


def _constants(
    values: Mapping[str, object], units: Mapping[str, str], prefix: str
) -> Iterator[list[Cell]]:
    for key, value in values.items():
        if key in _NOT_SHOWN:
            continue
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = {str(number): item for number, item in enumerate(value, start=1)}
        name = prefix + key.replace("_", " ")
        if isinstance(value, dict):
            yield from _constants(value, units, f"{name}: ")
        elif (
            not key.endswith("_interval")
            and value != ""
            and not (value is None and key.endswith("_per_tip"))
        ):
            yield [name, *_with_interval(values, key), units.get(key, "")]


def _with_interval(values: Mapping[str, object], key: str) -> Sequence[Cell]:
    value, ends = values[key], cast(Sequence[float] | None, values.get(f"{key}_interval"))
    if not isinstance(value, float):
        return _cell(value), None, None
    if key in ("median", "geometric_mean") and values.get("cycles_interval"):
        like = _with_interval(values, "cycles")[0]  # averages of a predicted life
        return Rounded(value, cast(Rounded, like).place), None, None
    return rounded(Estimate(value, *ends)) if ends else (Exact(value), None, None)


def _cell(value: object) -> Cell:
    if isinstance(value, list | tuple):
        return " to ".join(dict.fromkeys(text(_cell(item)) for item in value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if value is None or isinstance(value, int | float) else str(value)
