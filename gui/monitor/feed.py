"""A running test's snapshots, fetched on a thread so that no engine can freeze the window."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Literal

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from rig.errors import InputError
from rig.live import Snapshot
from rig.live.launch import DetachedProcess
from rig.live.link import LinkClient, LinkError
from rig.live.link.wire import EarlierEngineError
from rig.live.view import prepare_fits
from rig.recording import Info, read_info
from rig.records import Change, ChangeReview, Command, Event
from rig.results.campaign.present_pass import PresentPass

Phase = Literal["connecting", "live", "silent", "gone"]
FRAME_MILLISECONDS = 25
SILENT_SECONDS = 3.0
CONNECTING_SECONDS = 20.0


class LiveFeed(QObject):
    """`updated` fires on the window's thread, whenever `snapshot` or `phase` has changed.

    Give the `process` of an engine that was just started, and its refusal becomes `problem`.
    """

    updated = Signal()
    failed = Signal(str)  # a command did not reach the engine

    def __init__(self, path: Path, process: DetachedProcess | None = None) -> None:
        super().__init__()
        self.path = path.resolve()
        self.snapshot: Snapshot | None = None
        self.phase: Phase = "connecting"
        self.info: Info | None = None  # of the recording, once the engine has gone
        self.problem = ""  # why there is no `info`
        self.dismissed = False  # its engine stood by, and has been told to end
        self._fetcher = _Fetcher(self.path, process)
        self._commands = ThreadPoolExecutor(1, "command")
        self._sent: list[tuple[Command, Future[None]]] = []
        self._stop_waits = False
        self._dismissed: tuple[Event, ...] = ()
        self._timer = QTimer(self, interval=FRAME_MILLISECONDS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()
        self.destroyed.connect(self._fetcher.close)

    @property
    def state(self) -> str:
        return self.snapshot.status.state if self.snapshot else ""

    @property
    def active(self) -> bool:
        """There is an engine that can still be stopped."""
        return self.phase != "gone" and not (self.snapshot and self.snapshot.ending)

    @property
    def alarms(self) -> list[Event]:
        alarms, info = self.snapshot.alarms if self.snapshot else (), self.info
        missed_the_end = self.snapshot is not None and self.snapshot.ending is None
        if missed_the_end and info and info.status in ("limit", "fault"):
            # A busy window may not fetch the engine's last state before the engine leaves.
            alarm = Event(info.seconds, info.last_cycle, info.status, info.reason, "alarm")
            if not any(seen.kind == alarm.kind for seen in alarms):
                alarms = (*alarms, alarm)
        return [alarm for alarm in alarms if alarm not in self._dismissed]

    def send(self, command: Command) -> None:
        """Return at once. Commands keep their order, but Stop waits behind none."""
        if command.action == "stop" and self.phase == "connecting":
            # The engine may be listening already. In case it is not, this is sent again.
            ThreadPoolExecutor(1, "stop").submit(LinkClient(self.path).send, command)
            self._stop_waits = True
            return
        pool = ThreadPoolExecutor(1, "stop") if command.action == "stop" else self._commands
        self._sent.append((command, pool.submit(self._fetcher.client.send, command)))

    def ask(self, change: Change) -> ChangeReview:
        """Wait for the engine's answer, so never call it on the window's thread."""
        return self._fetcher.client.ask(change)

    def acknowledge(self, alarm: Event) -> None:
        if self.active:
            self.send(Command("acknowledge", alarm.message))
        else:
            self._dismissed += (alarm,)
            self.updated.emit()

    def close(self) -> None:
        """Stop watching. The test goes on."""
        self._timer.stop()
        self._fetcher.close()
        self._commands.shutdown(wait=False)

    def _tick(self) -> None:
        fetcher = self._fetcher
        gone, snapshot = fetcher.gone, fetcher.snapshot
        fetcher.wanted.set()
        phase: Phase = "live"
        if gone:
            phase, self.info, self.problem = "gone", fetcher.info, fetcher.problem
        elif snapshot is None:
            phase = "connecting"
        elif fetcher.silence > SILENT_SECONDS and snapshot.ending is None:
            phase = "silent"
        changed = snapshot is not self.snapshot or phase != self.phase
        if fetcher.refusal and not gone and not self.problem:
            self.problem, changed = fetcher.refusal, True
        self.snapshot, self.phase = snapshot, phase
        if self._stop_waits and phase == "live":
            self._stop_waits = False
            self.send(Command("stop"))
        for command, sending in [entry for entry in self._sent if entry[1].done()]:
            self._sent.remove((command, sending))
            if sending.exception() and (self.active or command.action == "note"):
                self.failed.emit(failure_text(command, sending.exception()))
        if changed:
            self.updated.emit()


def failure_text(command: Command, error: BaseException | None) -> str:
    text = f"The engine did not get “{command.action}”. {error}"
    if command.action == "stop":
        return f"{text} Use the frame's emergency stop."
    return f"{text}\n\n{command.text}".strip()


class _Fetcher:
    """Asks for a snapshot each time the window has taken one. It touches no Qt object."""

    def __init__(self, path: Path, process: DetachedProcess | None) -> None:
        self.client = LinkClient(path)
        self.wanted = threading.Event()
        self.snapshot: Snapshot | None = None
        self.gone = False
        self.info: Info | None = None
        self.problem = ""
        self.refusal = ""  # why a running engine gives no snapshot
        self._process = process
        self._present_pass = PresentPass()
        self._closed = threading.Event()
        self._began = self._heard = self._asked = monotonic()
        self._waiting = False
        threading.Thread(target=self._run, name="feed", daemon=True).start()

    @property
    def silence(self) -> float:
        """How long the engine has had no news, not counting the time in which nobody asked."""
        return (monotonic() if self._waiting else self._asked) - self._heard

    def close(self) -> None:
        self._closed.set()
        self.wanted.set()

    def _run(self) -> None:
        prepare_fits()  # for the band of the Paris plot
        with self.client:
            while not self._closed.is_set() and not self.gone:
                self._waiting = True
                try:
                    self._fetch()
                except LinkError as error:
                    if isinstance(error, EarlierEngineError):
                        self.refusal = str(error)
                    self.gone = self._has_gone()
                    self._closed.wait(0.1)
                    continue
                self._asked, self._waiting = monotonic(), False
                self.wanted.wait()
                self.wanted.clear()
                if (unasked := monotonic() - self._asked) > 1:
                    self._heard += unasked

    def _fetch(self) -> None:
        snapshot, before = self.client.snapshot(), self.snapshot
        if before is None or snapshot.status is not before.status:
            self._heard = monotonic()
        self.snapshot = self._present_pass.with_prediction(snapshot)

    def _has_gone(self) -> bool:
        process, never_seen = self._process, self.snapshot is None
        if self.client.engine_running or (process and process.poll() is None):
            return False
        try:
            self.info, self.problem = read_info(self.client.path), ""
        except (InputError, OSError) as error:
            self.info, self.problem = None, str(error) if self.client.path.exists() else ""
        if process and never_seen:
            with suppress(OSError):
                self.problem = process.error_text()
            return True
        if self.info is not None and self.info.status != "running":
            return True
        if not never_seen:
            return self.info is None  # else the engine is still closing the file
        if monotonic() - self._began < CONNECTING_SECONDS:
            return False
        self.problem = self.problem or f"{self.client.path}: no test of yours is running into it."
        return True
