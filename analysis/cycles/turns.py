"""Where a signal turns, and where one cycle gives way to the next."""

import numpy as np

from analysis.arrays import Floats, Indexes, Mask, floats

_FEW = 48  # candidates: a Python loop takes these faster than another pass would
_DWELL = 1.75  # a valley this much wider than its rising flank explains is a dwell
_LEVELS = np.array([[1.0], [0.25], [1.0]])  # thresholds: falling flank, foot, rising flank


def turn_candidates(signal: Floats, threshold: float) -> Indexes:
    """Return indexes that include every turn of at least `threshold`, and both ends."""
    if len(signal) <= _FEW:
        return np.arange(len(signal))
    rising = signal[1:] > signal[:-1]
    keep = np.ones(len(signal), bool)
    np.not_equal(rising[1:], rising[:-1], out=keep[1:-1])
    found = keep.nonzero()[0]
    values = signal[found]
    # As in rainflow counting, a small swing between two larger ones hides no extreme.
    while len(found) > _FEW:
        swing = np.abs(values[1:] - values[:-1])
        inner = swing[1:-1]
        large = (inner >= threshold) | (inner >= swing[:-2]) | (inner > swing[2:])
        keep = np.ones(len(found), bool)
        keep[1:-2] = large
        keep[2:-1] &= large
        kept = keep.nonzero()[0]
        nearly_done = len(kept) > 0.85 * len(found)
        found, values = found[kept], values[kept]
        if nearly_done:
            break
    return found


def cycle_boundaries(signal: Floats, peaks: Indexes, valleys: Indexes, threshold: float) -> Floats:
    """Return the fractional index at which a cycle begins in each valley.

    `peaks[i]` comes before `valleys[i]`, and the signal starts at `peaks[0]`. The lowest sample
    of a noisy valley could be anywhere in it, so the flanks decide: the boundary is midway
    between them or, after a dwell, at the foot of the rising one.
    """
    lengths = np.append(peaks[1:], len(signal)) - peaks
    floor = signal[valleys]
    height = signal - np.repeat(floor, lengths)
    high = height >= threshold
    high[peaks[peaks < valleys]] = True
    flanks, feet = _changes(high), _changes(height > threshold / 4)
    after = flanks.searchsorted(valleys)
    rise = flanks[after]
    before = np.array([flanks[after - 1], feet[feet.searchsorted(rise, "right") - 1], rise])
    first = signal[before]
    step = signal[before + 1] - first
    share = (floor + threshold * _LEVELS - first) / np.where(step == 0, np.inf, step)
    down, foot, up = before + np.minimum(np.maximum(share, 0), 1)
    # The stream may begin inside its first valley, with no falling flank.
    half = np.where(after > 0, (up - down) / 2, up)
    lead = np.maximum(2 * (up - foot), 1)  # a parabola is at a quarter height at half the time
    return floats(up - np.where(half > _DWELL * lead, lead, half))


def _changes(flags: Mask) -> Indexes:
    return np.flatnonzero(flags[1:] != flags[:-1])
