"""`fatigue-rig rainflow`."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.declared import add_command
from rig.cli.growth_table import print_sheets
from rig.cli.output import JsonFlag, OverwriteFlag, say
from rig.errors import InputError
from rig.options import READING
from rig.outputs import check_apart, check_output
from rig.results.histories.options import RAINFLOW_OPTIONS, RAINFLOW_SUMMARY

if TYPE_CHECKING:
    from analysis.life.rainflow import RainflowCycles
    from rig.io.history import HistoryReader


def register(app: typer.Typer) -> None:
    add_command(app, "rainflow", RAINFLOW_SUMMARY, [*RAINFLOW_OPTIONS, *READING], _rainflow)


def _rainflow(
    values: dict[str, Any],
    table: Annotated[Path, typer.Argument(help="A table of levels, with or without times.")],
    out: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Write every cycle as CSV.")
    ] = None,
    figure: Annotated[
        Path | None, typer.Option(metavar="F.png", help="Draw the count, as .png, .svg or .pdf.")
    ] = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    from analysis.life.rainflow import gather
    from rig.io.history import HistoryReader
    from rig.io.tables import ReadOptions
    from rig.results.fits.writing import figure_format, write_chart
    from rig.results.histories.counting import RangeTally, counted_parts, written_to

    check_apart([table], outputs := [path for path in (out, figure) if path])
    for path in outputs:
        check_output(path, overwrite)
    if out and out.suffix.casefold() != ".csv":
        raise InputError(f"{out}: --out writes the cycles as CSV. End its name in .csv.")
    if figure:
        figure_format(figure)
    reading = ReadOptions(**{option.name: values[option.name] for option in READING})
    reader = HistoryReader(table, values["column"], options=reading)
    parts: Iterable[RainflowCycles] = counted_parts(reader, values["repeating"])
    if out:
        parts = written_to(out, parts, reader.unit)
    if figure or as_json:  # only these need all the cycles at once
        parts = [cycles := gather(parts)]
    tally = RangeTally(parts)
    if figure:
        from rig.results.histories.figures import count_chart

        write_chart(figure, count_chart(cycles, reader.unit))
    for note in reader.notes:
        say(f"Note: {note}")
    if as_json:
        _print_cycles(cycles, reader)
    else:
        print_sheets(*tally.sheets(reader))


def _print_cycles(cycles: "RainflowCycles", reader: "HistoryReader") -> None:
    """Print one JSON object in parts, since it may hold millions of cycles."""
    from rig.results.histories.counting import COLUMNS, rows_of

    head = {"column": reader.column.name, "unit": reader.unit, "seconds": reader.duration}
    head |= {"total": float(cycles.count.sum())}
    sys.stdout.write(json.dumps({**head, "warnings": reader.notes})[:-1] + ', "cycles": [')
    row = "\n  {" + ", ".join(f'"{key}": %r' for key in COLUMNS) + "}"
    for at in range(0, len(cycles), 10_000):
        rows = rows_of(cycles[at : at + 10_000])
        sys.stdout.write("," * (at > 0) + ",".join(row % cells for cells in rows))
    print("\n]}", flush=True)
