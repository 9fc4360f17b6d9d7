"""The choices of the growth analysis, with undo."""

from collections.abc import Mapping
from dataclasses import replace

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QKeySequence
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFormLayout,
    QTreeWidgetItem,
    QWidget,
)

from analysis.growth.held import HELD_FREQUENCY
from analysis.growth.points import RATE_METHODS, RATIO_CHANGES, GrowthPoint, SkippedStart
from analysis.growth.tally import BY_HAND, Growth
from gui.common import Label, button, plain_tip, row, theme
from gui.common.widgets import column, table
from gui.plots.paris import law_text
from gui.replay.step_start import StepStartFields
from rig.live.formats import number, scientific
from rig.live.tally import skipped_start
from rig.plan import Plan
from rig.records import CrackFlag
from rig.results.growth import GrowthOptions

METHOD_NAMES = {
    "auto": "Automatic",
    "step": "One line per step",
    "secant": "Secant",
    "seven-point": "Seven-point",
    "power": "Power function",
}
SIDES = ("left", "right")


class AnalysisPanel(QWidget):
    changed = Signal()  # see `options`
    save_requested = Signal()
    tip_chosen = Signal(str)  # the side that the next click in the picture sets, or ""
    reading_stepped = Signal(bool)  # true for the next one
    strike_requested = Signal()

    def __init__(self, plan: Plan, options: GrowthOptions, has_pictures: bool) -> None:
        super().__init__()
        self._plan = plan
        self._history = [(options, "")]  # each state, and the change that led to it
        self._place = 0
        self._saved = options
        self._growth: Growth | None = None
        self.law = Label(role="strong", wrap=True)
        self.method, self.convention = QComboBox(), QComboBox()
        for name in RATE_METHODS:
            self.method.addItem(METHOD_NAMES.get(name, name), name)
        self.convention.addItems(plan.specimen.conventions)
        self.method.currentIndexChanged.connect(self._choose_method)
        self.convention.currentTextChanged.connect(self._choose_convention)
        self.start = StepStartFields()
        self.start.chosen.connect(self._choose_start)
        self.tips = {
            side: button(side.title(), role="small")
            for side, notch in zip(SIDES, plan.specimen.notches, strict=True)
            if notch and has_pictures
        }
        for side, made in self.tips.items():
            made.setCheckable(True)
            made.setToolTip(f"Then click where the {side} tip is in the picture")
            made.clicked.connect(lambda on, side=side: self.choose_tip(side if on else ""))
        self.follow = QCheckBox("Follow")
        self.follow.setToolTip("Let the tracker measure this and the later stored pictures again")
        self.earlier = button("‹", lambda: self.reading_stepped.emit(False), "small")
        self.later = button("›", lambda: self.reading_stepped.emit(True), "small")
        self.earlier.setToolTip("Go to the crack reading before")
        self.later.setToolTip("Go to the next crack reading")
        self.strike = button("Strike out", self.strike_requested.emit, "small")
        self.strike.setToolTip("Take the reading that is shown out of the results, or put it back")
        self.points = table("Step", "G (J/m²)", "mm/cycle")
        self.points.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.points.itemChanged.connect(self._tick)
        self.undo = button("Undo", lambda: self._go(self._place - 1), "small")
        self.redo = button("Redo", lambda: self._go(self._place + 1), "small")
        self.undo.setShortcut(QKeySequence.StandardKey.Undo)
        self.redo.setShortcut(QKeySequence.StandardKey.Redo)
        self.save = button("Save", self.save_requested.emit, "small")
        self.save.setShortcut(QKeySequence.StandardKey.Save)
        self.save.setToolTip("Store these choices as a revision, beside the untouched data")
        self.reset = button("Reset", self._reset, "small")
        self.reset.setToolTip("Go back to the analysis as it was recorded")
        form = QFormLayout(verticalSpacing=4)
        form.addRow(Label("Rate", "muted"), self.method)
        form.addRow(Label("G", "muted"), self.convention)
        if self.tips:
            form.addRow(Label("Set tip", "muted"), row(*self.tips.values(), self.follow))
        form.addRow(Label("Reading", "muted"), row(self.earlier, self.later, self.strike))
        layout = column(self, 0, 6)
        layout.addWidget(self.law)
        layout.addLayout(form)
        layout.addWidget(self.start)
        layout.addWidget(self.points, 1)
        layout.addLayout(row(self.undo, self.redo, self.reset, self.save))
        self._show_options()

    @property
    def options(self) -> GrowthOptions:
        return self._history[self._place][0]

    @property
    def unsaved(self) -> bool:
        return self.options is not self._saved

    @property
    def changes(self) -> str:
        return "; ".join(what for _, what in self._history[1 : self._place + 1])

    @property
    def chosen_tip(self) -> str:
        return next((side for side, made in self.tips.items() if made.isChecked()), "")

    def choose_tip(self, side: str) -> None:
        for name, made in self.tips.items():
            made.setChecked(name == side)
        self.tip_chosen.emit(side)

    def change(self, options: GrowthOptions, what: str) -> None:
        self._history[self._place + 1 :] = [(options, what)]
        self._go(self._place + 1)

    def mark_saved(self, options: GrowthOptions) -> None:
        self._saved = options
        self._show_options()

    def toggle_point(self, step: int, index: int) -> None:
        excluded, points = (
            self.options.excluded,
            (*self._growth.points, *self._growth.held) if self._growth else (),
        )
        if index and (step, 0) in excluded:
            # The whole step was left out: name its points one by one, so that one can return.
            excluded = excluded - {(step, 0)} | {p.key for p in points if p.step == step}
        verb = "included" if (step, index) in excluded else "excluded"
        options = replace(self.options, excluded=excluded ^ {(step, index)})
        self.change(options, f"point {_name(step, index)} {verb}")

    def show_reading(self, reading: Mapping[str, float]) -> None:
        struck = int(reading.get("flags", 0)) & CrackFlag.STRUCK_OUT
        self.strike.setText("Put back" if struck else "Strike out")
        self.strike.setEnabled(bool(reading))

    def show_growth(self, growth: Growth) -> None:
        if growth is self._growth:
            return
        self._growth = growth
        self.law.setText(law_text(growth.paris, "\n") if growth.paris else growth.reason)
        scrolled = self.points.verticalScrollBar().value()
        self.points.clear()
        self.points.addTopLevelItems([_item(point) for point in (*growth.points, *growth.held)])
        self.points.doItemsLayout()
        self.points.verticalScrollBar().setValue(scrolled)

    def _go(self, place: int) -> None:
        self._place = place
        self._show_options()
        self.changed.emit()

    def _show_options(self) -> None:
        options, place, history = self.options, self._place, self._history
        self.method.setCurrentIndex(self.method.findData(options.method))
        self.convention.setCurrentText(options.convention or self._plan.convention)
        self.start.show_start(options.start or skipped_start(self._plan))
        self.undo.setEnabled(place > 0)
        self.undo.setToolTip(history[place][1])
        self.redo.setEnabled(place + 1 < len(history))
        self.save.setEnabled(self.unsaved)
        as_recorded = options.corrections is None and options.settings == GrowthOptions().settings
        self.reset.setEnabled(not as_recorded)

    def _choose_method(self) -> None:
        method = self.method.currentData()
        if method != self.options.method:
            # Another method has other points. Only a whole step stays left out.
            excluded = frozenset(key for key in self.options.excluded if key[1] == 0)
            self.change(replace(self.options, method=method, excluded=excluded), f"rate: {method}")

    def _choose_convention(self, convention: str) -> None:
        if convention != (self.options.convention or self._plan.convention):
            self.change(replace(self.options, convention=convention), f"convention: {convention}")

    def _choose_start(self, start: SkippedStart, what: str) -> None:
        as_planned = start == skipped_start(self._plan)
        self.change(replace(self.options, start=None if as_planned else start), what)

    def _reset(self) -> None:
        self.change(GrowthOptions(), "back to the recorded analysis")

    def _tick(self, item: QTreeWidgetItem) -> None:
        self.toggle_point(*item.data(0, Qt.ItemDataRole.UserRole))


def _name(step: int, index: int) -> str:
    return f"{step}.{index}" if index else str(step)


def _item(point: GrowthPoint) -> QTreeWidgetItem:
    rate = scientific(point.rate) + "/s" * (point.frequency == HELD_FREQUENCY)
    item = QTreeWidgetItem([_name(*point.key), number(point.tearing_energy), rate])
    counts = point.excluded in ("", RATIO_CHANGES)
    item.setData(0, Qt.ItemDataRole.UserRole, point.key)
    item.setCheckState(0, Qt.CheckState.Checked if counts else Qt.CheckState.Unchecked)
    if not counts and point.excluded != BY_HAND:
        item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsUserCheckable)
    for place in range(3):
        item.setToolTip(place, plain_tip(point.excluded or f"{point.pictures} pictures"))
        if not counts:
            item.setForeground(place, QColor(theme().faint))
    return item
