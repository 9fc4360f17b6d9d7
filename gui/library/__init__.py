"""The Start page: the table of all tests in the lab's folders, and the way to a new one."""

from gui.library.page import StartPage
from gui.library.revisions import RevisedTest, RevisionsDialog, read_revised

__all__ = ["RevisedTest", "RevisionsDialog", "StartPage", "read_revised"]
