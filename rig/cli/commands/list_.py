"""`fatigue-rig list`."""

import gc
import json
import os
from contextlib import ExitStack, closing
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.output import JsonFlag, progress_bar, say
from rig.errors import InputError

if TYPE_CHECKING:
    from rig.library import Entry, Listing

_KEYS = (
    *("path", "name", "started", "status", "reason", "simulated", "imported", "specimen"),
    *("material", "label", "operator", "project", "batch", "cure", "fields"),
    *("control", "level", "lowest_level", "cycles", "broke", "outcome", "life", "passes"),
    "invalid",
)
_NULL_IF_EMPTY = "started", "specimen", "control", "outcome", "invalid"
_HEADINGS = "Started", "Material", "Label", "Level", "Result", "Cycles", "File"
_WIDEST_PADDING = 40


def register(app: typer.Typer) -> None:
    app.command("list")(list_tests)


def list_tests(
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", help="It is searched with its subfolders.")
    ],
    material: Annotated[
        str,
        typer.Option(
            metavar="TEXT",
            help="Only tests whose material's name contains this, in any case.",
            show_default=False,
        ),
    ] = "",
    since: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="Only tests started on this day or later, such as 2026-03-31. A time may "
            "follow, as in 2026-03-31T14:00. Both are local unless a zone is given.",
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the tests in a folder, newest first, with material, label, level and result."""
    from rig.library import folded

    earliest = None if since is None else _moment(since)
    if not folder.is_dir():
        cause = "is a file, not a folder" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: {cause}.")
    listing = _search(folder)
    tests, unreadable, wanted = [], [], folded(material)
    for _, entry in sorted(listing.entries.items()):
        if entry.status in ("unreadable", "missing"):
            unreadable.append(entry)
        elif wanted in folded(entry.material):
            start = entry.start
            if earliest is None or (start is not None and start >= earliest):
                tests.append((start.timestamp() if start else 0.0, entry))
    entries = [entry for _, entry in sorted(tests, key=lambda test: -test[0])]
    problems = [entry.reason for entry in unreadable] + [entry.warning for entry in entries]
    for warning in filter(None, listing.warnings + problems):
        say(f"Warning: {warning}")
    if as_json:
        _print_json(entries, unreadable)
    elif entries:
        prefix = str(folder.resolve()).rstrip(os.sep) + os.sep
        _print_columns([_HEADINGS, *(_cells(entry, prefix) for entry in entries)])
    else:
        count = len(listing.entries) - len(unreadable)
        say(f"No test matches, of {count:,} in {folder}." if count else f"{folder} holds no test.")


def _search(folder: Path) -> "Listing":
    from rig.library import Library

    with ExitStack() as stack, closing(Library()) as library:
        if gc.isenabled():  # it would go through the growing list again and again
            gc.disable()
            stack.callback(gc.enable)
        # Making a bar takes a tenth of the whole command's time, so only if there is work.
        bar = cache(lambda: stack.enter_context(progress_bar("Reading new recordings")))
        return library.search([folder], (), lambda now: bar()(now.read, now.read + now.unread))


def _moment(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text.strip()).astimezone()
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"--since: {text!r} is not a date. Write year, month and day, as in 2026-03-31."
        ) from None


def _print_json(entries: list["Entry"], unreadable: list["Entry"]) -> None:
    """`print_json` and `print_table` would take seconds over thousands of tests."""
    tests = [{key: getattr(entry, key) for key in _KEYS} for entry in entries]
    for test in tests:
        test |= {key: test[key] or None for key in _NULL_IF_EMPTY}
    others = [{"path": entry.path, "reason": entry.reason} for entry in unreadable]
    print(json.dumps({"tests": tests, "unreadable": others}, allow_nan=False))


def _cells(entry: "Entry", prefix: str) -> tuple[str, ...]:
    start = entry.start
    cells = (
        start.isoformat(" ")[:16] if start else "",
        entry.material,
        entry.label,
        entry.level_text,
        entry.result + ", simulated" * entry.simulated,
        entry.cycles_text,
        entry.path.removeprefix(prefix),
    )
    return tuple(map(_one_line, cells))


def _one_line(text: str) -> str:
    """Line breaks and a terminal's control codes become spaces."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _print_columns(rows: list[tuple[str, ...]]) -> None:
    from rich.cells import cell_len

    columns = []
    for cells in zip(*rows, strict=True):
        widths = [len(cell) if cell.isascii() else cell_len(cell) for cell in cells]
        widest = min(max(widths), _WIDEST_PADDING)
        gaps = (" " * (widest - width) for width in widths)
        right = cells[0] == "Cycles"
        columns.append([gap + c if right else c + gap for c, gap in zip(cells, gaps, strict=True)])
    print("\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True)))
