"""Choose and edit the rig, and see whether each device answers."""

from functools import partial
from pathlib import Path

from PySide6.QtGui import QColor
from PySide6.QtWidgets import QFileDialog, QHeaderView, QMenu, QTreeWidgetItem, QWidget

from gui.common import (
    Card,
    Label,
    Progress,
    button,
    plain_tip,
    row,
    run_task,
    set_role,
    show_error,
    theme,
)
from gui.common.errors import ask
from gui.common.widgets import ElidedLabel, table
from gui.forms import Editor
from gui.forms.draft import Draft, Place
from gui.setup.connection import RigConnection
from gui.setup.files import SIMULATOR, TOML, remember_rig, save_draft, simulator_for, usual_folder
from gui.setup.model.devices import ROLES, DeviceCheck, check_role, live_text
from gui.setup.model.reviewing import drivers_of, is_rig_file
from gui.setup.panels.alarms import AlarmPanel
from gui.setup.sections.base import SetupSection
from gui.setup.session import Session
from rig.errors import InputError
from rig.plan import Problem, RigFile, templates
from rig.plan.shapes import ModelTable, SettingField, fields_of

_OTHERS = {
    "general": "Name and safety",
    "calibration": "Calibration folder",
    "notify": "Notification",
    "simulation": "Simulated specimen",
}
_ENTRIES = {role: role.replace("_", " ").capitalize() for role in ROLES} | _OTHERS


class RigSection(SetupSection):
    heading = "Rig"

    def __init__(self, session: Session, connection: RigConnection) -> None:
        super().__init__(session, connection)
        self.chosen = "frame"
        self._checks: dict[str, DeviceCheck] = {}
        self._checked_text = ""  # of the rig to which those belong
        self._checking = False
        self.columns.addWidget(self._devices_card(), 5)
        self.form = self.add_form(card := Card())
        self.alarms = AlarmPanel(session)
        self.alarms.stored.connect(self.rebuild)
        self.lockable.append(self.alarms)
        card.body.addWidget(self.alarms)
        self.columns.addWidget(card, 7)

    def _devices_card(self) -> Card:
        card = Card()
        self.name = ElidedLabel(role="heading")
        self.template = button("New from")
        self.template.setMenu(menu := QMenu(self.template))
        for name in filter(templates.is_rig_template, templates.template_names()):
            title = templates.template_title(name).replace("&", "&&")
            menu.addAction(title, partial(self.use_template, name))
        self.open, self.save_button = button("Open…", self._open), button("Save…", self.save)
        self.check = button("Check the devices", self._check)
        self.check.setToolTip("Read each device once, uncalibrated. Nothing moves.")
        tools = QWidget()
        tools.setLayout(row(self.template, self.open, self.save_button, None, self.check))
        self.lockable.append(tools)
        self.list = table("Part", "Driver", "State", "Reading")
        self.list.header().setSectionResizeMode(3, QHeaderView.ResizeMode.Stretch)
        self.items = {key: QTreeWidgetItem(self.list, [text]) for key, text in _ENTRIES.items()}
        self.list.currentItemChanged.connect(self._item_chosen)
        self.detail = Label(wrap=True)
        card.body.addWidget(self.name)
        card.body.addWidget(tools)
        card.body.addWidget(self.list, 1)
        card.body.addWidget(self.detail)
        return card

    def use_template(self, name: str) -> None:
        if name == SIMULATOR:
            self.use(simulator_for(self.session.plan))
        else:
            self.use(Draft(templates.template_text(name), name))

    def use(self, rig: Draft) -> None:
        question = "Your changes to the present rig are not saved."
        if not self.session.rig.modified or ask(self, question, "Discard"):
            self.connection.close()
            self.session.use_rig(rig)
            remember_rig(rig)

    def save(self) -> bool:
        saved = save_draft(self, self.session.rig, "rig")
        if saved:
            remember_rig(self.session.rig)
        return saved

    def problems(self) -> list[Problem]:
        return list(self.session.review.rig_problems)

    def rebuild(self) -> None:
        self.choose(self.chosen)

    def choose(self, key: str) -> None:
        rig, fields = self.session.rig, fields_of(RigFile)
        self.chosen = key
        self.list.blockSignals(True)
        self.list.setCurrentItem(self.items[key])
        self.list.blockSignals(False)
        self.form.clear()
        self.alarms.setVisible(key == "notify")
        if key == "general":
            whole = SettingField("", ModelTable(RigFile), required=True)
            self.form.add(rig, (), whole, "Rig", [*_ENTRIES, "safety"])
            self.form.add(rig, ("safety",), fields["safety"], "Safety")
        else:
            self.form.add(rig, (key,), fields[key], _ENTRIES[key])
        self.show_review()
        self.show_live()

    def editor(self, place: Place) -> Editor:
        self.choose(_entry_of(place))
        return super().editor(place)

    def show_review(self) -> None:
        rig = self.session.rig
        self.form.follow()
        self.alarms.refresh()
        if self.session.settled:
            self.form.show_problems(
                [p for p in self.problems() if _entry_of(p.path) == self.chosen]
            )
        file = rig.path.name if rig.path else rig.source
        if rig.path is None and file in templates.template_names():
            file = templates.template_title(file)
        if rig.path is None and rig.modified:
            file = "New rig"  # its template's title may no longer be true
        name = f"{rig.get(('name',))}  ·  " if rig.get(("name",)) else ""
        self.name.set_text(f"{name}{file}{' (not saved)' * rig.modified}")

    def show_live(self) -> None:
        drivers, look = drivers_of(self.session.rig), theme()
        colours = {"good": look.good, "error": look.danger, "muted": look.muted}
        for key, item in self.items.items():
            state, role, reading, detail = self._state_of(key, key in drivers)
            driver = drivers.get(key, "none" if key in ROLES else "")
            for index, text in enumerate((driver, state, reading), start=1):
                item.setText(index, text)
            item.setForeground(2, QColor(colours[role]))
            item.setToolTip(3, plain_tip(reading))
            if key == self.chosen:
                self.detail.setText(detail[:600])
                set_role(self.detail, "error" if role == "error" else "muted")
        valid = self.session.settled and self.session.review.rig is not None
        self.check.setEnabled(valid and self.connection.rig_is_free and not self._checking)

    def _state_of(self, key: str, present: bool) -> tuple[str, str, str, str]:
        """Return the state, its weight, the reading and the details."""
        if any(_entry_of(problem.path) == key for problem in self.problems()):
            return "⚠ Settings", "error", "", ""
        snapshot = None if self.connection.stale else self.connection.snapshot
        if snapshot and (device := snapshot.status.devices.get(key)):
            if not device.ok:
                return "Fault", "error", device.message, device.message
            return "Live", "good", live_text(snapshot, key), device.description
        if self._checked_text == self.session.rig.text and (check := self._checks.get(key)):
            if not check.ok:
                return "Fault", "error", check.problem, check.problem
            detail = "\n".join([check.description, check.text, *check.notes])
            return "Answered", "good", check.text, detail
        return "Not read" if present else "", "muted", "", ""

    def _item_chosen(self, item: QTreeWidgetItem | None) -> None:
        self.choose(next((key for key, made in self.items.items() if made is item), self.chosen))

    def _open(self) -> None:
        start = self.session.rig.path or usual_folder()
        name, _ = QFileDialog.getOpenFileName(self, "Open a rig", str(start), TOML)
        try:
            if name and not is_rig_file((rig := Draft.open(Path(name))).text):
                raise InputError(f"{name}: not a rig file, for it names no device.")
        except (InputError, OSError) as error:
            show_error(self, error, "The rig cannot be opened")
        else:
            if name:
                self.use(rig)

    def _check(self) -> None:
        rig, text = self.session.review.rig, self.session.rig.text
        if rig is None:
            return

        def work(progress: Progress) -> dict[str, DeviceCheck]:
            checks = {}
            for done, role in enumerate(rig.devices):
                progress(done, len(rig.devices))
                checks[role] = check_role(rig, role)
            return checks

        def show(checks: dict[str, DeviceCheck]) -> None:
            self._checks, self._checked_text, self._checking = checks, text, False
            self.show_live()

        self._checking = True
        run_task(self, "Reading the devices", work, show, lambda: show({}))
        self.show_live()


def _entry_of(place: Place) -> str:
    return str(place[0]) if place and place[0] in _ENTRIES else "general"
