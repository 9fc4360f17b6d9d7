"""Peak values, free of what noise adds to the largest sample and coarse sampling takes away.

Each row of `signal` is a cycle: `count` samples, then padding that repeats the first.
"""

import numpy as np

from analysis.arrays import Floats, Indexes, floats

NOISE_PROBES = 15
NOISE_BAND = 6.0  # standard deviations: samples this near the largest belong to the peak
PARABOLA = np.array([-2, 3, 6, 7, 6, 3, -2]) / 21  # the middle of a parabola through 7 points
THIRD_DIFFERENCE = np.array([-1, 3, -3, 1]) / (0.6745 * 20**0.5)  # its median size is 1 sigma


def noise_of(signal: Floats, count: Indexes) -> Floats:
    """Estimate each row's noise. The median ignores the corners of a triangle or square."""
    rows, width = signal.shape
    probes = np.maximum(count - 4, 0)[:, None] * np.arange(NOISE_PROBES) // (NOISE_PROBES - 1)
    probes += np.arange(rows)[:, None] * width
    sizes = np.abs(signal.take(probes[:, :, None] + np.arange(4), mode="clip") @ THIRD_DIFFERENCE)
    sizes.sort(axis=1)
    return floats(np.where(count > 4, sizes[:, NOISE_PROBES // 2], 0.0))


def refined_peak(
    signal: Floats, count: Indexes, at: Indexes, noise: Floats, seam: Floats, sign: int
) -> Floats:
    """Return the maximum (`sign` 1) or minimum (-1), given the extreme sample's column `at`.

    Where several samples are within the noise of the extreme, a parabola through them gives
    the peak. Where they are not, a smooth cycle peaks between samples, and any other at one.
    `seam` is the gap from a smooth cycle's last sample to its first, in samples; else NaN.
    """
    rows, width = signal.shape
    origin = np.arange(rows) * width
    extreme = signal.take(origin + at)
    edge = (extreme - sign * NOISE_BAND * noise)[:, None]
    near = signal > edge if sign > 0 else signal < edge
    row, column = np.divmod(near.ravel().nonzero()[0], width)
    size = count[row]
    real = column < size
    members = np.bincount(row, real, rows)
    # A cycle is a ring, and its valley lies across its two ends: so the mean of angles.
    angle = (2 * np.pi * column / size).astype(np.float32)
    y, x = (np.bincount(row, part(angle) * real, rows) for part in (np.sin, np.cos))
    centre = np.floor(np.arctan2(y, x) / (2 * np.pi) * count + 0.499).astype(np.intp)
    stride = ((members + 1) / 7).astype(np.intp)
    places = (centre[:, None] + stride[:, None] * np.arange(-3, 4)) % count[:, None]
    excess = sign * (extreme - signal.take(origin[:, None] + places) @ PARABOLA)
    excess = np.where((excess > 0) & (excess < NOISE_BAND * noise), excess, 0.0)

    left, right = np.where(at == 0, seam, 1), np.where(at == count - 1, seam, 1)
    rise = np.abs(extreme - signal.take(origin + (at - 1) % count)) / left
    fall = np.abs(extreme - signal.take(origin + (at + 1) % count)) / right
    vertex = (rise * right - fall * left) ** 2 / (4 * (left + right) * (rise + fall))
    between = np.where(np.isfinite(vertex + seam), vertex, 0.0)
    return floats(extreme + sign * np.where(stride > 0, -excess, between))
