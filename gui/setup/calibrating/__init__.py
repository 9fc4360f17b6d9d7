"""Guided calibration."""

from gui.setup.calibrating.section import CalibrationSection

__all__ = ["CalibrationSection"]
