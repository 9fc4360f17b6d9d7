"""What all commands print alike: JSON, tables, progress and exit codes."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

BAD_INPUT = 2
STOPPED_BY_LIMIT_OR_FAULT = 3

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
OverwriteFlag = Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")]
PicturePaths = Annotated[
    list[Path],
    typer.Argument(
        metavar="IMAGES...|FOLDER|VIDEO|F.h5",
        help="Images or TIFF stacks, a folder of them, a video or a recording.",
    ),
]
_Item = TypeVar("_Item")


def say(message: str) -> None:
    """Tell the user something on standard error, which leaves standard output to results."""
    print(message, file=sys.stderr, flush=True)


def print_json(result: Mapping[str, Any]) -> None:
    """Print strict JSON: NaN and infinity become null."""
    from rig.flatten import plain  # numpy stays out of --help

    print(json.dumps(plain(result), indent=2, allow_nan=False), flush=True)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table. Cells are text, never markup; an empty `header` leaves the head out."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    body = [[Text(str(cell)) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE, show_header=bool(header))
    for name in header or [""] * max(map(len, body), default=0):
        table.add_column(Text(name), overflow="fold")
    for cells in body:
        table.add_row(*cells)
    console = Console(width=None if sys.stdout.isatty() else 160)
    if title:  # as the table's own, a path or formula would be folded to the table's width
        console.print(Text(title), soft_wrap=True)
    console.print(table)


def thinned(pictures: Sequence[_Item], most: int = 100) -> Sequence[_Item]:
    """Return few enough for a table in the terminal, and say so if any are left out."""
    stride = max(math.ceil(len(pictures) / most), 1)
    if stride > 1:
        say(f"One picture in {stride} is shown. --out and --json give them all.")
    return pictures[::stride]


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, float], None]]:
    """Show a bar on standard error, and yield the function that takes (done, total)."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(escape(label), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total or None)
