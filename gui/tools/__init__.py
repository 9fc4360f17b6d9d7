"""Import, report, export, fits, life and tracking: forms in front of what the commands call."""

from gui.tools.page import ToolsPage

__all__ = ["ToolsPage"]
