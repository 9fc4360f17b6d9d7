"""The menus of the main window."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import version

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar, QMessageBox

from gui.common import theme, themes
from gui.common.theme import THEMES
from gui.dashboard import Dashboard
from gui.shell.stop_button import STOP_KEY
from gui.shell.web_dialog import show_web_dialog
from rig.logs import log_path

TOOLS = {
    "import": "&Import an export…",
    "report": "&Report on a test or a campaign…",
    "export": "&Export a recording…",
    "fit": "&Fit a law…",
    "rainflow": "Count a load &history…",
    "life": "Predict a &life…",
    "track": "&Track crack tips again…",
    "count": "&Count defects or cracks…",
}
KEYS = f"""\
{STOP_KEY}\tStop the test
F11\tLarge readouts
Space\tPlay or pause a replay
← →\tOne cycle back or on
PgUp PgDn\tOne stored picture back or on

In a plot or a picture, turn the wheel to zoom, drag to pan, and double-click to see all. \
In a replay, click a trend to go to that cycle, and a Paris point to leave it out."""


def add_entry(menu: QMenu, text: str, action: Callable[[], object], key: str = "") -> None:
    menu.addAction(text, lambda: action()).setShortcut(QKeySequence(key))


def add_view_menu(
    bar: QMenuBar, large_readouts: QAction, board: Callable[[], Dashboard | None]
) -> None:
    view = bar.addMenu("&View")
    looks = QActionGroup(view)
    for name in THEMES:
        action = view.addAction(f"&{name.title()} theme", partial(themes.choose, name))
        action.setCheckable(True)
        action.setChecked(name == theme().name)
        looks.addAction(action)
    view.addSeparator()
    view.addAction(large_readouts)
    panels = view.addMenu("&Panels")
    panels.aboutToShow.connect(lambda: _list_panels(panels, board()))


def add_tools_menu(bar: QMenuBar, choose: Callable[[str], None]) -> None:
    menu = bar.addMenu("&Tools")
    for name, text in TOOLS.items():
        add_entry(menu, text, partial(choose, name))
    menu.addSeparator()
    add_entry(menu, "&Web page for a phone…", partial(show_web_dialog, bar.window()))


def add_help_menu(bar: QMenuBar) -> None:
    menu, window = bar.addMenu("&Help"), bar.window()
    add_entry(
        menu, "&Keys and mouse", lambda: QMessageBox.information(window, "Keys and mouse", KEYS)
    )
    text = f"fatigue-rig {version('fatigue-rig')}\n\nThe window's log: {log_path('window')}"
    add_entry(menu, "&About", lambda: QMessageBox.about(window, "About", text))


def _list_panels(menu: QMenu, board: Dashboard | None) -> None:
    menu.clear()
    if board is None:
        menu.addAction("Only Monitor and Replay have panels").setEnabled(False)
        return
    menu.addActions([dock.toggleViewAction() for dock in board.docks.values()])
    menu.addSeparator()
    add_entry(menu, "Back to the usual layout", board.reset_layout)
