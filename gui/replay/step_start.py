"""The fields for the start of each step, which is left out of its rate."""

from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from analysis.errors import AnalysisError
from analysis.growth.points import SkippedStart
from gui.common import Label, row, set_role
from gui.common.widgets import column
from rig.errors import InputError
from rig.options import whole_number
from rig.units import parse_value


class StepStartFields(QWidget):
    chosen = Signal(SkippedStart, str)  # and the change in words

    def __init__(self) -> None:
        super().__init__()
        self._start = SkippedStart()
        self.cycles, self.growth = QLineEdit(), QLineEdit()
        self.transient = QCheckBox("Also a fast start, where seen")
        self.error = Label(role="error", wrap=True)
        for field, name, hint in (
            (self.cycles, "cycles", "0 cycles"),
            (self.growth, "growth", "0 mm"),
        ):
            field.setPlaceholderText(hint)
            field.setAccessibleName(f"First {name} of each step to leave out")
            field.setToolTip(f"Leave the first {name} of each step out of its rate")
        self.cycles.editingFinished.connect(lambda: self._take(self.cycles))
        self.growth.editingFinished.connect(lambda: self._take(self.growth))
        self.transient.clicked.connect(self._take_transient)
        layout = column(self, 0, 4)
        layout.addWidget(Label("Leave out each step's first", "muted"))
        layout.addLayout(row(self.cycles, Label("and", "muted"), self.growth))
        layout.addWidget(self.error)
        layout.addWidget(self.transient)

    def show_start(self, start: SkippedStart) -> None:
        self._start = start
        self.cycles.setText(f"{start.cycles:.0f} cycles" if start.cycles else "")
        self.growth.setText(f"{start.growth:g} mm" if start.growth else "")
        self.transient.setChecked(start.transient)
        self._refuse(None, "")

    def _take(self, field: QLineEdit) -> None:
        if not field.isModified():
            return
        text = field.text().strip()
        try:
            if field is self.cycles:
                cycles = whole_number(text.removesuffix("cycles").strip() or "0")
                start, amount = replace(self._start, cycles=cycles), f"{cycles} cycles"
            else:
                growth = parse_value(text or "0 mm", "length")
                start, amount = replace(self._start, growth=growth), f"{growth:g} mm"
        except (InputError, AnalysisError) as error:
            self._refuse(field, str(error))
            return
        if start == self._start:
            self.show_start(start)
        else:
            self.chosen.emit(start, f"first {amount} of each step left out")

    def _take_transient(self, skip: bool) -> None:
        what = "fast starts left out" if skip else "fast starts kept"
        self.chosen.emit(replace(self._start, transient=skip), what)

    def _refuse(self, field: QLineEdit | None, message: str) -> None:
        self.error.setText(message)
        self.error.setVisible(bool(message))
        for each in (self.cycles, self.growth):
            set_role(each, "error" if each is field else "")
