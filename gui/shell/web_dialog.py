"""Start and stop the web page, and show its address to a phone's camera."""

import io

import segno
from PySide6.QtCore import Qt, QTimer, QUrl
from PySide6.QtGui import QDesktopServices, QGuiApplication, QHideEvent, QPixmap, QShowEvent
from PySide6.QtWidgets import QComboBox, QDialog, QLabel, QLayout, QLineEdit, QWidget

from gui.common import Label, button, row, set_role
from gui.common.widgets import column
from rig.live.launch import DetachedProcess, start_detached
from rig.web.addresses import NOT_ENCRYPTED, ServedPage, network_addresses, served_pages

THIS_PC = "127.0.0.1"
WIDTH = 460
_ABOUT = (
    "A page that shows your running tests, and can change nothing. It goes on when this window "
    "is closed, until you stop it here."
)
_LOCAL = "Only this PC can open the page. A phone needs it shared on the lab's network."


def qr_code(text: str) -> QPixmap:
    """Black on white in any theme, and with its margin, or a camera would not read it."""
    png, picture = io.BytesIO(), QPixmap()
    segno.make_qr(text, error="m").save(png, kind="png", scale=6)
    picture.loadFromData(png.getvalue())
    return picture


class WebDialog(QDialog):
    """The server is a process of its own. This finds it, whichever window or terminal began it."""

    def __init__(self, parent: QWidget | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Web page")
        self.page: ServedPage | None = None
        self._starting: DetachedProcess | None = None
        self.where = QComboBox()
        self.where.setAccessibleName("Who can open the page")
        self.caution, self.problem = Label(wrap=True), Label(role="error", wrap=True)
        self.code = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self.address = QLineEdit(readOnly=True)
        self.start = button("Start", self._start, "primary")
        self.stop = button("Stop the page", self._stop)
        self._copy = button("Copy", lambda: QGuiApplication.clipboard().setText(self._url))
        self._open = button("Open", lambda: QDesktopServices.openUrl(QUrl(self._url)))
        about = Label(_ABOUT, "muted", wrap=True)
        layout = column(self, 16, 10)
        layout.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        for widget in (about, self.where, self.caution, self.code, self.address, self.problem):
            widget.setFixedWidth(WIDTH)
            layout.addWidget(widget)
        close = button("Close", self.reject)
        layout.addLayout(row(self.start, self.stop, self._copy, self._open, None, close))
        self.where.currentIndexChanged.connect(self._show_state)
        self._timer = QTimer(self, interval=300)
        self._timer.timeout.connect(self._look)

    @property
    def _url(self) -> str:
        return self.page.url if self.page else ""

    def showEvent(self, event: QShowEvent) -> None:
        self.where.clear()
        self.where.addItem("For this PC only", THIS_PC)
        for address, adapter in network_addresses().items():
            self.where.addItem(f"For the network of {adapter} ({address})", address)
        self._look()
        self._timer.start()

    def hideEvent(self, event: QHideEvent) -> None:
        self._timer.stop()

    def _start(self) -> None:
        self.problem.clear()
        arguments = ["serve", "--host", self.where.currentData(), "--port", 0]
        self._starting = start_detached("rig", arguments)
        self._show_state()

    def _stop(self) -> None:
        if self.page:
            self.page.stop()

    def _look(self) -> None:
        # Of several, the one that others can reach must not be overlooked.
        page = max(served_pages(), key=lambda page: page.shared, default=None)
        if page != self.page:
            self.page, self._starting = page, None
            self.code.setPixmap(qr_code(page.url) if page else QPixmap())
            self.address.setText(self._url)
            self.address.setCursorPosition(0)
        elif self._starting and self._starting.poll() is not None:
            self.problem.setText(f"The page did not start. {self._starting.error_text()}")
            self._starting = None
        self._show_state()

    def _show_state(self) -> None:
        page, starting = self.page, self._starting is not None
        shared = page.shared if page else self.where.currentIndex() > 0
        self.caution.setText(NOT_ENCRYPTED if shared else _LOCAL)
        set_role(self.caution, "warning" if shared else "")
        self.start.setText("Starting…" if starting else "Share unencrypted" if shared else "Start")
        self.problem.setVisible(bool(self.problem.text()))
        for widget in (self.where, self.start):
            widget.setVisible(page is None)
            widget.setEnabled(not starting)
        for part in (self.code, self.address, self.stop, self._copy, self._open):
            part.setVisible(page is not None)


def show_web_dialog(window: QWidget) -> None:
    """It blocks nothing: STOP stays in reach."""
    dialog = window.findChild(WebDialog) or WebDialog(window)
    dialog.show()
    dialog.raise_()
