"""`fatigue-rig recover`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.commands.info import print_info
from rig.cli.output import JsonFlag, progress_bar, say


def register(app: typer.Typer) -> None:
    app.command("recover")(recover)


def recover(
    path: Annotated[Path, typer.Argument(metavar="F.h5", help="An interrupted recording.")],
    salvage: Annotated[
        bool,
        typer.Option(
            "--salvage",
            help="Keep what can be read of a damaged recording that has no journal. "
            "Each loss is recorded as a gap, and the damaged file is kept aside.",
        ),
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Make an interrupted recording whole, in place. A closed one is checked for damage."""
    from rig import recording
    from rig.records.counts import count_text

    before = None
    with suppress(recording.RecordingError):  # recovering says what is wrong, or mends it
        before = recording.read_info(path)
    with progress_bar("Recovering") as progress:
        after = recording.recover(path, progress, salvage=salvage)
    with recording.open_recording(path) as opened:
        verified = opened.has_checksums  # it has just been read back
    print_info(path, after, as_json, verified)
    if before and not before.needs_recovery and not after.kept:
        say("The recording was whole already, and was left as it is.")
    if after.kept:
        say("What could not be used was kept aside. Look at the recording before you delete it.")
    if before and after.gaps > before.gaps:
        say("Warning: some data could not be read back. The recording's gap events say which.")
    if before and after.cycles < before.cycles:
        lost = before.cycles - after.cycles, max(before.passes - after.passes, 0)
        say(f"Warning: {count_text(*lost, ' stored cycles')} could not be read back.")
    if after.status == "interrupted" and after.header and after.header.plan:
        say("`fatigue-rig resume` continues the test.")
