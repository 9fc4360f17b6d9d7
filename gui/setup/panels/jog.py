"""Live force and displacement, tare, and the slow jog."""

from time import monotonic
from typing import Protocol

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from gui.common import Label, button, row, set_role
from gui.common.errors import ask
from gui.common.widgets import ElidedLabel, column
from gui.forms import Chooser
from gui.setup.model.preflight import ZERO_SHARE
from gui.setup.model.reviewing import Review
from gui.setup.model.tare import KeptTare
from rig.live import Snapshot
from rig.live.formats import NOTHING
from rig.records import Command

JOGS = (0.01, 0.1, 0.5, 1.0, 2.0, 5.0)  # mm
JOG_SHARE = 0.25  # of the rig's approach speed, as the engine takes it
SETTLING_SECONDS = 0.3
TARE_SECONDS = 1.0
WAITING_SECONDS = 1.5  # the longest that a click waits for the moves before it
TELL_SECONDS = 3.0


class Reviewed(Protocol):
    review: Review


class StandbyLink(Protocol):
    """To the engine that stands by, in Set-up or in a series."""

    tare: KeptTare

    @property
    def snapshot(self) -> Snapshot | None: ...

    @property
    def state(self) -> str: ...

    @property
    def stale(self) -> bool: ...

    def send(self, command: Command) -> None: ...

    def clear_tare(self) -> None: ...


class JogPanel(QWidget):
    """One click is one move. Few can wait, so the frame stops soon after the clicking does."""

    def __init__(self, session: Reviewed, connection: StandbyLink) -> None:
        super().__init__()
        self._session, self._connection = session, connection
        self._busy_until = self._tell_until = 0.0
        self._sizes: list[float] = []
        self.force, self.displacement = Label(role="title"), Label(role="title")
        self.tare = button("Tare both", self._tare)
        self.tare.setToolTip("Make the present force and displacement zero, for this test.")
        self.clear_tare = button("Clear the tare", connection.clear_tare)
        self.size_choice = Chooser()
        self.size_choice.setFixedWidth(100)
        self.pull = button("Jog apart  +", lambda: self._jog(1))
        self.release = button("Jog together  −", lambda: self._jog(-1))
        for made in (self.tare, self.clear_tare, self.pull, self.release):
            made.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # a stray Space must move nothing
        self.hint = ElidedLabel(role="muted")
        for label in (self.force, self.displacement):
            label.setMinimumWidth(150)
        layout = column(self, spacing=8)
        layout.addLayout(row(self.force, self.displacement, None, self.clear_tare, self.tare))
        layout.addLayout(moves := row(self.release, self.size_choice, self.pull))
        moves.addSpacing(8)
        moves.addWidget(self.hint, 1)

    def show_live(self) -> None:
        connection, rig = self._connection, self._session.review.rig
        snapshot = connection.snapshot
        readings = snapshot.status.readings if snapshot else {}
        for label, name, form in (
            (self.force, "force", "{:z,.1f} N"),
            (self.displacement, "displacement", "{:z.3f} mm"),
        ):
            reading = readings.get(name)
            if reading is None or reading.stale:
                label.setText(f"{NOTHING} {form.split()[1]}")
            else:
                label.setText(form.format(reading.value).replace("-", "−"))
        if rig:
            self._offer_sizes(rig.safety.jog_step_max)
        ready = snapshot is not None and not connection.stale
        self.tare.setEnabled(ready and monotonic() > self._busy_until + SETTLING_SECONDS)
        self.clear_tare.setEnabled(bool(connection.tare.zero) and connection.state != "armed")
        for made in (self.pull, self.release):
            made.setEnabled(ready and connection.state == "armed")
        refused = monotonic() < self._tell_until
        hint = "Still moving, so that click was not taken." * refused
        self.hint.set_text(
            hint if connection.state == "armed" else "To jog, arm the frame under Run."
        )
        set_role(self.hint, "warning" if refused else "muted")

    def _offer_sizes(self, largest: float) -> None:
        sizes = [size for size in JOGS if size < largest] + [largest]
        if sizes != self._sizes:
            self._sizes = sizes
            self.size_choice.clear()
            self.size_choice.addItems([f"{size:g} mm" for size in sizes])
            self.size_choice.setCurrentIndex(sizes.index(0.1) if 0.1 in sizes else 0)

    def _tare(self) -> None:
        snapshot, plan = self._connection.snapshot, self._session.review.plan
        if snapshot is None or plan is None or plan.limits is None:
            return
        force = snapshot.status.readings["force"].value
        question = (
            f"The cell reads {force:,.1f} N. If that is load on the specimen, every force and "
            "both force limits will be off by it. Make it zero?"
        )
        if abs(force) < ZERO_SHARE * plan.limits.force_max or ask(self, question, "Tare"):
            self._send(Command("tare"), TARE_SECONDS)

    def _jog(self, direction: int) -> None:
        if self._busy_until - monotonic() > WAITING_SECONDS:
            self._tell_until = monotonic() + TELL_SECONDS
            self.show_live()
        elif rig := self._session.review.rig:
            self._tell_until = 0.0
            size = self._sizes[self.size_choice.currentIndex()]
            seconds = size / (JOG_SHARE * rig.safety.approach_speed)
            self._send(Command("jog", value=direction * size), seconds)

    def _send(self, command: Command, seconds: float) -> None:
        self._connection.send(command)
        self._busy_until = max(self._busy_until, monotonic()) + seconds
        self.show_live()
