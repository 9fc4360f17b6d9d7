"""Readouts over docked views, in a layout that is remembered."""

from collections.abc import Collection

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QDockWidget, QWidget

from analysis.growth.points import RATIO_CHANGES
from analysis.growth.tally import Growth
from gui.common.settings import settings, stored_bytes
from gui.common.widgets import column, row
from gui.dashboard.docks import DockArea, Shares
from gui.dashboard.events import EventsView
from gui.dashboard.readouts import Readouts
from gui.plots import (
    CrackPicture,
    LoopView,
    ParisView,
    SignalsView,
    SnapshotView,
    ThermalView,
    TrendsView,
)
from gui.plots.other_rates import HeldView, RatioView
from rig.live import Snapshot
from rig.live.readouts import readouts

TITLES = {
    "loop": "Loop",
    "signals": "Signals",
    "events": "Events",
    "crack": "Crack",
    "thermal": "Thermal",
    "paris": "Paris law",
    "trends": "Trends",
    "ratio": "Load ratio",
    "held": "Held load",
}
OCCASIONAL = "ratio", "held"  # these join the Paris law's place once they have points


class Dashboard(QWidget):
    """`absent` names the views that the test has nothing for. Each set has its own layout."""

    def __init__(self, absent: Collection[str], *, live: bool) -> None:
        super().__init__()
        self._live = live
        self.remembering = True  # False: the usual layout, and the stored one is left alone
        self._large = False
        self._arranged = False
        self.readouts = Readouts()
        self.loop, self.signals, self.events = LoopView(), SignalsView(), EventsView()
        self.crack, self.thermal = CrackPicture(), ThermalView()
        self.paris, self.trends = ParisView(), TrendsView()
        self.ratio, self.held = RatioView(), HeldView()
        self._area = DockArea(self._usual_shares)
        self._views: list[SnapshotView] = []
        self.docks: dict[str, QDockWidget] = {}
        for name in TITLES:
            if name in absent or name in OCCASIONAL:
                getattr(self, name).setParent(self)
                getattr(self, name).hide()
            else:
                self._add_dock(name)
        self._key = f"layout/{'monitor' if live else 'replay'}-{'-'.join(self.docks)}"
        layout = column(self, 6, 6)
        layout.addWidget(self.readouts)
        self._lower = QWidget()
        self._beside = row()
        self._beside.addWidget(self._area, 1)
        self._lower.setLayout(self._beside)
        layout.addWidget(self._lower, 1)
        self._place_docks()

    def _add_dock(self, name: str) -> QDockWidget:
        view = getattr(self, name)
        self.docks[name] = dock = QDockWidget(TITLES[name], self._area)
        dock.setObjectName(name)
        dock.setWidget(view)
        dock.visibilityChanged.connect(view.set_uncovered)
        dock.dockLocationChanged.connect(self._dock_moved)
        self._views.append(view)
        return dock

    def _add_occasional(self, growth: Growth) -> None:
        along_ratio = any(point.excluded == RATIO_CHANGES for point in growth.points)
        for name, wanted in zip(OCCASIONAL, (along_ratio, growth.held), strict=True):
            if wanted and name not in self.docks and "paris" in self.docks:
                self._area.tabifyDockWidget(self.docks["paris"], self._add_dock(name))
                getattr(self, name).show()
                self.bring_up(name)

    def show_snapshot(self, snapshot: Snapshot, stale: bool = False) -> None:
        if snapshot.growth:
            self._add_occasional(snapshot.growth)
        self.readouts.set_readouts(readouts(snapshot, self._live), stale)
        self.crack.set_stale(stale or not _works(snapshot, "camera"))
        self.thermal.set_stale(stale or not _works(snapshot, "thermal_camera"))
        for view in self._views:
            view.show_snapshot(snapshot)

    def set_large(self, large: bool) -> None:
        """Give the readouts the whole page."""
        if large != self._large:
            self._large = large
            self._lower.setVisible(not large)
            self._size_readouts()

    def add_beside(self, widget: QWidget) -> None:
        self._beside.addWidget(widget)

    def bring_up(self, name: str) -> None:
        self.docks[name].show()
        self.docks[name].raise_()

    def save_layout(self) -> None:
        if self._arranged and self.remembering:
            settings().setValue(self._key, self._area.saveState())
            settings().setValue(f"{self._key}-shares", self._area.chosen_shares)

    def reset_layout(self) -> None:
        self._arranged = False
        self._place_docks()
        self._raise_first_tabs()
        self._area.take_shares()
        self._arranged = True

    def showEvent(self, event: QShowEvent) -> None:
        if not self._arranged:
            if self.remembering and self._area.restoreState(stored_bytes(self._key)):
                self._area.take_shares(str(settings().value(f"{self._key}-shares")))
            else:
                self._raise_first_tabs()
                self._area.take_shares()
            self._arranged = True

    def _dock_moved(self) -> None:
        if self._arranged:
            self._area.note_shares_soon()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._size_readouts()

    def _size_readouts(self) -> None:
        height = min(max(self.width() // 17, 76), 130)
        self.readouts.setMinimumHeight(height)
        self.readouts.setMaximumHeight(2**20 if self._large else height)

    def _columns(self) -> list[list[list[QDockWidget]]]:
        """Return the usual layout: columns, of places, of docks that share a place as tabs."""
        plan = [
            [["loop"], ["signals", "events"]],
            [["crack", "thermal"], ["paris", *OCCASIONAL]],
            [["trends"]],
        ]
        if "paris" not in self.docks and {"crack", "thermal"} & self.docks.keys():
            plan[0][1], plan[1][1] = ["signals"], ["events"]
        elif "trends" not in self.docks:
            plan[0], plan[2] = [["loop"]], [["signals"], ["events"]]
        places = ([[self.docks[n] for n in tabs if n in self.docks] for tabs in c] for c in plan)
        return [filled for each in places if (filled := [tabs for tabs in each if tabs])]

    def _place_docks(self) -> None:
        area, columns = self._area, self._columns()
        for dock in self.docks.values():
            dock.setFloating(False)
            area.removeDockWidget(dock)
        for places in columns:
            side = Qt.DockWidgetArea.LeftDockWidgetArea
            area.addDockWidget(side, places[0][0], Qt.Orientation.Horizontal)
        for places in columns:
            for lower in places[1:]:
                area.splitDockWidget(places[0][0], lower[0], Qt.Orientation.Vertical)
            for first, *others in places:
                for other in others:
                    area.tabifyDockWidget(first, other)
        for dock in self.docks.values():
            dock.show()

    def _raise_first_tabs(self) -> None:
        for places in self._columns():
            for tabs in places:
                tabs[0].raise_()

    def _usual_shares(self) -> Shares:
        columns = self._columns()
        widths = {3: [0.30, 0.34, 0.36], 2: [0.42, 0.58], 1: [1.0]}[len(columns)]
        return {
            tabs[0].objectName(): (width, 1 / len(places))
            for width, places in zip(widths, columns, strict=True)
            for tabs in places
        }


def _works(snapshot: Snapshot, role: str) -> bool:
    device = snapshot.status.devices.get(role)
    return device is None or device.ok
