"""Numbers as an operator reads them."""

import math
from datetime import datetime, timedelta

NOTHING = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float | None, digits: int = 4) -> str:
    """Give about `digits` significant digits, and never an exponent for an ordinary size."""
    if value is None or not math.isfinite(value):
        return NOTHING
    if abs(value) >= 1e10:
        return scientific(value)
    whole_digits = len(f"{abs(value):.0f}")
    return f"{value:z,.{max(digits - whole_digits, 0)}f}".replace("-", "−")


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def scientific(value: float | None, digits: int = 3) -> str:
    if value is None or not math.isfinite(value):
        return NOTHING
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa.replace('-', '−')}×{power_of_ten(int(exponent))}"


def time_of_day(started: str, seconds: float) -> str:
    """Return the local date and time of a moment of a test, or nothing if that is not known."""
    try:
        moment = (datetime.fromisoformat(started) + timedelta(seconds=seconds)).astimezone()
    except (ValueError, OverflowError, OSError):
        return ""
    return f"{moment.day} {moment:%b %H:%M:%S}"


def duration(seconds: float) -> str:
    if not math.isfinite(seconds):
        return NOTHING
    minutes, second = divmod(round(max(seconds, 0)), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours // 24} d {hours % 24} h" if hours >= 48 else f"{hours}:{minute:02}:{second:02}"
