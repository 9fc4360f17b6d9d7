"""The crack camera and the thermal camera."""

import math
from collections.abc import Mapping
from functools import cache, partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QPushButton, QWidget

from gui.common import Label, button, plain_tip, row, theme
from gui.common.widgets import ElidedLabel
from gui.plots.canvas import Canvas, Mark
from gui.plots.view import SnapshotView
from rig.live import ShownPicture, Snapshot
from rig.live.media import eight_bits, heat_map
from rig.recording.derive import SIDES, declined_in, problem_text
from rig.records import CrackFlag, Guidance, Picture
from rig.records.readings import is_held, is_measured_in, reading_keys, reading_name

DOUBTS = {
    CrackFlag.LOST: "tip lost",
    CrackFlag.OFF_PEAK: "off the peak",
    CrackFlag.OUTSIDE_VALID_ZONE: "outside the valid zone",
    CrackFlag.TURNING: "turning",
    CrackFlag.BRANCHING: "branching",
    CrackFlag.CLOSED: "closed",
    CrackFlag.PARTED: "parted",
    CrackFlag.UNSETTLED: "load not settled",
    CrackFlag.STRUCK_OUT: "struck out",
}
GUIDANCE: dict[int, str] = {Guidance.FOLLOWED: "guided", Guidance.PLACED: "by hand"}
WIDE = 1.5  # width over height, from which a picture has its crops below it


def to_image(pixels: NDArray[Any]) -> QImage:
    """Take grey or BGR pixels."""
    pixels = eight_bits(pixels)
    colour = pixels.ndim == 3 and pixels.shape[2] >= 3
    pixels = np.ascontiguousarray(pixels[..., :3] if colour else pixels.reshape(pixels.shape[:2]))
    layout = QImage.Format.Format_BGR888 if colour else QImage.Format.Format_Grayscale8
    image = QImage(pixels.data, pixels.shape[1], pixels.shape[0], pixels.strides[0], layout)
    return image.convertToFormat(QImage.Format.Format_RGB32)


@cache
def _heat_colours() -> NDArray[np.uint8]:
    """Inferno as BGR: its brightness rises evenly, so it reads without colour too."""
    return np.asarray(pg.colormap.get("inferno").getLookupTable(nPts=256, alpha=False)[:, ::-1])


class _PictureView(SnapshotView):
    def __init__(self, canvas: Canvas, beside: QWidget | None = None) -> None:
        super().__init__()
        self.canvas = canvas
        self.caption = ElidedLabel(role="muted")
        self.heading = row(self.caption)
        self.heading.setContentsMargins(8, 0, 8, 3)
        self.body.addLayout(self.heading)
        self._picture_row = row(canvas, beside) if beside else row(canvas)
        self.body.addLayout(self._picture_row, 1)

    def set_stale(self, stale: bool) -> None:
        if stale != self.canvas.stale:
            self.canvas.stale = stale
            self.canvas.update()

    def _clear(self, message: str) -> None:
        self.canvas.message = message
        self.canvas.set_image(QImage())
        self.caption.set_text("")


def _when(shot: ShownPicture) -> str:
    if shot.row and is_held(shot.row):
        return reading_name(-shot.picture.time)
    return f"cycle {shot.picture.cycle:,}" if shot.picture.cycle else "preview"


def tip_mark(row: Mapping[str, float], side: str) -> Mark | None:
    """Return a tip of a crack row, in the camera's own pixels."""
    x, y, length = (row.get(f"{name}_{side}", math.nan) for name in ("x", "y", "length"))
    if not math.isfinite(x + y):
        return None
    text = f"{side} {length:.2f} mm" if math.isfinite(length) else side
    if guided := GUIDANCE.get(int(row.get(f"guided_{side}", 0))):
        text += f", {guided}"
    return Mark(x, y, text)


def _doubts(row: Mapping[str, float]) -> list[str]:
    return [text for flag, text in DOUBTS.items() if int(row.get("flags", 0)) & flag]


def _declined_text(row: Mapping[str, float]) -> str:
    problems = declined_in(row)
    if len(problems) == 2 and problems["left"] == problems["right"]:
        return f"No tips {problem_text(problems['left'])}"
    return "\n".join(f"No {side} tip {problem_text(each)}" for side, each in problems.items())


class TipButtons(QWidget):
    """Press one, and the next click in the picture says where that side's tip is."""

    chosen = Signal(str)  # the side, or "" for none

    def __init__(self) -> None:
        super().__init__()
        self.buttons: dict[str, QPushButton] = {}
        for side in SIDES:
            self.buttons[side] = made = button(f"Set {side} tip", role="small")
            made.setCheckable(True)
            made.setToolTip(f"Then click where the {side} tip is in the picture")
            made.clicked.connect(lambda on, side=side: self.choose(side if on else ""))
        self.setLayout(row(*self.buttons.values()))

    @property
    def side(self) -> str:
        return next((side for side, made in self.buttons.items() if made.isChecked()), "")

    def offer(self, notches: tuple[float, ...]) -> None:
        for made, notch in zip(self.buttons.values(), notches, strict=True):
            made.setVisible(bool(notch))

    def choose(self, side: str) -> None:
        for name, made in self.buttons.items():
            made.setChecked(name == side)
        self.chosen.emit(side)


class CrackPicture(_PictureView):
    """The newest whole picture and, in replay, the crops of the newest reading."""

    clicked = Signal(
        float, float, float
    )  # the key of the picture's reading, and the camera's own pixel

    def __init__(self) -> None:
        super().__init__(Canvas(close_ups=True))
        self._shot: ShownPicture | None = None
        self._crops: Mapping[str, Picture] = {}
        self._crop_key = 0.0
        self._crops_beside = False
        self.canvas.clicked.connect(self._click_picture)
        self.crop_caption = ElidedLabel(role="muted")
        crop_heading = row(self.crop_caption)
        crop_heading.setContentsMargins(8, 0, 8, 0)
        self._crop_row = QWidget()
        self.crops = {side: Canvas() for side in SIDES}
        self.declined = Label(role="warning", wrap=True)
        self.declined.setContentsMargins(8, 0, 8, 3)
        self.body.addLayout(crop_heading)
        self._crop_row.setLayout(row(*self.crops.values()))
        self.body.addWidget(self._crop_row, 1)
        self.body.addWidget(self.declined)
        for side, canvas in self.crops.items():
            canvas.clicked.connect(partial(self._click_crop, side))
        for widget in (self.crop_caption, self._crop_row, self.declined):
            widget.hide()

    def await_click(self, awaiting: object) -> None:
        for canvas in (self.canvas, *self.crops.values()):
            canvas.setCursor(Qt.CursorShape.CrossCursor if awaiting else Qt.CursorShape.ArrowCursor)

    def parts(self, snapshot: Snapshot) -> tuple[object, ...]:
        return snapshot.crack, snapshot.reading

    def draw(self, snapshot: Snapshot) -> None:
        shot = self._shot = snapshot.crack
        reading = snapshot.reading or (shot.row if shot else {})
        self._draw_crops(snapshot.crops, reading)
        declined = _declined_text(reading)
        self.declined.setText(declined)
        self.declined.setToolTip(plain_tip(declined))
        self.declined.setVisible(bool(declined))
        if shot is None:
            self._clear("No picture so far.")
            return
        tips = filter(None, (tip_mark(shot.row, side) for side in SIDES))
        marks = [Mark(tip.x / shot.stride, tip.y / shot.stride, tip.text) for tip in tips]
        self.caption.set_text("  ·  ".join([_when(shot), *_doubts(shot.row)]))
        self.canvas.watermark = "SIMULATED" if snapshot.header.simulated else ""
        self.canvas.close_ups = not snapshot.crops
        height, width = shot.picture.image.shape[:2]
        self._place_crops(beside=width < WIDE * height)
        self.canvas.set_image(to_image(shot.picture.image), marks)

    def _place_crops(self, beside: bool) -> None:
        """A picture that is not wide needs all the height."""
        if beside != self._crops_beside:
            self._crops_beside = beside
            (self.body if beside else self._picture_row).removeWidget(self._crop_row)
            if beside:
                self._picture_row.addWidget(self._crop_row)
            else:
                self.body.insertWidget(self.body.indexOf(self.declined), self._crop_row, 1)

    def _draw_crops(self, crops: Mapping[str, Picture], reading: Mapping[str, float]) -> None:
        self._crops = crops
        key = self._crop_key = float(reading_keys(reading)) if reading else 0.0
        has_picture = bool(reading and self._shot and is_measured_in(reading, self._shot.picture))
        self.crop_caption.setVisible(bool(key and (crops or not has_picture)))
        tips = {side: tip for side in SIDES if (tip := tip_mark(reading, side))}
        words = [reading_name(key), *_doubts(reading), *(tip.text for tip in tips.values())]
        self.crop_caption.set_text("  ·  ".join(words))
        self._crop_row.setVisible(bool(crops))
        for side, canvas in self.crops.items():
            canvas.setVisible(side in crops)
            if crop := crops.get(side):
                tip = tips.get(side)
                marks = [Mark(tip.x - crop.x0, tip.y - crop.y0, "")] if tip else []
                canvas.set_image(to_image(crop.image), marks)

    def _click_picture(self, x: float, y: float) -> None:
        if shot := self._shot:
            key = float(reading_keys(shot.row)) if shot.row else shot.picture.cycle
            self.clicked.emit(key, x * shot.stride, y * shot.stride)

    def _click_crop(self, side: str, x: float, y: float) -> None:
        if crop := self._crops.get(side):
            self.clicked.emit(self._crop_key, x + crop.x0, y + crop.y0)


class ThermalView(_PictureView):
    def __init__(self) -> None:
        self.colour_bar = _ColourBar()
        super().__init__(Canvas(), self.colour_bar)

    def parts(self, snapshot: Snapshot) -> tuple[object, ...]:
        return (snapshot.thermal,)

    def draw(self, snapshot: Snapshot) -> None:
        shot = snapshot.thermal
        heat = heat_map(shot.picture.image) if shot else None
        self.colour_bar.setVisible(heat is not None)
        if shot is None or heat is None:
            self._clear("No thermal picture so far.")
            return
        self.colour_bar.set_span(heat.low, heat.high)
        self.caption.set_text(_when(shot))
        self.canvas.watermark = "SIMULATED" if snapshot.header.simulated else ""
        mark = Mark(heat.x, heat.y, f"max {heat.hottest:.1f} °C")
        self.canvas.set_image(to_image(_heat_colours()[heat.levels]), [mark])


class _ColourBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setFixedWidth(22 + self.fontMetrics().horizontalAdvance("188.8 °C"))
        self.span = 0.0, 1.0
        self._ramp = to_image(_heat_colours()[::-1, None])

    def set_span(self, low: float, high: float) -> None:
        self.span = low, high
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        low, high = self.span
        bar = QRect(0, 8, 12, self.height() - 22)
        with QPainter(self) as painter:
            painter.drawImage(bar, self._ramp)
            painter.setPen(QColor(theme().muted))
            for share in (0, 0.5, 1):
                box = QRect(17, round(bar.bottom() - share * bar.height()) - 10, self.width(), 20)
                text = f"{low + share * (high - low):g} °C"
                painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, text)
