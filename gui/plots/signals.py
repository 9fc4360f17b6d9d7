"""Force and displacement over the last seconds."""

from gui.common import theme
from gui.plots.chart import Chart
from gui.plots.view import SnapshotView
from rig.live import Snapshot


class SignalsView(SnapshotView):
    def __init__(self) -> None:
        super().__init__()
        self.charts = Chart("", "F (N)"), Chart("Time (s)", "s (mm)")
        self.curves = [chart.add_curve() for chart in self.charts]
        for chart, curve in zip(self.charts, self.curves, strict=True):
            chart.name_data(curve, "")
        self.body.addWidget(self.charts[0], 2)
        self.body.addWidget(self.charts[1], 3)
        self.charts[1].item.setXLink(self.charts[0].item)

    def parts(self, snapshot: Snapshot) -> tuple[object, ...]:
        return (snapshot.signals,)

    def draw(self, snapshot: Snapshot) -> None:
        signals = snapshot.signals
        self.charts[0].set_message("No signals so far." if signals is None else "")
        self.charts[1].setVisible(signals is not None)
        if signals is None:
            return
        time = signals.time - signals.time[-1]
        channels = {"force": signals.force, "displacement": signals.displacement}
        for index, (name, values) in enumerate(channels.items()):
            chart, colour = self.charts[index], theme().curves[index]
            self.curves[index].setData(time, values, pen=chart.pen_for(colour, len(time)))
            chart.set_key([("", colour, name.title())])
            chart.fit(1, values, margin=0.12)
        self.charts[0].fit(0, time, margin=0.02)
