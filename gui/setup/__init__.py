"""The Set-up page: from a mounted specimen to a running test."""

from gui.setup.opening import connect_setup
from gui.setup.page import SetupPage

__all__ = ["SetupPage", "connect_setup"]
