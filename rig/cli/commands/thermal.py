"""`fatigue-rig thermal`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.output import (
    JsonFlag,
    OverwriteFlag,
    print_json,
    print_table,
    progress_bar,
    say,
    thinned,
)
from rig.errors import InputError
from rig.outputs import check_output
from rig.units import parse_value

if TYPE_CHECKING:
    from rig.io.tracking.thermal import Measured

_HEADER = ["file", "frame", "cycle", "time (s)", "maximum (°C)", "mean (°C)", "minimum (°C)"]
_MAX_FRAMES, _PROFILE_ROWS = 200, 20


def register(app: typer.Typer) -> None:
    app.command("thermal")(thermal)


def thermal(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILES...|FOLDER|F.h5",
            help="FLIR .jpg, .seq, .csq or .fff files, or recordings.",
        ),
    ],
    roi: Annotated[
        str | None, typer.Option(metavar="x0,y0,x1,y1", help="Measure only these pixels.")
    ] = None,
    line: Annotated[
        str | None,
        typer.Option(
            metavar="x0,y0,x1,y1", help="The ends of the profile. By default, the hottest row."
        ),
    ] = None,
    emissivity: Annotated[
        float | None, typer.Option(help="The surface's emissivity, in place of the file's own.")
    ] = None,
    reflected: Annotated[
        str | None,
        typer.Option(
            metavar="TEMPERATURE", help="Of what the surface mirrors, in place of the file's own."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="F.csv", help="Write a table with a row for each frame.")
    ] = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Show the maximum, the mean and a line profile of thermal images."""
    from rig.io.tracking.options import parse_corners, parse_region
    from rig.io.tracking.results import check_csv, write_csv
    from rig.io.tracking.sources import find_files
    from rig.io.tracking.thermal import SurfaceOverrides, measure_files
    from vision.files.flir import SUFFIXES

    try:
        surroundings = None if reflected is None else parse_value(reflected, "temperature")
    except InputError as error:
        raise InputError(f"--reflected: {error}") from None
    files = find_files(paths, SUFFIXES, "FLIR files")
    if out:
        check_output(out, overwrite, files)
        check_csv(out)
    region = None if roi is None else parse_region(roi)
    ends = None if line is None else parse_corners(line, "--line")
    surface = SurfaceOverrides(emissivity, surroundings)
    with progress_bar("Reading") as progress:
        frames, notes = measure_files(files, surface, region, ends, progress)
    for note in notes:
        say(note)
    if out:
        along = [f"at {distance:.2f} px (°C)" for distance in frames[0].distance] if ends else []
        rows = ([*_row(frame), *frame.profile[: len(along)].tolist()] for frame in frames)
        write_csv(out, [*_HEADER, *along], rows)
    if as_json:
        print_json({"frames": [_frame_json(frame) for frame in frames], "notes": notes})
    else:
        _print_frames(frames, line)


def _row(frame: "Measured") -> list[object]:
    temperatures = frame.region.maximum, frame.region.mean, frame.region.minimum
    return [str(frame.file), frame.frame, frame.cycle, frame.time, *temperatures]


def _frame_json(frame: "Measured") -> dict[str, object]:
    return {
        "file": frame.file,
        "frame": frame.frame,
        "cycle": frame.cycle,
        "time": frame.time,
        "width_px": frame.size[0],
        "height_px": frame.size[1],
        "maximum": frame.region.maximum,
        "mean": frame.region.mean,
        "minimum": frame.region.minimum,
        "hottest_x": frame.region.hottest[0],
        "hottest_y": frame.region.hottest[1],
        "profile": {"distance_px": frame.distance, "temperature": frame.profile},
    }


def _print_frames(frames: list["Measured"], line: str | None) -> None:
    def shown(value: object) -> object:
        if isinstance(value, float):
            return f"{value:.2f}" if math.isfinite(value) else ""
        return "" if value is None else value

    rows = [
        [frame.file.name, *map(shown, _row(frame)[1:])] for frame in thinned(frames, _MAX_FRAMES)
    ]
    print_table("Temperatures", [name[0].upper() + name[1:] for name in _HEADER], rows)
    last = frames[-1]
    stride = math.ceil(len(last.profile) / _PROFILE_ROWS)
    points = zip(last.distance[::stride], last.profile[::stride], strict=True)
    title = "Line profile" + (" of the last frame" if len(frames) > 1 else "")
    title += f", along {line or 'the row of the hottest pixel'}"
    print_table(title, ["Distance (px)", "Temperature (°C)"], [list(map(shown, p)) for p in points])
