"""A Wöhler curve with a knee: a line for finite lives, and an endurance limit."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, Mask, columns, require_points, require_positive
from analysis.errors import AnalysisError
from analysis.life.woehler import fit_woehler
from analysis.regression import Estimate, fit_line, powers, student_t

_TENTH_TO_NINETIETH = 2.5631  # standard deviations
_SUBJECT = "An endurance limit"


@dataclass(frozen=True)
class Endurance:
    k: Estimate  # minus the slope of log N over log load
    limit: Estimate
    knee: float  # cycles
    life_scatter: float  # the life that 10 % reach over the life that 90 % reach
    used: Mask  # the points of the line
    converged: bool


def fit_endurance(
    load: ArrayLike,
    cycles: ArrayLike,
    run_out: ArrayLike,
    method: Literal["elementary", "likelihood"] = "likelihood",
) -> Endurance:
    """Fit the line and the load that half of all specimens survive.

    'elementary' takes the line from the loads above every run-out, and the limit midway between
    the two zones, which are its interval. 'likelihood' takes the line from all failures, and
    the limit from a log-normal strength through the loads up to the highest run-out.
    """
    from scipy.special import ndtri

    load, cycles, marks = columns(load=load, cycles=cycles, run_out=run_out)
    require_positive(load=load, cycles=cycles)
    survived = marks != 0
    require_points(_SUBJECT, int(survived.sum()), 1, "run-out")
    highest = float(load[survived].max())
    finite = load > highest
    used = finite if method == "elementary" else ~survived
    line = fit_woehler(load[used], cycles[used])
    residuals, converged = np.sort(line.solution.residuals), True
    if method == "elementary":
        lowest = float(load[finite].min())
        limit = Estimate((highest + lowest) / 2, highest, lowest)
        rossow = (3 * np.arange(1, len(residuals) + 1) - 1) / (3 * len(residuals) + 1)
        std = 1 / fit_line(residuals, ndtri(rossow), "The life scatter").values[1]
    else:
        limit, converged = _median_strength(np.log10(load[~finite]), survived[~finite])
        std = residuals.std()
    knee, scatter = float(line.cycles_at(limit.value)), float(10 ** (_TENTH_TO_NINETIETH * std))
    return Endurance(line.b.mapped(lambda b: -b), limit, knee, scatter, used, converged)


def _median_strength(log_load: Floats, survived: Mask) -> tuple[Estimate, bool]:
    """Probit regression, by Fisher scoring."""
    from scipy.special import ndtr

    if survived.all() or log_load[~survived].min() >= log_load[survived].max():
        raise AnalysisError(
            f"{_SUBJECT} by likelihood needs a failure at a lower load than some run-out. "
            "The elementary method does not."
        )
    centre = log_load.mean()
    design, point, converged = powers(log_load - centre), np.zeros(2), False
    for _ in range(200):
        z = design @ point
        failing = np.clip(ndtr(z), 1e-12, 1 - 1e-12)
        density = np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        weight = density / (failing * (1 - failing))
        covariance = np.linalg.pinv((design.T * weight * density) @ design)
        step = covariance @ design.T @ (weight * (~survived - failing))
        point = point + step
        if converged := bool(np.abs(design @ step).max() < 1e-8):
            break
    if not point[1] > 0:
        raise AnalysisError(f"{_SUBJECT} cannot be found: failures do not get commoner with load.")
    median = centre - point[0] / point[1]
    gradient = np.array([1, median - centre]) / point[1]
    half = student_t(len(design) - 2) * math.sqrt(gradient @ covariance @ gradient)
    return Estimate(median, median - half, median + half).antilog(), converged
