"""One form for each kind of revision."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import (
    QFileDialog,
    QFormLayout,
    QFrame,
    QLineEdit,
    QPlainTextEdit,
    QScrollArea,
    QWidget,
)

from gui.common import Label, button, row
from gui.common.settings import last_folder
from gui.common.widgets import column
from rig.recording import corrections
from rig.recording.corrected import OWN_FIELD, key_title

PHOTOGRAPHS = "Pictures (*.jpg *.jpeg *.png *.tif *.tiff *.bmp *.webp);;All files (*)"
_SAY_WHY = "Say why. The reason is kept with the revision."


class RevisionForm(QWidget):
    """`text` is what the revision says: the note, the caption or the reason."""

    title = ""
    action = ""  # on the button that stores it

    def __init__(self, prompt: str) -> None:
        super().__init__()
        self.text = QPlainTextEdit(placeholderText=prompt, tabChangesFocus=True)
        self.body = column(self, 0, 8)
        self.body.setContentsMargins(0, 10, 0, 0)
        self.body.addWidget(self.text)

    @property
    def words(self) -> str:
        return self.text.toPlainText().strip()

    @property
    def edited(self) -> bool:
        return bool(self.words)

    def missing(self) -> str:
        """Return what has yet to be entered, if anything."""
        return "" if self.words else _SAY_WHY

    def storing(self, path: Path, by: str) -> Callable[[], None]:
        """Return what stores the revision. It touches no widget, and so can run on a thread."""
        raise NotImplementedError

    def clear(self) -> None:
        self.text.clear()


class NoteForm(RevisionForm):
    title, action = "Note", "Add the note"

    def __init__(self) -> None:
        super().__init__("What should a reader of this test know?")

    def missing(self) -> str:
        return "" if self.words else "Write the note first."

    def storing(self, path: Path, by: str) -> Callable[[], None]:
        return partial(corrections.add_note, path, self.words, by=by)


class PhotographForm(RevisionForm):
    title, action = "Photograph", "Add the photograph"

    def __init__(self) -> None:
        super().__init__("What does it show? This may stay empty.")
        self.file = QLineEdit(placeholderText="The picture's file")
        self.body.insertLayout(0, row(self.file, button("Choose…", self._choose)))

    def _choose(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Add a photograph", last_folder(), PHOTOGRAPHS)
        if name:
            self.file.setText(name)

    @property
    def edited(self) -> bool:
        return bool(self.words or self.file.text())

    def missing(self) -> str:
        return "" if self.file.text().strip() else "Choose the picture first."

    def storing(self, path: Path, by: str) -> Callable[[], None]:
        picture = self.file.text().strip()
        return partial(corrections.add_photograph, path, picture, self.words, by=by)

    def clear(self) -> None:
        super().clear()
        self.file.clear()


class ValidityForm(RevisionForm):
    title = "Validity"

    def __init__(self) -> None:
        super().__init__("Why? For example: broke in the grip.")
        self._invalid = False
        self.state = Label(wrap=True)
        self.body.insertWidget(0, self.state)

    def show_mark(self, invalid: str | None) -> None:
        self._invalid = invalid is not None
        self.action = "Mark it valid again" if self._invalid else "Mark it invalid"
        counts = "The test counts. Campaigns and fits leave out a test that is marked invalid."
        self.state.setText(counts if invalid is None else f"It is marked invalid: {invalid[:300]}")

    def storing(self, path: Path, by: str) -> Callable[[], None]:
        mark = corrections.mark_valid if self._invalid else corrections.mark_invalid
        return partial(mark, path, self.words, by=by)


class SpecimenForm(RevisionForm):
    title, action = "Specimen", "Correct it"

    def __init__(self) -> None:
        super().__init__("Why? For example: measured again after the test.")
        self.text.setFixedHeight(52)
        self.fields: dict[str, QLineEdit] = {}
        self._stored: dict[str, str] = {}
        self._area = QScrollArea(widgetResizable=True)
        self._area.setFrameShape(QFrame.Shape.NoFrame)
        self.body.insertWidget(0, self._area, 1)
        self.new_name = QLineEdit(placeholderText="Name of a new field")
        self.new_text = QLineEdit(placeholderText="Its text")
        self.body.insertLayout(1, row(self.new_name, self.new_text))

    def show_values(self, values: dict[str, str | float]) -> None:
        texts = {k: v if isinstance(v, str) else f"{v:g} mm" for k, v in values.items()}
        if texts == self._stored and self._area.widget():
            return  # and keep what is being typed
        self.fields = {key: QLineEdit(text) for key, text in texts.items()}
        self._stored = {key: field.text() for key, field in self.fields.items()}
        layout = QFormLayout(sheet := QWidget())
        sheet.setObjectName("panel")
        layout.setContentsMargins(0, 0, 6, 0)
        for key, field in self.fields.items():
            layout.addRow(Label(key_title(key)[:40]), field)
        if not values:
            layout.addRow(Label("This import describes no specimen.", "muted", wrap=True))
        for field in (self.new_name, self.new_text):
            field.setEnabled(bool(values))
        self._area.setWidget(sheet)

    @property
    def changes(self) -> dict[str, str]:
        typed = {key: field.text() for key, field in self.fields.items()}
        changes = {key: text for key, text in typed.items() if text != self._stored[key]}
        name, text = self._new_field
        return changes | ({OWN_FIELD + name: text} if name and text else {})

    @property
    def _new_field(self) -> tuple[str, str]:
        return self.new_name.text().strip(), self.new_text.text().strip()

    @property
    def edited(self) -> bool:
        return bool(self.words or self.changes or any(self._new_field))

    def missing(self) -> str:
        name, text = self._new_field
        if bool(name) != bool(text):
            return "A new field needs a name and a text."
        if name.casefold() in (key_title(key).casefold() for key in self.fields):
            return f"The specimen has “{name}” already. Correct it above."
        return super().missing() if self.changes else "Change a value first."

    def clear(self) -> None:
        super().clear()
        self.new_name.clear()
        self.new_text.clear()

    def storing(self, path: Path, by: str) -> Callable[[], None]:
        return partial(corrections.correct_specimen, path, self.changes, self.words, by=by)
