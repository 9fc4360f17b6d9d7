"""The plain widgets of a form."""

from collections.abc import Iterable

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QComboBox, QFrame, QLineEdit, QScrollArea, QWidget

from gui.common.widgets import column


class Chooser(QComboBox):
    """It ignores the wheel: scrolling down a form must never turn N into kN."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(4)
        self.setMaxVisibleItems(20)
        self.addItems(list(texts))

    def show_text(self, text: str) -> None:
        """Choose `text` without a signal. What a file says is shown, even if it is no option."""
        index = self.findText(text)
        blocked = self.blockSignals(True)
        if index < 0:
            index = self.count()
            self.addItem(text, text)
        self.setCurrentIndex(index)
        self.blockSignals(blocked)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class PlainLine(QLineEdit):
    def __init__(self, text: str = "", hint: str = "") -> None:
        super().__init__(text, placeholderText=hint)
        self.setMinimumWidth(48)
        self.setCursorPosition(0)


class Scroller(QScrollArea):
    """Add to `body`, which stays at the top and shows the card behind it."""

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWidget(inside := QWidget())
        inside.setAutoFillBackground(False)
        self.viewport().setAutoFillBackground(False)
        outer = column(inside)
        outer.setContentsMargins(0, 0, 6, 0)
        self.body = column(holder := QWidget(), spacing=6)
        outer.addWidget(holder)
        outer.addStretch(1)
