"""Keeps the list of tests up to date, on a thread: finding them may wait on a network drive."""

import threading
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, field, replace
from pathlib import Path
from time import monotonic

from PySide6.QtCore import QObject, QTimer, Signal

from gui.common.settings import lab_folders, recent_files
from gui.library.rows import LibraryRow
from rig.library import Library, Listing
from rig.live.link import abandoned_recordings, running_tests
from rig.recording.access import needs_recovery

REST_SECONDS = 3.0  # between searches; longer where one is slow
_SHOW_EVERY = 1.0  # s, while files are being read


@dataclass(frozen=True)
class FoundTests:
    rows: dict[str, LibraryRow] = field(default_factory=dict)  # by path
    urgent: frozenset[str] = frozenset()  # running here, or left behind by an engine that died
    warnings: tuple[str, ...] = ()
    unread: int = 0
    has_folders: bool = False
    searched: bool = True


class Finder(QObject):
    """It searches again and again for as long as it is `wanted`, and ends a search it has begun."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.found = FoundTests(has_folders=bool(lab_folders()), searched=False)
        self.wanted = self._closed = False
        self._library = Library()
        self._search: _Search | None = None
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._tick)

    @property
    def searching(self) -> bool:
        return self._search is not None

    def refresh(self) -> None:
        """Begin anew, as the folders or the files have changed."""
        if self._search is not None:
            self._search.cancelled = True
        self._tick()

    def close(self) -> None:
        """For good: the page may still come into sight while the window closes the others."""
        self._closed = True
        self._timer.stop()
        if (search := self._search) is None:
            self._library.close()
        else:
            library, search.cancelled = self._library, True
            search.outcome.add_done_callback(lambda _: library.close())

    def _tick(self) -> None:
        if self._closed:
            return
        search = self._search
        if search is None:
            if self.wanted:
                self._search = _Search(self._library, self.found)
                self._timer.start(20)
            else:
                self._library.close()
            return
        done = search.outcome.done()
        rest = 0 if search.cancelled else max(REST_SECONDS, 10 * search.walking_seconds)
        self._timer.start(round(1000 * rest) if done else 20)
        if done:
            self._search = None
        if done or search.found is not self.found:
            self.found = search.found
            self.changed.emit()
        if done:
            search.outcome.result()  # a bug is shown, and not lost with its thread


class _Search:
    """Its thread touches no Qt object."""

    def __init__(self, library: Library, before: FoundTests) -> None:
        self.found, self.cancelled, self.walking_seconds = before, False, 0.0
        self.outcome: Future[None] = Future()
        self._began = monotonic()
        self._shown = self._began if before.rows else -_SHOW_EVERY
        self._folders = lab_folders()
        arguments = library, recent_files()
        threading.Thread(target=self._run, args=arguments, name="library", daemon=True).start()

    def _run(self, library: Library, recent: list[Path]) -> None:
        try:
            self._running = {str(test.path): test for test in running_tests()}
            abandoned = filter(needs_recovery, abandoned_recordings())
            self._urgent = frozenset([*self._running, *map(str, abandoned)])
            files = [*map(Path, self._urgent), *recent]
            listing = library.search(self._folders, files, self._progress)
            self.walking_seconds = self.walking_seconds or monotonic() - self._began
            self._show(listing, {})
        except CancelledError:
            pass
        except Exception as error:
            self.outcome.set_exception(error)
            return
        self.outcome.set_result(None)

    def _progress(self, listing: Listing) -> None:
        if self.cancelled:
            raise CancelledError
        self.walking_seconds = self.walking_seconds or monotonic() - self._began
        if monotonic() - self._shown > _SHOW_EVERY:
            self._show(listing, self.found.rows)  # a changed file keeps its row until it is read

    def _show(self, listing: Listing, kept: dict[str, LibraryRow]) -> None:
        before, rows = self.found.rows, dict(kept)
        for path, entry in listing.entries.items():
            if (test := self._running.get(path)) and entry.status != "running":
                entry = replace(entry, status="waiting", reason="It waits to be started.")
                entry = replace(entry, name=test.name, simulated=test.simulated)
                entry = replace(entry, needs_recovery=False)
            old = before.get(path)
            rows[path] = (
                old if old and (old.entry is entry or old.entry == entry) else LibraryRow(entry)
            )
        self.found = FoundTests(
            before if rows == before else dict(sorted(rows.items())),  # so ties sort alike
            self._urgent,
            tuple(listing.warnings),
            listing.unread,
            bool(self._folders),
        )
        self._shown = monotonic()
