"""The last section: output, zero, jog, the checklist, Arm and Start."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from gui.common import Card, Label, button, row, set_role
from gui.common.widgets import column
from gui.forms import PlainLine
from gui.plots import SignalsView
from gui.setup.connection import RigConnection
from gui.setup.files import choose_new_file, usual_folder
from gui.setup.model.preflight import Check, checklist
from gui.setup.model.reviewing import real_roles
from gui.setup.model.tare import DROPPED
from gui.setup.panels.checks import CheckList
from gui.setup.panels.jog import JogPanel
from gui.setup.panels.simulation import SimulationOptions
from gui.setup.sections.base import SetupSection
from gui.setup.session import Session
from rig.records import Command

BEFORE_ARMING = (
    "The controller's own limits are set, and the emergency stop is within reach",
    "Hands and tools are clear of the frame",
)
BEFORE_STARTING = "The specimen in the grips is the plan's, and the guard is closed"


class RunSection(SetupSection):
    heading = "Run"
    started = Signal()

    def __init__(self, session: Session, connection: RigConnection) -> None:
        super().__init__(session, connection)
        self.jog = JogPanel(session, connection)
        self.tare = self.jog.tare
        self._state = connection.state
        left = QWidget()
        stack = column(left, spacing=12)
        stack.addWidget(self._output_card())
        stack.addWidget(card := Card("Zero and jog"), 1)
        self.signals = SignalsView()
        card.body.addWidget(self.jog)
        card.body.addWidget(self.signals, 100)
        self._no_signals = Label("Once connected, force and displacement show here.", "muted")
        self._no_signals.setAlignment(Qt.AlignmentFlag.AlignCenter)
        card.body.addWidget(self._no_signals, 100)
        self.columns.addWidget(left, 1)
        self.columns.addWidget(self._start_card(), 1)
        connection.changed.connect(self._forget_ticks)

    def _output_card(self) -> Card:
        card = Card("Record into")
        self.output = PlainLine(str(self.session.out))
        self.output.textChanged.connect(lambda text: self.session.choose_output(Path(text.strip())))
        self._simulation = options = SimulationOptions()
        self.speed, self.seed = options.speed_choice, options.seed_line
        self.speed.currentTextChanged.connect(lambda: self.session.choose_speed(options.speed))
        self.seed.textChanged.connect(lambda: self.session.choose_seed(options.seed))
        card.body.addLayout(row(self.output, button("Choose…", self._choose_output)))
        card.body.addWidget(options)
        self.lockable.append(card)
        return card

    def _start_card(self) -> Card:
        card = Card("Pre-flight checklist")
        self.checks = CheckList()
        self.ticks = [QCheckBox(text) for text in (*BEFORE_ARMING, BEFORE_STARTING)]
        self.arm = button("Arm", self._arm_or_disarm)
        self.start = button("Start", self._start)
        self.hint = Label(role="muted", wrap=True)
        card.body.addWidget(self.checks, 1)
        for tick in self.ticks:
            tick.toggled.connect(self.show_live)
            card.body.addWidget(tick)
        for made in (self.arm, self.start):
            made.setMinimumSize(150, 42)
            made.setFocusPolicy(
                Qt.FocusPolicy.TabFocus
            )  # a click leaves no focus for a stray Space
        card.body.addLayout(buttons := row(self.hint, self.arm, self.start))
        buttons.setStretchFactor(self.hint, 1)
        return card

    def problem_count(self) -> int:
        return int(bool(self.session.review.output_problem))

    def show_review(self) -> None:
        if Path(self.output.text().strip()) != self.session.out:
            self.output.setText(str(self.session.out))
        self._simulation.setVisible(not real_roles(self.session.rig))
        set_role(self.output, "error" if self.session.review.output_problem else "")

    def show_live(self) -> None:
        state, real = self.connection.state, real_roles(self.session.rig)
        checks = self._checks()
        self.checks.show_checks(checks)
        self.jog.show_live()
        self.signals.setVisible(self.connection.snapshot is not None)
        self._no_signals.setVisible(self.connection.snapshot is None)
        if snapshot := self.connection.snapshot:
            self.signals.show_snapshot(snapshot)
        for tick in self.ticks:
            tick.setVisible(bool(real))
            tick.setEnabled(state in ("idle", "armed"))
        ticked = [tick.isChecked() or not real for tick in self.ticks]
        clear = (
            self.session.settled and bool(checks) and all(c.verdict != "blocked" for c in checks)
        )
        self.arm.setText("Disarm" if state == "armed" else "Arm")
        self.arm.setEnabled(state == "armed" or (state == "idle" and clear and all(ticked[:-1])))
        self.start.setEnabled(state == "armed" and clear and all(ticked))
        self.start.setText("Start" if real else "Start the simulation")
        for made in (self.arm, self.start):
            comes_next = made.isEnabled() and made.text() != "Disarm"
            set_role(made, "primary" if comes_next else "")
        if not clear:
            hint = "Clear each item that says Blocked."
        elif self.start.isEnabled():
            hint = "Armed. The frame moves when you press Start." if "frame" in real else "Armed."
        elif state == "idle" and self.arm.isEnabled():
            hint = "Arm lets the frame move, for jogging and for the test."
        else:
            hint = "Confirm each point above."
        self.hint.setText(hint)

    def _checks(self) -> list[Check]:
        connection, found = self.connection, self.session.review
        if not found.request.plan_text and not found.request.rig_text:
            return []  # the first review is still to come
        if connection.stale:
            return checklist(found, None, "Connected with an earlier set-up. Reconnect.")
        reasons = {"off": "Not connected. Connect, at the top right.", "connecting": "Connecting…"}
        checks = checklist(found, connection.snapshot, reasons.get(connection.state, "No answer."))
        return [*checks, Check("Tare", "blocked", DROPPED)] if connection.tare.dropped else checks

    def _forget_ticks(self) -> None:
        """Each arming needs its own confirmation."""
        state, before = self.connection.state, self._state
        self._state = state
        if state != before and state != "armed":
            for tick in self.ticks:
                tick.setChecked(False)

    def _choose_output(self) -> None:
        start = self.session.out if self.session.out.suffix == ".h5" else usual_folder() / "test.h5"
        if path := choose_new_file(self, "Record into", start, "Recordings (*.h5)"):
            self.output.setText(str(path))

    def _arm_or_disarm(self) -> None:
        self.connection.send(Command("disarm" if self.connection.state == "armed" else "arm"))

    def _start(self) -> None:
        if self.connection.start():
            self.started.emit()
