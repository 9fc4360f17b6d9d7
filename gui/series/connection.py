"""The rig, as a series holds it from one specimen to the next."""

from datetime import date
from pathlib import Path
from typing import Protocol

from PySide6.QtCore import QObject, QTimer, Signal

from gui.monitor import LiveFeed
from gui.setup.connection import SetupHost
from gui.setup.model.reviewing import Review, SetupRequest
from gui.setup.model.tare import KeptTare
from rig.engine import Job
from rig.live import Snapshot
from rig.recording.disk.space import free_bytes, location_warnings
from rig.records import Command
from rig.series.file import SpecimenSeries
from rig.series.host import SeriesHost
from rig.series.state import RowState


class SeriesWindow(SetupHost, Protocol):
    """What Series needs of the main window."""

    page_name: str

    def show_page(self, name: str) -> None: ...

    def open_recording(self, path: Path) -> None: ...

    def resume(self, path: Path) -> None: ...

    def recover(self, path: Path) -> None: ...

    def revise(self, path: Path) -> None: ...


class SeriesConnection(QObject):
    """An engine stands by for one specimen at a time. Only `start` lets it run."""

    changed = Signal()
    ended = Signal(bool)  # an engine has gone; whether its test ran to its end
    stale = False  # the table is locked while an engine stands by

    def __init__(self, parent: QObject, window: SeriesWindow) -> None:
        super().__init__(parent)
        self.row: RowState | None = None  # whose engine there is
        self.review = Review(SetupRequest("", "", None, Path()))
        self.tare = KeptTare()
        self.problem = ""  # why the last engine went before its start
        self.started = False
        self._window = window
        self._host: SeriesHost | None = None
        self._feed: LiveFeed | None = None
        self._cancelled = False
        # The window's own feed is closed whenever it turns to another test.
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._look)

    @property
    def connected(self) -> bool:
        return self._host is not None and self._host.alive

    @property
    def standing_by(self) -> bool:
        return self.row is not None and not (self.started or self._cancelled)

    @property
    def snapshot(self) -> Snapshot | None:
        feed = self._feed
        snapshot = feed.snapshot if feed and feed is self._window.feed else None
        live = feed is not None and feed.phase == "live"
        return snapshot if live and snapshot and snapshot.status.readings else None

    @property
    def state(self) -> str:
        snapshot = self.snapshot
        return snapshot.status.state if snapshot else "connecting" if self.row else "off"

    def stand_by(self, series: SpecimenSeries, row: RowState, job: Job) -> None:
        """Open the devices that are not open yet. The permit line stays open."""
        self.review = _review_of(job)
        if self._host is None or not self._host.alive:
            self._host = SeriesHost()
        self.row, self.problem, self.started, self._cancelled = row, "", False, False
        self._feed = LiveFeed(job.out, self._host.stand_by(job, series.plan, series.rig))
        self._window.watch(self._feed)
        self._timer.start()
        self.changed.emit()

    def send(self, command: Command) -> None:
        if self._feed is not None and self.standing_by:
            self._feed.send(command)

    def start(self) -> None:
        if self._feed is not None and self.standing_by and self.state == "armed":
            self._feed.send(Command("start"))
            self._hand_over(self._feed)

    def cancel(self) -> None:
        """End an engine that stands by. The rig stays held."""
        if self._feed is None or self._host is None or not self.standing_by:
            return
        self._cancelled = self._feed.dismissed = True
        self._host.dismiss(self._feed.path)
        if self._window.feed is self._feed:
            self._window.watch(None)
        self.changed.emit()

    def disconnect_rig(self) -> None:
        """Free the rig, once any running test has ended."""
        self.cancel()
        if self._host is not None:
            self._host.release()
        self.tare.forget()
        self._timer.start()

    def clear_tare(self) -> None:
        self.disconnect_rig()

    def _look(self) -> None:
        feed, host = self._feed, self._host
        if host is None or feed is None:
            if not self.connected:
                self._timer.stop()
                self.changed.emit()
            return
        if self.standing_by and self._window.feed is not feed:
            self.cancel()
        if self.standing_by and (snapshot := feed.snapshot):
            self.tare.zero = snapshot.status.tare if any(snapshot.status.tare) else None
            if snapshot.status.state in ("running", "paused") or feed.path.exists():
                self._hand_over(feed)
        if not host.busy and (feed.phase == "gone" or self._window.feed is not feed):
            self._finish(feed)
        self.changed.emit()

    def _hand_over(self, feed: LiveFeed) -> None:
        """Monitor shows it too, but the page in sight stays."""
        self.started, page = True, self._window.page_name
        if feed.active:
            self._window.attach(feed.path)
            self._window.show_page(page)

    def _finish(self, feed: LiveFeed) -> None:
        ending = feed.snapshot.ending if feed.snapshot else None
        if self.standing_by and not feed.path.exists():
            if ending is None or ending.status != "stopped":
                self.problem = feed.problem or (ending.reason if ending else "")
                self.problem = self.problem or "The engine has died. Check that the frame is safe."
            if self._window.feed is feed:
                self._window.watch(None)
        self.row, self._feed, self.started = None, None, False
        self.ended.emit(feed.info is not None and feed.info.status == "finished")


def _review_of(job: Job) -> Review:
    folder = job.out.parent
    warnings = job.calibrations.warnings(date.today(), job.rig.roles_to_calibrate)
    return Review(
        SetupRequest(job.plan_text, job.rig_text, None, job.out),
        plan=job.plan,
        specimen=job.plan.specimen,
        rig=job.rig,
        forecast=job.forecast,
        calibration_warnings=tuple(warnings),
        output_warnings=tuple(location_warnings(job.out)),
        free_bytes=free_bytes(folder),
    )
