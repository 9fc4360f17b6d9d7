"""`fatigue-rig recover`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.commands.info import print_info
from rig.cli.output import JsonFlag, progress_bar, say


def register(app: typer.Typer) -> None:
    app.command("recover")(recover)


def recover(
    path: Annotated[Path, typer.Argument(metavar="F.h5", help="An interrupted recording.")],
    as_json: JsonFlag = False,
) -> None:
    """Make an interrupted recording whole, in place."""
    from rig import recording

    before = recording.read_info(path)
    with progress_bar("Recovering") as progress:
        after = recording.recover(path, progress)
    print_info(path, after, as_json)
    if not before.needs_recovery:
        say("The recording was whole already, and was left as it is.")
    if after.kept:
        say("What could not be read was kept aside. The recording does not need those files.")
    if after.cycles < before.cycles:
        say(f"Warning: {before.cycles - after.cycles:,} stored cycles could not be read back.")
    if after.status == "interrupted" and after.header and after.header.plan:
        say("`fatigue-rig resume` continues the test.")
