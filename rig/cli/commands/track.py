"""`fatigue-rig track`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    from rig.tracking.job import Outcome

_MOST_ROWS = 200


def register(app: typer.Typer) -> None:
    app.command("track")(track)


def track(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="IMAGES...|FOLDER|VIDEO|F.h5", help="Also TIFF stacks."),
    ],
    edge: Annotated[
        list[str] | None,
        typer.Option(metavar="E", help="left, right, top or bottom; once for each crack."),
    ] = None,
    roi: Annotated[
        str | None, typer.Option(metavar="x0,y0,x1,y1", help="Search only these pixels.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "--csv", metavar="F.csv", help="Write a table.")
    ] = None,
    overlay: Annotated[
        Path | None, typer.Option(metavar="V.mp4", help="Write a video with the tips drawn on.")
    ] = None,
    cycles: Annotated[
        str | None,
        typer.Option(help="Each image's cycle: 'name' (its last number), a list, or a table."),
    ] = None,
    cycles_per_image: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Cycles from one image to the next.")
    ] = None,
    first_cycle: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Of the first image; by default 0.")
    ] = None,
    pixel_size: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Such as '60 um'; gives lengths in mm.")
    ] = None,
    store: Annotated[
        bool, typer.Option(help="Keep the result in the recording, beside the original.")
    ] = True,
    skip_unreadable: Annotated[
        bool, typer.Option("--skip-unreadable", help="Go on past a damaged image.")
    ] = False,
    jobs: Annotated[
        int | None, typer.Option(min=1, max=64, metavar="N", help="Images to decode at once.")
    ] = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Find crack tips in images, a video or a recording."""
    from rig.tracking.job import Request, run_request
    from rig.tracking.options import parse_edges, parse_region
    from rig.tracking.results import frame_json

    for path in (out, overlay):
        if path:
            check_output(path, overwrite)
    request = Request(
        paths,
        parse_edges(edge or []),
        roi=None if roi is None else parse_region(roi),
        cycles=cycles,
        cycles_per_image=cycles_per_image,
        first_cycle=first_cycle,
        pixel_size=None if pixel_size is None else _pixel_size(pixel_size),
        csv=out,
        overlay=overlay,
        store=store,
        skip_unreadable=skip_unreadable,
        jobs=jobs,
    )
    with progress_bar("Tracking") as progress:
        outcome = run_request(request, progress)
    for note in outcome.notes:
        say(note)
    if outcome.revision:
        say(f"Stored beside the original as revision '{outcome.revision}', which analyze now uses.")
    if as_json:
        frames = [frame_json(*each, request.pixel_size) for each in enumerate(outcome.frames)]
        print_json({"frames": frames, "revision": outcome.revision, "notes": outcome.notes})
    else:
        _print_tips(outcome, request.pixel_size)


def _pixel_size(text: str) -> float:
    try:
        size = parse_value(text, "length")
    except InputError as error:
        raise InputError(f"--pixel-size: {error}") from None
    if size <= 0:
        raise InputError(f"--pixel-size: '{text}' must be more than 0.")
    return size


def _print_tips(outcome: "Outcome", pixel_size: float | None) -> None:
    frames = outcome.frames
    unit, scale, digits = ("mm", pixel_size, 3) if pixel_size else ("px", 1.0, 2)
    header = ["File", "Frame", "Cycle"]
    for edge in outcome.edges:
        header += [f"{edge.capitalize()} tip (px)", f"Length ({unit})", "Confidence"]
    stride = math.ceil(len(frames) / _MOST_ROWS)
    rows = []
    for frame in frames[::stride]:
        row = [frame.file.name, frame.frame, "" if frame.cycle is None else frame.cycle]
        for tip in frame.view.tips.values():
            if tip is None:
                row += ["not seen", "", ""]
            else:
                length = f"{tip.length * scale:.{digits}f}" if tip.origin else ""
                row += [f"{tip.x:.2f}, {tip.y:.2f}", length, f"{tip.confidence:.2f}"]
        rows.append([*row, "unreadable" if frame.error else " ".join(sorted(frame.view.flags))])
    print_table("Crack tips", [*header, "Flags"], rows)
    if stride > 1:
        say(f"One picture in {stride} is shown. --out and --json give them all.")
    for edge in outcome.edges:
        seen = sum(frame.view.tips[edge] is not None for frame in frames)
        say(f"From the {edge}: a tip in {seen:,} of {len(frames):,} pictures.")
