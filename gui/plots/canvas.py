"""A picture that can be zoomed, with marks on it."""

from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QContextMenuEvent,
    QImage,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from gui.common import theme
from gui.plots.copying import PlotMenu

MARK_COLOUR = "#e69f00"  # seen on white powder and on black rubber alike
CLOSE_UP_SHARE = 0.12  # of the picture's longer side
GAP = 6


@dataclass(frozen=True)
class Mark:
    x: float  # 0, 0 is the centre of the first pixel
    y: float
    text: str


class Canvas(QWidget):
    """Turn the wheel to zoom, drag to pan, double-click to see all.

    With `close_ups`, room that a wide picture leaves shows each mark enlarged.
    """

    clicked = Signal(float, float)  # in the picture's pixels, also from a close-up

    def __init__(self, close_ups: bool = False) -> None:
        super().__init__()
        self.setMinimumSize(120, 60)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.marks: Sequence[Mark] = ()
        self.message = ""
        self.watermark = ""
        self.stale = False
        self.close_ups = close_ups
        self._image = QImage()
        self._reduced = QImage()
        self._zoom = 1.0
        self._centre = QPointF()
        self._pressed: QPointF | None = None
        self._dragged = False

    def set_image(self, image: QImage, marks: Sequence[Mark] = ()) -> None:
        if image.size() != self._image.size():
            self._zoom = 1.0
        self._image, self._reduced, self.marks = image, QImage(), marks
        self.update()

    def position_of(self, x: float, y: float) -> QPointF:
        """Return where a point of the picture lies in the widget."""
        return _mapped(QPointF(x + 0.5, y + 0.5), *self._panes()[0])

    def _panes(self) -> list[tuple[QRectF, QRectF]]:
        """Return each part of the picture that is shown, and where."""
        whole, room = QRectF(self._image.rect()), QRectF(self.rect()).adjusted(GAP, 0, -GAP, -GAP)
        scale = min(room.width() / whole.width(), room.height() / whole.height()) * self._zoom
        if self._zoom > 1:
            return [(_centred(self._centre, room.width() / scale, room.height() / scale), room)]
        main = _centred(room.center(), whole.width() * scale, whole.height() * scale)
        spare = room.height() - main.height() - GAP
        if not (self.close_ups and self.marks and spare > 50):
            return [(whole, main)]
        main.moveTop(room.top())
        panes = [(whole, main)]
        width = (room.width() + GAP) / len(self.marks) - GAP
        across = CLOSE_UP_SHARE * whole.width() * 2 / len(self.marks)
        for index, mark in enumerate(self.marks):
            target = QRectF(room.left() + index * (width + GAP), main.bottom() + GAP, width, spare)
            centre = QPointF(mark.x + 0.5, mark.y + 0.5)
            panes.append((_centred(centre, across, across * spare / width), target))
        return panes

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme().surface))
            if self._image.isNull():
                painter.setPen(QColor(theme().muted))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, self.message)
                return
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            panes = self._panes()
            for index, (source, target) in enumerate(panes):
                painter.setClipRect(target)
                painter.setOpacity(0.35 if self.stale else 1.0)
                self._paint_picture(painter, source, target)
                if len(panes) == 1 and self._zoom == 1:  # a narrow picture would cut the words
                    painter.setClipping(False)
                for number, mark in enumerate(self.marks, start=1):
                    labelled = len(panes) == 1 or index == number
                    point = _mapped(QPointF(mark.x + 0.5, mark.y + 0.5), source, target)
                    _paint_mark(painter, point, mark.text if labelled else "", target)
                if index == 0 and self.watermark:
                    corner = target.topLeft() + QPointF(3, 3)
                    _paint_tag(painter, corner, self.watermark, theme().simulation, "#000000")

    def _paint_picture(self, painter: QPainter, source: QRectF, target: QRectF) -> None:
        if source != QRectF(self._image.rect()):
            painter.drawImage(_mapped_rect(QRectF(self._image.rect()), source, target), self._image)
            return
        size = (target.size() * self.devicePixelRatioF()).toSize()
        if self._reduced.size() != size:
            self._reduced = self._image.scaled(
                size, mode=Qt.TransformationMode.SmoothTransformation
            )
        painter.drawImage(target, self._reduced)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self._image.isNull():
            return
        under = self._pixel_at(event.position()) or QRectF(self._image.rect()).center()
        self._zoom = min(max(self._zoom * 1.002 ** event.angleDelta().y(), 1.0), 60.0)
        source, target = self._panes()[0]
        self._centre += under - _mapped(event.position(), target, source)
        self.update()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if not self._image.isNull():
            PlotMenu(self, self.grab().toImage()).popup(event.globalPos())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:  # a right click must set no tip
            self._pressed, self._dragged = event.position(), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed is None or self._zoom == 1:
            return
        moved = event.position() - self._pressed
        if self._dragged or moved.manhattanLength() > 4:
            source, target = self._panes()[0]
            self._centre -= moved * (source.width() / target.width())
            self._pressed, self._dragged = event.position(), True
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, self._pressed = self._pressed, None
        if pressed is not None and not self._dragged and not self._image.isNull():
            pixel = self._pixel_at(event.position())
            if pixel is not None:
                self.clicked.emit(pixel.x() - 0.5, pixel.y() - 0.5)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._zoom = 1.0
        self.update()

    def _pixel_at(self, point: QPointF) -> QPointF | None:
        pixels = (_mapped(point, t, s) for s, t in self._panes() if t.contains(point))
        return next((pixel for pixel in pixels if QRectF(self._image.rect()).contains(pixel)), None)


def _centred(centre: QPointF, width: float, height: float) -> QRectF:
    return QRectF(centre.x() - width / 2, centre.y() - height / 2, width, height)


def _mapped(point: QPointF, source: QRectF, target: QRectF) -> QPointF:
    return target.topLeft() + (point - source.topLeft()) * (target.width() / source.width())


def _mapped_rect(rect: QRectF, source: QRectF, target: QRectF) -> QRectF:
    corners = rect.topLeft(), rect.bottomRight()
    return QRectF(_mapped(corners[0], source, target), _mapped(corners[1], source, target))


def _paint_mark(painter: QPainter, point: QPointF, text: str, pane: QRectF) -> None:
    for colour, width in (("#000000", 4), (MARK_COLOUR, 2)):
        painter.setPen(QPen(QColor(colour), width))
        painter.drawEllipse(point, 7, 7)
        for side in (-1, 1):
            painter.drawLine(point + QPointF(0, 7 * side), point + QPointF(0, 14 * side))
    if text and pane.contains(point):
        size = painter.fontMetrics().size(0, text)
        x = max(min(point.x() - size.width() / 2, pane.right() - size.width() - 8), pane.left())
        y = min(point.y() + 18, pane.bottom() - size.height() - 2)
        _paint_tag(painter, QPointF(x, y), text, "#c0000000", "#ffffff")


def _paint_tag(painter: QPainter, corner: QPointF, text: str, ground: str, ink: str) -> None:
    size = painter.fontMetrics().size(0, text)
    box = QRectF(corner.x(), corner.y(), size.width() + 8, size.height() + 2)
    painter.fillRect(box, QColor(ground))
    painter.setPen(QColor(ink))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
