"""Permanent set: the displacement at which the unloading force comes to zero."""

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, floats

NEARLY_UNLOADED = 0.02  # of the peak force: so short a way to zero is extrapolated


def unloaded_displacement(force: Floats, displacement: Floats) -> Floats:
    """Return the set in mm for each row of samples; NaN where the force stays above zero.

    A row holds one peak, and the unloading that follows it.
    """
    rows, top = np.arange(len(force)), displacement.argmax(axis=1)
    after = np.where(np.arange(force.shape[1]) > top[:, None], force, np.inf)
    slack = after <= 0
    crosses = slack.any(axis=1)
    end = np.where(crosses, slack.argmax(axis=1), after.argmin(axis=1))
    # Between the two samples around zero; or else on along the chord from the peak.
    start = np.where(crosses, end - 1, top)
    high, low, peak = force[rows, start], force[rows, end], force[rows, top]
    with np.errstate(divide="ignore", invalid="ignore"):
        slope = (displacement[rows, start] - displacement[rows, end]) / (high - low)
        found = displacement[rows, end] - low * slope
    return floats(
        np.where((peak > 0) & (end > top) & (low <= NEARLY_UNLOADED * peak), found, np.nan)
    )


def strain_without_set(strain: ArrayLike, set_strain: ArrayLike) -> Floats:
    """Return the strain counted from the length that the set leaves; with no set, as it is."""
    set_strain = np.nan_to_num(floats(set_strain))
    return floats((floats(strain) - set_strain) / (1 + set_strain))
