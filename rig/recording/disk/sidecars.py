"""The files that stand beside a recording, and durable ways to move them."""

import itertools
import os
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal

Sidecar = Literal["journal", "lock", "reserve", "patch", "partial"]
_WINDOWS_RETRIES = 20


def beside(path: Path, kind: Sidecar) -> Path:
    """Name a sidecar. Every link to a recording gives the same name."""
    real = path.resolve()
    return real.with_name(f"{real.name}.{kind}")


def sync_file(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    """Make the names in a folder durable. Windows and some shares have no such call."""
    if sys.platform != "win32":
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def put_in_place(source: Path, target: Path) -> None:
    """Rename a synced file over `target`, so that a crash leaves one or the other."""
    _patiently(lambda: source.replace(target.resolve()))
    sync_folder(source.parent)


def remove(path: Path) -> None:
    _patiently(lambda: path.unlink(missing_ok=True))


def _patiently(action: Callable[[], object]) -> None:
    # On Windows `info`, a backup or a virus scanner blocks a file for as long as it reads it.
    for _ in range(_WINDOWS_RETRIES if sys.platform == "win32" else 0):
        with suppress(PermissionError):
            action()
            return
        time.sleep(0.1)
    action()


def unused_name(path: Path, label: str = "damaged") -> Path:
    names = (path.with_name(f"{path.name}.{label}-{number}") for number in itertools.count(1))
    return next(name for name in names if not name.exists())


def keep_aside(path: Path) -> Path:
    """Give a file a second name, under which it outlives its removal or replacement."""
    path = path.resolve()
    aside = unused_name(path)
    try:
        os.link(path, aside)
    except OSError:
        shutil.copyfile(path, aside)
        sync_file(aside)
    sync_folder(path.parent)
    return aside
