"""Finding recordings by their names, and noticing when one has changed. No file is opened."""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

SUFFIXES = ".h5", ".hdf5"
_SIDECARS = ".journal", ".patch", ".lock"  # those on which a recording's status depends
_OF_THE_SYSTEM = "$recycle.bin", "#recycle", "lost+found", "system volume information"


@dataclass(frozen=True)
class FoundFile:
    path: str  # with no link in it
    signature: str  # changes whenever the file or a sidecar does; empty if there is neither
    coarse_time: float  # its last change, if the drive keeps only whole seconds; otherwise 0
    while_running: str = ""  # a running test's signature, which its growing files do not change

    @property
    def has_journal(self) -> bool:
        return ".journal" in self.signature


def look_at(path: str, sidecars: tuple[str, ...] = _SIDECARS) -> FoundFile:
    parts, coarse_time = [], 0.0
    for ending in ("", *sidecars):
        with suppress(OSError):
            stat = os.stat(path + ending)
            # The last two tell of a replacement that has kept the size and the date.
            parts.append(f"{ending} {stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}")
            parts.append(str(stat.st_ino))
            if not stat.st_mtime_ns % 10**9:
                coarse_time = max(coarse_time, stat.st_mtime)
    return FoundFile(path, " ".join(parts), coarse_time)


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name.lower() in _OF_THE_SYSTEM


def walk(folders: list[str], warnings: list[str]) -> Iterator[FoundFile]:
    """Search the folders and all below them, but for hidden ones. A file may come twice."""
    waiting, seen = list(folders), set()
    while waiting:
        if (folder := waiting.pop()) in seen:
            continue
        seen.add(folder)
        try:
            with os.scandir(folder) as inside:
                items = {item.name: item for item in inside if not _is_hidden(item.name)}
        except OSError as error:
            warnings.append(f"{folder}: cannot be searched: {error.strerror}.")
            continue
        for name, item in items.items():
            with suppress(OSError):
                path = os.path.realpath(item.path) if item.is_symlink() else item.path
                if item.is_dir():
                    waiting.append(path)
                elif not item.is_file():
                    continue
                elif name.lower().endswith(SUFFIXES):
                    beside = tuple(ending for ending in _SIDECARS if name + ending in items)
                    yield look_at(path, beside if path == item.path else _SIDECARS)
                elif name.endswith(".journal"):  # a crash may have left nothing else
                    stem = name.removesuffix(".journal")
                    if stem.lower().endswith(SUFFIXES) and stem not in items:
                        yield look_at(os.path.join(folder, stem))
