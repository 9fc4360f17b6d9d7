"""The Tools page. It is a page and no dialog, so that Stop and the alarms stay in sight."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from gui.common import Card, row
from gui.common.widgets import plain_list
from gui.tools.counting import CountTool
from gui.tools.export import ExportTool
from gui.tools.fits import FitTool
from gui.tools.importing import ImportTool
from gui.tools.life import LifeTool
from gui.tools.parts.tool import Tool
from gui.tools.rainflow import RainflowTool
from gui.tools.report import ReportTool
from gui.tools.tracking import TrackTool

TOOLS = {
    "import": "Import",
    "report": "Report",
    "export": "Export",
    "fit": "Fit",
    "rainflow": "Rainflow",
    "life": "Life",
    "track": "Track",
    "count": "Count",
}


class ToolsPage(QWidget):
    """A tool is made when it is first shown, and keeps its inputs from then on."""

    replay_requested = Signal(Path)

    def __init__(self, release: Callable[[Path], bool]) -> None:
        """`release` closes the replay of a recording, and says whether it is now closed."""
        super().__init__()
        self._makers: dict[str, Callable[[], Tool]] = {
            "import": ImportTool,
            "report": ReportTool,
            "export": ExportTool,
            "fit": FitTool,
            "rainflow": RainflowTool,
            "life": LifeTool,
            "track": lambda: TrackTool(release),
            "count": CountTool,
        }
        self._tools: dict[str, Tool] = {}
        self._stack = QStackedWidget()
        self.list = plain_list()
        self.list.addItems(list(TOOLS.values()))
        self.list.setCurrentRow(0)
        self.list.currentRowChanged.connect(lambda index: self.show_tool(list(TOOLS)[index]))
        side = Card()
        side.setFixedWidth(110)
        side.body.setContentsMargins(8, 8, 8, 8)
        side.body.addWidget(self.list)
        layout = row(side, self._stack, margin=12)
        layout.setSpacing(12)
        self.setLayout(layout)

    @property
    def tool(self) -> Tool:
        return self.show_tool(list(TOOLS)[self.list.currentRow()])

    @property
    def busy(self) -> bool:
        return any(tool.busy for tool in self._tools.values())

    def show_tool(self, name: str, files: Sequence[Path] = ()) -> Tool:
        if name not in self._tools:
            self._tools[name] = tool = self._makers[name]()
            tool.replay_requested.connect(self.replay_requested)
            tool.report_requested.connect(self.report_on)
            tool.law_chosen.connect(self._predict_with)
            tool.history_chosen.connect(self._predict_under)
            self._stack.addWidget(tool)
        tool = self._tools[name]
        self._stack.setCurrentWidget(tool)
        self.list.setCurrentRow(list(TOOLS).index(name))
        if files and tool.files is not None:
            tool.files.replace(files)
        return tool

    def report_on(self, *paths: Path) -> None:
        self.show_tool("report", paths).go.click()

    def take(self, paths: Sequence[Path]) -> bool:
        """Give dropped files to the tool in sight, if it has a use for them."""
        tool = self.tool
        if tool.files is None or not all(map(tool.reads, paths)):
            return False
        tool.files.add(paths)
        return True

    def showEvent(self, event: QShowEvent) -> None:
        self.show_tool(list(TOOLS)[self.list.currentRow()])

    def _predict_with(self, law: dict[str, Any]) -> None:
        tool = self.show_tool("life")
        assert isinstance(tool, LifeTool)
        tool.use_law(law)

    def _predict_under(self, path: Path, column: str) -> None:
        tool = self.show_tool("life")
        assert isinstance(tool, LifeTool)
        tool.use_history(path, column)
