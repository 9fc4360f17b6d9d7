"""The dialog in which a finished test is annotated or corrected, and its revisions are read."""

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import (
    QDialog,
    QLineEdit,
    QPlainTextEdit,
    QTabWidget,
    QTreeWidgetItem,
    QWidget,
)

from gui.common import Card, Label, Notice, button, row, run_task, settings
from gui.common.errors import ask, message_for
from gui.common.widgets import ElidedLabel, column, table
from gui.library.revision_forms import (
    NoteForm,
    PhotographForm,
    RevisionForm,
    SpecimenForm,
    ValidityForm,
)
from rig.errors import InputError
from rig.recording.access import open_ended
from rig.recording.corrected import Correction
from rig.recording.corrections import account_name, correctable

PICTURE_SIZE = 220, 165


@dataclass(frozen=True)
class EarlierRevision:
    created: str
    by: str
    what: str
    text: str
    correction: Correction | None = None  # None for a choice of analysis


@dataclass(frozen=True)
class RevisedTest:
    name: str
    invalid: str | None
    specimen: dict[str, str | float]
    revisions: list[EarlierRevision]  # newest first


def read_revised(path: Path) -> RevisedTest:
    with open_ended(path) as recording:
        found = [EarlierRevision(c.created, c.by, c.what, c.text, c) for c in recording.corrections]
        found += [
            EarlierRevision(revision.created, "", f"Analysis: {revision.name}", revision.note)
            for revision in recording.analysis_revisions
        ]
        found.sort(key=lambda revision: revision.created)
        specimen = correctable(recording.plan) if recording.plan else {}
        return RevisedTest(recording.header.name, recording.invalid, specimen, found[::-1])


class RevisionsDialog(QDialog):
    """It blocks nothing, so that Stop stays within reach."""

    stored = Signal(bool)  # whether results may have changed

    def __init__(self, parent: QWidget, path: Path, test: RevisedTest) -> None:
        super().__init__(parent)
        self.path, self._test = path, test
        self.setWindowTitle(f"Revise {path.name}")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.note, self.photograph = NoteForm(), PhotographForm()
        self.validity, self.specimen = ValidityForm(), SpecimenForm()
        self.forms = QTabWidget()
        for form in (self.note, self.photograph, self.validity, self.specimen):
            self.forms.addTab(form, form.title)
        self.forms.currentChanged.connect(self._name_the_button)
        self.by = QLineEdit(str(settings().value("reviser") or account_name()))
        self.save = button("", self._save, "primary")
        self.heading, self.notice = ElidedLabel(role="heading"), Notice()
        new = Card()
        new.body.addWidget(self.forms, 1)
        new.body.addWidget(self.notice)
        new.body.addLayout(row(Label("Your name"), self.by, self.save))
        cards = row(new, self._history_card())
        cards.setSpacing(12)
        cards.setStretch(0, 4)
        cards.setStretch(1, 5)
        layout = column(self, 12, 10)
        layout.addWidget(self.heading)
        layout.addLayout(cards, 1)
        promise = "A revision is added to the recording for good. Nothing measured is rewritten."
        layout.addLayout(row(Label(promise, "muted"), None, button("Close", self.reject)))
        self.resize(1040, 600)
        self._show(test)

    def _history_card(self) -> Card:
        card = Card("Earlier revisions")
        self.history = table("When", "Who", "What", "Note or reason")
        self.history.currentItemChanged.connect(self._show_chosen)
        self.text = QPlainTextEdit(readOnly=True)
        self.text.setFixedHeight(PICTURE_SIZE[1])
        self.picture = Label()
        self.picture.setFixedSize(*PICTURE_SIZE)
        card.body.addWidget(self.history, 1)
        self.history.ensurePolished()  # or its first rows lose their padding
        card.body.addLayout(row(self.text, self.picture))
        return card

    @property
    def form(self) -> RevisionForm:
        form = self.forms.currentWidget()
        assert isinstance(form, RevisionForm)
        return form

    def _show(self, test: RevisedTest) -> None:
        self._test = test
        parts = test.name, test.specimen.get("material"), test.specimen.get("label"), self.path.name
        self.heading.set_text(" · ".join(str(part) for part in parts if part))
        self.validity.show_mark(test.invalid)
        self.specimen.show_values(test.specimen)
        self.history.clear()
        for revision in test.revisions:
            cells = _local(revision.created), revision.by, revision.what, revision.text
            QTreeWidgetItem(self.history, list(map(_short, cells)))
        if first := self.history.topLevelItem(0):
            self.history.setCurrentItem(first)
        self._show_chosen()
        self._name_the_button()

    def _name_the_button(self) -> None:
        self.save.setText(self.form.action)
        self.notice.tell("")

    def _chosen(self) -> EarlierRevision | None:
        place = self.history.currentIndex().row()
        return self._test.revisions[place] if 0 <= place < len(self._test.revisions) else None

    def _show_chosen(self) -> None:
        chosen = self._chosen()
        self.text.setPlainText(f"{chosen.what}\n{chosen.text}" if chosen else "There is none yet.")
        self.picture.hide()
        if chosen and (correction := chosen.correction) and correction.kind == "photograph":
            path = self.path
            show = partial(self._show_picture, chosen)
            run_task(self, "Reading the photograph", lambda _: _thumbnail(path, correction), show)

    def _show_picture(self, revision: EarlierRevision, image: QImage) -> None:
        if revision is self._chosen():
            self.picture.setPixmap(QPixmap.fromImage(image))
            self.picture.show()

    def _save(self) -> None:
        form, path, by = self.form, self.path, self.by.text().strip()
        if problem := form.missing() or ("" if by else "Give your name."):
            self.notice.tell(problem, "warning")
            return
        store = form.storing(path, by)

        def done(outcome: RevisedTest | str) -> None:
            self._enable()
            if isinstance(outcome, str):
                self.notice.tell(outcome, "warning")
                return
            settings().setValue("reviser", by)
            form.clear()
            self._show(outcome)
            self.notice.tell("The revision is stored.")
            self.stored.emit(form in (self.validity, self.specimen))

        self._enable(False)
        work = partial(_store, store, path)
        run_task(self, f"Revising {path.name}", lambda _: work(), done, self._enable)

    def _enable(self, enabled: bool = True) -> None:
        self.forms.setEnabled(enabled)
        self.save.setEnabled(enabled)

    def reject(self) -> None:
        """Lose neither what was typed nor the outcome of a revision that is being stored."""
        forms = self.note, self.photograph, self.validity, self.specimen
        question = "What you have entered is not stored yet."
        if not self.save.isEnabled():
            return
        if not any(form.edited for form in forms) or ask(self, question, "Discard"):
            super().reject()


def _store(store: Callable[[], None], path: Path) -> RevisedTest | str:
    """Return the test as it is afterwards, or why the revision was refused."""
    try:
        store()
    except (InputError, OSError) as error:
        return str(message_for(error)).replace(f"{path}: ", f"{path.name}: ")
    return read_revised(path)


def _thumbnail(path: Path, correction: Correction) -> QImage:
    from PIL import Image, ImageOps  # Qt reads fewer formats

    with open_ended(path) as recording:
        data = recording.photograph(correction)
    with Image.open(io.BytesIO(data)) as image:
        small = ImageOps.contain(ImageOps.exif_transpose(image).convert("RGB"), PICTURE_SIZE)
    layout = small.width, small.height, 3 * small.width, QImage.Format.Format_RGB888
    return QImage(small.tobytes(), *layout).copy()


def _local(moment: str) -> str:
    with suppress(ValueError, OverflowError, OSError):
        return f"{datetime.fromisoformat(moment).astimezone():%Y-%m-%d %H:%M}"
    return moment


def _short(text: str) -> str:
    line = " ".join(text.split())
    return line if len(line) <= 30 else f"{line[:29]}…"
