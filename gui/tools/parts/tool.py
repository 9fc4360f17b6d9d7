"""What all tools do alike: a form on the left, the result on the right, and work on a thread."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QPushButton, QScrollArea, QVBoxLayout, QWidget

from gui.common import Card, Label, Notice, Progress, button, row, run_task, show_error
from gui.common.errors import message_for
from gui.common.widgets import Action, column
from gui.tools.parts.document import Block, Document, Words
from gui.tools.parts.files import FileList
from gui.tools.parts.form import OptionsForm
from gui.tools.parts.options import in_window_words
from rig.errors import InputError

Result = TypeVar("Result")
FORM_WIDTH = 410


class Tool(QWidget):
    """A subclass fills `form`, and gives `begin`, which the main button calls."""

    replay_requested = Signal(Path)
    report_requested = Signal(Path)
    law_chosen = Signal(object)  # the result of a fit, to predict a life with
    history_chosen = Signal(Path, str)  # a table and its column, to predict a life under

    def __init__(self, title: str, purpose: str, verb: str) -> None:
        super().__init__()
        self.busy = False
        self.files: FileList | None = None
        self.buttons: dict[str, QPushButton] = {}
        self._title, self._purpose = title, purpose
        self._changes = 0  # of the inputs
        self._current = False  # the result is that of the inputs as they stand
        self.go = button(verb, self._begin, "primary")
        self._inputs = QWidget()
        self._inputs.setObjectName("panel")
        self.form = QVBoxLayout()
        self.form.setSpacing(8)
        self.form.setContentsMargins(0, 0, 4, 0)
        # A stretch, since a layout that is aligned at the top squeezes its wrapped labels.
        panel = column(self._inputs, 0, 0)
        panel.addLayout(self.form)
        panel.addStretch(1)
        scroller = QScrollArea(widgetResizable=True)
        scroller.setFrameShape(QScrollArea.Shape.NoFrame)
        scroller.setWidget(self._inputs)
        left = Card(title)
        left.setFixedWidth(FORM_WIDTH)
        left.body.addWidget(scroller, 1)
        left.body.addLayout(row(self.go, None))
        self.notice, self.document = Notice(), Document()
        self.result = Card()
        self._outputs = row(None)
        self.result.body.addWidget(self.notice)
        self.result.body.addWidget(self.document, 1)
        self.result.body.addLayout(self._outputs)
        layout = row(left, self.result)
        layout.setSpacing(12)
        self.setLayout(layout)
        self.clear_result()

    def begin(self) -> None:
        raise NotImplementedError

    def add_files(self, heading: str, files: FileList) -> FileList:
        self.files = files
        files.changed.connect(self.inputs_changed)
        self.add_heading(heading)
        self.form.addWidget(files)
        return files

    def add_heading(self, text: str) -> None:
        self.form.addWidget(Label(text, "strong"))

    def watch(self, form: OptionsForm) -> OptionsForm:
        form.edited.connect(self.inputs_changed)
        return form

    def add_output(self, text: str, action: Callable[[], object], role: str = "") -> None:
        """Add a button that works only while the result matches the inputs."""
        self.buttons[text] = made = button(text, action, role)
        made.setEnabled(False)
        self._outputs.insertWidget(self._outputs.count() - 1, made)

    def chosen_files(self, what: str) -> list[Path]:
        if self.files is None or not self.files.paths:
            raise InputError(f"Choose {what} first, or drop it on this page.")
        return list(self.files.paths)

    def inputs_changed(self) -> None:
        self._changes += 1
        if self._current:
            self._current = False
            self.notice.tell(f"This result is out of date. Press {self.go.text()}.", "warning")
            self._offer()

    def clear_result(self) -> None:
        self._current = False
        self.notice.tell("")
        self.document.show_blocks([Words(self._purpose, "muted")])
        self._offer()

    def show_result(self, blocks: Sequence[Block]) -> None:
        self._current = True
        self.notice.tell("")
        self.document.show_blocks(blocks)
        self._offer()

    def tell_written(self, path: Path, *actions: Action) -> None:
        self.notice.tell("")  # or a button of the same name would keep its old path
        opening: Action = "Open", lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(path))
        self.notice.tell(f"Saved as {path.name}.", "info", actions or [opening])

    def run(
        self,
        title: str,
        work: Callable[[Progress], Result],
        on_done: Callable[[Result], object],
        on_failure: Callable[[], object] | None = None,
    ) -> None:
        """Do one thing at a time."""

        def worded(progress: Progress) -> Result:
            try:
                return work(progress)
            except ValueError as error:
                if (message := message_for(error)) is None:
                    raise
                raise InputError(in_window_words(message)) from error

        def done(result: Result) -> None:
            self._set_busy(False)
            on_done(result)
            if self._changes != changes:  # a file was dropped meanwhile
                self.inputs_changed()

        def failed() -> None:
            self._set_busy(False)
            if on_failure:
                on_failure()

        changes = self._changes
        self._set_busy(True)
        run_task(self, title, worded, done, failed)

    def reads(self, path: Path) -> bool:
        """Say whether a file that is dropped on this tool is meant for it."""
        return path.suffix.casefold() != ".toml"

    def offered(self, text: str) -> bool:
        """Say whether this output makes sense for the present result."""
        return True

    def _begin(self) -> None:
        try:
            self.begin()
        except InputError as error:
            show_error(self, in_window_words(str(error)), self._title)

    def _set_busy(self, busy: bool) -> None:
        self.busy = busy
        self._inputs.setEnabled(not busy)
        self.go.setEnabled(not busy)
        self._offer()

    def _offer(self) -> None:
        for text, made in self.buttons.items():
            made.setEnabled(self._current and not self.busy and self.offered(text))
