"""The Start page: the table of all tests in the lab's folders, and the way to a new one."""

from gui.library.page import StartPage

__all__ = ["StartPage"]
