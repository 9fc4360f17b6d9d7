"""The parts that every page and dialog is built from."""

from gui.common.errors import show_error
from gui.common.settings import settings
from gui.common.tasks import Progress, Task, run_task
from gui.common.theme import Theme, theme, themes
from gui.common.widgets import Card, Label, Notice, button, plain_tip, row, set_role

__all__ = [
    "Card",
    "Label",
    "Notice",
    "Progress",
    "Task",
    "Theme",
    "button",
    "plain_tip",
    "row",
    "run_task",
    "set_role",
    "settings",
    "show_error",
    "theme",
    "themes",
]
