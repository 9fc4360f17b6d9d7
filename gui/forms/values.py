"""Editors of a single value."""

from pathlib import Path

from PySide6.QtWidgets import QCheckBox, QFileDialog, QPlainTextEdit

from gui.common import button, row
from gui.common.settings import last_folder
from gui.forms.draft import Draft, Place, as_list
from gui.forms.editor import Editor
from gui.forms.entries import (
    in_unit,
    shown_text,
    split_quantity,
    typed_value,
    unit_choices,
    with_unit,
)
from gui.forms.inputs import Chooser, PlainLine
from rig.live.wording import title_of
from rig.plan.shapes import Choice, Scalar, SettingField

UNIT_WIDTH = 84


class TextEditor(Editor):
    def __init__(self, draft: Draft, place: Place, field: SettingField, shape: Scalar) -> None:
        super().__init__(draft, place, field)
        default = shown_text(field.default if isinstance(field.default, str | int | float) else "")
        self.input = PlainLine(shown_text(self.value), default)
        self.input.textChanged.connect(lambda text: self.write(typed_value(text, shape)))
        self.body.addWidget(self.input)


class TableFileEditor(Editor):
    """The name of a table's file: relative if it lies with the draft, and otherwise in full."""

    def __init__(self, draft: Draft, place: Place, field: SettingField) -> None:
        super().__init__(draft, place, field)
        self.input = PlainLine(shown_text(self.value))
        self.input.setCursorPosition(len(self.input.text()))
        self.input.textChanged.connect(lambda text: self.write(text.strip() or None))
        self.browse = button("Choose…", self._choose, "small")
        self.body.addLayout(row(self.input, self.browse))

    def _choose(self) -> None:
        folder = self.draft.path.parent if self.draft.path else None
        start = str(folder or last_folder())
        if name := QFileDialog.getOpenFileName(self, "Choose a table", start)[0]:
            path = Path(name)
            inside = folder and path.is_relative_to(folder) and path.relative_to(folder).as_posix()
            self.input.setText(inside or str(path))


class NotesEditor(Editor):
    wide = True

    def __init__(self, draft: Draft, place: Place, field: SettingField) -> None:
        super().__init__(draft, place, field)
        self.input = QPlainTextEdit(tabChangesFocus=True)
        self.input.setPlainText(shown_text(self.value))
        self.input.setFixedHeight(4 * self.fontMetrics().lineSpacing() + 10)
        self.input.textChanged.connect(lambda: self.write(self.input.toPlainText() or None))
        self.body.addWidget(self.input)


class QuantityEditor(Editor):
    """A number and its unit. A unit that is typed after the number wins."""

    def __init__(self, draft: Draft, place: Place, field: SettingField, shape: Scalar) -> None:
        super().__init__(draft, place, field)
        assert shape.unit is not None
        self._mark = shape.unit
        self._dimension: str | None = None
        number, unit = split_quantity(shown_text(self.value))
        self.input, self.unit = PlainLine(number), Chooser()
        self.unit.setFixedWidth(UNIT_WIDTH)
        self.unit.setAccessibleName("Unit")
        self.body.addLayout(row(self.input, self.unit))
        self.unit.show_text(unit)
        self.follow(None)
        self.input.textChanged.connect(self._write)
        self.input.editingFinished.connect(self._tidy)
        self.unit.currentIndexChanged.connect(self._write)

    def follow(self, control: str | None) -> None:
        dimension = self._mark.dimension_for(control)
        if dimension == self._dimension:
            return
        self._dimension = dimension
        choices = unit_choices(dimension) if dimension else [""]
        # A number keeps its unit: 10 % must not become 10 mm because the control changed.
        unit = self.unit.currentText() if self.input.text() else choices[0]
        self.unit.blockSignals(True)
        self.unit.clear()
        self.unit.addItems(choices)
        self.unit.blockSignals(False)
        self.unit.show_text(unit.replace("deg", "°"))
        self._show_default()

    def _write(self) -> None:
        self.write(with_unit(self.input.text(), self.unit.currentText()))
        self._show_default()

    def _tidy(self) -> None:
        number, unit = split_quantity(self.input.text())
        if unit and in_unit(0.0, unit, self._dimension or "length") is not None:
            self.unit.show_text(unit.replace("deg", "°"))
            self.input.setText(number)

    def _show_default(self) -> None:
        default, shown = self.field.default, None
        if isinstance(default, int | float) and self._dimension:
            shown = in_unit(default, self.unit.currentText(), self._dimension)
        self.input.setPlaceholderText("" if shown is None else f"{shown:.6g}")


class FlagEditor(Editor):
    def __init__(self, draft: Draft, place: Place, field: SettingField) -> None:
        super().__init__(draft, place, field)
        self.input = QCheckBox()
        written = field.default if self.value is None else self.value
        self.input.setChecked(str(written).lower() in ("true", "yes", "on", "1", "t", "y"))
        self.input.setMinimumHeight(self.fontMetrics().height() + 8)
        self.input.toggled.connect(self.write)
        self.body.addWidget(self.input)


class ChoiceEditor(Editor):
    def __init__(self, draft: Draft, place: Place, field: SettingField, shape: Choice) -> None:
        super().__init__(draft, place, field)
        self.input = Chooser()
        unset = "Choose…" if field.required else "(default)"
        options = [*([None] if field.default is None else []), *shape.options]
        texts = [unset if option is None else shown_text(option) for option in options]
        self.input.addItems(texts)
        current = shown_text(field.default if self.value is None else self.value) or unset
        folded = current.strip().casefold()
        self.input.show_text(next((t for t in texts if t.casefold() == folded), current))
        options.append(self.value)  # in case the file's is none of them
        self.input.currentIndexChanged.connect(lambda index: self.write(options[index]))
        self.body.addWidget(self.input)


class TicksEditor(Editor):
    """Any of some words."""

    def __init__(self, draft: Draft, place: Place, field: SettingField, shape: Choice) -> None:
        super().__init__(draft, place, field)
        chosen = as_list(self.value) if self.value is not None else list(field.default or ())
        options = [*shape.options, *(word for word in chosen if word not in shape.options)]
        self.boxes = [(o, QCheckBox(title_of(shown_text(o)).replace("&", "&&"))) for o in options]
        for option, box in self.boxes:
            box.setChecked(option in chosen)
            box.toggled.connect(self._write)
            self.body.addWidget(box)

    def _write(self) -> None:
        chosen = [option for option, box in self.boxes if box.isChecked()]
        self.write(chosen if chosen or self.field.default else None)
