"""The load program: its steps, the form of one, and a plot of all."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QMenu, QSplitter, QTreeWidgetItem, QWidget

from gui.common import Card, Label, button, plain_tip, row, theme, themes
from gui.common.widgets import table
from gui.forms import Editor
from gui.forms.draft import Place
from gui.setup.connection import RigConnection
from gui.setup.model.steps import is_group, new_step, step_places, step_summary
from gui.setup.pictures.program import ProgramPlot
from gui.setup.sections.base import SetupSection
from gui.setup.session import Session
from rig.live.wording import problem_text
from rig.plan import STEPS, Plan
from rig.plan.shapes import Many, SettingField, fields_of


class StepsSection(SetupSection):
    heading = "Steps"
    plan_keys = ("step",)

    def __init__(self, session: Session, connection: RigConnection) -> None:
        super().__init__(session, connection)
        self.chosen: Place | None = ("step", 0)
        self._items: dict[Place, QTreeWidgetItem] = {}
        form_card, plot_card = Card(), Card()
        self.form = self.add_form(form_card)
        self.plot = ProgramPlot()
        self.plot.step_clicked.connect(self.choose)
        plot_card.body.addWidget(self.plot)
        plot_card.body.setContentsMargins(8, 6, 8, 4)
        splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=12)
        splitter.addWidget(self._list_card())
        splitter.addWidget(plot_card)
        splitter.setSizes([2400, 3400])
        self.columns.addWidget(splitter, 1)
        self.columns.addWidget(form_card, 1)
        themes.changed.connect(self._label_items)

    def _list_card(self) -> Card:
        card = Card()
        self.list = table("Step", "What")
        self.list.setHeaderHidden(True)
        self.list.setItemsExpandable(False)
        self.list.header().setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        self.list.currentItemChanged.connect(self._item_chosen)
        self.add = button("Add")
        self.add.setMenu(menu := QMenu(self.add))
        for kind in STEPS:
            menu.addAction(kind.capitalize(), partial(self.add_step, kind))
        self.add.setToolTip("After the chosen step; into the group, if a Repeat is chosen.")
        self.copy, self.remove = button("Copy", self._copy), button("Remove", self._remove)
        self.up = button("Up", lambda: self._move(-1))
        self.down = button("Down", lambda: self._move(1))
        self.group = button("Repeat", self._group)
        self.group.setToolTip("Put the chosen step into a group that is repeated.")
        tools = QWidget()
        tools.setLayout(row(self.add, self.copy, self.group, self.remove, None, self.up, self.down))
        self.lockable.append(tools)
        self._problem = Label(role="error", wrap=True)
        card.body.addWidget(self.list, 1)
        card.body.addWidget(self._problem)
        card.body.addWidget(tools)
        return card

    def rebuild(self) -> None:
        self.list.blockSignals(True)
        self.list.clear()
        self._items = {}
        for place in step_places(self.session.plan):
            item = QTreeWidgetItem(self._items.get(place[:-2]) or self.list)
            self._items[place] = item
        self.list.expandAll()
        self.list.blockSignals(False)
        self._label_items()
        self.choose(self.chosen if self.chosen in self._items else next(iter(self._items), None))

    def choose(self, place: Place | None) -> None:
        self.chosen = place if place in self._items else None
        self.form.clear()
        if (place := self.chosen) is not None:
            self.list.blockSignals(True)
            self.list.setCurrentItem(self._items[place])
            self.list.blockSignals(False)
            steps = fields_of(Plan)["step"].shape
            assert isinstance(steps, Many)
            field = SettingField("step", steps.item, required=True)
            self.form.add(self.session.plan, place, field, f"Step {_number(place)}", ["step"])
        for made in (self.copy, self.remove, self.group):
            made.setEnabled(place is not None)
        self.up.setEnabled(_beside(place, -1) in self._items)
        self.down.setEnabled(_beside(place, 1) in self._items)
        self.show_review()

    def editor(self, place: Place) -> Editor:
        self.choose(self._step_of(place))
        return super().editor(place)

    def show_review(self) -> None:
        if step_places(self.session.plan) != list(self._items):  # a step became a group
            self.rebuild()
            return
        self.form.follow()
        self._label_items()
        if self.session.settled:
            problems = self.problems()
            self.form.show_problems([p for p in problems if self._step_of(p.path) == self.chosen])
            general = [p.cause for p in problems if self._step_of(p.path) is None]
            text = " ".join(map(problem_text, general)) if self._items else "Add a step."
            self._problem.setText(text)
            self._problem.setVisible(bool(text))
            self.plot.show_outline(self.session.review.outline, self.chosen)

    def add_step(self, kind: str) -> None:
        plan, place = self.session.plan, self.chosen or ("step", -1)
        if self.chosen and is_group(plan, place):
            last = [p for p in self._items if p[:-2] == place]
            place = last[-1] if last else (*place, "step", -1)
        self._insert_after(place, new_step(kind))

    def _copy(self) -> None:
        if self.chosen:
            self._insert_after(self.chosen, self.session.plan.get(self.chosen))

    def _insert_after(self, place: Place, step: object) -> None:
        self.chosen = _beside(place, 1)
        self.session.plan.insert(place[:-1], int(place[-1]) + 1, step)
        self.rebuild()

    def _group(self) -> None:
        if place := self.chosen:
            plan = self.session.plan
            plan.set(place, {"kind": "repeat", "times": 2, "step": [plan.get(place)]})
            self.rebuild()

    def _remove(self) -> None:
        if place := self.chosen:
            self.chosen = place if _beside(place, 1) in self._items else _beside(place, -1)
            self.session.plan.remove(place[:-1], int(place[-1]))
            self.rebuild()

    def _move(self, by: int) -> None:
        if place := self.chosen:
            self.chosen = _beside(place, by)
            self.session.plan.move(place[:-1], int(place[-1]), int(place[-1]) + by)
            self.rebuild()

    def _item_chosen(self, item: QTreeWidgetItem | None) -> None:
        self.choose(next((place for place, made in self._items.items() if made is item), None))

    def _step_of(self, path: Place) -> Place | None:
        return next((path[:n] for n in range(len(path), 0, -1) if path[:n] in self._items), None)

    def _label_items(self) -> None:
        wrong = {self._step_of(problem.path) for problem in self.problems()}
        for place, item in self._items.items():
            kind, what = step_summary(self.session.plan, place)
            item.setText(0, f"{_number(place)}  {kind}{'  ⚠' * (place in wrong)}")
            item.setText(1, what)
            item.setToolTip(1, plain_tip(what))
            item.setForeground(0, QColor(theme().danger if place in wrong else theme().text))


def _number(place: Place) -> str:
    return ".".join(str(part + 1) for part in place if isinstance(part, int))


def _beside(place: Place | None, by: int) -> Place | None:
    return (*place[:-1], int(place[-1]) + by) if place else None
