"""`fatigue-rig track`."""

from itertools import compress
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
from rig.units import parse_value

if TYPE_CHECKING:
    from rig.io.tracking.job import Outcome


def register(app: typer.Typer) -> None:
    app.command("track")(track)


def track(
    paths: PicturePaths,
    edge: Annotated[
        list[str] | None,
        typer.Option(
            metavar="E",
            help="The picture's edge from which a crack comes: left, right, top or bottom. "
            "Give it once for each crack. By default the notched edges are found.",
        ),
    ] = None,
    start: Annotated[
        list[str] | None,
        typer.Option(
            metavar="X,Y[@N]",
            help="The pixel of a tip that is not found, in the first picture or in picture N "
            "(from 0). It is followed from there, and marked as guided. Give it once for each tip.",
        ),
    ] = None,
    roi: Annotated[
        str | None, typer.Option(metavar="x0,y0,x1,y1", help="Search only these pixels.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="F.csv", help="Write a table with a row for each picture."),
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
        int | None, typer.Option(min=0, metavar="N", help="With --cycles-per-image; by default 0.")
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
        int | None, typer.Option(min=1, max=64, metavar="N", help="Pictures to decode at once.")
    ] = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Find crack tips in images, a video or a recording."""
    from rig.io.tracking.job import TrackRequest, run_request
    from rig.io.tracking.options import parse_click, parse_edges, parse_region
    from rig.io.tracking.results import frame_json

    for path in (out, overlay):
        if path:
            check_output(path, overwrite)
    request = TrackRequest(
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
        clicks=[parse_click(text) for text in start or ()],
    )
    try:
        with progress_bar("Tracking") as progress:
            outcome = run_request(request, progress)
    except KeyboardInterrupt:
        say("Stopped before the end. No partial result is kept.")
        raise
    for note in outcome.notes:
        say(note)
    if outcome.revision:
        say(f"Stored beside the original as revision '{outcome.revision}', which analyze now uses.")
    if as_json:
        print_json(
            {
                "pixel_size": outcome.scale and outcome.scale.pixel_size,
                "frames": [frame_json(*each) for each in enumerate(outcome.frames)],
                "revision": outcome.revision,
                "notes": outcome.notes,
            }
        )
    else:
        _print_tips(outcome)


def _pixel_size(text: str) -> float:
    try:
        size = parse_value(text, "length")
    except InputError as error:
        raise InputError(f"--pixel-size: {error}") from None
    if size <= 0:
        raise InputError(f"--pixel-size: '{text}' must be more than 0.")
    return size


def _print_tips(outcome: "Outcome") -> None:
    frames = outcome.frames
    unit, digits = ("mm", 3) if outcome.scale else ("px", 2)
    # A row for each tip and no idle column, so that no number is folded in 80 columns.
    header = ["File", "Frame", "Cycle", "Edge", "x (px)", "y (px)", f"Length ({unit})"]
    header += ["Conf.", "Flags"]
    many_files = frames[0].file != frames[-1].file
    numbered = not many_files or any(frame.frame for frame in frames)
    rows = []
    for frame in thinned(frames):
        picture = [frame.file.name if many_files else "", frame.frame if numbered else ""]
        picture.append("" if frame.cycle is None else frame.cycle)
        flags = "unreadable" if frame.error else " ".join(sorted(frame.view.flags))
        for edge, tip in frame.scaled.tips.items():
            cells = ["", "", "not seen", ""]
            if tip is not None:
                length = f"{tip.length:.{digits}f}" if tip.origin else ""
                cells = [f"{tip.x:.2f}", f"{tip.y:.2f}", length, f"{tip.confidence:.2f}"]
            words = dict.fromkeys([frame.outcome_at(edge), *flags.split()])
            rows.append([*picture, edge, *cells, " ".join(words).strip()])
    used = [any(cell != "" for cell in column) for column in zip(*rows, strict=True)]
    title = "Crack tips" if many_files else f"Crack tips in {frames[0].file.name}"
    print_table(title, list(compress(header, used)), (list(compress(row, used)) for row in rows))
    for edge in outcome.edges:
        seen = sum(frame.view.tips[edge] is not None for frame in frames)
        say(f"From the {edge}: a tip in {seen:,} of {len(frames):,} pictures.")
