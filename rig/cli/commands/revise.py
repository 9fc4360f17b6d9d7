"""`fatigue-rig revise`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.output import JsonFlag, print_json, print_table
from rig.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(revise)


def revise(
    recording: Annotated[Path, typer.Argument(metavar="F.h5", help="A test that has ended.")],
    note: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Add a note, or the photograph's caption.")
    ] = None,
    photograph: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Add a picture, such as a JPEG or PNG.")
    ] = None,
    invalid: Annotated[
        str | None,
        typer.Option(metavar="REASON", help="Have campaigns and fits leave this test out."),
    ] = None,
    valid: Annotated[
        str | None, typer.Option(metavar="REASON", help="Let an invalid test count again.")
    ] = None,
    values: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help='Correct a text or a dimension of the specimen, as in "thickness=2.1 mm", '
            "label=A7 or fields.oven=3. It needs --why.",
        ),
    ] = None,
    why: Annotated[str, typer.Option(metavar="REASON", help="The reason for --set.")] = "",
    by: Annotated[
        str, typer.Option(metavar="NAME", help="Who makes the revision. By default this account.")
    ] = "",
    as_json: JsonFlag = False,
) -> None:
    """Add a note or a photograph to a test, mark it invalid, or correct its specimen."""
    from rig.recording import add_revision, corrections, open_recording
    from rig.recording.corrected import CORRECTIONS_HEADER, corrections_json

    if invalid is not None and valid is not None:
        raise InputError("Give either --invalid or --valid.")
    if bool(values) != bool(why.strip()):
        raise InputError("--set needs --why, and --why is only for --set.")
    revisions = []
    if values:
        revisions.append(corrections.specimen_revision(recording, _pairs(values), why, by))
    if invalid is not None:
        revisions.append(corrections.validity_revision(recording, "invalid", invalid, by))
    if valid is not None:
        revisions.append(corrections.validity_revision(recording, "valid", valid, by))
    if photograph is not None:
        revisions.append(corrections.photograph_revision(recording, photograph, note or "", by))
    elif note is not None:
        revisions.append(corrections.note_revision(recording, note, by))
    if not revisions:
        raise InputError("Give --note, --photograph, --invalid, --valid or --set.")
    add_revision(recording, *revisions)
    with open_recording(recording) as revised:
        stored = revised.corrections
    if as_json:
        print_json({"path": recording, **corrections_json(stored)})
    else:
        print_table(str(recording), CORRECTIONS_HEADER, [each.cells for each in stored])


def _pairs(items: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items:
        key, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"--set {item}: write it as KEY=VALUE, such as label=A7.")
        if key in pairs:
            raise InputError(f"--set {key}: is given twice.")
        pairs[key] = value
    return pairs
