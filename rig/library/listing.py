"""The tests in some folders: from the index where a file has not changed, or else read anew."""

import os
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from rig.library import index
from rig.library.entry import Entry
from rig.library.folders import FoundFile, look_at, walk
from rig.library.running import look_at_running
from rig.library.worker import ReadingProcess

_COARSEST_TICK = 2.0  # s; FAT keeps dates no finer
_STORE_EVERY = 2.0  # s, so that an interrupted first search is not lost


@dataclass
class Listing:
    entries: dict[str, Entry] = field(default_factory=dict)  # by path
    warnings: list[str] = field(default_factory=list)  # of folders that cannot be searched
    read: int = 0  # how many files were new or changed, and have been read
    unread: int = 0  # how many still wait for that


class Library:
    """Use it from one thread at a time, and close it. It writes nothing beside the recordings."""

    def __init__(self) -> None:
        self._reader = ReadingProcess()
        self._known: dict[str, index.Known] = {}
        self._loaded: set[str] = set()

    def search(
        self,
        folders: Iterable[Path],
        files: Iterable[Path] = (),
        progress: Callable[[Listing], object] = lambda listing: None,
    ) -> Listing:
        """List the recordings in and below `folders`, and the single `files`.

        `progress` sees the listing before each file is read, and may raise to end the search.
        """
        listing = Listing()
        roots, singles = ([os.path.realpath(path) for path in each] for each in (folders, files))
        found = {file.path: file for file in walk(roots, listing.warnings)}
        found |= {path: look_at(path) for path in singles if path not in found}
        self._recall(roots, found)
        changed = []
        for path, file in found.items():
            signature, entry = self._known.get(path, ("", None))
            if not file.signature:
                listing.entries[path] = Entry(path, "missing", f"{path}: there is no such file.")
            elif entry is not None and signature == file.signature:
                listing.entries[path] = entry
            elif not (running := file.has_journal and look_at_running(Path(path))):
                changed.append(file)
            elif entry is not None and signature == running[0]:
                listing.entries[path] = replace(entry, cycles=running[1])
            else:
                changed.append(replace(file, while_running=running[0]))
        if not listing.warnings:  # a drive that is away for now has lost no recording
            below = tuple(os.path.join(root, "") for root in roots)
            gone = [path for path in self._known if path not in found and path.startswith(below)]
            index.store((), gone)
            for path in gone:
                del self._known[path]
        self._read_all(changed, listing, progress)
        return listing

    def _recall(self, roots: list[str], found: dict[str, FoundFile]) -> None:
        prefixes = {os.path.join(root, "") for root in roots}
        below = tuple(prefixes)
        prefixes.update(path for path in found if not path.startswith(below))  # links, singles
        if new := prefixes - self._loaded:
            self._known |= index.load(new)
            self._loaded |= new

    def _read_all(
        self, changed: list[FoundFile], listing: Listing, progress: Callable[[Listing], object]
    ) -> None:
        listing.unread = len(changed)
        if not changed:
            self._reader.close()
        learnt: list[index.Known] = []
        stored = time.monotonic()
        try:
            # A test that runs or was interrupted comes first: it may need the operator.
            for file in sorted(changed, key=lambda file: not file.has_journal):
                progress(listing)
                entry, signature = self._read(file)
                listing.entries[file.path] = entry
                listing.read, listing.unread = listing.read + 1, listing.unread - 1
                if signature:
                    learnt.append((signature, entry))
                if time.monotonic() - stored > _STORE_EVERY:
                    index.store(learnt)
                    learnt, stored = [], time.monotonic()
        finally:
            index.store(learnt)

    def _read(self, file: FoundFile) -> tuple[Entry, str]:
        """Return the entry, and the signature under which the index may keep it, if any.

        A refusal says nothing of the file itself. A crash may not either, but is dear to repeat.
        """
        try:
            if not file.has_journal:  # on Windows, an open file stands in its writer's way
                Path(file.path).open("rb").close()
        except OSError as error:
            reason = f"{file.path}: cannot be read: {error.strerror}."
            return Entry(file.path, "unreadable", reason), ""
        # A file could change again within its clock's tick, and keep its signature.
        settled = abs(time.time() - file.coarse_time) > _COARSEST_TICK
        entry, lasting = self._reader.describe(file.path)
        if file.while_running and entry.is_running and entry.started and not entry.warning:
            self._known[file.path] = file.while_running, entry
            return entry, file.while_running
        if settled and (lasting or entry.status == "unreadable"):
            self._known[file.path] = file.signature, entry
        return entry, file.signature if lasting and settled else ""

    def close(self) -> None:
        self._reader.close()
