"""Output that appears whole or not at all, and replaces nothing unasked."""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from rig.errors import InputError

# On Windows a virus scanner, a backup or an indexer blocks a file for as long as it reads it.
# Elsewhere a refusal is final.
HELD_FILE_SECONDS = 5.0 if sys.platform == "win32" else 0.0
_Result = TypeVar("_Result")


def retry_while_held(action: Callable[[], _Result]) -> _Result:
    """Do something to a file, and wait a few seconds if another program has it open."""
    deadline, pause = time.monotonic() + HELD_FILE_SECONDS, 0.005
    while True:
        try:
            return action()
        except PermissionError:
            if time.monotonic() >= deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 0.1)


def replace_file(source: Path, target: Path) -> None:
    """Rename `source` over `target`. Use this, never `Path.replace`."""
    retry_while_held(lambda: source.replace(target))


def write_private(path: Path, text: str) -> None:
    """Write a file that its owner alone can read, from the first moment."""
    handle, temporary = tempfile.mkstemp(dir=path.parent, suffix=".new")
    with os.fdopen(handle, "w", encoding="utf-8") as file:
        file.write(text)
    replace_file(Path(temporary), path)


def remove_file(path: Path) -> None:
    """Delete a file, if it is there."""
    retry_while_held(lambda: path.unlink(missing_ok=True))


def is_input(path: Path, inputs: Iterable[Path | None]) -> bool:
    """Return whether `path` is one of the `inputs`, under whatever name."""
    return path.exists() and any(p and p.exists() and path.samefile(p) for p in inputs)


def check_apart(inputs: Iterable[Path | None], outputs: Iterable[Path | None]) -> None:
    """Refuse an output file that would replace a folder, an input, or another output."""
    named, read = [path for path in outputs if path], list(inputs)
    if len({path.resolve() for path in named}) < len(named):
        raise InputError(f"{named[0]}: is named for two outputs.")
    for path in named:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Give the name of a file.")
        if is_input(path, read):
            raise InputError(f"{path}: is an input. Choose another name for the output.")


def check_output(path: Path, overwrite: bool, inputs: Iterable[Path | None] = ()) -> None:
    """Refuse an output that cannot be written, is an input, or exists without --overwrite."""
    check_apart(inputs, [path])
    if path.exists() and not overwrite:
        raise InputError(f"{path}: already exists. Choose another name, or add --overwrite.")
    if not path.absolute().parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist.")


def check_folder(folder: Path, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Give the name of a folder.")
    if not folder.absolute().parent.is_dir():
        raise InputError(f"{folder}: the folder {folder.parent} does not exist.")
    if folder.is_dir() and not overwrite and any(folder.iterdir()):
        raise InputError(f"{folder}: is not empty. Choose another folder, or add --overwrite.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write, which takes the place of `path` if the block ends well."""
    # A video's writer goes by the suffix.
    partial = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        yield partial
        replace_file(partial, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        remove_file(partial)


def as_text(cell: str) -> str:
    """Keep a spreadsheet from running a CSV cell that begins like a formula."""
    risky = cell.startswith(("\t", "\r")) or cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell
