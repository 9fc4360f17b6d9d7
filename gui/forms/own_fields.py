"""The editor of the lab's own fields."""

from functools import partial

from PySide6.QtWidgets import QWidget

from gui.common import Label, button, row, set_role
from gui.common.widgets import column
from gui.forms.draft import Draft, Place
from gui.forms.editor import Editor
from gui.forms.entries import shown_text
from gui.forms.inputs import PlainLine
from rig.plan.shapes import SettingField


class OwnFieldsEditor(Editor):
    """A line for each name and its text. A line that cannot be kept says so."""

    wide = True

    def __init__(self, draft: Draft, place: Place, field: SettingField) -> None:
        super().__init__(draft, place, field)
        self.lines: list[tuple[PlainLine, PlainLine]] = []
        self._holder = column(holder := QWidget(), spacing=4)
        self.add_button = button("Add a field", lambda: self._add("", "").setFocus(), "small")
        self.remark = Label(role="error", wrap=True)
        self.body.addWidget(holder)
        self.body.addLayout(foot := row(self.add_button, self.remark))
        foot.setStretchFactor(self.remark, 1)
        for name, text in (self.value if isinstance(self.value, dict) else {}).items():
            self._add(name, shown_text(text))

    def _add(self, name: str, text: str) -> PlainLine:
        pair, line = (PlainLine(name, "Name"), PlainLine(text, "Text")), QWidget()
        remove = button("×", partial(self._remove, pair, line), "small")
        remove.setToolTip("Remove")
        line.setLayout(row(*pair, remove))
        for made in pair:
            made.textChanged.connect(self._write)
        self.lines.append(pair)
        self._holder.addWidget(line)
        return pair[0]

    def _remove(self, pair: tuple[PlainLine, PlainLine], line: QWidget) -> None:
        self.lines.remove(pair)
        line.hide()
        line.deleteLater()
        self._write()

    def _write(self) -> None:
        table: dict[str, str] = {}
        lost = False
        for name_line, text_line in self.lines:
            name, text = name_line.text().strip(), text_line.text()
            wrong = name in table or bool(text and not name)
            set_role(name_line, "error" if wrong else "")
            lost = lost or wrong
            if name and not wrong:
                table[name] = text
        self.remark.setText("A field is kept only if it has a name of its own." if lost else "")
        self.write(table or None)
