"""`series new`, `series show` and `series run`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.commands.run import Speed, Tare
from rig.cli.output import STOPPED_BY_LIMIT_OR_FAULT, JsonFlag, OverwriteFlag
from rig.errors import InputError
from rig.outputs import check_output

SeriesFile = Annotated[
    Path, typer.Argument(metavar="SERIES.toml", help="Its recordings lie in the same folder.")
]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (new, show, run):
        group.command()(command)
    app.add_typer(group, name="series", help="Run one plan on a table of specimens.")


def new(
    series: SeriesFile,
    plan: Annotated[Path, typer.Option(help="The plan that every specimen follows.")],
    table: Annotated[
        Path,
        typer.Option(help="CSV or a workbook: label, level, dimensions and other fields."),
    ],
    rig: Annotated[Path | None, typer.Option(help="A rig file. By default, the simulator.")] = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Make a series from a plan and a table, and check every row."""
    from rig.cli.series_output import print_series
    from rig.series.file import SpecimenSeries, save_series
    from rig.series.pasting import read_rows
    from rig.series.plans import SeriesPlan
    from rig.series.state import SeriesReader

    check_output(series, overwrite, [plan, table, rig])
    made = SpecimenSeries(series.resolve(), series.stem, plan, rig)
    state = SeriesReader().read(made.with_rows(read_rows(table, SeriesPlan(made))))
    if not state.rows:
        raise InputError(f"{table}: has no row below its headings.")
    state.check(table)
    save_series(state.series)
    print_series(state, as_json)


def show(series: SeriesFile, as_json: JsonFlag = False) -> None:
    """Show each specimen's result, the curve so far, and the most useful next level."""
    from rig.cli.series_output import print_series
    from rig.series.file import load_series
    from rig.series.state import SeriesReader

    print_series(SeriesReader().read(load_series(series)), as_json)


def run(
    series: SeriesFile,
    labels: Annotated[
        list[str] | None,
        typer.Argument(
            help="Run or resume only these. By default, all that wait or were interrupted."
        ),
    ] = None,
    speed: Speed = "1",
    seed: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=2**63 - 1,
            help="Of a simulation's first row; each row adds one. By default, new ones are drawn.",
        ),
    ] = None,
    tare: Tare = None,
    as_json: JsonFlag = False,
) -> None:
    """Run the specimens in turn. A real rig waits for the operator before each."""
    from rig.cli.running import parse_tare
    from rig.cli.series_output import print_series
    from rig.cli.series_run import SeriesRun
    from rig.engine.job import parse_speed

    turns = SeriesRun(series, parse_speed(speed), seed, parse_tare(*tare) if tare else None)
    status = turns.run(labels or [])
    print_series(turns.read(), as_json)
    if status in ("limit", "fault"):
        raise typer.Exit(STOPPED_BY_LIMIT_OR_FAULT)
