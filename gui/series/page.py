"""The Series page."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QHideEvent, QShowEvent
from PySide6.QtWidgets import QFileDialog, QInputDialog, QMenu, QStackedWidget, QWidget

from gui.common import Card, Label, Notice, button, row, run_task, set_role, show_error, themes
from gui.common.errors import ask
from gui.common.widgets import Action, ElidedLabel, column
from gui.series.connection import SeriesConnection, SeriesWindow
from gui.series.curve import CurveCard
from gui.series.mounting import MountingCard, TurnBar
from gui.series.opening import forget_series
from gui.series.session import SeriesSession
from gui.series.table import SpecimenTable, column_title
from gui.setup.files import TOML
from gui.setup.panels.simulation import SimulationOptions
from rig.engine import Job
from rig.errors import InputError
from rig.live.wording import message_text, problem_text
from rig.recording.corrected import OWN_FIELD
from rig.records.counts import count_text
from rig.series.file import SpecimenRow, SpecimenSeries
from rig.series.pasting import read_rows
from rig.series.plans import column_of
from rig.series.state import RowState

BEFORE_CONNECTING = (
    "This series runs on a REAL rig. Are the controller's own limits set, and is the emergency "
    "stop within reach?"
)
HOW_TO_FILL = (
    "Type into the last line, or paste from a spreadsheet. An empty cell has the plan's value."
)


class SeriesPage(QWidget):
    """No engine stands by while the page is out of sight."""

    plan_requested = Signal(object)  # the Path of the plan, to edit it
    report_requested = Signal(list)
    close_requested = Signal()

    def __init__(self, window: SeriesWindow, series: SpecimenSeries) -> None:
        super().__init__()
        self._window = window
        self.session = SeriesSession(self, series)
        self.connection = SeriesConnection(self, window)
        self._preparing = False
        self.table = SpecimenTable(self.session, self._is_in_use)
        self.curve, self.mounting = CurveCard(), MountingCard(self.connection)
        self.turn, self.simulation = TurnBar(self.connection), SimulationOptions()
        self._lay_out()
        self.turn.next_requested.connect(lambda: self._mount(self._upcoming()))
        self.curve.level_taken.connect(self._add_at_level)
        self.table.itemSelectionChanged.connect(self._show_live)
        self.session.changed.connect(self._show_state)
        themes.changed.connect(self._show_state)
        self.connection.changed.connect(self._show_live)
        self.connection.ended.connect(self._specimen_ended)
        self._show_state()

    @property
    def title(self) -> str:
        return self.session.series.name

    def _lay_out(self) -> None:
        self.stripe, self.notice, self._side = ElidedLabel(), Notice(), QStackedWidget()
        self.stripe.setObjectName("simulation")
        self.stripe.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.files, self._link = ElidedLabel(role="muted"), Label(role="muted")
        self.disconnect_button = button("Disconnect", self.connection.disconnect_rig)
        self.disconnect_button.setToolTip("Free the rig for other tests. The tare is dropped.")
        self.more = button("Series")
        self.more.setMenu(menu := QMenu(self.more))
        menu.addAction("Edit the plan", lambda: self.plan_requested.emit(self.session.series.plan))
        menu.addAction("Choose the rig…", self._choose_rig)
        menu.addAction("Use the simulator", lambda: self._use_rig(None))
        menu.addAction("Report…", self._report)
        menu.addAction("Close the series", self._close_series)
        head = row(self.more, self.files, self.simulation, self._link, self.disconnect_button)
        head.setStretchFactor(self.files, 1)
        self._side.addWidget(self.curve)
        self._side.addWidget(self.mounting)
        middle = row()
        middle.setSpacing(12)
        middle.addWidget(self._table_card(), 3)
        middle.addWidget(self._side, 2)
        inner = column(body := QWidget(), 12, 8)
        inner.addLayout(head)
        inner.addLayout(middle, 1)
        inner.addWidget(self.turn)
        layout = column(self)
        for widget in (self.stripe, self.notice):
            layout.addWidget(widget)
        layout.addWidget(body, 1)

    def _table_card(self) -> Card:
        card, table = Card(), self.table
        self.paste, self.read = button("Paste", table.paste), button("Read a table…", self._read)
        self.columns = button("Add a column")
        self.columns.setMenu(menu := QMenu(self.columns))
        menu.aboutToShow.connect(partial(self._offer_columns, menu))
        self.remove = button("Remove rows", table.remove_chosen)
        self.undo = button("Undo", partial(self._attempt, self.session.undo))
        self.detail = Label(wrap=True)
        self.run_row = button("Run this one", self._run_chosen, "small")
        self.replay = button(
            "Replay", partial(self._with_chosen, self._window.open_recording), "small"
        )
        self.revise = button("Revise…", partial(self._with_chosen, self._window.revise), "small")
        self.revise.setToolTip("Add a note, correct the specimen, or mark the test invalid.")
        card.body.addLayout(row(self.paste, self.read, self.columns, None, self.remove, self.undo))
        card.body.addWidget(table, 1)
        card.body.addLayout(foot := row(self.detail, self.run_row, self.replay, self.revise))
        foot.setStretchFactor(self.detail, 1)
        return card

    def showEvent(self, event: QShowEvent) -> None:
        self.session.rechecking = True
        self.session.refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        self.session.rechecking = False
        if not event.spontaneous():  # as it is when the window is minimised
            QTimer.singleShot(0, self, self._cancel_if_hidden)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.connection.disconnect_rig()
        self.session.close()

    def _cancel_if_hidden(self) -> None:
        if not self.isVisible():
            self.connection.cancel()

    def _is_in_use(self, cells: SpecimenRow) -> bool:
        return self.connection.row is not None and self.connection.row.row == cells

    def _upcoming(self) -> RowState | None:
        state = self.session.state
        return next(iter(state.with_status("waiting")), None) if state else None

    def _chosen(self) -> RowState | None:
        return self.table.state_of(self.table.currentRow())

    def _why_not(self) -> str:
        """Say why no specimen can be mounted now."""
        session, state = self.session, self.session.state
        if session.problem:
            return "The series cannot be read."
        if state is None or not session.settled or self._preparing:
            return "Checking the rows…"
        if running := state.with_status("running"):
            return f"{running[0].label} is running."
        if wrong := [each for each in state.rows if each.problems]:
            return f"Row {wrong[0].number} cannot run. Every row must be right before any starts."
        if not state.with_status("waiting"):
            return "No specimen is waiting. Add a row to go on."
        return ""

    def _mount(self, chosen: RowState | None) -> None:
        state, connection = self.session.state, self.connection
        if chosen is None or state is None or connection.row or self._why_not():
            return
        if chosen.question and not ask(self, chosen.question, "Use it twice"):
            return
        if (
            state.real_roles
            and not connection.connected
            and not ask(self, BEFORE_CONNECTING, "Yes")
        ):
            return
        if not self._window.may_leave_test():
            return
        speed, seed = 1.0 if state.real_roles else self.simulation.speed, self.simulation.seed

        def ready(job: Job | None = None) -> None:
            self._preparing = False
            if job and self.isVisible() and self.session.series == state.series:
                self._attempt(lambda: connection.stand_by(state.series, chosen, job))
                self.session.forget_edits()
            self._show_state()

        self._preparing = True
        work = partial(state.job_for, chosen, speed, seed)
        run_task(self, f"Checking {chosen.label}", lambda progress: work(), ready, ready)
        self._show_live()

    def _specimen_ended(self, finished: bool) -> None:
        self.session.refresh()
        if finished and self._window.page_name == "monitor" and self._upcoming():
            self._window.show_page("series")

    def _run_chosen(self) -> None:
        if (chosen := self._chosen()) and chosen.recording:
            self._window.resume(chosen.recording)
        else:
            self._mount(chosen)

    def _with_chosen(self, action: Callable[[Path], None]) -> None:
        if (chosen := self._chosen()) and chosen.recording:
            action(chosen.recording)

    def _add_at_level(self, level: str) -> None:
        self.table.add_rows([{"level": level}])
        self.table.setCurrentCell(len(self.session.series.rows) - 1, 0)
        self.table.setFocus()

    def _read(self) -> None:
        kinds = "Tables (*.csv *.txt *.tsv *.xlsx *.xls);;All files (*)"
        name, _ = QFileDialog.getOpenFileName(
            self, "Read rows", str(self.session.series.folder), kinds
        )
        if name and (state := self.session.state):
            self._attempt(lambda: self.table.add_rows(read_rows(Path(name), state.plan)))

    def _offer_columns(self, menu: QMenu) -> None:
        menu.clear()
        for key in self.session.state.plan.keys if self.session.state else ():
            if key not in self.table.keys:
                menu.addAction(column_title(key), partial(self.table.add_column, key))
        menu.addAction("A field of your own…", self._add_own_column)

    def _add_own_column(self) -> None:
        if name := QInputDialog.getText(self, "fatigue-rig", "Its name:")[0].strip():
            self.table.add_column(OWN_FIELD + name)

    def _choose_rig(self) -> None:
        start = self.session.series.rig or self.session.series.folder
        if name := QFileDialog.getOpenFileName(self, "Choose the rig", str(start), TOML)[0]:
            self._use_rig(Path(name))

    def _use_rig(self, path: Path | None) -> None:
        self.connection.disconnect_rig()
        self._attempt(lambda: self.session.change(replace(self.session.series, rig=path)))

    def _report(self) -> None:
        rows = self.session.state.rows if self.session.state else []
        if paths := [each.recording for each in rows if each.recording]:
            self.report_requested.emit(paths)
        else:
            show_error(self, "No specimen has run yet.", "There is nothing to report")

    def _close_series(self) -> None:
        forget_series()
        self.close_requested.emit()

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except (InputError, OSError) as error:
            show_error(self, error)

    def _show_state(self) -> None:
        series, state = self.session.series, self.session.state
        self.table.show_rows()
        self.curve.show_curves(state.curves if state else ())
        rig = series.rig.name if series.rig else "the simulator"
        self.files.set_text(f"{series.plan.name} on {rig}, into {series.folder}")
        simulated = state is not None and state.real_roles == []
        self.simulation.setVisible(simulated)
        self.stripe.set_text("SIMULATION  ·  this series uses no real device")
        self.stripe.setVisible(simulated)
        self._show_live()

    def _show_live(self) -> None:
        connection, state, why_not = self.connection, self.session.state, self._why_not()
        self._side.setCurrentWidget(self.mounting if connection.standing_by else self.curve)
        checks = self.mounting.show_live() if connection.standing_by else []
        self.turn.show_turn(self._upcoming(), why_not, all(c.verdict != "blocked" for c in checks))
        real = "REAL RIG  ·  " if state and state.real_roles else ""
        self._link.setText(real + ("Connected" if connection.connected else "Not connected"))
        set_role(self._link, "strong" if real else "muted")
        self.disconnect_button.setEnabled(connection.connected and not connection.started)
        self.undo.setEnabled(self.session.can_undo)
        self.notice.tell(*self._situation())
        self._show_chosen(can_mount=not why_not and connection.row is None)

    def _show_chosen(self, *, can_mount: bool) -> None:
        chosen, state = self._chosen(), self.session.state
        waiting = chosen is not None and chosen.status == "waiting"
        self.run_row.setVisible(waiting or (chosen is not None and chosen.resumable))
        self.run_row.setText("Run this one" if waiting else "Resume…")
        self.run_row.setEnabled(can_mount if waiting else self.connection.row is None)
        self.replay.setVisible(chosen is not None and chosen.recording is not None)
        self.revise.setVisible(bool(chosen and chosen.recording and chosen.status != "running"))
        rows = [*([chosen] if chosen else []), *(state.rows if state else [])]
        wrong = next((each for each in rows if each.problems), None)
        if wrong:
            problem = wrong.problems[0]
            keys = [column_of(problem)] if column_of(problem) else problem.path
            places = [column_title(key) for key in keys if isinstance(key, str)]
            text = f"{', '.join([f'Row {wrong.number}', *places])}: {problem_text(problem.cause)}"
        else:
            text = message_text(chosen.reason) or chosen.question if chosen else ""
        self.detail.setText(text or HOW_TO_FILL)
        set_role(self.detail, "error" if wrong else "muted")

    def _situation(self) -> tuple[str, str, list[Action]]:
        connection, state = self.connection, self.session.state
        if self.session.problem:
            return self.session.problem, "warning", []
        if connection.problem:
            return message_text(connection.problem), "alarm", [("Acknowledge", self._acknowledge)]
        if state is None or connection.row:
            return "", "info", []
        if broken_off := [each for each in state.rows if each.needs_recovery]:
            first = broken_off[0]
            text = f"{first.label} was interrupted after {count_text(first.cycles, first.passes)}."
            actions: list[Action] = [
                ("Recover and resume", partial(self._with_interrupted, self._window.resume)),
                ("Only recover", partial(self._with_interrupted, self._window.recover)),
            ]
            return text, "warning", actions
        return " ".join(state.warnings), "warning", []

    def _with_interrupted(self, action: Callable[[Path], None]) -> None:
        rows = self.session.state.rows if self.session.state else []
        if path := next((each.recording for each in rows if each.needs_recovery), None):
            action(path)

    def _acknowledge(self) -> None:
        self.connection.problem = ""
        self._show_live()
