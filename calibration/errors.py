"""The error that stands for a bad calibration file or bad calibration data."""


class CalibrationError(ValueError):
    """A calibration cannot be read, fitted or applied. The message says why."""
