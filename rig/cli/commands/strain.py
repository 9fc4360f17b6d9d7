"""`fatigue-rig strain`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.output import (
    JsonFlag,
    OverwriteFlag,
    PicturePaths,
    print_json,
    print_table,
    progress_bar,
    say,
    thinned,
)
from rig.errors import InputError
from rig.outputs import check_output

if TYPE_CHECKING:
    from rig.io.tracking.strain import StrainReading


def register(app: typer.Typer) -> None:
    app.command("strain")(strain)


def strain(
    paths: PicturePaths,
    mark: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X,Y",
            help="A pixel of the first picture, on or near a dot or a line, or in a speckle. "
            "Give it twice.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="F.csv", help="Write a table with a row for each picture."),
    ] = None,
    skip_unreadable: Annotated[
        bool, typer.Option("--skip-unreadable", help="Go on past a damaged image.")
    ] = False,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Measure the strain between two marks, against the first picture."""
    from rig.io.tracking.options import parse_point
    from rig.io.tracking.results import check_csv
    from rig.io.tracking.sources import picture_files
    from rig.io.tracking.strain import measure_strain, write_strain_csv

    clicks = [parse_point(text, "--mark") for text in mark or ()]
    if len(clicks) != 2:
        raise InputError("--mark: give it twice, once for each mark: --mark X,Y --mark X,Y.")
    files = picture_files(paths)
    if out:
        check_output(out, overwrite, files)
        check_csv(out)
    with progress_bar("Following") as progress:
        readings = measure_strain(files, clicks, skip_unreadable, progress)
    if out:
        write_strain_csv(out, readings)
    if as_json:
        print_json({"frames": [each.as_json(index) for index, each in enumerate(readings)]})
    else:
        _print_strains(readings)
    if lost := sum(bool(each.view.lost) for each in readings):
        say(f"The marks are lost in {lost:,} of {len(readings):,} pictures, which have no strain.")


def _print_strains(readings: list["StrainReading"]) -> None:
    rows = [
        [each.file.name, each.frame, each.view.lost or f"{100 * each.view.strain:z.2f}"]
        for each in thinned(readings)
    ]
    print_table("Gauge strain", ["File", "Frame", "Strain (%)"], rows)
