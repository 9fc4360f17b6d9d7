"""The dialog in which the lab's name and logo are set, once for all of the user's reports."""

from pathlib import Path

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import QDialog, QFileDialog, QFormLayout, QLineEdit, QWidget

from gui.common import Label, button, row
from gui.common.errors import message_for
from gui.common.widgets import column
from rig.errors import InputError
from rig.results.letterhead import Letterhead, load_letterhead, read_logo, save_letterhead

_PICTURES = "Pictures (*.png *.jpg *.jpeg *.gif *.bmp *.tif *.tiff *.webp);;All files (*)"
_LOGO_SIZE = QSize(240, 72)


class LetterheadDialog(QDialog):
    """It blocks nothing, so Stop stays within reach."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Lab name and logo")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(460)
        self.name, self.picture = QLineEdit(), Label()
        self.error = Label(role="error", wrap=True)
        self.choose = button("Choose…", self._choose, "small")
        self.remove = button("Remove", lambda: self._show_logo(b""), "small")
        self.save = button("Save", self._save, "primary")
        self.save.setDefault(True)
        form = QFormLayout()
        form.addRow("Name", self.name)
        form.addRow("Logo", row(self.picture, None, self.choose, self.remove))
        layout = column(self, 14, 10)
        layout.addWidget(Label("They head every report that you save.", "muted"))
        layout.addLayout(form)
        layout.addWidget(self.error)
        layout.addLayout(row(None, button("Cancel", self.reject), self.save))
        self._show_logo(b"")
        try:
            self.name.setText(load_letterhead(logo="").name)  # also if the logo has gone
            self._show_logo(load_letterhead().logo)
        except InputError as error:
            self.error.setText(str(error))

    def _show_logo(self, logo: bytes) -> None:
        self._logo = logo
        self.remove.setEnabled(bool(logo))
        self.error.setText("")
        self.picture.setStyleSheet("background: white" if logo else "")  # as on paper
        if logo:
            how = Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
            self.picture.setPixmap(QPixmap(QImage.fromData(logo).scaled(_LOGO_SIZE, *how)))
        else:
            self.picture.setText("None")

    def _choose(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Logo", "", _PICTURES)[0]:
            try:
                self._show_logo(read_logo(Path(name)))
            except InputError as error:
                self.error.setText(str(error))

    def _save(self) -> None:
        try:
            save_letterhead(Letterhead(self.name.text().strip(), self._logo))
        except (InputError, OSError) as error:
            self.error.setText(message_for(error) or "")
        else:
            self.accept()
