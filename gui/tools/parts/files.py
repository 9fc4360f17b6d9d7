"""Choosing what to read."""

from collections.abc import Iterable
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFileDialog, QListWidget, QListWidgetItem, QSizePolicy, QWidget

from gui.common import button, plain_tip, row
from gui.common.settings import recent_files
from gui.common.widgets import column


class FileList(QWidget):
    changed = Signal()

    def __init__(self, kinds: str, *, folders: bool = False, single: bool = False) -> None:
        """`kinds` is a file dialog's filter."""
        super().__init__()
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.paths: list[Path] = []
        self._kinds, self._single = kinds, single
        self.list = QListWidget()
        self.list.setObjectName("files")
        self.list.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.list.setFixedHeight((self.fontMetrics().height() + 10) * (1 if single else 4) + 4)
        self.choose = button("Choose…" if single else "Add files…", self._choose, "small")
        layout = column(self, 0, 4)
        if single:
            layout.addLayout(row(self.list, self.choose))
            return
        folder = [button("Add a folder…", self._choose_folder, "small")] if folders else []
        layout.addWidget(self.list)
        layout.addLayout(row(self.choose, *folder, None, button("Remove", self._remove, "small")))

    def add(self, paths: Iterable[Path]) -> None:
        self.replace([*self.paths, *paths])

    def replace(self, paths: Iterable[Path]) -> None:
        self.paths = list(paths)[-1:] if self._single else list(dict.fromkeys(paths))
        self.list.clear()
        for path in self.paths:
            QListWidgetItem(path.name or str(path), self.list).setToolTip(plain_tip(str(path)))
        self.changed.emit()

    def _folder(self) -> str:
        return str(next((p.parent for p in [*self.paths[-1:], *recent_files()]), Path.cwd()))

    def _choose(self) -> None:
        if self._single:
            names = [QFileDialog.getOpenFileName(self, "Choose", self._folder(), self._kinds)[0]]
        else:
            names = QFileDialog.getOpenFileNames(self, "Add", self._folder(), self._kinds)[0]
        if any(names):
            self.add(map(Path, names))

    def _choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Add a folder", self._folder()):
            self.add([Path(name)])

    def _remove(self) -> None:
        """Remove what is selected, or else everything."""
        chosen = {index.row() for index in self.list.selectedIndexes()}
        self.replace(path for n, path in enumerate(self.paths) if chosen and n not in chosen)
