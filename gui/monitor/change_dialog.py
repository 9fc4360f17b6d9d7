"""Change a test that has begun. Its engine checks the change, as it does for `control set`."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QDialog, QGridLayout, QLayout, QLineEdit, QWidget

from gui.common import Label, button, row, run_task, set_role
from gui.common.widgets import column
from rig.live.wording import message_text
from rig.recording.corrections import account_name
from rig.records import CHANGEABLE, Change, ChangeReview

WIDTH = 480
LONGEST_TEXT = 100


class ChangeDialog(QDialog):
    """It blocks nothing, so Stop stays within reach. Only what has been shown can be confirmed."""

    def __init__(
        self, parent: QWidget, ask: Callable[[Change], ChangeReview], *, next_step: bool
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Go to the next step" if next_step else "Change the test")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._ask, self._next_step = ask, next_step
        self._shown: Change | None = None
        self.fields: dict[str, QLineEdit] = {}
        self._grid = QGridLayout()
        self._grid.setHorizontalSpacing(18)
        self.who = QLineEdit(account_name(), maxLength=LONGEST_TEXT)
        self.verdict, self.warnings = Label(wrap=True), Label(role="warning", wrap=True)
        self.check = button("Check", self._check)
        self.check.setVisible(not next_step)
        self.confirm = button("Confirm", self._confirm, "primary")
        layout = column(self, 16, 10)
        layout.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        layout.addLayout(self._grid)
        layout.addLayout(row(Label("Changed by"), self.who))
        for label in (self.verdict, self.warnings):
            label.setFixedWidth(WIDTH)
            layout.addWidget(label)
        layout.addLayout(row(None, button("Cancel", self.reject), self.check, self.confirm))
        self._tell("Asking the test…", "muted")
        if next_step:
            self._check()
        else:
            self._send(Change(), self._offer)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """It grows downwards with what it has to say, which must not push Confirm out of sight."""
        super().resizeEvent(event)
        room, frame = self.screen().availableGeometry(), self.frameGeometry()
        if self.isVisible() and (beyond := frame.bottom() - room.bottom()) > 0:
            self.move(frame.x(), max(frame.y() - beyond, room.top()))

    def _offer(self, review: ChangeReview) -> None:
        for place, heading in enumerate(("Now", "New"), start=1):
            self._grid.addWidget(Label(heading, "muted"), 0, place)
        for line, (key, value) in enumerate(review.present.items(), start=1):
            field = self.fields[key] = QLineEdit(maxLength=LONGEST_TEXT)
            field.setAccessibleName(CHANGEABLE[key])
            field.textChanged.connect(self._edited)
            field.returnPressed.connect(self._check)
            for place, widget in enumerate((Label(CHANGEABLE[key]), Label(value), field)):
                self._grid.addWidget(widget, line, place)
        order: list[QWidget] = [*self.fields.values(), self.who, self.check, self.confirm]
        for before, after in pairwise(order):
            self.setTabOrder(before, after)
        order[0].show()
        order[0].setFocus()
        self._edited()

    def _edited(self) -> None:
        self._tell(
            "Type new values with their units, and check them. Leave the rest empty.", "muted"
        )

    def _typed(self) -> Change:
        values = {key: text for key, field in self.fields.items() if (text := field.text().strip())}
        return Change(values, self._next_step)

    def _check(self) -> None:
        change = self._typed()

        def show(review: ChangeReview) -> None:
            if change != self._typed():
                return
            if review.refusal:
                self._tell(message_text(review.refusal), "error")
                return
            self._tell("\n".join(review.lines), "strong", review.warnings)
            self._shown = replace(change, confirmed=review.lines)
            self.confirm.setEnabled(True)

        self._send(change, show)

    def _confirm(self) -> None:
        def done(review: ChangeReview) -> None:
            if review.refusal:
                self._tell(message_text(review.refusal), "error")
            else:
                self.accept()

        if (change := self._shown) is not None:
            self._tell(self.verdict.text(), "muted")
            self._send(replace(change, who=self.who.text()), done)

    def _tell(self, text: str, role: str, warnings: tuple[str, ...] = ()) -> None:
        self._shown = None
        self.confirm.setEnabled(False)
        self.verdict.setText(text)
        set_role(self.verdict, role)
        self.warnings.setText("\n".join(warnings))
        self.warnings.setVisible(bool(warnings))

    def _send(self, change: Change, then: Callable[[ChangeReview], None]) -> None:
        ask = self._ask
        run_task(self, "Asking the test", lambda progress: ask(change), then)
