"""The ways to a new test: a template, or a plan of one's own."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFileDialog, QListWidgetItem

from gui.common import Card, Label, button, row
from gui.common.settings import last_folder
from gui.common.widgets import plain_list
from rig.plan import templates


class NewTestCard(Card):
    requested = Signal(object)  # a template's name, or the Path of a plan
    series_requested = Signal(str)  # a template's name

    def __init__(self) -> None:
        super().__init__("New test")
        self.templates = plain_list()
        for name in sorted(templates.template_names(), key=_place_in_list):
            if not templates.is_rig_template(name):
                item = QListWidgetItem(templates.template_title(name), self.templates)
                item.setData(Qt.ItemDataRole.UserRole, name)
        self._description = Label(role="muted", wrap=True)
        self._description.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._description.setFixedHeight(4 * self.fontMetrics().lineSpacing())
        self.templates.currentRowChanged.connect(self._describe_template)
        self.templates.itemDoubleClicked.connect(self._use_template)
        self.templates.setCurrentRow(0)
        self.use_template = button("Set up this test", self._use_template, "primary")
        self.body.addWidget(self.templates, 1)
        self.body.addWidget(self._description)
        self.new_series = button("New series…", lambda: self.series_requested.emit(self.template))
        self.new_series.setToolTip("Run this test on a table of specimens.")
        open_plan = button("Open a plan…", self.choose_plan)
        self.body.addLayout(row(self.use_template, self.new_series, None, open_plan))

    @property
    def template(self) -> str:
        return str(self.templates.currentItem().data(Qt.ItemDataRole.UserRole))

    def choose_plan(self) -> None:
        name, _ = QFileDialog.getOpenFileName(self, "Open a plan", last_folder(), "Plans (*.toml)")
        if name:
            self.requested.emit(Path(name))

    def _describe_template(self) -> None:
        opening = templates.template_text(self.template).partition("\n\n")[0].splitlines()[1:]
        self._description.setText(" ".join(x.lstrip("# ") for x in opening if x.startswith("#")))

    def _use_template(self) -> None:
        self.requested.emit(self.template)


def _place_in_list(template: str) -> tuple[bool, str]:
    return template != "demo", templates.template_title(template)
