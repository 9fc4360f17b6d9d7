"""The buttons over the live crack picture: show the tracker a tip, or strike out a reading."""

from PySide6.QtWidgets import QInputDialog, QWidget

from gui.common import button, row
from gui.monitor.feed import LiveFeed
from gui.plots.pictures import CrackPicture, TipButtons
from rig.records import Command
from rig.records.readings import is_held

LAST_CYCLE = 2**31 - 1  # that Qt's dialog can hold


class TrackerHelp(QWidget):
    def __init__(self, picture: CrackPicture, feed: LiveFeed) -> None:
        super().__init__()
        self._feed = feed
        self.tips = TipButtons()
        self.strike = button("Strike out…", self._strike_out, "small")
        self.strike.setToolTip("Take one bad crack reading out of the results")
        self.setLayout(row(self.tips, self.strike))
        self.tips.chosen.connect(picture.await_click)
        picture.clicked.connect(self._send_tip)
        picture.heading.addWidget(self)

    def refresh(self) -> None:
        shot = self._feed.snapshot.crack if self._feed.snapshot else None
        self.setVisible(self._feed.active)
        # A side without a notch has a length of 0.
        lengths = (shot.row.get(f"length_{side}", 0) if shot else 0 for side in self.tips.buttons)
        self.tips.offer(tuple(lengths))

    def _send_tip(self, key: float, x: float, y: float) -> None:
        if side := self.tips.side:
            self._feed.send(Command("tip", side, x=x, y=y))
            self.tips.choose("")

    def _strike_out(self) -> None:
        shot = self._feed.snapshot.crack if self._feed.snapshot else None
        shown = min(shot.picture.cycle, LAST_CYCLE) if shot else 1
        question = "Take the crack reading of this cycle out of the results:"
        if held := bool(shot and shot.row and is_held(shot.row)):
            shown = round(shot.picture.time) if shot else 0
            question = "Take the crack reading at this test time, in s, out of the results:"
        # Not modal to the whole window, whose Stop button must stay within reach.
        self.dialog = dialog = QInputDialog(self)
        dialog.setWindowTitle("Strike out")
        dialog.setLabelText(question)
        dialog.setIntRange(1, LAST_CYCLE)
        dialog.setIntValue(shown)
        dialog.intValueSelected.connect(
            lambda n: self._feed.send(Command("strike-out", "time" * held, n))
        )
        dialog.finished.connect(dialog.deleteLater)
        dialog.show()
