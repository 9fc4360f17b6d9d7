"""The table of specimens, which behaves as a spreadsheet does."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, Qt, QTimer
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence, QPalette
from PySide6.QtWidgets import (
    QApplication,
    QHeaderView,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
)

from gui.common import plain_tip, show_error, theme
from gui.series.session import SeriesSession
from rig.errors import InputError
from rig.live.wording import problem_text, title_of
from rig.recording.corrected import OWN_FIELD
from rig.series.file import SpecimenRow
from rig.series.pasting import pasted_rows, typed_cell
from rig.series.plans import SeriesPlan, column_of
from rig.series.state import RowState

_USUAL = Qt.ItemDataRole.UserRole  # the plan's value, which an empty cell shows faintly
_RESULTS = ("Result", "Cycles")


class _UsualValue(QStyledItemDelegate):
    def initStyleOption(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        super().initStyleOption(option, index)
        if not index.data() and index.data(_USUAL):
            style: Any = option
            style.text = index.data(_USUAL)
            style.palette.setColor(QPalette.ColorRole.Text, QColor(theme().faint))


class SpecimenTable(QTableWidget):
    """An empty line at the end takes the next row. A row that has run cannot be changed."""

    def __init__(self, session: SeriesSession, is_in_use: Callable[[SpecimenRow], bool]) -> None:
        super().__init__()
        self.keys: list[str] = []
        self._session, self._is_in_use = session, is_in_use
        self._added: list[str] = []  # columns that no row has filled yet
        self.setItemDelegate(_UsualValue(self))
        self.setWordWrap(False)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setMinimumSectionSize(68)
        self.horizontalHeader().setStretchLastSection(True)
        self.itemChanged.connect(self._typed)

    def state_of(self, line: int) -> RowState | None:
        """Return None for a row that has changed since it was checked."""
        rows, state = self._session.series.rows, self._session.state
        known = state is not None and 0 <= line < min(len(rows), len(state.rows))
        return state.rows[line] if known and state and state.rows[line].row == rows[line] else None

    def add_column(self, key: str) -> None:
        self._added.append(key)
        self.show_rows()

    def add_rows(self, rows: Sequence[SpecimenRow]) -> None:
        self._change([*self._session.series.rows, *rows])

    def paste(self) -> None:
        """Rows under headings are added. Bare cells go in at the current one, or at the end."""
        if (plan := self._plan) is None:
            return
        rows, current = list(self._session.series.rows), self.currentIndex()
        line, first = (current.row(), current.column()) if current.isValid() else (len(rows), 0)
        try:
            pasted, named = pasted_rows(QApplication.clipboard().text(), plan, self.keys[first:])
        except InputError as error:
            show_error(self, error, "Nothing was pasted")
            return
        for at, cells in enumerate(pasted, start=len(rows) if named else min(line, len(rows))):
            rows[at : at + 1] = [{**(rows[at] if at < len(rows) else {}), **cells}]
        self._change(rows)

    def remove_chosen(self) -> None:
        chosen = {index.row() for index in self.selectedIndexes()}
        rows = enumerate(self._session.series.rows)
        self._change([row for line, row in rows if line not in chosen], chosen)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        elif event.matches(QKeySequence.StandardKey.Copy):
            lines: dict[int, list[str]] = {}
            for index in sorted(self.selectedIndexes()):
                lines.setdefault(index.row(), []).append(index.data() or "")
            QApplication.clipboard().setText("\n".join(map("\t".join, lines.values())))
        elif event.matches(QKeySequence.StandardKey.Delete):
            cells = [(i.row(), i.column()) for i in self.selectedIndexes()]
            self._put({cell: "" for cell in cells if cell[0] < len(self._session.series.rows)})
        else:
            super().keyPressEvent(event)

    def show_rows(self) -> None:
        if (plan := self._plan) is None:
            return
        rows = self._session.series.rows
        given = (key for row in rows for key in row)
        keys = list(dict.fromkeys([*plan.columns(), *given, *self._added]))
        self.blockSignals(True)
        if keys != self.keys:
            self.keys = keys
            self.setColumnCount(len(keys) + len(_RESULTS))
            self.setHorizontalHeaderLabels([*map(column_title, keys), *_RESULTS])
        self.setRowCount(len(rows) + 1)
        for line, row in enumerate([*rows, {}]):
            self._show_row(plan, line, row)
        self.blockSignals(False)

    @property
    def _plan(self) -> SeriesPlan | None:
        return self._session.state.plan if self._session.state else None

    def _is_locked(self, line: int) -> bool:
        rows, state = self._session.series.rows, self._session.state
        row = rows[line] if line < len(rows) else {}
        if known := self.state_of(line):
            return bool(known.recording) or self._is_in_use(row)
        ran = state is not None and any(each.recording and each.row == row for each in state.rows)
        return ran or self._is_in_use(row)

    def _show_row(self, plan: SeriesPlan, line: int, row: SpecimenRow) -> None:
        state, look, locked = self.state_of(line), theme(), self._is_locked(line)
        wrong = {column_of(p): problem_text(p.cause) for p in state.problems} if state else {}
        doubts = {"label": state.question} if state and state.question else {}
        for index, key in enumerate(self.keys):
            remark = wrong.get(key) or doubts.get(key, "")
            item = self._show_cell(line, index, row.get(key, ""), remark, not locked)
            if item is not None:
                item.setData(_USUAL, plan.usual(key) if row else "")
                colour = look.danger if key in wrong else look.text
                item.setForeground(QColor(colour))
                item.setBackground(QColor(look.warning_ground if remark else look.surface))
        result, colour = _result(state)
        tip = " ".join([state.reason, *wrong.values(), *doubts.values()]).strip() if state else ""
        cycles = state.cycles_text if state else ""
        for index, text in enumerate((result, cycles), start=len(self.keys)):
            if item := self._show_cell(line, index, text, tip, False):
                item.setForeground(QColor(colour if text == result else look.text))
                item.setBackground(QColor(look.surface))
                item.setData(_USUAL, "")

    def _show_cell(
        self, line: int, index: int, text: str, tip: str, editable: bool
    ) -> QTableWidgetItem | None:
        if (item := self.item(line, index)) is None:
            self.setItem(line, index, item := QTableWidgetItem())
        if self.state() == self.State.EditingState and item is self.currentItem():
            return None  # any change would wipe what is being typed
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        item.setFlags(flags | Qt.ItemFlag.ItemIsEditable if editable else flags)
        item.setText(text)
        item.setToolTip(plain_tip(tip))
        return item

    def _typed(self, item: QTableWidgetItem) -> None:
        self._put({(item.row(), item.column()): item.text()})
        QTimer.singleShot(0, self, self.show_rows)  # once its editor has closed

    def _put(self, cells: dict[tuple[int, int], str]) -> None:
        rows = [*map(dict, self._session.series.rows), {}]
        for (line, index), text in cells.items():
            if self._plan and index < len(self.keys):
                rows[line][self.keys[index]] = typed_cell(text, self._plan.unit(self.keys[index]))
        self._change(rows)

    def _change(self, rows: Sequence[SpecimenRow], touched: set[int] | None = None) -> None:
        """Rows that are left empty go."""
        series = self._session.series
        try:
            tidy = series.with_rows([row for row in rows if any(row.values())])
            if touched is None:
                kept = series.with_rows(rows[: len(series.rows)]).rows
                touched = {n for n, row in enumerate(kept) if row != series.rows[n]}
            if locked := sorted(filter(self._is_locked, touched)):
                raise InputError(
                    f"Row {locked[0] + 1} has run, or is about to. A test's label and dimensions "
                    "are corrected with Revise."
                )
            self._session.change(tidy)
        except (InputError, OSError) as error:
            show_error(self, error, "The series is not changed")
            self.show_rows()


def column_title(key: str) -> str:
    return key.removeprefix(OWN_FIELD) if key.startswith(OWN_FIELD) else title_of(key)


def _result(state: RowState | None) -> tuple[str, str]:
    look = theme()
    if state is None:
        return "", look.text
    if state.problems:
        return "⚠ cannot run", look.danger
    if state.question:
        return "⚠ label used twice", look.warning
    colours = {"waiting": look.muted, "invalid": look.muted, "running": look.good}
    return state.result, look.warning if state.resumable else colours.get(state.status, look.text)
