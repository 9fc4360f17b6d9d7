"""`fatigue-rig fit ...` and `fatigue-rig life`, made from their declarations."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from rig.cli.declared import add_command
from rig.cli.growth_table import print_sheets
from rig.cli.output import JsonFlag, OverwriteFlag, print_json, progress_bar, say
from rig.errors import InputError
from rig.outputs import check_apart, check_output
from rig.results.fits.catalogue import FITS, TABLE_OPTIONS
from rig.results.fits.catalogue.life import LIFE_OPTIONS, LIFE_SUMMARY
from rig.results.fits.declaration import Fit, files_named


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="Fit a law to tables or recordings.", no_args_is_help=True)
    app.add_typer(group, name="fit")
    for fit in FITS.values():
        about = f"{fit.summary}\n\n{fit.columns_text}"
        options = [*fit.options, *(text.option for text in fit.outputs), *TABLE_OPTIONS]
        add_command(group, fit.name, about, options, partial(_fit, fit))
    add_command(app, "life", LIFE_SUMMARY, LIFE_OPTIONS, _life)


def _fit(
    fit: Fit,
    values: dict[str, Any],
    files: Annotated[
        list[Path] | None, typer.Argument(help="Tables, recordings, or folders of recordings.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Write the points as CSV.")
    ] = None,
    figure: Annotated[
        Path | None, typer.Option(metavar="F.png", help="Draw the fit, as .png, .svg or .pdf.")
    ] = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    from rig.results.fits import writing
    from rig.results.fits.reading.data import inputs_from

    texts = {text.key: values[text.key] for text in fit.outputs if values[text.key]}
    outputs = [path for path in (out, figure, *texts.values()) if path]
    with progress_bar("Reading") as progress:
        inputs = inputs_from(files or [], values, progress)
        read = [*inputs.paths, *fit.named_files(values)]
        check_apart(read, outputs)
        for path in outputs:
            check_output(path, overwrite)
        if out and out.suffix.casefold() in (".xlsx", ".xls", ".h5", ".json"):
            raise InputError(f"{out}: --out writes the points as CSV. End its name in .csv.")
        if figure:
            writing.figure_format(figure)
        result = fit.run(inputs, values)
    if out:
        writing.write_points(out, result)
    if figure:
        writing.write_figure(figure, result, fit.axes, fit.title)
    for key, path in texts.items():
        writing.write_text(path, result, key)
    _show(result, as_json, *(result[text.key] for text in fit.outputs))


def _life(
    values: dict[str, Any],
    figure: Annotated[
        Path | None,
        typer.Option(metavar="F.png", help="Draw a history's damage, as .png, .svg or .pdf."),
    ] = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    from rig.results.fits import writing
    from rig.results.fits.life import predict_life

    if figure:
        if not values["history"]:
            raise InputError("--figure draws the damage of a history, so it needs --history.")
        check_output(figure, overwrite, files_named(LIFE_OPTIONS, values))
        writing.figure_format(figure)
    result = predict_life(values)
    if figure:
        from rig.results.histories.figures import damage_chart

        writing.write_chart(figure, damage_chart(result))
    _show(result, as_json)


def _show(result: dict[str, Any], as_json: bool, *texts: str) -> None:
    for warning in result["warnings"]:
        say(f"Note: {warning}")
    if as_json:
        print_json(result)
        return
    from rig.results.fits.sheets import fit_sheets

    constants, *others = fit_sheets(result)
    print_sheets(*others, constants)
    for text in texts:
        print(text)
