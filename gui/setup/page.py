"""The Set-up page."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QCloseEvent, QHideEvent, QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from gui.common import Label, Notice, button, row, set_role
from gui.common.errors import ask
from gui.common.widgets import Action, ElidedLabel, column
from gui.forms import Editor
from gui.forms.draft import Draft
from gui.setup.calibrating import CalibrationSection
from gui.setup.connection import RigConnection, SetupHost
from gui.setup.files import remember_folder, save_draft, simulator_for
from gui.setup.model.preflight import extent_text
from gui.setup.model.reviewing import drivers_of, real_roles
from gui.setup.model.tare import DROPPED
from gui.setup.sections import (
    CameraSection,
    LimitsSection,
    ModelSection,
    RigSection,
    RunSection,
    SetupSection,
    SpecimenSection,
    StepsSection,
)
from gui.setup.session import Session
from rig.live.wording import message_text


class SetupPage(QWidget):
    """Sections in the order of the work. No engine outlasts the page's time in sight."""

    series_requested = Signal(object, object)  # the Paths of the plan, and of the rig or None

    def __init__(self, window: SetupHost, session: Session) -> None:
        super().__init__()
        self.session, self.connection = session, RigConnection(self, window, session)
        session.setParent(self)
        self._started_plan = ""  # a recording holds it, so it is not lost
        self.rig = RigSection(session, self.connection)
        self.steps = StepsSection(session, self.connection)
        self.camera = CameraSection(session, self.connection)
        self.calibration = CalibrationSection(session, self.connection)
        self.run = RunSection(session, self.connection)
        self.sections: dict[str, SetupSection] = {
            "specimen": SpecimenSection(session, self.connection),
            "steps": self.steps,
            "limits": LimitsSection(session, self.connection),
            "model": ModelSection(session, self.connection),
            "rig": self.rig,
            "camera": self.camera,
            "calibration": self.calibration,
            "run": self.run,
        }
        self.section_name = "specimen"
        self._lay_out()
        self.run.started.connect(self._prepare_next)
        session.replaced.connect(self._rebuild)
        for signal in (session.edited, session.reviewed):
            signal.connect(self._show_review)
        self.connection.changed.connect(self._show_connection)
        self._rebuild()
        self.show_section("specimen")

    @property
    def title(self) -> str:
        name = str(self.session.plan.get(("name",)) or "Unnamed test")
        return f"Next test: {name}" if self.connection.other_test else name

    def _lay_out(self) -> None:
        self.stripe, self.notice, self._stack = ElidedLabel(), Notice(), QStackedWidget()
        self.stripe.setObjectName("simulation")
        self.stripe.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.tabs = {n: button("", partial(self.show_section, n), "tab") for n in self.sections}
        for name, tab in self.tabs.items():
            tab.setCheckable(True)
            tab.setAutoExclusive(True)
            self._stack.addWidget(self.sections[name])
        self._link = Label(role="muted")
        self.connect_button = button("Connect", self._connect_or_leave)
        self.connect_button.setToolTip("Open the devices and read them. Nothing moves.")
        head = row(*self.tabs.values(), None, self._link, self.connect_button)
        head.setContentsMargins(12, 0, 12, 0)
        self.undo = button("Undo", lambda: self.session.undo(self._draft_in_sight()))
        self.save_plan = button("Save the plan…", self._save_plan)
        self.make_series = button("Make a series…", self._make_series)
        self.make_series.setToolTip("Run this plan on a table of specimens.")
        self._summary = ElidedLabel(role="muted")
        self.back = button("Back", lambda: self._turn(-1))
        self.next = button("Next", lambda: self._turn(1), "primary")
        foot = row(self.save_plan, self.make_series, self.undo, self._summary, self.back, self.next)
        foot.setStretchFactor(self._summary, 1)
        foot.insertSpacing(3, 8)
        foot.setContentsMargins(12, 0, 12, 8)
        layout = column(self)
        layout.addWidget(self.stripe)
        layout.addWidget(self.notice)
        layout.addLayout(head)
        layout.addWidget(self._stack, 1)
        layout.addLayout(foot)

    def show_section(self, name: str) -> None:
        self.section_name = name
        self._stack.setCurrentWidget(self.sections[name])
        self.tabs[name].setChecked(True)
        self.back.setEnabled(name != "specimen")
        self.next.setEnabled(name != "run")
        self._show_review()

    def field(self, *place: str | int) -> Editor:
        """Bring a field of the plan into sight, and return its editor."""
        name = next(name for name, part in self.sections.items() if place[0] in part.plan_keys)
        self.show_section(name)
        return self.sections[name].editor(place)

    def rig_field(self, *place: str | int) -> Editor:
        self.show_section("rig")
        return self.rig.editor(place)

    def may_close(self) -> bool:
        """Ask about edits that would be lost. If the page may go, its engine goes now."""
        plan, rig = self.session.plan, self.session.rig
        unsaved = {"plan": plan.modified and plan.text != self._started_plan, "rig": rig.modified}
        if names := [name for name, lost in unsaved.items() if lost]:
            question = f"Your changes to the {' and the '.join(names)} are not saved."
            answer = ask(self, question, "Save…", "Discard")
            savers = {"plan": self._save_plan, "rig": self.rig.save}
            if answer is None or (answer != "Discard" and not all(savers[n]() for n in names)):
                return False
        self.connection.close()
        return True

    def showEvent(self, event: QShowEvent) -> None:
        self.session.rechecking = True
        self.session.touch()

    def hideEvent(self, event: QHideEvent) -> None:
        self.session.rechecking = False
        if not event.spontaneous():  # as it is when the window is minimised
            self.connection.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        self.connection.close()
        self.session.close()

    def _turn(self, by: int) -> None:
        names = list(self.sections)
        self.show_section(names[names.index(self.section_name) + by])

    def _draft_in_sight(self) -> Draft:
        session = self.session
        return session.plan if self.sections[self.section_name].plan_keys else session.rig

    def _save_plan(self) -> bool:
        return save_draft(self, self.session.plan, "plan")

    def _make_series(self) -> None:
        """A series names its plan and its rig by their files."""
        plan, rig = self.session.plan, self.session.rig
        usual = rig.path is None and rig.table == simulator_for(plan).table
        if (plan.path is None or plan.modified) and not self._save_plan():
            return
        if usual or (rig.path and not rig.modified) or self.rig.save():
            self.series_requested.emit(plan.path, rig.path)

    def _connect_or_leave(self) -> None:
        if self.connection.state == "off" or self.connection.stale:
            self.connection.open()
        else:
            self.connection.close()

    def _prepare_next(self) -> None:
        session = self.session
        self._started_plan = session.plan.text
        remember_folder(session.out.parent)
        session.name_next_test()
        self.run.show_review()
        self.show_section("specimen")

    def _rebuild(self) -> None:
        for section in self.sections.values():
            section.rebuild()
        self._show_review()

    def _show_review(self) -> None:
        session = self.session
        for number, (name, section) in enumerate(self.sections.items(), start=1):
            count = section.problem_count()
            mark = f"  ⚠ {count}" if count else ""
            self.tabs[name].setText(f"{number}  {section.heading}{mark}")
        self.sections[self.section_name].show_review()
        found = session.review
        wrong = len(found.plan_problems) + len(found.rig_problems)
        text = f"{wrong} field{'s need' if wrong > 1 else ' needs'} attention" if wrong else ""
        self._summary.set_text(text or extent_text(found))
        set_role(self._summary, "error" if wrong else "muted")
        self.stripe.set_text(_stripe_text(session.rig))
        self.stripe.setVisible(bool(self.stripe.text()))
        self._show_connection()

    def _show_connection(self) -> None:
        connection, session = self.connection, self.session
        state, stale = connection.state, connection.stale
        words = {"off": "Not connected", "connecting": "Connecting…", "silent": "No answer"}
        real = "REAL RIG  ·  " if real_roles(session.rig) else ""
        self._link.setText(real + words.get(state, "Connected"))
        set_role(self._link, "strong" if real else "muted")
        opens = state == "off" or stale
        self.connect_button.setText("Reconnect" if stale else "Connect" if opens else "Disconnect")
        self.connect_button.setEnabled(not opens or (session.settled and session.review.runnable))
        edits = state != "armed" and self.section_name not in ("calibration", "run")
        self.undo.setEnabled(edits and self._draft_in_sight().can_undo)
        self.notice.tell(*self._situation())
        section = self.sections[self.section_name]
        section.set_locked(state == "armed")
        section.show_live()

    def _situation(self) -> tuple[str, str, list[Action]]:
        connection = self.connection
        if connection.problem:
            return message_text(connection.problem), "alarm", [("Acknowledge", self._acknowledge)]
        if connection.state == "silent":
            return "The engine does not answer. Check the frame.", "alarm", []
        if connection.stale:
            return "The set-up has changed since you connected. Reconnect to use it.", "warning", []
        if connection.tare.dropped:
            return DROPPED, "warning", [("Go on without a tare", connection.clear_tare)]
        if connection.state == "armed" and self.section_name not in ("run", "camera"):
            return "The frame is armed. Disarm it, under Run, to change anything.", "warning", []
        if test := connection.other_test:
            text = (
                f"{test.path.name} is under way, and nothing here changes it: this page sets up "
                "the next test. Change the running one on Monitor."
            )
            return text, "info", [("Go to Monitor", connection.show_other_test)]
        return "", "info", []

    def _acknowledge(self) -> None:
        self.connection.problem = ""
        self._show_connection()


def _stripe_text(rig: Draft) -> str:
    real = real_roles(rig)
    simulated = [role for role in drivers_of(rig) if role not in real]
    if simulated and real:
        text = f"PARTLY SIMULATED: {', '.join(simulated)}  ·  REAL: {', '.join(real)}"
        return text.replace("_", " ")
    return "SIMULATION  ·  this set-up uses no real device" if simulated else ""
