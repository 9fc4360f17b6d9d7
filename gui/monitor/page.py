"""The Monitor page."""

import math
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QApplication, QLineEdit, QProgressBar, QWidget

from gui.common import Label, Notice, button, plain_tip, row, set_role
from gui.common.errors import ask
from gui.common.simulation import SimulationStripe
from gui.common.widgets import Action, ElidedLabel, column
from gui.dashboard import Dashboard
from gui.monitor.change_dialog import ChangeDialog
from gui.monitor.feed import LiveFeed
from gui.monitor.limits import LimitsLine
from gui.monitor.tracker_help import TrackerHelp
from rig.live.wording import message_text
from rig.records import Command, Header, Status
from rig.records.counts import counted_are

LONGEST_NOTE = 2000


class MonitorPage(QWidget):
    """It keeps showing the test after the engine has gone, and offers what can follow."""

    replay_requested = Signal(Path)
    report_requested = Signal(Path)
    revise_requested = Signal(Path)
    recover_requested = Signal(Path)
    resume_requested = Signal(Path)

    def __init__(self, feed: LiveFeed) -> None:
        super().__init__()
        self.feed = feed
        self.board: Dashboard | None = None
        self.tracker_help: TrackerHelp | None = None
        self.stripe, self.notice = SimulationStripe(), Notice()
        self._waiting = Label("Connecting to the test…", "title")
        self._waiting.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.note = QLineEdit(placeholderText="Write a note into the recording")
        self.note.setMaxLength(LONGEST_NOTE)
        self.note.setFixedWidth(300)
        self.note.returnPressed.connect(self._add_note)
        self.note_button = button("Add note", self._add_note, "small")
        self._progress = QProgressBar(textVisible=False)
        self._progress.setFixedSize(160, 8)
        self.storage, self.devices = ElidedLabel(role="muted"), ElidedLabel()
        self.change = button("Change…", self._change, "small")
        self.change.setToolTip("Change the cycles, the level, the frequency or a limit.")
        self.next_step = button("Next step…", lambda: self._change(next_step=True), "small")
        self.change_dialog: ChangeDialog | None = None
        self.limits = LimitsLine()
        self._told_of_break = False
        footer = row(self.change, self.next_step, self.note, self.note_button)
        for label in (self.devices, self.storage):
            footer.addStretch()
            footer.addWidget(label)
        footer.addWidget(self._progress)
        footer.setContentsMargins(6, 0, 12, 6)
        self._layout = column(self)
        for widget in (self.stripe, self.notice):
            self._layout.addWidget(widget)
        self._layout.addWidget(self._waiting, 1)
        self._layout.addWidget(self.limits)
        self._layout.addLayout(footer)
        feed.updated.connect(self._update)
        self._update()

    @property
    def title(self) -> str:
        if (snapshot := self.feed.snapshot) is None:
            return self.feed.path.name
        return " · ".join(filter(None, [snapshot.status.specimen, snapshot.header.name]))

    @property
    def _is_steerable(self) -> bool:
        """A test that has begun, also one that waits to be resumed."""
        feed = self.feed
        begun = feed.snapshot is not None and feed.snapshot.status.step > 0
        return feed.active and begun and feed.state != "stopping"

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.board is not None:
            self.board.save_layout()

    def _update(self) -> None:
        feed, snapshot = self.feed, self.feed.snapshot
        text, weight, actions = self._situation()
        self.notice.tell(message_text(text), weight, actions)
        if snapshot and snapshot.ending and snapshot.ending.broke and not self._told_of_break:
            self._told_of_break = True
            QApplication.alert(self.window())
        self.note.setEnabled(feed.active)
        self.note_button.setEnabled(feed.active)
        for made in (self.change, self.next_step):
            made.setEnabled(self._is_steerable)
        if snapshot is None:
            self._waiting.setText("" if feed.phase == "gone" else "Connecting to the test…")
            return
        if self.board is None:
            self.board = Dashboard(_absent_views(snapshot.header), live=True)
            self.tracker_help = TrackerHelp(self.board.crack, feed)
            self._layout.replaceWidget(self._waiting, self.board)
            self._waiting.hide()
            self.stripe.show_header(snapshot.header)
        if self.tracker_help is not None:
            self.tracker_help.refresh()
        self.board.show_snapshot(snapshot, feed.phase != "live" and snapshot.ending is None)
        self.limits.show_status(snapshot.status, live=feed.active and feed.phase == "live")
        self._show_footer(snapshot.status)

    def _show_footer(self, status: Status) -> None:
        self._progress.setValue(round(100 * min(status.progress, 1)))
        # A specimen that fails has ended its test, and an open-ended plan has no share.
        ending = self.feed.snapshot.ending if self.feed.snapshot else None
        has_share = math.isfinite(status.seconds_left) and not (ending and ending.broke)
        self._progress.setVisible(has_share)
        done = f"{100 * status.progress:.0f} % of the plan" * has_share
        parts = self.feed.path.name, status.step_label, done
        self.storage.set_text(" · ".join(filter(None, parts)))
        failing = [
            f"{role.replace('_', ' ').capitalize()}: {device.message}"
            for role, device in status.devices.items()
            if not device.ok
        ]
        fine = "All devices answer" if status.devices and self.feed.phase == "live" else ""
        text = "  ·  ".join(failing) or fine
        if text != self.devices.text():
            self.devices.setText(text)
            set_role(self.devices, "error" if failing else "muted")
            described = [device.description for device in status.devices.values()]
            self.devices.setToolTip(plain_tip("\n".join([*failing, *described])))

    def _situation(self) -> tuple[str, str, list[Action]]:
        """Return what the operator should know, its weight, and what can be done."""
        feed, snapshot = self.feed, self.feed.snapshot
        if feed.phase == "gone":
            return self._aftermath()
        if snapshot is None:
            return feed.problem, "warning", []
        status = snapshot.status
        if feed.phase == "silent" and status.state != "stopping":
            text = "The engine does not answer, so these values are old. Check the frame."
            return text, "alarm", []
        if snapshot.ending is not None or status.state == "stopping":
            return "Stopping, and closing the recording…", "info", []
        if status.state == "idle":
            text = " ".join(["The test waits to be armed. Nothing moves yet.", *status.warnings])
            changes: list[Action] = [("Change…", self._change)] if self._is_steerable else []
            return text, "warning" if status.warnings else "info", [*changes, ("Arm", self._arm)]
        if status.state == "armed":
            actions: list[Action] = [
                ("Start", lambda: feed.send(Command("start"))),
                ("Disarm", lambda: feed.send(Command("disarm"))),
            ]
            return "Armed. The frame moves when you press Start.", "warning", actions
        if status.state == "paused":
            text = status.prompt or "The test is paused."
            return text, "warning", [("Resume", lambda: feed.send(Command("resume")))]
        return "", "info", []

    def _aftermath(self) -> tuple[str, str, list[Action]]:
        feed, info, path = self.feed, self.feed.info, self.feed.path
        ending = feed.snapshot.ending if feed.snapshot else None
        if info is None or (feed.problem and feed.snapshot is None):
            said = ending.reason if ending else "The engine has ended unexpectedly."
            return feed.problem or f"{said} Nothing was recorded.", "warning", []
        count = counted_are(info.cycles, info.passes)
        resume: Action = "Resume…", lambda: self.resume_requested.emit(path)
        if info.needs_recovery:
            cause = (
                ending.reason if ending else "The engine has died. Check that the frame is safe."
            )
            text = f"{cause} {count} on disk; the recording needs recovering."
            return text, "alarm", [("Recover", lambda: self.recover_requested.emit(path)), resume]
        actions: list[Action] = [
            ("Replay", lambda: self.replay_requested.emit(path)),
            ("Report…", lambda: self.report_requested.emit(path)),
            ("Revise…", lambda: self.revise_requested.emit(path)),
        ]
        actions += [resume] if info.status != "finished" and not info.broke else []
        reason = ending.reason if ending else info.reason
        text = f"{reason} {count} stored in {path.name}."
        return text, "info" if info.status in ("finished", "stopped") else "warning", actions

    def _arm(self) -> None:
        question = "Arm the frame? It can move from then on. Keep hands clear, and close the guard."
        if ask(self, question, "Arm"):
            self.feed.send(Command("arm"))

    def _change(self, *, next_step: bool = False) -> None:
        for earlier in self.findChildren(ChangeDialog):
            earlier.close()
        self.change_dialog = ChangeDialog(self, self.feed.ask, next_step=next_step)
        self.change_dialog.show()

    def _add_note(self) -> None:
        if text := self.note.text().strip():
            self.feed.send(Command("note", text))
            self.note.clear()
            if self.board is not None:
                self.board.bring_up("events")


def _absent_views(header: Header) -> list[str]:
    cracked = bool(header.convention)
    present = {
        "crack": cracked and "camera" in header.devices,
        "thermal": "thermal_camera" in header.devices,
        "paris": cracked,
    }
    return [name for name, there in present.items() if not there]
