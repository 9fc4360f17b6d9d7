"""What every `fit` command shares: its files, its reading options and how it prints."""

import inspect
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast, overload

import typer

from rig.cli.output import (
    JsonFlag,
    OverwriteFlag,
    check_output,
    print_json,
    print_table,
    progress_bar,
    say,
)
from rig.errors import InputError
from rig.units import parse_value

if TYPE_CHECKING:
    from rig.fits.reading.data import Inputs

Result = dict[str, object]
_SHOWN_ROWS = 40
_NOT_CONSTANTS = ("fit", "formula", "units", "columns", "warnings")


def _text(name: str, metavar: str, meaning: str) -> object:
    return typer.Option(name, metavar=metavar, help=meaning, show_default=False)


def fit_group(app: typer.Typer) -> typer.Typer:
    """Return the `fit` group, which several modules fill."""
    for group in app.registered_groups:
        if group.name == "fit" and group.typer_instance is not None:
            return group.typer_instance
    fit = typer.Typer(help="Fit a law to tables or recordings.", no_args_is_help=True)
    app.add_typer(fit, name="fit")
    return fit


def _run(
    fit: Callable[["Inputs", bool], Result],
    files: Annotated[
        list[Path] | None, typer.Argument(help="Tables or recordings.", show_default=False)
    ] = None,
    column: Annotated[
        list[str] | None, _text("--column", "KEY=COLUMN", "A quantity's column, by name or number.")
    ] = None,
    unit: Annotated[list[str] | None, _text("--unit", "KEY=UNIT", "A column's unit.")] = None,
    encoding: Annotated[str, _text("--encoding", "NAME", "Detected by default.")] = "",
    separator: Annotated[str, _text("--separator", "MARK", "Detected by default.")] = "",
    decimal: Annotated[str, _text("--decimal", "MARK", "Detected by default.")] = "",
    sheet: Annotated[str, _text("--sheet", "NAME", "Of a workbook.")] = "",
    out: Annotated[Path | None, _text("--out", "F.csv", "Write the points as CSV.")] = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    from rig.fits.reading.data import Inputs
    from rig.fits.writing import write_points
    from rig.tables import ReadOptions

    if out is not None:
        check_output(out, overwrite)
        if out.exists() and any(out.samefile(path) for path in files or ()):
            raise InputError(f"{out}: is an input of this fit. Choose another name.")
    reading = ReadOptions(encoding, separator, decimal, sheet)
    with progress_bar("Reading") as progress:
        inputs = Inputs(
            files or [], _pairs("--column", column), _pairs("--unit", unit), reading, progress
        )
        result = fit(inputs, overwrite)
    if out is not None:
        write_points(out, cast(list[Result], result["points"]), _units(result))
    show(result, as_json)


def add_fit(app: typer.Typer, name: str, command: Callable[..., Result]) -> None:
    """Register `command(inputs, OPTIONS)`, with the shared options after its own.

    It is told of --overwrite if it has a parameter of that name.
    """
    _, *declared = inspect.signature(command).parameters.values()
    own = [parameter for parameter in declared if parameter.name != "overwrite"]
    _, files, *shared = inspect.signature(_run).parameters.values()

    def run(**options: object) -> None:
        chosen = {parameter.name: options.pop(parameter.name) for parameter in own}

        def fit(inputs: "Inputs", overwrite: bool) -> Result:
            return command(
                inputs, **chosen, **({} if own == declared else {"overwrite": overwrite})
            )

        cast(Callable[..., None], _run)(fit, **options)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (files, *own, *shared)]
    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    fit_group(app).command(name, help=inspect.getdoc(command))(run)


def _pairs(option: str, given: Sequence[str] | None) -> dict[str, str]:
    pairs = [text.partition("=") for text in given or ()]
    for key, _, value in pairs:
        if not value:
            raise InputError(f"{option} takes KEY=VALUE, as in cycles=2 or strain=%, not '{key}'.")
    return {re.sub("[ -]", "_", key.strip().casefold()): value.strip() for key, _, value in pairs}


@overload
def quantity(option: str, text: str, dimension: str) -> float: ...
@overload
def quantity(option: str, text: str | None, dimension: str) -> float | None: ...
def quantity(option: str, text: str | None, dimension: str) -> float | None:
    """Read an option's text with its unit. All but temperatures and rates must be above zero."""
    if text is None:
        return None
    try:
        value = parse_value(text, dimension)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    if value <= 0 and dimension not in ("temperature", "growth rate", "molar energy"):
        raise InputError(f"{option}: must be above zero, not {text}.")
    return value


def show(result: Result, as_json: bool) -> None:
    for warning in cast(list[str], result["warnings"]):
        say(f"Note: {warning}")
    if as_json:
        print_json(result)
        return
    units = _units(result)
    if taken := cast(dict[str, str], result.get("columns")):
        say("Columns: " + "; ".join(f"{key} = '{name}'" for key, name in taken.items()))
    values = {key: value for key, value in result.items() if key not in _NOT_CONSTANTS}
    for key in ("points", "lives", "shifts"):
        if rows := cast(list[Result], values.pop(key, None)):
            _print_rows(key, rows, units)
    card = values.pop("abaqus", None)
    title = str(result.get("formula", "Life"))
    print_table(title, ["", "value", "95 % interval", "unit"], _constants(values, units, ""))
    if card:
        print(card)


def _units(result: Result) -> dict[str, str]:
    return cast(dict[str, str], result.get("units", {}))


def _print_rows(name: str, rows: Sequence[Result], units: Mapping[str, str]) -> None:
    keys = [
        key
        for key in rows[0]
        if key not in ("used", "convention")
        and any(_shown(row[key]) not in ("", "-") for row in rows)
    ]
    title = name.capitalize()
    if len(rows) > _SHOWN_ROWS:
        title += f": the first {_SHOWN_ROWS} of {len(rows)}; --json has all"
    print_table(
        title,
        [key.replace("_", " ") + (f"\n{units[key]}" if key in units else "") for key in keys],
        [
            [Path(str(row[key])).name if key == "source" else _shown(row[key], 5) for key in keys]
            for row in rows[:_SHOWN_ROWS]
        ],
    )


def _constants(
    values: Mapping[str, object], units: Mapping[str, str], prefix: str
) -> Iterator[list[str]]:
    for key, value in values.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            value = {str(number): item for number, item in enumerate(value, start=1)}
        if isinstance(value, dict):
            yield from _constants(value, units, f"{prefix}{key}.")
        elif not key.endswith("_interval") and key != "abaqus" and value != "":
            interval = _shown(values.get(f"{key}_interval", ""), 5)
            yield [prefix + key, _shown(value), interval, units.get(key, "")]


def _shown(value: object, digits: int = 7) -> str:
    if isinstance(value, list | tuple):
        return " to ".join(_shown(item, digits) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e4 <= abs(value) < 1e10 else f"{value:.{digits}g}"
    return str(value)
