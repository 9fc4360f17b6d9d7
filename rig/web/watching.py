"""Keep the newest state of each of this user's tests. Only this module talks to engines."""

import logging
import secrets
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from rig.errors import InputError
from rig.live import Snapshot
from rig.live.link import LinkClient, LinkError, RunningTest, abandoned_recordings, running_tests
from rig.recording import Info, read_info

POLL_SECONDS = 0.5  # an engine that has ended waits a second for its last state to be fetched
SILENT_SECONDS = 5.0
KEEP_SECONDS = 7 * 86_400  # a trip on Friday night is still there after the holidays
MAX_ENDED = 20
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sighting:
    """What is known of one test. Times are those of `time.monotonic`."""

    path: Path
    name: str
    simulated: bool
    key: str = field(default_factory=lambda: secrets.token_hex(6))  # names it in addresses
    found: float = field(default_factory=time.monotonic)
    snapshot: Snapshot | None = None
    heard: float | None = None  # when the engine last had news
    gone: float | None = None  # when the engine was missed
    info: Info | None = None  # of the recording, if the engine has gone without a last word

    def is_silent(self, now: float) -> bool:
        return now - (self.found if self.heard is None else self.heard) > SILENT_SECONDS


class Watcher:
    """Polls at its own pace, whoever reads `sightings`. An engine that hangs holds up no other."""

    def __init__(self) -> None:
        self._sightings: dict[Path, Sighting] = {}
        self._followed: dict[Path, RunningTest] = {}
        self._lock = threading.Lock()
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        self._find_dead()
        self._look()
        threading.Thread(target=self._keep_looking, name="watcher", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()

    def sightings(self) -> list[Sighting]:
        with self._lock:
            return list(self._sightings.values())

    def _find_dead(self) -> None:
        """Show the engines too that died before the page was started."""
        for path in abandoned_recordings():
            info = _info_of(path)
            if info and info.header and info.status == "interrupted":
                header, now = info.header, time.monotonic()
                dead = Sighting(path, header.name, header.simulated, gone=now, info=info)
                self._sightings[path] = dead

    def _keep_looking(self) -> None:
        while not self._closed.wait(POLL_SECONDS):
            try:
                self._look()
            except OSError:
                log.exception("The running tests cannot be listed.")

    def _look(self) -> None:
        running, now = running_tests(), time.monotonic()
        with self._lock:
            for test in running:
                if self._followed.get(test.path) != test:  # a resumed test has a new engine
                    self._followed[test.path] = test
                    first = Sighting(test.path, test.name, test.simulated)
                    self._sightings[test.path] = first
                    threading.Thread(target=self._follow, args=[first], daemon=True).start()
            ended = [(s.gone, s.path) for s in self._sightings.values() if s.gone is not None]
            for place, (gone, path) in enumerate(sorted(ended, reverse=True)):
                if place >= MAX_ENDED or now - gone > KEEP_SECONDS:
                    del self._sightings[path]

    def _follow(self, seen: Sighting) -> None:
        previous: Snapshot | None = None
        with LinkClient(seen.path, onlooker=True) as client:
            while True:
                try:
                    snapshot = client.snapshot()
                except LinkError:
                    previous = None
                    if not client.engine_running:
                        seen = _after_the_engine(seen)
                else:
                    # The link answers even if the engine's own thread hangs. Only a status
                    # that follows another on the same connection shows that it does not.
                    if snapshot.ending or (previous and snapshot.status is not previous.status):
                        seen = replace(seen, heard=time.monotonic())
                    seen, previous = replace(seen, snapshot=snapshot), snapshot
                new = seen.heard is None and not seen.is_silent(time.monotonic())
                pause = POLL_SECONDS / 10 if new else POLL_SECONDS
                if not self._publish(seen) or self._closed.wait(pause):
                    return

    def _publish(self, seen: Sighting) -> bool:
        """Return whether the test is to be followed further."""
        never_began = seen.gone is not None and _never_began(seen)
        with self._lock:
            shown = self._sightings.get(seen.path)
            if shown is None or shown.key != seen.key:
                return False
            self._sightings[seen.path] = seen
            if never_began:
                del self._sightings[seen.path]
            if seen.gone is not None:
                self._followed.pop(seen.path, None)
        return seen.gone is None


def _info_of(path: Path) -> Info | None:
    with suppress(InputError, OSError):
        return read_info(path)
    return None


def _after_the_engine(seen: Sighting) -> Sighting:
    if seen.snapshot and seen.snapshot.ending:
        return replace(seen, gone=time.monotonic())
    info = _info_of(seen.path)
    if info and info.status == "running":  # it is still closing the file
        return seen
    return replace(seen, gone=time.monotonic(), info=info)


def _never_began(seen: Sighting) -> bool:
    """Set-up was left, which is no news."""
    snapshot = seen.snapshot
    if snapshot and (snapshot.steps or (snapshot.ending and snapshot.ending.status != "stopped")):
        return False
    return not seen.path.exists()
