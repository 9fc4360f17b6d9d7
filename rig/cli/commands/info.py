"""`fatigue-rig info`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.output import JsonFlag, print_json, print_table

if TYPE_CHECKING:
    from rig.recording import Info


def register(app: typer.Typer) -> None:
    app.command("info")(info)


def info(
    recording: Annotated[Path, typer.Argument(metavar="F.h5", help="A recording.")],
    as_json: JsonFlag = False,
) -> None:
    """Show the state of a recording, also while it is being recorded."""
    from rig.recording import read_info

    print_info(recording, read_info(recording), as_json)


def print_info(path: Path, found: "Info", as_json: bool) -> None:
    header = found.header
    if as_json:
        facts = {name: value for name, value in vars(found).items() if name != "header"}
        about = ("name", "started", "software_version", "simulated", "convention", "imported_from")
        print_json({"path": path, **facts, **{name: getattr(header, name, None) for name in about}})
        return
    minutes, seconds = divmod(found.seconds, 60)
    rows = [
        ("Status", found.status),
        ("Reason", found.reason),
        ("Cycles stored", f"{found.cycles:,}"),
        ("Last cycle", f"{found.last_cycle:,}" if found.last_cycle != found.cycles else ""),
        ("Raw samples", f"{found.samples:,}" if found.samples else ""),
        ("Test time", f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds // 1:02.0f}"),
        ("Gaps", f"{found.gaps:,}"),
    ]
    if header:
        rows = [
            ("Test", header.name),
            *rows,
            ("Started", header.started),
            ("Simulated", "yes" if header.simulated else ""),
            ("Imported from", header.imported_from),
            ("Software", f"fatigue-rig {header.software_version}"),
        ]
    rows += [("Kept aside", str(kept)) for kept in found.kept]
    print_table(str(path), [], [row for row in rows if row[1]])
