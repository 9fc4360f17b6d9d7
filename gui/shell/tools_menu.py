"""The Tools menu, and the ways from the other pages to a tool."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QMenu

if TYPE_CHECKING:
    from gui.shell.window import MainWindow

ENTRIES = {
    "import": "&Import an export…",
    "report": "&Report on a test or a campaign…",
    "export": "&Export a recording…",
    "fit": "&Fit a law…",
    "life": "Predict a &life…",
    "track": "&Track crack tips again…",
}


def connect_tools(window: "MainWindow", menu: QMenu) -> None:
    def show(name: str, *files: Path) -> None:
        window.tools.show_tool(name, files)
        window.show_page("tools")

    def report(path: Path) -> None:
        window.tools.report_on(path)
        window.show_page("tools")

    def choose(name: str) -> None:
        """From Replay, a tool starts with the recordings in sight."""
        replay = window.replay
        if replay is None or window.page_name != "replay" or name in ("import", "life"):
            show(name)
        elif replay.may_hand_over():
            show(name, *replay.paths[: None if name in ("report", "fit") else 1])

    for name, text in ENTRIES.items():
        menu.addAction(text, partial(choose, name))
    window.import_requested.connect(partial(show, "import"))
    window.export_requested.connect(partial(show, "export"))
    window.report_requested.connect(report)
    window.tools.replay_requested.connect(window.open_recording)
