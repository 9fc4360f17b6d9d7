"""The Paris law through points of unequal precision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

import analysis
from analysis.regression import Solution, fit_linear, powers, student_t
from rig.results.growth.points import Z_95, Point
from rig.results.growth.trace import Floats

# The scatter of log10 rate about the law that no camera removes, from 1 % upwards.
_SCATTERS = 0.0043 * 1.3 ** np.arange(24)


@dataclass(frozen=True)
class Growth:
    points: tuple[Point, ...]
    paris: analysis.ParisFit | None
    reason: str  # why there is no law
    convention: str
    rate_of: str = ""  # which tips the rate counts, as a label


def fit_growth(points: Sequence[Point], convention: str, rate_of: str = "") -> Growth:
    try:
        paris, reason = _weighted_paris(points, convention), ""
    except analysis.AnalysisError as error:
        paris, reason = None, str(error)
    return Growth(tuple(points), paris, reason, convention, rate_of)


def _weighted_paris(points: Sequence[Point], convention: str) -> analysis.ParisFit:
    """Weigh each point by its own error plus the scatter that the points show about the law."""
    table = [(p.tearing_energy, p.rate, p.rate_high - p.rate_low, p.secant) for p in points]
    energy, rate, width, secant = np.reshape(table, (-1, 4)).T
    plain = analysis.fit_paris(energy, rate, convention, exclude=[bool(p.excluded) for p in points])
    energy, rate, width, secant = (column[plain.used] for column in (energy, rate, width, secant))
    design, logs = powers(np.log10(energy)), np.log10(rate)
    # Along a curve, weights from the noisy rates themselves would favour those that came out high.
    expected = np.where(np.isfinite(secant), plain.rate_at(energy), rate)
    errors = np.nan_to_num(width / (2 * Z_95 * expected * math.log(10)))
    for scatter in _SCATTERS:
        spread = np.hypot(errors, scatter)
        line = _weighted_line(design, logs, spread)
        if line.deviation <= 1:
            break
    # A few points may line up by luck: claim no more than their own intervals allow.
    variance = max(line.deviation, Z_95 / student_t(line.freedom)) ** 2
    shift = np.zeros(2)
    if np.isfinite(secant).any():
        # Smoothed rates share readings and so scatter too little. The secants do not.
        rough = _weighted_line(design, logs + np.nan_to_num(secant / rate - 1) / np.log(10), spread)
        variance, shift = max(variance, rough.deviation**2), (rough.values - line.values) / Z_95
    scaled = design / spread[:, None]
    covariance = variance * np.linalg.inv(scaled.T @ scaled) + np.outer(shift, shift)
    line = replace(line, covariance=covariance, residuals=line.residuals * spread)
    log_c, m = line.estimate(0), line.estimate(1)
    return analysis.ParisFit(
        m.value, log_c.value, convention, m.interval, log_c.interval, plain.used, line
    )


def _weighted_line(design: Floats, logs: Floats, spread: Floats) -> Solution:
    return fit_linear(design / spread[:, None], logs / spread, "The Paris law")
