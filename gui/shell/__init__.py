"""The main window: its pages, its bar with Stop, and its menus."""

from gui.shell.window import MainWindow

__all__ = ["MainWindow"]
