"""Maximum likelihood for lives of which some are run-outs."""

import math
from typing import Literal

import numpy as np

from analysis.arrays import Floats, Mask, floats
from analysis.errors import AnalysisError
from analysis.regression import Solution, fit_linear

Scatter = Literal["normal", "extreme-value"]


def fit_censored(
    design: Floats, y: Floats, run_out: Mask, scatter: Scatter, subject: str
) -> tuple[Solution, float]:
    """Fit y = design @ constants + scale·error, where a run-out's true y is larger.

    Returns the constants followed by ln(scale), and the log-likelihood.
    """
    failures, unknowns = int((~run_out).sum()), design.shape[1]
    start = fit_linear(design, y, subject)
    if start.deviation <= 1e-12 * np.abs(y).max():
        raise AnalysisError(f"{subject} cannot be fitted: the lives show no scatter.")
    # In (constants/scale, 1/scale) the likelihood is concave, so Newton's method cannot stray.
    terms = np.column_stack([-design, start.residuals / start.deviation])

    def likelihood(point: Floats) -> tuple[float, Floats, Floats]:
        value, slope, bend = _log_density(terms @ point, run_out, scatter)
        gradient, information = terms.T @ slope, (terms.T * bend) @ terms
        gradient[-1] += failures / point[-1]
        information[-1, -1] += failures / point[-1] ** 2
        return float(value.sum() + failures * np.log(point[-1])), gradient, information

    point, converged = np.append(np.zeros(unknowns), 1.0), False
    with np.errstate(all="ignore"):
        for _ in range(100):
            value, gradient, information = likelihood(point)
            step = np.linalg.pinv(information, 1e-14) @ gradient
            if converged := bool(step @ gradient < 1e-12):
                break
            halvings = (point + step / 2**n for n in range(40))
            point = next((trial for trial in halvings if likelihood(trial)[0] > value), point)
    scale = start.deviation / point[-1]
    constants = start.values + scale * point[:-1]
    jacobian = np.diag([*[scale] * unknowns, -1 / point[-1]])
    jacobian[:-1, -1] = -scale * point[:-1] / point[-1]
    freedom = failures - unknowns
    # The likelihood's own scale is too small in a small sample; this widens it as in least squares.
    covariance = jacobian @ np.linalg.pinv(information, 1e-14) @ jacobian.T * failures / freedom
    values = np.append(constants, math.log(scale))
    solution = Solution(values, covariance, y - design @ constants, freedom, converged)
    return solution, value - failures * math.log(start.deviation)


def _log_density(z: Floats, run_out: Mask, scatter: Scatter) -> tuple[Floats, Floats, Floats]:
    """Return each point's log-likelihood, its slope in z, and minus its curvature."""
    from scipy.special import log_ndtr

    if scatter == "extreme-value":
        grown = np.exp(z)
        return z * ~run_out - grown, ~run_out - grown, grown
    density, survival = -(z**2) / 2 - math.log(2 * math.pi) / 2, floats(log_ndtr(-z))
    hazard = np.exp(density - survival)
    return (
        np.where(run_out, survival, density),
        np.where(run_out, -hazard, -z),
        np.where(run_out, hazard * (hazard - z), 1.0),
    )
