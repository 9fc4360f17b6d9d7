"""Which column and which unit each role takes: as detected, until the operator says otherwise."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from gui.common import row
from gui.tools.importing.preview import Preview
from gui.tools.parts.form import field_label, form_layout, narrow_combo

AUTOMATIC, NONE = "Automatic", "none"
ROLES = {
    "time": "Time",
    "force": "Force",
    "force_min": "   its valleys",
    "displacement": "Displacement",
    "displacement_min": "   its valleys",
    "cycle": "Cycle",
    "step": "Step",
    "temperature": "Temperature",
}
WITH_UNITS = ("time", "force", "displacement", "temperature")


class ColumnsForm(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.combos: dict[str, QComboBox] = {}
        self.unit_fields: dict[str, QLineEdit] = {}
        self._taken: dict[str, str] = {}  # role -> the number of its column
        layout = form_layout(self)
        for role, label in ROLES.items():
            self.combos[role] = combo = narrow_combo()
            combo.setAccessibleName(role.replace("_", " "))
            combo.activated.connect(self.changed)
            line = row(combo)
            if role in WITH_UNITS:
                self.unit_fields[role] = unit = QLineEdit()
                unit.setFixedWidth(52)
                unit.setToolTip("A unit in place of the file's")
                unit.editingFinished.connect(self.changed)
                line.addWidget(unit)
            else:
                line.addSpacing(58)
            if role.endswith("_min"):
                combo.setToolTip("Only for a table with one row of peaks for each cycle")
            layout.addRow(field_label(label), line)
        self.reset()

    @property
    def columns(self) -> dict[str, list[str]]:
        chosen = {role: combo.currentData() for role, combo in self.combos.items()}
        found = {role: [name] for role, name in chosen.items() if name and "_" not in role}
        for role in ("force", "displacement"):
            valley = f"{role}_min"
            if chosen[role] or chosen[valley]:
                # To choose one column of a pair leaves the other as it was detected.
                high, low = (chosen[name] or self._taken.get(name, NONE) for name in (role, valley))
                found[role] = [high] if NONE in (high, low) else [high, low]
        return found

    @property
    def units(self) -> dict[str, str]:
        return {role: field.text().strip() for role, field in self.unit_fields.items()}

    def reset(self) -> None:
        self._taken = {}
        for combo in self.combos.values():
            combo.clear()
            combo.addItem(AUTOMATIC, "")
        for field in self.unit_fields.values():
            field.clear()
            field.setPlaceholderText("unit")

    def show_preview(self, preview: Preview) -> None:
        columns = preview.summary.columns
        for role, combo in self.combos.items():
            chosen, taken = combo.currentData(), columns.get(role) or columns.get(f"{role}_max")
            if taken and not chosen:
                self._taken[role] = str(taken.number)
            detected = f"Found: {taken.name or taken.number}" if taken else "Not found"
            combo.clear()
            combo.addItem(AUTOMATIC if chosen else detected, "")
            combo.addItem("None", NONE)
            for heading in preview.sample.headings[:1000] if preview.sample else ():
                combo.addItem(f"{heading.index + 1}: {heading}", str(heading.index + 1))
            combo.setCurrentIndex(max(combo.findData(chosen), 0))
            combo.view().setMinimumWidth(min(combo.view().sizeHintForColumn(0) + 24, 600))
            if role in self.unit_fields:
                self.unit_fields[role].setPlaceholderText(taken.unit if taken else "unit")
