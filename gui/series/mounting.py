"""From one specimen to the next: Next specimen, Arm and Start."""

from PySide6.QtCore import Qt, Signal

from gui.common import Card, Label, button, row, set_role
from gui.series.connection import SeriesConnection
from gui.setup.model.preflight import Check, checklist
from gui.setup.panels.checks import CheckList
from gui.setup.panels.jog import JogPanel
from rig.records import Command
from rig.series.state import RowState


class MountingCard(Card):
    """The readings and the checklist, while a specimen is put into the grips."""

    def __init__(self, connection: SeriesConnection) -> None:
        super().__init__()
        self._connection = connection
        self.heading = Label(role="heading", wrap=True)
        self.jog, self.checks = JogPanel(connection, connection), CheckList()
        self.jog.hint.hide()
        self.body.addWidget(self.heading)
        self.body.addWidget(self.jog)
        self.body.addWidget(self.checks, 1)

    def show_live(self) -> list[Check]:
        connection = self._connection
        checks = checklist(connection.review, connection.snapshot, "Connecting…")
        self.heading.setText(connection.row.description if connection.row else "")
        self.checks.show_checks(checks)
        self.jog.show_live()
        return checks


class TurnBar(Card):
    """The three buttons stand apart, so that no double click reaches the next."""

    next_requested = Signal()

    def __init__(self, connection: SeriesConnection) -> None:
        super().__init__()
        self._connection = connection
        self.hint = Label(wrap=True)
        self.cancel = button("Not this one", connection.cancel)
        self.next = button("Next specimen", self.next_requested.emit)
        self.arm = button("Arm", self._arm_or_disarm)
        self.start = button("Start", connection.start)
        for made in (self.next, self.arm, self.start):
            made.setMinimumSize(170, 42)
            made.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # a click leaves none for a stray Space
        self.body.setContentsMargins(14, 8, 14, 8)
        self.body.addLayout(line := row(self.hint, self.cancel, self.next, self.arm, self.start))
        line.setStretchFactor(self.hint, 1)

    def show_turn(self, upcoming: RowState | None, why_not: str, clear: bool) -> None:
        """`clear` says that nothing on the checklist blocks."""
        connection = self._connection
        state = connection.state if connection.standing_by else ""
        self.next.setEnabled(upcoming is not None and not why_not and connection.row is None)
        self.cancel.setVisible(connection.standing_by)
        self.arm.setText("Disarm" if state == "armed" else "Hands are clear: Arm")
        self.arm.setEnabled(state == "armed" or (state == "idle" and clear))
        self.start.setText("Guard is closed: Start")
        self.start.setEnabled(state == "armed" and clear)
        for made in (self.next, self.arm, self.start):
            set_role(made, "primary" if made.isEnabled() and made.text() != "Disarm" else "")
        if connection.row is not None:
            self.hint.setText(self._hint(connection.row.label, state, clear))
        else:
            self.hint.setText(why_not or (f"Next is {upcoming.description}." if upcoming else ""))

    def _hint(self, label: str, state: str, clear: bool) -> str:
        connection, snapshot = self._connection, self._connection.snapshot
        if connection.started:
            if snapshot and snapshot.status.state in ("idle", "armed"):
                return f"{label} is starting. If it does not, Monitor says why."
            cycle = f", in cycle {snapshot.status.cycle:,}" if snapshot else ""
            return f"{label} is running{cycle}. Monitor shows it."
        if state == "armed":
            return f"Armed. The frame moves when you press Start. Is {label} in the grips?"
        if state == "idle":
            then = "arm the frame" if clear else "clear each item that says Blocked"
            return f"The permit line is open. Mount {label}, then {then}."
        return "Connecting…" if connection.standing_by else "Putting the specimen back…"

    def _arm_or_disarm(self) -> None:
        self._connection.send(Command("disarm" if self._connection.state == "armed" else "arm"))
