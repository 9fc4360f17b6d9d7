"""Array types, and the checks that every method makes on its input."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.errors import AnalysisError

Floats = NDArray[np.float64]
Indexes = NDArray[np.intp]
Mask = NDArray[np.bool_]
Interval = tuple[float, float]


def floats(values: ArrayLike) -> Floats:
    return np.asarray(values, np.float64)


def columns(**named: ArrayLike) -> list[Floats]:
    """Return the values as columns of one length. A single number fills its column."""
    given = {name: floats(values) for name, values in named.items()}
    shapes = {values.shape for values in given.values() if values.ndim}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        sizes = ", ".join(f"{values.size} of {_words(name)}" for name, values in given.items())
        raise AnalysisError(f"The columns must be flat and of one length, but there are {sizes}.")
    shape = next(iter(shapes), (1,))
    return [values if values.ndim else np.full(shape, values) for values in given.values()]


def run_medians(x: Floats, y: Floats, runs: int = 100) -> tuple[Floats, Floats]:
    """Shorten a long history to the medians of runs in x, which are shortest at its start."""
    order = x.argsort(kind="stable")
    x, y = x[order], y[order]
    if len(x) <= 2 * runs:
        return x, y
    places = np.append(np.geomspace(1, len(x), runs // 2), np.linspace(1, len(x), runs))
    cuts = np.unique(places.astype(np.intp))[:-1]
    x, y = (floats([np.median(run) for run in np.split(values, cuts)]) for values in (x, y))
    return x, y


def require_positive(**named: ArrayLike) -> None:
    for name, given in named.items():
        values = floats(given).ravel()
        _require(name, values, np.isfinite(values) & (values > 0), "a number above zero")


def require_finite(**named: ArrayLike) -> None:
    for name, given in named.items():
        values = floats(given).ravel()
        _require(name, values, np.isfinite(values), "a number")


def require_points(subject: str, found: int, needed: int, what: str = "points") -> None:
    if found < needed:
        raise AnalysisError(f"{subject} needs at least {needed} {what}, and has {found}.")


def _require(name: str, values: Floats, good: Mask, wanted: str) -> None:
    if not good.all():
        first = int(good.argmin())
        place = f" at point {first + 1}" if len(values) > 1 else ""
        raise AnalysisError(f"The {_words(name)} must be {wanted}, not {values[first]:g}{place}.")


def _words(name: str) -> str:
    return name.replace("_", " ")
