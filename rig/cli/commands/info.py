"""`fatigue-rig info`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.output import JsonFlag, print_json, print_table, say

if TYPE_CHECKING:
    from rig.recording import Info

VERIFIED_UNASKED_BYTES = 200_000_000


def register(app: typer.Typer) -> None:
    app.command("info")(info)


def info(
    recording: Annotated[Path, typer.Argument(metavar="F.h5", help="A recording.")],
    verify: Annotated[
        bool | None,
        typer.Option(
            "--verify/--no-verify",
            help="Read all of a closed recording and compare it with its checksums. "
            "By default this is done if it is smaller than 200 MB.",
            show_default=False,
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show the state of a recording, also while it is being recorded, and check it for damage."""
    from rig.recording import read_info
    from rig.recording.access import open_ended

    found = read_info(recording)
    verified, checksums = False, ""
    if found.status != "running" and not found.needs_recovery:
        if verify is None:
            verify = recording.stat().st_size < VERIFIED_UNASKED_BYTES
        checksums = "not compared; add --verify"
        if verify:
            with open_ended(recording) as opened:
                verified = opened.verify()
            checksums = "all match" if verified else "the file has none"
    print_info(recording, found, as_json, verified, checksums)


def print_info(
    path: Path, found: "Info", as_json: bool, verified: bool = False, checksums: str = ""
) -> None:
    from rig.recording.corrected import CORRECTIONS_HEADER, corrections_json, invalid_because
    from rig.results.glance import NAMES, glance_at

    header, glance = found.header, glance_at(path, found)
    for warning in (*found.warnings, *glance.warnings):
        say(f"Warning: {warning}")
    if as_json:
        facts = {
            name: value for name, value in vars(found).items() if name not in ("header", "latest")
        }
        facts |= {name: glance.latest.get(name) for name in NAMES}
        facts |= {"specimen": glance.specimen_json, **corrections_json(glance.corrections)}
        about = ("name", "started", "software_version", "simulated", "convention", "imported_from")
        facts |= {"test_id": getattr(header, "test_id", "") or None, "verified": verified}
        print_json({"path": path, **facts, **{name: getattr(header, name, None) for name in about}})
        return
    minutes, seconds = divmod(found.seconds, 60)
    rows = [
        ("Status", found.status),
        ("Reason", found.reason),
        ("Marked invalid", invalid_because(glance.corrections) or ""),
        ("Cycles stored", f"{found.cycles:,}"),
        ("Of these, passes of a history", f"{found.passes:,}" if found.passes else ""),
        ("Last cycle", f"{found.last_cycle:,}" if found.last_cycle != found.cycles else ""),
        ("Raw samples", f"{found.samples:,}" if found.samples else ""),
        ("Test time", f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds // 1:02.0f}"),
        *glance.reading_rows,
        ("Gaps", f"{found.gaps:,}"),
        ("Checksums", checksums),
    ]
    if header:
        rows = [
            ("Test", header.name),
            *glance.specimen_rows,
            *rows,
            ("Started", header.started),
            ("Simulated", "yes" if header.simulated else ""),
            ("Imported from", header.imported_from),
            ("Identity", header.test_id),
            ("Software", f"fatigue-rig {header.software_version}"),
        ]
    rows += [("Kept aside", str(kept)) for kept in found.kept]
    print_table(str(path), [], [row for row in rows if row[1]])
    if glance.corrections:
        rows_after = [correction.cells for correction in glance.corrections]
        print_table("Revisions after the end", CORRECTIONS_HEADER, rows_after)
