"""Where the set-up page and the tools are joined to the main window."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gui.shell.window import MainWindow


def connect_tools(window: "MainWindow") -> None:
    window.tools_menu.menuAction().setVisible(not window.tools_menu.isEmpty())
