"""Editors of several values."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QFrame, QInputDialog, QPushButton

from gui.common import Label, button, row
from gui.common.widgets import column
from gui.forms.draft import Draft, Place, as_list
from gui.forms.editor import Editor, empty
from gui.forms.entries import shown_text, typed_value
from gui.forms.inputs import PlainLine
from rig.live.wording import title_of
from rig.plan.shapes import Many, ModelTable, Named, Row, Scalar, SettingField, Shape, Variant

MakeEditor = Callable[[Draft, Place, SettingField], Editor]


class NumbersEditor(Editor):
    """A fixed number of plain values, such as a region. All empty is none."""

    def __init__(
        self, draft: Draft, place: Place, field: SettingField, cells: list[Scalar]
    ) -> None:
        super().__init__(draft, place, field)
        self._cells = cells
        self.inputs = [PlainLine(shown_text(draft.get((*place, i)))) for i in range(len(cells))]
        for line, default in zip(self.inputs, field.default or (), strict=False):
            line.setPlaceholderText(shown_text(default))
        for line in self.inputs:
            line.textChanged.connect(self._write)
        self.body.addLayout(row(*self.inputs))

    def _write(self) -> None:
        values = [typed_value(i.text(), c) for i, c in zip(self.inputs, self._cells, strict=True)]
        filled = any(value is not None for value in values)
        self.write(["" if value is None else value for value in values] if filled else None)


class RowEditor(Editor):
    """A fixed number of values that have editors of their own, such as two quantities."""

    wide = True

    def __init__(
        self, draft: Draft, place: Place, field: SettingField, shape: Row, make: MakeEditor
    ) -> None:
        super().__init__(draft, place, field)
        for index, cell in enumerate(shape.cells):
            part = make(draft, (*place, index), SettingField(field.key, cell, required=True))
            part.writer = partial(self._write_cell, index)
            self.parts.append(part)
        self.body.addLayout(row(*self.parts))

    def _write_cell(self, index: int, value: object) -> None:
        values = [self.draft.get((*self.place, i)) for i in range(len(self.parts))]
        values[index] = value
        filled = any(v not in (None, "") for v in values) or isinstance(self.place[-1], int)
        self.write(["" if v is None else v for v in values] if filled else None)


class ListEditor(Editor):
    """Items that can be added and removed: levels, rows of a table, or whole tables."""

    def __init__(
        self, draft: Draft, place: Place, field: SettingField, shape: Many | Named, make: MakeEditor
    ) -> None:
        super().__init__(draft, place, field)
        self._shape, self._make = shape, make
        self._control: str | None = None
        self._framed = isinstance(shape.item, ModelTable | Variant)
        self.wide = self._framed or isinstance(shape, Named) or isinstance(shape.item, Row)
        self.remove_buttons: list[QPushButton] = []
        self._items = column(holder := QFrame(), spacing=4)
        self._holder = holder
        self.add_button = button("Add", self._add, "small")
        self.body.addWidget(holder)
        self.body.addLayout(row(self.add_button, None))
        self._build()

    def follow(self, control: str | None) -> None:
        self._control = control
        super().follow(control)

    def _keys(self) -> list[str | int]:
        if isinstance(self._shape, Named):
            return list(self.value) if isinstance(self.value, dict) else []
        shown_anyway = self.field.required and isinstance(self._shape.item, Scalar)
        return list(range(max(len(as_list(self.value)), shown_anyway)))

    def _build(self) -> None:
        empty(self._items)
        self.parts, self.remove_buttons = [], []
        self._extend()

    def _extend(self) -> None:
        keys = self._keys()
        for key in keys[len(self.parts) :]:
            self._add_item(key)
        for remove in self.remove_buttons:
            remove.setEnabled(len(keys) > 1 or not self.field.required)
        self._holder.setVisible(bool(keys))

    def _add_item(self, key: str | int) -> None:
        item = SettingField(self.field.key, self._shape.item, required=True)
        part = self._make(self.draft, (*self.place, key), item)
        part.follow(self._control)
        remove = button("Remove" if self._framed else "×", partial(self._remove, key), "small")
        remove.setToolTip("Remove")
        self.parts.append(part)
        self.remove_buttons.append(remove)
        name = key if isinstance(key, str) else f"{title_of(self.field.key)} {key + 1}"
        if self._framed:
            self._items.addLayout(row(Label(name, "strong"), remove, None))
            self._items.addWidget(part)
        else:
            named = [Label(name)] if isinstance(key, str) else []
            self._items.addLayout(line := row(*named, part, remove))
            line.setStretchFactor(part, 1)

    def _add(self) -> None:
        blank = _blank(self._shape.item)
        if isinstance(self._shape, Many):
            self.draft.insert(self.place, len(as_list(self.value)), blank)
        else:
            name = QInputDialog.getText(self, "fatigue-rig", "Name:")[0].strip()
            if not name or name in self._keys():
                return
            self.draft.set((*self.place, name), blank)
        self._extend()
        if self.parts[-1].input is not None:
            self.parts[-1].input.setFocus()

    def _remove(self, key: str | int) -> None:
        if isinstance(key, int):
            self.draft.remove(self.place, key)
        else:
            self.draft.set((*self.place, key), None)
        self._build()


def _blank(shape: Shape) -> object:
    if isinstance(shape, Row):
        return [_blank(cell) for cell in shape.cells]
    return {} if isinstance(shape, ModelTable | Variant) else ""
