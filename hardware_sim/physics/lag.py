"""A first-order lag over a whole array. scipy.signal has one, but takes a second to import."""

import math

import numpy as np

from drivers.contracts.motion import Floats

_LONGEST_RUN = 4096
_LARGEST_EXPONENT = 600  # of the weights, which must not overflow


class Lag:
    """out[n] = keep·out[n-1] + (1 - keep)·values[n], as a weighted running sum."""

    def __init__(self, keep: float) -> None:
        self._immediate = keep < 1e-6
        keep = max(keep, 1e-6)
        self._run = min(_LONGEST_RUN, int(_LARGEST_EXPONENT / -math.log(keep)))
        self._decay = keep ** np.arange(1.0, self._run + 1)
        self._weights = (1 - keep) / self._decay

    def __call__(self, values: Floats, previous: float) -> Floats:
        if self._immediate:
            return values
        if len(values) <= self._run:
            return self._short(values, previous)
        parts = []
        for start in range(0, len(values), self._run):
            parts.append(self._short(values[start : start + self._run], previous))
            previous = parts[-1][-1]
        return np.concatenate(parts)

    def _short(self, values: Floats, previous: float) -> Floats:
        count = len(values)
        terms = values * self._weights[:count]
        terms[0] += previous
        np.add.accumulate(terms, out=terms)
        terms *= self._decay[:count]
        return terms


def keep_for(time_constant: float, interval: float) -> float:
    """Backward Euler, whose delay is the time constant at any sample rate."""
    return time_constant / (time_constant + interval)
