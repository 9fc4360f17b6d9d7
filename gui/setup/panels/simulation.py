"""The speed and the seed of a simulation."""

import math

from PySide6.QtGui import QRegularExpressionValidator
from PySide6.QtWidgets import QWidget

from gui.common import Label, row
from gui.forms import Chooser, PlainLine

SPEEDS = {"Real time": 1.0, "10 ×": 10.0, "100 ×": 100.0, "1,000 ×": 1e3, "Fastest": math.inf}


class SimulationOptions(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.speed_choice = Chooser(SPEEDS)
        self.speed_choice.setFixedWidth(110)
        self.seed_line = PlainLine(hint="new each time")
        self.seed_line.setFixedWidth(120)
        self.seed_line.setValidator(QRegularExpressionValidator("[0-9]{0,18}", self))
        self.seed_line.setToolTip("Each seed is another specimen. Give one to repeat a test.")
        speed, seed = Label("Speed of the simulation"), Label("Seed")
        self.setLayout(row(speed, self.speed_choice, seed, self.seed_line, None))

    @property
    def speed(self) -> float:
        return SPEEDS[self.speed_choice.currentText()]

    @property
    def seed(self) -> int | None:
        return int(self.seed_line.text()) if self.seed_line.text() else None
