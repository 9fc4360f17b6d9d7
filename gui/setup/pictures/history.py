"""One pass of the chosen step's load history."""

import numpy as np

from gui.common import theme
from gui.plots import Chart
from rig.plan.levels import duration_text
from rig.plan.steps import HistoryStep


class HistoryPreview(Chart):
    def __init__(self) -> None:
        super().__init__("Time in a pass (s)", "")
        self.setMinimumHeight(110)
        self.curve = self.add_curve()

    def show_step(self, step: HistoryStep, axis: str, factor: float) -> None:
        """`factor` turns the control's unit into that of the `axis`."""
        assert step.table
        table, colour = step.table, theme().curves[1]
        time, level = table.thinned()
        level = factor * step.scale * level
        self.set_axis(1, axis)
        self.curve.setData(time, level, pen=self.pen_for(colour, len(time)))
        passes = "1 pass" if step.passes == 1 else f"{step.passes:,} passes"
        words = f"{passes} of {duration_text(table.period)}, {len(table.time):,} rows"
        self.set_key([("", colour, words)])
        self.fit(0, np.array([0, table.duration]), margin=0.02)
        self.fit(1, level)
        self.follow()
