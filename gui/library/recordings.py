"""The tests and recordings that the Start page lists. Finding them may wait on a network drive."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from rig.errors import InputError
from rig.live.link import abandoned_recordings, running_tests
from rig.recording import read_info
from rig.recording.access import needs_recovery


@dataclass(frozen=True)
class RecentRecording:
    path: Path
    name: str
    status: str  # as `info` says it, or "waiting", "missing" or "unreadable"
    simulated: bool = False
    cycles: int | None = None
    started: str = ""
    resumable: bool = False
    needs_recovery: bool = False

    @property
    def is_running(self) -> bool:
        return self.status in ("running", "waiting")


def find_entries(recent: Sequence[Path]) -> list[RecentRecording]:
    """Running tests come first, then what an engine left behind when it died."""
    running = {test.path: test for test in running_tests()}
    abandoned = filter(needs_recovery, abandoned_recordings())
    entries = []
    for path in dict.fromkeys([*running, *abandoned, *recent]):
        entry, test = _describe(path), running.get(path)
        if test is not None and entry.status != "running":
            entry = RecentRecording(path, test.name, "waiting", test.simulated)
        entries.append(entry)
    return entries


def _describe(path: Path) -> RecentRecording:
    with suppress(OSError):
        if not needs_recovery(path):
            return _read_closed(path, path.stat().st_mtime_ns)
    return _read(path)


@lru_cache(64)
def _read_closed(path: Path, modified: int) -> RecentRecording:
    """Open a file once: on Windows each opening can stand in the way of a writer."""
    return _read(path)


def _read(path: Path) -> RecentRecording:
    try:
        info = read_info(path)
    except (InputError, OSError):
        return RecentRecording(path, "", "unreadable" if path.exists() else "missing")
    header = info.header
    if header is None:
        return RecentRecording(path, "", info.status, needs_recovery=info.needs_recovery)
    over = info.broke or info.status in ("finished", "running") or bool(header.imported_from)
    return RecentRecording(
        path,
        header.name,
        "imported" if header.imported_from and not info.needs_recovery else info.status,
        header.simulated,
        info.cycles,
        header.started,
        resumable=not over,
        needs_recovery=info.needs_recovery,
    )
