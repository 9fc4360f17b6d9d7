"""The timeline with its steps and events, and the buttons that move along it."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from time import monotonic

from PySide6.QtCore import QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QKeySequence, QMouseEvent, QPainter, QPaintEvent, QPen, QShortcut
from PySide6.QtWidgets import QComboBox, QLineEdit, QPushButton, QToolTip, QWidget

from gui.common import Label, button, plain_tip, row, theme
from gui.dashboard.events import event_text
from rig.recording import Recording
from rig.records import Event, StepStart

MARGIN = 9  # px
PLAY_SECONDS = 30  # the speed that is chosen at first plays the test in about this long


class Timeline(QWidget):
    moved = Signal(object)  # the cycle

    def __init__(
        self, first: int, last: int, steps: Sequence[StepStart], events: Sequence[Event]
    ) -> None:
        super().__init__()
        self.setMinimumSize(200, 36)
        self.setMouseTracking(True)
        self.first, self.last, self.cycle = first, last, last
        self._steps = steps
        ranks = {"info": 0, "warning": 1, "alarm": 2}
        marked = (event for event in events if event.kind not in ("state", "start", "acknowledge"))
        self._events = sorted(marked, key=lambda event: ranks[event.severity])
        self._marks: dict[int, Event] = {}
        self._edges: list[int] = []
        self._laid_out_for = 0

    def x_of(self, cycle: float) -> float:
        share = min(max((cycle - self.first) / max(self.last - self.first, 1), 0), 1)
        return MARGIN + share * (self.width() - 2 * MARGIN)

    def set_cycle(self, cycle: int) -> None:
        self.cycle = cycle
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._laid_out_for != self.width():
            self._laid_out_for = self.width()
            # One mark in a pixel, and the gravest event gets it.
            self._marks = {round(self.x_of(each.cycle)): each for each in self._events}
            self._edges = sorted({round(self.x_of(step.first_cycle)) for step in self._steps[1:]})
        look, here = theme(), self.x_of(self.cycle)
        colours = {"info": look.muted, "warning": look.curves[1], "alarm": look.danger}
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(QRectF(MARGIN, 17, self.width() - 2 * MARGIN, 8), QColor(look.border))
            painter.fillRect(QRectF(MARGIN, 17, here - MARGIN, 8), QColor(look.accent))
            for x in self._edges if len(self._edges) < self.width() / 6 else ():
                painter.fillRect(QRectF(x - 1, 17, 2, 8), QColor(look.window))
            painter.setPen(Qt.PenStyle.NoPen)
            for x, marked in self._marks.items():
                painter.setBrush(QColor(colours[marked.severity]))
                if marked.severity == "info":
                    painter.drawEllipse(QPointF(x, 8), 3, 3)
                elif marked.severity == "warning":
                    painter.drawPolygon([QPointF(x - 5, 3), QPointF(x + 5, 3), QPointF(x, 13)])
                else:
                    painter.drawRect(QRectF(x - 4.5, 3, 9, 9))
            painter.setBrush(QColor(look.surface))
            painter.setPen(QPen(QColor(look.accent), 3))
            painter.drawEllipse(QPointF(here, 21), 6.5, 6.5)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        marked = self._mark_at(event.position())
        if marked is None:
            self.mouseMoveEvent(event)
        else:
            self.moved.emit(marked.cycle)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons():
            share = (event.position().x() - MARGIN) / (self.width() - 2 * MARGIN)
            self.moved.emit(round(self.first + share * (self.last - self.first)))
        elif marked := self._mark_at(event.position()):
            text = f"Cycle {marked.cycle:,}\n{event_text(marked)}"
            QToolTip.showText(event.globalPosition().toPoint(), plain_tip(text), self)

    def _mark_at(self, point: QPointF) -> Event | None:
        x = min(self._marks, key=lambda x: abs(x - point.x()), default=None)
        return (
            self._marks[x] if x is not None and abs(x - point.x()) < 6 and point.y() < 15 else None
        )


class Transport(QWidget):
    moved = Signal(object)  # the cycle that is asked for

    def __init__(self, recording: Recording, first: int, last: int) -> None:
        super().__init__()
        self.timeline = Timeline(first, last, recording.steps, recording.events)
        self.timeline.moved.connect(self.go_to)
        pictures = recording.pictures("crack").cycle
        self._stops = (pictures if len(pictures) else recording.loops.cycle).tolist()
        stop = "picture" if len(pictures) else "loop"
        self.play = self._button("Play", "Play or pause", "Space", self.toggle)
        self.play.setProperty("role", "primary")
        self.play.setMinimumWidth(70)
        self.buttons = {
            "first": self._button("|‹", "First cycle", "Home", lambda: self.go_to(first)),
            "earlier": self._button("«", f"Previous {stop}", "PgUp", lambda: self._hop(-1)),
            "back": self._button("‹", "Previous cycle", "Left", lambda: self._step(-1)),
            "play": self.play,
            "forward": self._button("›", "Next cycle", "Right", lambda: self._step(1)),
            "later": self._button("»", f"Next {stop}", "PgDown", lambda: self._hop(1)),
            "last": self._button("›|", "Last cycle", "End", lambda: self.go_to(last)),
        }
        self.speed = QComboBox()
        for speed in (10**power for power in range(max(len(str(last - first)) - 1, 2))):
            self.speed.addItem(f"{speed:,} cycles/s" if speed > 1 else "1 cycle/s", speed)
        usual = round(math.log10(max((last - first) / PLAY_SECONDS, 1)))
        self.speed.setCurrentIndex(min(usual, self.speed.count() - 1))
        self.entry = QLineEdit(alignment=Qt.AlignmentFlag.AlignRight)
        self.entry.setFixedWidth(self.fontMetrics().horizontalAdvance(f"{last:,}") + 26)
        self.entry.returnPressed.connect(self._go_to_entry)
        layout = row(*self.buttons.values(), self.speed)
        layout.addWidget(self.timeline, 1)
        layout.addLayout(row(Label("Cycle", "muted"), self.entry))
        layout.setContentsMargins(6, 0, 6, 4)
        self.setLayout(layout)
        self.setEnabled(last > first)
        self._position, self._played = float(last), 0.0
        self._player = QTimer(self, interval=33)
        self._player.timeout.connect(self._advance)
        self.show_cycle(last)

    def go_to(self, cycle: float) -> None:
        self._position = min(max(cycle, self.timeline.first), self.timeline.last)
        if int(self._position) != self.timeline.cycle:
            self.show_cycle(int(self._position))
            self.moved.emit(int(self._position))

    def show_cycle(self, cycle: int) -> None:
        if cycle != int(self._position):
            self._position = cycle
        self.timeline.set_cycle(cycle)
        if not self.entry.hasFocus():
            self.entry.setText(f"{cycle:,}")

    def toggle(self) -> None:
        if self._player.isActive():
            self.halt()
            return
        if self.timeline.cycle == self.timeline.last:
            self.go_to(self.timeline.first)
        self._played = monotonic()
        self._player.start()
        self.play.setText("Pause")

    def halt(self) -> None:
        self._player.stop()
        self.play.setText("Play")

    def _button(self, text: str, tip: str, key: str, action: Callable[[], None]) -> QPushButton:
        made = button(text, action)
        made.setToolTip(f"{tip} ({key})")
        made.setAccessibleName(tip)
        # The button's own shortcut would wait out an animation on each key repeat.
        QShortcut(QKeySequence(key), self).activated.connect(made.click)
        made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        return made

    def _advance(self) -> None:
        now = monotonic()
        self.go_to(self._position + (now - self._played) * self.speed.currentData())
        self._played = now
        if self.timeline.cycle == self.timeline.last:
            self.halt()

    def _step(self, cycles: int) -> None:
        self.halt()
        self.go_to(self.timeline.cycle + cycles)

    def _hop(self, direction: int) -> None:
        self.halt()
        here, stops = self.timeline.cycle, self._stops
        index = bisect_right(stops, here) if direction > 0 else bisect_left(stops, here) - 1
        self.go_to(stops[index] if 0 <= index < len(stops) else direction * math.inf)

    def _go_to_entry(self) -> None:
        digits = self.entry.text().translate(str.maketrans("", "", ", .'"))
        self.entry.clearFocus()
        if digits.isdecimal() and len(digits) < 19:
            self.go_to(int(digits))
        self.show_cycle(self.timeline.cycle)
