"""`fatigue-rig replay`"""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.output import OverwriteFlag, say
from rig.errors import InputError
from rig.outputs import check_output

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")


def register(app: typer.Typer) -> None:
    app.command()(replay)


def replay(
    recording: Annotated[Path, typer.Argument(metavar="F.h5", help="The recording.")],
    screenshot: Annotated[
        Path | None,
        typer.Option(metavar="P.png", help="Save the last state as a picture; needs no display."),
    ] = None,
    overwrite: OverwriteFlag = False,
) -> None:
    """Open the window on a recording, or on the past of a running test."""
    from rig.cli.desktop import run_window
    from rig.recording import open_recording
    from rig.recording.running import is_running

    arguments: list[object] = ["replay", recording.absolute()]
    if screenshot is not None:
        if screenshot.suffix.lower() not in PICTURE_SUFFIXES:
            raise InputError(f"{screenshot}: the name of a screenshot ends in .png or .jpg.")
        check_output(screenshot, overwrite)
        arguments += ["--screenshot", screenshot.absolute(), *["--overwrite"] * overwrite]
    if not is_running(recording):
        open_recording(recording).close()
    code = run_window(arguments)
    if screenshot is not None and code == 0:
        say(f"Saved {screenshot}")
    raise typer.Exit(code)
