"""Editors of a whole table, and the choice of an editor for each field."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from gui.common import Label, button, row
from gui.forms.draft import Draft, Place
from gui.forms.editor import Editor, empty
from gui.forms.entries import shown_text
from gui.forms.inputs import Chooser
from gui.forms.lists import ListEditor, NumbersEditor, RowEditor
from gui.forms.own_fields import OwnFieldsEditor
from gui.forms.relevance import applies
from gui.forms.values import (
    ChoiceEditor,
    FlagEditor,
    NotesEditor,
    QuantityEditor,
    TableFileEditor,
    TextEditor,
    TicksEditor,
)
from rig.live.wording import help_text, title_of
from rig.plan.shapes import (
    Choice,
    Many,
    ModelTable,
    Named,
    Row,
    Scalar,
    SettingField,
    Variant,
    fields_of,
)

TITLE_WIDTH, INPUT_WIDTH = 150, 230
NONE = "(none)"
# What a model inherits comes first in it, but is not what an operator fills in first.
_LAST = ("cycles", "growth", "precision", "fade", "invert", "offset", "timeout")
# A specimen is named first, then measured. The lab's other fields follow.
_SPECIMEN_FIRST = ("label", "material")
_SPECIMEN_LAST = ("operator", "project", "batch", "cure", "fields")


def make_editor(draft: Draft, place: Place, field: SettingField) -> Editor:
    match shape := field.shape:
        case ModelTable() | Variant():
            return TableEditor(draft, place, field)
        case Many(item=Choice() as words):
            return TicksEditor(draft, place, field, words)
        case Named(item=Scalar(types=types)) if types == (str,):
            return OwnFieldsEditor(draft, place, field)
        case Many() | Named():
            return ListEditor(draft, place, field, shape, make_editor)
        case Row():
            plain = [cell for cell in shape.cells if isinstance(cell, Scalar) and not cell.unit]
            if len(plain) == len(shape.cells):
                return NumbersEditor(draft, place, field, plain)
            return RowEditor(draft, place, field, shape, make_editor)
        case Choice():
            return ChoiceEditor(draft, place, field, shape)
    if shape.unit:
        return QuantityEditor(draft, place, field, shape)
    if shape.types == (bool,):
        return FlagEditor(draft, place, field)
    if field.key == "file":
        return TableFileEditor(draft, place, field)
    if field.key == "notes":
        return NotesEditor(draft, place, field)
    return TextEditor(draft, place, field, shape)


class TableEditor(Editor):
    """A row for each field. A variant begins with its choice, an optional table with a tick."""

    wide = True

    def __init__(
        self, draft: Draft, place: Place, field: SettingField, leave_out: Collection[str] = ()
    ) -> None:
        super().__init__(draft, place, field)
        self._leave_out = leave_out
        self._fields: Mapping[str, SettingField] = {}
        self._rows: dict[str, list[QWidget]] = {}
        self._set_aside: dict[str, dict[str, Any]] = {}  # what each choice held when it was left
        self._choice = NONE
        optional = not field.required and field.default is None and field.key != "simulation"
        self.body.addWidget(self.error)
        if isinstance(shape := field.shape, Variant):
            self.input = Chooser([*([NONE] if optional else []), *shape.models])
            self._choice = self._written_choice(shape, NONE if optional else "Choose…")
            self.input.show_text(self._choice)
            self.input.currentTextChanged.connect(partial(self._choose, shape))
            self.input.setAccessibleName(title_of(shape.key))
            self.body.addLayout(head := _grid())
            _add_row(head, title_of(shape.key), self.input, "", wide=False)
        elif optional:
            self.input = QCheckBox("Use")
            self.input.setChecked(self.value is not None)
            self.input.toggled.connect(self._use)
            self.body.addWidget(self.input)
        self._grid = _grid()
        self.body.addLayout(self._grid)
        self._build()

    def follow(self, control: str | None) -> None:
        super().follow(self._word("control"))
        for key, widgets in self._rows.items():
            wanted = applies(self.draft, (*self.place, key), self._word)
            for widget in widgets:
                widget.setHidden(not wanted)

    @property
    def is_blank(self) -> bool:
        """Whether none of its fields applies."""
        return bool(self.parts) and not self.input and all(part.isHidden() for part in self.parts)

    def _word(self, key: str) -> str | None:
        field = self._fields.get(key)
        word = field and (self.draft.get((*self.place, key)) or field.default)
        return word.strip().casefold() if isinstance(word, str) else None

    def _written_choice(self, shape: Variant, otherwise: str) -> str:
        written = self.draft.get((*self.place, shape.key))
        if written is None and self.value is None:
            written = getattr(self.field.default, shape.key, None)
        text = shown_text(written) or (otherwise if self.value is None else "Choose…")
        return next((n for n in shape.models if n.casefold() == text.strip().casefold()), text)

    def _fields_now(self) -> Mapping[str, SettingField]:
        shape = self.field.shape
        if isinstance(shape, ModelTable):
            return fields_of(shape.model) if self.input is None or self.input.isChecked() else {}
        assert isinstance(shape, Variant)
        try:
            fields = fields_of(shape.models[self._choice]())
        except (KeyError, ImportError, AttributeError):
            return {}  # the review says why, at the choice
        return {key: field for key, field in fields.items() if key != shape.key}

    def _build(self) -> None:
        empty(self._grid)
        self.parts, self._rows, self._fields = [], {}, self._fields_now()
        for field in sorted(self._fields.values(), key=self._order):
            if field.key not in self._leave_out:
                self._add_field(field)
        shape = self.field.shape
        known = {*self._fields, shape.key if isinstance(shape, Variant) else ""}
        written = self.value if isinstance(self.value, dict) and self._fields else ()
        for key in [key for key in written if key.strip().casefold() not in known]:
            self._add_stranger(key)
        self.follow(None)

    def _order(self, field: SettingField) -> tuple[int, int]:
        if self.field.key == "specimen":
            if field.key in _SPECIMEN_FIRST:
                return -1, _SPECIMEN_FIRST.index(field.key)
            return field.key in _SPECIMEN_LAST, 0
        shape = field.shape.item if isinstance(field.shape, Many) else field.shape
        if isinstance(shape, ModelTable | Variant | Named):
            return True, not field.required
        return False, field.key in _LAST and not field.required and self.field.key != "end"

    def _add_field(self, field: SettingField) -> None:
        part = make_editor(self.draft, (*self.place, field.key), field)
        self.parts.append(part)
        title, help_ = title_of(field.key), help_text(field.help)
        if part.input is not None:
            part.input.setAccessibleName(title)
        if isinstance(part, TableEditor) or (isinstance(part, ListEditor) and part.wide):
            heading = Label(title, "strong")
            heading.setContentsMargins(0, 8, 0, 0)
            remark = [Label(help_, "muted", wrap=True)] if help_ else []
            widgets: list[QWidget] = [heading, *remark, part]
            part.setContentsMargins(12, 0, 0, 0)
            for widget in widgets:
                self._grid.addWidget(widget, self._grid.rowCount(), 0, 1, 3)
            self._rows[field.key] = widgets
            return
        title += " *" if field.required else ""
        self._rows[field.key] = _add_row(self._grid, title, part, help_, wide=part.wide)
        if not part.wide:
            self._grid.addWidget(part.error, self._grid.rowCount(), 1, 1, 2)

    def _add_stranger(self, key: str) -> None:
        """A key that no model knows can only be removed."""

        def remove() -> None:
            self.draft.set((*self.place, key), None)
            self._build()

        part = Editor(self.draft, (*self.place, key), SettingField(key, Scalar()))
        part.input = button("Remove", remove, "small")
        part.body.addLayout(row(Label(shown_text(part.value)[:60], "muted"), part.input, None))
        self.parts.append(part)
        _add_row(self._grid, key[:30], part, "", wide=True)

    def _use(self, used: bool) -> None:
        if not used and isinstance(self.value, dict):
            self._set_aside[""] = self.value
        self.write(self._set_aside.get("", {}) if used else None)
        self._build()

    def _choose(self, shape: Variant, choice: str) -> None:
        old = self.value if isinstance(self.value, dict) else {}
        self._set_aside[self._choice], self._choice = old, choice
        if choice == NONE:
            self.write(None)
        else:
            fields = self._fields_now()
            # An address or a range means something else to another driver.
            shared = {
                key: value
                for key, value in old.items()
                if (new := fields.get(key.strip().casefold()))
                and (shape.key == "kind" or new == self._fields.get(new.key))
            }
            table = self._set_aside.get(choice) or {shape.key: choice, **shared}
            self.draft.update(self.place, table)
        self._build()


def _grid() -> QGridLayout:
    grid = QGridLayout()
    grid.setHorizontalSpacing(10)
    grid.setVerticalSpacing(4)
    grid.setColumnStretch(2, 1)
    return grid


def _add_row(
    grid: QGridLayout, title: str, editor: QWidget, help_: str, *, wide: bool
) -> list[QWidget]:
    line, label = grid.rowCount(), Label(title, wrap=True)
    label.setFixedWidth(TITLE_WIDTH)
    remark = Label(help_, "muted", wrap=True)
    for text in (label, remark):
        text.setAlignment(Qt.AlignmentFlag.AlignTop)
        text.setContentsMargins(0, 4, 0, 0)
    grid.addWidget(label, line, 0)
    if wide:
        grid.addWidget(editor, line, 1, 1, 2)
        return [label, editor]
    editor.setFixedWidth(INPUT_WIDTH)
    grid.addWidget(editor, line, 1, Qt.AlignmentFlag.AlignTop)
    grid.addWidget(remark, line, 2)
    return [label, editor, remark]
