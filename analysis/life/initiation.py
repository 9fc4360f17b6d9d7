"""Crack initiation, seen as the stiffness leaving its line over log N."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Mask, columns, require_points, require_positive, run_medians
from analysis.regression import Estimate, fit_line

_SETTLING = 10  # cycles of Mullins softening, which is steeper than the line
_BASELINE = 0.4  # of the test: the line is fitted up to here
_LASTING = 3  # readings that must stay below the line


@dataclass(frozen=True)
class Initiation:
    cycle: Estimate | None  # between the readings on either side; None if the line is kept
    stiffness: Estimate  # of the line at cycle 1
    per_decade: Estimate
    used: Mask  # the readings of the line
    converged: bool  # false if the stiffness left the line among those readings


def find_initiation(cycles: ArrayLike, stiffness: ArrayLike, departure: float = 0.02) -> Initiation:
    """Find the cycle from which the stiffness stays `departure`, a fraction, below its line."""
    cycles, stiffness = columns(cycles=cycles, stiffness=stiffness)
    require_positive(departure=departure)
    seen = np.isfinite(cycles + stiffness) & (cycles > 0)
    used = seen & (cycles >= _SETTLING) & (cycles <= _BASELINE * cycles[seen].max(initial=0))
    what = f"readings from cycle {_SETTLING} to {_BASELINE:.0%} of the test"
    require_points("The stiffness line", int(used.sum()), 4, what)
    line = fit_line(*run_medians(np.log10(cycles[used]), stiffness[used]), "The stiffness line")
    order = cycles[seen].argsort(kind="stable")
    at, measured = cycles[seen][order], stiffness[seen][order]
    kept = measured >= (1 - departure) * (line.values[0] + line.values[1] * np.log10(at))
    last = int(np.flatnonzero(kept).max(initial=0))
    cycle = None
    # A sparse table may show the fall in its last reading alone; in a dense one that is noise.
    if len(at) - 1 - last >= (_LASTING if len(at) > 200 else 1):
        cycle = Estimate(float(at[last + 1]), float(at[last]), float(at[last + 1]))
    converged = cycle is None or cycle.value > cycles[used].max()
    return Initiation(cycle, line.estimate(0), line.estimate(1), used, bool(converged))
