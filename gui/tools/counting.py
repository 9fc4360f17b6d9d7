"""Counting defects or cracks, and correcting the count by hand."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import QSlider, QWidget

from gui.common import Label, button, row, theme
from gui.common.outputs import beside, choose_output
from gui.common.widgets import ElidedLabel, column
from gui.plots.pictures import to_image
from gui.tools.parts.document import Block, Words
from gui.tools.parts.files import FileList
from gui.tools.parts.form import OptionsForm, narrow_combo
from gui.tools.parts.tool import Tool
from rig.io.counting.options import OPTIONS
from rig.outputs import replacing
from rig.results.sheets.sheet import Sheet

if TYPE_CHECKING:
    from rig.io.counting.count import Count, Point

TABLE, NUMBERS, OVERLAYS = "Save table…", "Save numbers…", "Save overlays…"
_SUBJECTS = {"defects": "Defects in a tomography stack", "cracks": "Cracks in micrographs"}
_DRAGS = {"defects": "from a defect's centre to its rim", "cracks": "from tip to tip"}
_CLICK = 5  # screen pixels that a click may move, and may miss its item by


class CountedPicture(QWidget):
    """Shows an overlay, and reports clicks and drags in the pixels of the picture under it."""

    clicked = Signal(object, float)  # the point, and how far it may be off
    dragged = Signal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumHeight(220)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setAccessibleName("Counted picture")
        self._image, self._enlarged = QImage(), 1
        self._zoom, self._shift = 1.0, QPointF()
        self._drag: tuple[QPointF, QPointF] | None = None

    def show_image(self, image: QImage, enlarged: int) -> None:
        self._image, self._enlarged = image, enlarged
        self.update()

    def frame(self) -> QRectF:
        size = self._image.size().toSizeF()
        size = size.scaled(self.size().toSizeF(), Qt.AspectRatioMode.KeepAspectRatio) * self._zoom
        frame = QRectF(QPointF(), size)
        frame.moveCenter(QRectF(self.rect()).center() + self._shift)
        return frame

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(self.frame(), self._image)
            if self._drag:
                painter.setPen(QPen(QColor(theme().warning), 2))
                painter.drawLine(*self._drag)

    def wheelEvent(self, event: QWheelEvent) -> None:
        zoom = min(max(self._zoom * 1.25 ** (event.angleDelta().y() / 120), 1), 40)
        pointer = event.position() - QRectF(self.rect()).center()
        self._shift = pointer + (self._shift - pointer) * (zoom / self._zoom)
        self._zoom, self._shift = zoom, self._shift if zoom > 1 else QPointF()
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.frame().contains(event.position()):
            self._drag = event.position(), event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drag:
            self._drag = self._drag[0], event.position()
            self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        drag, self._drag, frame = self._drag, None, self.frame()
        self.update()
        if drag is None or not frame.contains(event.position()):
            return
        scale = self._image.width() / self._enlarged / frame.width()
        places = [(point - frame.topLeft()) * scale for point in (drag[0], event.position())]
        start, end = ((place.x() - 0.5, place.y() - 0.5) for place in places)
        if math.dist(start, end) <= _CLICK * scale:
            self.clicked.emit(start, _CLICK * scale)
        else:
            self.dragged.emit(start, end)


class CountTool(Tool):
    def __init__(self) -> None:
        purpose = (
            "Count the pores and inclusions in a tomography stack, or the cracks in micrographs. "
            "You can then strike what is wrong and add what was missed."
        )
        super().__init__("Count defects or cracks", purpose, "Count")
        self.count: Count | None = None
        self.subject = narrow_combo()
        self.form.addWidget(self.subject)
        self.add_files("The pictures", FileList("All files (*)", folders=True))
        self.options = {name: self.watch(OptionsForm(each)) for name, each in OPTIONS.items()}
        for name, form in self.options.items():
            self.subject.addItem(_SUBJECTS[name], name)
            self.form.addWidget(form)
        self.subject.currentIndexChanged.connect(self._show_options)
        self._show_options()
        self.picture, self.slider = CountedPicture(), QSlider(Qt.Orientation.Horizontal)
        self.slider.setAccessibleName("Picture")
        self.slider.valueChanged.connect(self._draw)
        self.picture.clicked.connect(self._toggle)
        self.picture.dragged.connect(self._add)
        self._caption, self._help = ElidedLabel(role="muted"), Label(role="muted", wrap=True)
        self.next_item = button("Next with items", self._next_with_items, "small")
        self._viewer = QWidget()
        layout = column(self._viewer, 0, 4)
        layout.addWidget(self.picture, 1)
        layout.addLayout(row(self.slider, self.next_item))
        layout.addWidget(self._caption)
        layout.addWidget(self._help)
        self._viewer.hide()
        self.result.body.insertWidget(1, self._viewer, 3)
        self.add_output(TABLE, self._save_table)
        self.add_output(NUMBERS, self._save_numbers)
        self.add_output(OVERLAYS, self._save_overlays)

    def begin(self) -> None:
        from rig.io.counting.job import run_count

        subject, paths = self.subject.currentData(), self.chosen_files("the pictures")
        values = self.options[subject].values()
        self.run("Counting", lambda tell: run_count(subject, paths, values, tell), self._counted)

    def _show_options(self) -> None:
        for name, form in self.options.items():
            form.setVisible(name == self.subject.currentData())
        self.inputs_changed()

    def _counted(self, count: "Count") -> None:
        self.count = None  # the slider's changes draw nothing yet
        self.slider.setRange(0, len(count.pictures) - 1)
        self.slider.setValue(round(count.items[0].picture) if count.items else 0)
        self.count = count
        self._help.setText(
            f"Click an item to strike or restore it. Drag {_DRAGS[count.subject]} to add one. "
            "The wheel zooms."
        )
        self._viewer.show()
        self.show_result(_blocks(count))
        self._draw()

    def _draw(self) -> None:
        from rig.io.counting.overlay import draw_overlay

        if self.count:
            number, pictures = self.slider.value(), self.count.pictures
            try:
                pixels, enlarged = draw_overlay(self.count, number)
            except (OSError, ValueError) as error:  # the file has gone since it was counted
                self.picture.show_image(QImage(), 1)
                self._caption.set_text(str(error))
                return
            self.picture.show_image(to_image(pixels), enlarged)
            self._caption.set_text(f"{number + 1} of {len(pictures)}: {pictures[number].file.name}")

    def _next_with_items(self) -> None:
        if self.count and (numbers := sorted({round(item.picture) for item in self.count.items})):
            self.slider.setValue(next((n for n in numbers if n > self.slider.value()), numbers[0]))

    def _toggle(self, point: "Point", slack: float) -> None:
        if self.count and not self.busy and self.count.toggle(self.slider.value(), point, slack):
            self.document.show_blocks(_blocks(self.count))
            self._draw()

    def _add(self, start: "Point", end: "Point") -> None:
        if self.count and not self.busy:
            self.count.add(self.slider.value(), start, end)
            self.document.show_blocks(_blocks(self.count))
            self._draw()

    def _save_table(self) -> None:
        if (count := self.count) and (path := self._output(f"_{count.subject}.csv")):
            self.run(
                "Writing", lambda _: count.write_table(path), lambda _: self.tell_written(path)
            )

    def _save_numbers(self) -> None:
        if (count := self.count) and (path := self._output(f"_{count.subject}.json")):

            def write(_: object) -> None:
                with replacing(path) as partial:
                    partial.write_text(json.dumps(count.as_json(), indent=2), encoding="utf-8")

            self.run("Writing", write, lambda _: self.tell_written(path))

    def _save_overlays(self) -> None:
        from rig.io.counting.overlay import write_overlays

        if (count := self.count) and (path := self._output("_overlays")):
            self.run(
                "Drawing",
                lambda progress: write_overlays(count, path, progress),
                lambda _: self.tell_written(path),
            )

    def _output(self, ending: str) -> Path | None:
        paths = self.chosen_files("the pictures")
        return choose_output(self, "Save", beside(paths[0], ending), paths)


def _blocks(count: "Count") -> list[Block]:
    header, rows = count.table()
    warnings = [Words(warning, "warning") for warning in count.warnings]
    return [Words(count.summary, "caption"), *warnings, Sheet("", header, rows)]
