"""Turning another machine's export into a recording."""

from gui.tools.importing.tool import ImportTool

__all__ = ["ImportTool"]
