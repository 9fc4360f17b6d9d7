"""The readouts and docked views that Monitor and Replay share."""

from gui.dashboard.board import Dashboard

__all__ = ["Dashboard"]
