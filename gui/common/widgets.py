"""Labels, buttons and frames. Text is always shown as it is, never read as markup."""

import html
from collections.abc import Callable, Sequence

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QListWidget,
    QPushButton,
    QTreeWidget,
    QVBoxLayout,
    QWidget,
)

Action = tuple[str, Callable[[], object]]


def set_role(widget: QWidget, role: str) -> None:
    """Give a widget one of the looks in style.qss."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def plain_tip(text: str) -> str:
    """Return a tool tip that shows `text` as it is: Qt would guess at markup."""
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>" if text else ""


class Label(QLabel):
    """Roles: title, heading, strong, muted, good, warning, error."""

    def __init__(self, text: str = "", role: str = "", *, wrap: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        self.setWordWrap(wrap)
        self.setProperty("role", role)


class ElidedLabel(Label):
    """One line that gives way, so that a long name never widens the window."""

    def set_text(self, text: str) -> None:
        if text != self.text():
            self.setText(text)
            self.setToolTip(plain_tip(text))

    def minimumSizeHint(self) -> QSize:
        return QSize(20, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        line = " ".join(self.text().split())
        line = self.fontMetrics().elidedText(line, Qt.TextElideMode.ElideRight, self.width() + 1)
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), line)


def button(text: str, on_click: Callable[[], object] | None = None, role: str = "") -> QPushButton:
    """Roles: primary, large, small, stop, tab."""
    made = QPushButton(text)
    made.setProperty("role", role)
    made.setAutoDefault(False)
    if on_click is not None:
        made.clicked.connect(lambda: on_click())
    return made


def row(*widgets: QWidget | None, margin: int = 0) -> QHBoxLayout:
    """Lay widgets side by side. None is a gap that stretches."""
    layout = QHBoxLayout()
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(6)
    for widget in widgets:
        if widget is None:
            layout.addStretch()
        else:
            layout.addWidget(widget)
    return layout


def column(parent: QWidget, margin: int = 0, spacing: int = 0) -> QVBoxLayout:
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    return layout


def table(*headings: str) -> QTreeWidget:
    """Return a flat list of rows whose columns are as wide as their text."""
    made = QTreeWidget()
    made.setRootIsDecorated(False)
    made.setUniformRowHeights(True)
    made.setHeaderLabels(headings)
    made.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    made.header().setResizeContentsPrecision(50)
    return made


def plain_list() -> QListWidget:
    made = QListWidget()
    made.ensurePolished()  # or rows that are added before it is shown lose their padding
    made.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return made


class Card(QFrame):
    """A framed group under a heading. Add to `body`."""

    def __init__(self, heading: str = "") -> None:
        super().__init__()
        self.setObjectName("card")
        self.body = column(self, 14, 8)
        if heading:
            self.body.addWidget(Label(heading, "heading"))


class Notice(QFrame):
    """A band with a message and what can be done about it. Roles: info, warning, alarm."""

    LONGEST = 400  # characters; the tool tip has the rest

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("notice")
        self.label = Label(wrap=True)
        self.buttons: dict[str, QPushButton] = {}
        self._row = row(margin=5)
        self._row.addSpacing(6)
        self._row.addWidget(self.label, 1)
        self.setLayout(self._row)
        self.hide()

    def tell(self, text: str, role: str = "info", actions: Sequence[Action] = ()) -> None:
        """Show `text`, or hide the band if there is none."""
        if text != self.label.property("whole"):
            self.label.setProperty("whole", text)
            self.label.setText(text if len(text) <= self.LONGEST else text[: self.LONGEST] + "…")
            self.label.setToolTip(plain_tip(text))
        set_role(self, role)
        set_role(self.label, "alarm" if role == "alarm" else "")
        if [name for name, _ in actions] != list(self.buttons):
            for old in self.buttons.values():
                old.hide()
                old.deleteLater()
            self.buttons = {name: button(name, action) for name, action in actions}
            for new in self.buttons.values():
                self._row.addWidget(new)
        self.setVisible(bool(text))
