"""What every fit asks of its data."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from calibration.errors import CalibrationError

Floats = NDArray[np.float64]


def columns(least: int, /, **named: ArrayLike) -> list[Floats]:
    """Return finite columns of one length, with at least `least` rows."""
    arrays = [np.asarray(values, dtype=float).ravel() for values in named.values()]
    if len({len(array) for array in arrays}) > 1:
        raise CalibrationError(f"There must be as many values of {' as of '.join(named)}.")
    if len(arrays[0]) < least:
        raise CalibrationError(f"The fit needs {least} or more points, and has {len(arrays[0])}.")
    for name, array in zip(named, arrays, strict=True):
        if (bad := np.flatnonzero(~np.isfinite(array))).size:
            raise CalibrationError(f"The {name} of point {bad[0] + 1} is not a number.")
    return arrays


def rms(values: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def straight_line(x: Floats, y: Floats) -> tuple[float, float]:
    """Return the least-squares slope and intercept."""
    centred = x - x.mean()
    slope = float(centred @ (y - y.mean()) / (centred @ centred))
    return slope, float(y.mean() - slope * x.mean())
