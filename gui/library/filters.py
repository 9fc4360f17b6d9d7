"""The search field and the filters above the table."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from gui.common import row
from gui.library.rows import LibraryRow, RowFilter, natural_order

_DAYS = {"Any date": 0, "Today": 1, "Last 7 days": 7, "Last 30 days": 30, "Last 365 days": 365}


class FilterBar(QWidget):
    changed = Signal(RowFilter)

    def __init__(self) -> None:
        super().__init__()
        self.search = QLineEdit(placeholderText="Search labels, projects, notes, files…")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._announce)
        self.material, self.result, self.period = QComboBox(), QComboBox(), QComboBox()
        self.material.addItem("All materials", "")
        self.result.addItem("All results", "")
        for text, days in _DAYS.items():
            self.period.addItem(text, days)
        for box in (self.material, self.result, self.period):
            box.setFixedWidth(150)
            box.currentIndexChanged.connect(self._announce)
        self.setLayout(row(self.search, self.material, self.result, self.period))

    def offer(self, rows: Iterable[LibraryRow]) -> None:
        """Offer the materials and results that these rows have."""
        materials, results = {}, {}
        for each in rows:
            materials[each.material] = each.entry.material
            results[each.entry.result] = each.entry.result
        _offer(self.material, materials)
        _offer(self.result, results)

    def _announce(self) -> None:
        since = None
        if days := self.period.currentData():
            since = datetime.combine(date.today() - timedelta(days - 1), time()).timestamp()
        material, result = self.material.currentData(), self.result.currentData()
        self.changed.emit(RowFilter(self.search.text(), material, result, since))


def _offer(box: QComboBox, texts: dict[str, str]) -> None:
    """The choice in force stays, even if no row has it any longer."""
    chosen = box.currentData()
    texts = {chosen: box.currentText()} | texts
    keys = sorted(filter(None, texts), key=natural_order)
    if keys != [box.itemData(place) for place in range(1, box.count())]:
        with QSignalBlocker(box):
            box.model().removeRows(1, box.count() - 1)
            for key in keys:
                box.addItem(" ".join(texts[key].split()), key)
            box.setCurrentIndex(box.findData(chosen))
