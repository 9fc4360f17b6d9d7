"""The table of tests. It sorts and filters plain lists, which is far quicker than Qt's proxy."""

from operator import itemgetter
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    QPoint,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QMenu, QTableView

from gui.common import plain_tip, settings, theme
from gui.common.settings import stored_texts
from gui.library.finder import FoundTests
from gui.library.rows import (
    COLUMNS,
    RESULT,
    STARTED,
    LibraryRow,
    RowFilter,
    TableColumn,
    own_column,
)
from rig.library import Entry

_Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_Role = Qt.ItemDataRole
_LEFT, _RIGHT = (
    side | Qt.AlignmentFlag.AlignVCenter
    for side in (Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight)
)


class _RowsModel(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.rows: list[LibraryRow] = []
        self.columns: list[TableColumn] = []

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        if role == _Role.TextAlignmentRole:
            return _RIGHT if self.columns[section].numeric else _LEFT
        return self.columns[section].title if role == _Role.DisplayRole else None

    def data(self, index: _Index, role: int = 0) -> Any:
        row, column = self.rows[index.row()], self.columns[index.column()]
        if role == _Role.DisplayRole:
            return " ".join(column.text(row).split())
        if role == _Role.TextAlignmentRole:
            return _RIGHT if column.numeric else _LEFT
        if role == _Role.ToolTipRole:
            return plain_tip(column.text(row))
        if role == _Role.ForegroundRole and (colour := _colour(row.entry, column is RESULT)):
            return QColor(colour)
        return None


def _colour(entry: Entry, of_result: bool) -> str:
    if of_result and entry.is_running:
        return theme().good
    if of_result and (entry.needs_recovery or entry.status == "unreadable"):
        return theme().danger
    if of_result and (entry.invalid or entry.status in ("limit", "fault")):
        return theme().warning
    return theme().muted if entry.invalid or entry.status == "missing" else ""


class LibraryTable(QTableView):
    """The selection stays with its tests when the rows are sorted, filtered or found anew."""

    selection_changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._found, self._filter = FoundTests(), RowFilter()
        self._available = list(COLUMNS)
        self._sorted: list[LibraryRow] = []
        self._keys: dict[LibraryRow, Any] = {}
        self._sort_by, self._descending = STARTED, True
        self._widths: dict[str, int] = {}
        self._model = _RowsModel(self)
        self.setModel(self._model)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setObjectName("tests")
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 11)
        header = self.horizontalHeader()
        # With the table's own, it would ask of every selected row whether its column is selected.
        header.setSelectionModel(QItemSelectionModel(self._model, header))
        header.setStretchLastSection(True)
        header.setSortIndicatorShown(True)
        header.setToolTip("Click to sort. Right-click to choose the columns.")
        header.sectionClicked.connect(self._sort_by_section)
        header.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        header.customContextMenuRequested.connect(self._offer_columns)
        self.selectionModel().selectionChanged.connect(self.selection_changed)
        self._shown_titles = stored_texts("columns") or [c.title for c in COLUMNS if c.usual]
        self._arrange()

    @property
    def rows(self) -> list[LibraryRow]:
        """Those that pass the filter, from the top."""
        return self._model.rows

    @property
    def titles(self) -> list[str]:
        return [column.title for column in self._model.columns]

    @property
    def selected(self) -> list[Entry]:
        selection = self.selectionModel().selection()
        spans = map(selection.at, range(selection.size()))
        places = {place for span in spans for place in range(span.top(), span.bottom() + 1)}
        return [self.rows[place].entry for place in sorted(places)]

    def show_found(self, found: FoundTests) -> None:
        before, self._found = self._found, found
        if found.rows is before.rows and found.urgent == before.urgent:
            return
        names = {name for row in found.rows.values() for name in row.entry.fields}
        names -= {column.title for column in self._available}
        self._available += map(own_column, sorted(names))
        self._sort()

    def set_filter(self, wanted: RowFilter) -> None:
        self._filter = wanted
        self._arrange()

    def show_column(self, title: str, shown: bool) -> None:
        titles = [each for each in self._shown_titles if each != title] + [title] * shown
        if any(column.title in titles for column in COLUMNS):
            self._shown_titles = titles
            settings().setValue("columns", titles)
            self._arrange()

    def _offer_columns(self, place: QPoint) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for column in self._available:
            action = menu.addAction(column.title.replace("&", "&&"))
            action.setCheckable(True)
            action.setChecked(column in self._model.columns)
            action.toggled.connect(lambda on, title=column.title: self.show_column(title, on))
        menu.popup(self.horizontalHeader().mapToGlobal(place))

    def _sort_by_section(self, section: int) -> None:
        column = self._model.columns[section]
        if column is self._sort_by:
            self._descending = not self._descending
        else:
            self._sort_by, self._descending, self._keys = column, column is STARTED, {}
        self._sort()
        self.scrollToTop()

    def _sort(self) -> None:
        """Empty cells come last. Among the newest, a test that needs attention comes first."""
        known, key = self._keys, self._sort_by.key
        keys = {row: known[row] if row in known else key(row) for row in self._found.rows.values()}
        filled = [pair for pair in keys.items() if pair[1] is not None]
        filled.sort(key=itemgetter(1), reverse=self._descending)
        rows = [row for row, _ in filled] + [row for row in keys if keys[row] is None]
        if self._sort_by is STARTED and self._descending:
            urgent = self._found.urgent
            rows.sort(key=lambda row: not (row.entry.is_running or row.entry.path in urgent))
        self._keys, self._sorted = keys, rows
        self._arrange()

    def _arrange(self) -> None:
        model, header = self._model, self.horizontalHeader()
        rows = self._filter.apply(self._sorted)
        columns = [column for column in self._available if column.title in self._shown_titles]
        chosen, place = {entry.path for entry in self.selected}, self.currentIndex().row()
        current = model.rows[place].entry.path if place >= 0 else ""
        if columns == model.columns and _paths(rows) == _paths(model.rows):
            model.rows = rows  # as for each new count of a running test: disturb no click
            self.viewport().update()
        else:
            self._widths |= {t: header.sectionSize(n) for n, t in enumerate(self.titles[:-1])}
            model.beginResetModel()
            model.rows, model.columns = rows, columns
            model.endResetModel()
            for section, column in enumerate(columns):
                header.resizeSection(section, self._widths.get(column.title, column.width))
            self._select(chosen, current)
        order = Qt.SortOrder.DescendingOrder if self._descending else Qt.SortOrder.AscendingOrder
        section = columns.index(self._sort_by) if self._sort_by in columns else -1
        header.setSortIndicator(section, order)
        self.selection_changed.emit()

    def _select(self, paths: set[str], current: str) -> None:
        model, selection, first = self._model, QItemSelection(), None
        flag = QItemSelectionModel.SelectionFlag
        for place, path in enumerate([*_paths(model.rows), None]):
            if path == current:
                self.setAutoScroll(False)
                self.selectionModel().setCurrentIndex(model.index(place, 0), flag.NoUpdate)
                self.setAutoScroll(True)
            if path in paths:
                first = place if first is None else first
            elif first is not None:
                last = model.index(place - 1, len(model.columns) - 1)
                selection.select(model.index(first, 0), last)
                first = None
        self.selectionModel().select(selection, flag.ClearAndSelect)


def _paths(rows: list[LibraryRow]) -> list[str]:
    return [row.entry.path for row in rows]
