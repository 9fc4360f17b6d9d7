"""Reads a recording on a thread. Only the newest wish is served, so scrubbing never queues."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from analysis.growth.tally import Growth
from gui.replay.reading import ReplaySource, Zoom, newest_options
from rig.errors import InputError
from rig.live import Series, Snapshot
from rig.recording import Recording, open_recording
from rig.records import Loop
from rig.results.growth import GrowthOptions

SETTLE_MILLISECONDS = 120


def open_source(path: Path) -> ReplaySource:
    """Open a recording as its newest revision has it."""
    recording = open_recording(path)
    try:
        return ReplaySource(recording, newest_options(recording))
    except BaseException:
        recording.close()
        raise


@dataclass(frozen=True)
class Wish:
    options: GrowthOptions
    cycle: int | None = None
    time: float | None = None  # stands in for the cycle
    zoom: Zoom | None = None
    overlays: tuple[ReplaySource, ...] = ()


@dataclass(frozen=True)
class Overlay:
    name: str
    history: Mapping[str, Series]
    growth: Growth
    loop: Loop | None


@dataclass(frozen=True)
class ReplayMoment:
    wish: Wish
    snapshot: Snapshot
    whole_test: Growth
    overlays: tuple[Overlay, ...]
    exact: bool
    own_name: str  # beside those of the overlays; empty if there are none


class ReplayFeed(QObject):
    updated = Signal(ReplayMoment)
    failed = Signal(object)

    def __init__(self, source: ReplaySource) -> None:
        super().__init__()
        self.source = source
        self.wish = Wish(source.options)
        self.frame: ReplayMoment | None = None
        self._pool = ThreadPoolExecutor(1, "replay")
        self._reading: Future[ReplayMoment] | None = None
        self._asked: Wish | None = None
        self._poller = QTimer(self, interval=2, timerType=Qt.TimerType.PreciseTimer)
        self._poller.timeout.connect(self._poll)
        self._settler = QTimer(self, interval=SETTLE_MILLISECONDS, singleShot=True)
        self._settler.timeout.connect(lambda: self._begin(exact=True))

    @property
    def settled(self) -> bool:
        return self.frame is not None and self.frame.wish is self.wish and self.frame.exact

    def request(self, wish: Wish) -> None:
        self.wish = wish
        self._begin(exact=False)

    def run(self, work: Callable[[], object]) -> Future[object]:
        """Do `work` between two reads."""
        return self._pool.submit(work)

    def close(self) -> None:
        self._poller.stop()
        self._settler.stop()
        self._pool.shutdown()
        for source in (self.source, *self.wish.overlays):
            source.recording.close()

    def _begin(self, exact: bool) -> None:
        self._settler.stop()
        if self._reading is None:
            self._asked = self.wish
            self._reading = self._pool.submit(_read, self.source, self.wish, exact)
            self._poller.start()

    def _poll(self) -> None:
        reading = self._reading
        if reading is None or not reading.done():
            return
        self._reading = None
        self._poller.stop()
        if self._asked is not self.wish:
            self._begin(exact=False)
        if error := reading.exception():
            self.failed.emit(error)
            return
        self.frame = reading.result()
        if self._reading is None and not self.frame.exact:
            self._settler.start()
        self.updated.emit(self.frame)


def _read(source: ReplaySource, wish: Wish, exact: bool) -> ReplayMoment:
    source.set_options(wish.options)
    source.set_zoom(wish.zoom)
    cycle = wish.cycle if wish.time is None else source.cycle_at(wish.time)
    snapshot = source.snapshot(cycle, exact=exact, time=wish.time)
    own, *names = _legend_names([each.recording for each in (source, *wish.overlays)])
    overlays = tuple(
        _overlay(other, name, source, wish, snapshot.status.cycle)
        for other, name in zip(wish.overlays, names, strict=True)
    )
    exact = not source.fit_is_behind
    return ReplayMoment(wish, snapshot, source.growth, overlays, exact, own if overlays else "")


def _legend_names(recordings: Sequence[Recording]) -> list[str]:
    """Name each by its specimen's label, and by its file where that does not tell it apart."""
    paths = [each.path for each in recordings]
    files = [path.stem for path in paths]
    files = [
        f"{path.absolute().parent.name}/{file}" if files.count(file) > 1 else file
        for path, file in zip(paths, files, strict=True)
    ]
    labels = [" ".join(r.plan.specimen.label.split())[:40] if r.plan else "" for r in recordings]
    # The window's stripe speaks for the first only.
    marked = len({each.header.simulated for each in recordings}) > 1
    names = []
    for recording, label, file in zip(recordings, labels, files, strict=True):
        name = f"{label} ({file})" if label and labels.count(label) > 1 else label or file
        names.append(name + " (simulated)" * (marked and recording.header.simulated))
    return names


def _overlay(other: ReplaySource, name: str, main: ReplaySource, wish: Wish, cycle: int) -> Overlay:
    """Analyse it as the main recording is, where its specimen allows that."""
    method, convention = wish.options.method, main.growth.convention or None
    if other.options.method != method:
        # A point's key means another point under another method; a whole step's does not.
        excluded = frozenset(key for key in other.options.excluded if key[1] == 0)
        other.set_options(replace(other.options, method=method, excluded=excluded))
    if convention and other.growth.convention != convention:
        with suppress(InputError):
            other.set_options(replace(other.options, convention=convention))
    other.set_zoom(wish.zoom)
    return Overlay(name, other.history, other.growth, other.loop_at(cycle))
