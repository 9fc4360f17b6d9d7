"""Peaks, energies and stiffness of many cycles at once."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats, Indexes, Mask
from analysis.cycles.batch import CycleBatch
from analysis.cycles.peaks import noise_of, refined_peak
from analysis.cycles.permanent_set import NEARLY_UNLOADED, unloaded_displacement

SINE_PURITY = 0.998  # share of the variance in the first harmonic; a triangle has 0.986
SINE_SAMPLES = 8  # with fewer, any shape may pass for a sine
COMPRESSION = 0.25  # a cycle whose tension stays under this share of its compression
_GROUP_SAMPLES = 1 << 17


@dataclass(frozen=True)
class CycleMeasures:
    """One value for each cycle, in s, Hz, N, mm, mJ and N/mm.

    A cycle in compression loads towards its most negative displacement, so its loading and
    stored energies are positive too. Its tensile energies count only force above zero;
    where the force stays above zero, the loading one has Fmin·smin added (Schieppati).
    `permanent_set` is the displacement at which the unloading force comes to zero, if it does.
    """

    time: Floats
    frequency: Floats
    force_max: Floats
    force_min: Floats
    displacement_max: Floats
    displacement_min: Floats
    energy_loading: Floats
    energy_stored: Floats
    energy_dissipated: Floats
    energy_loading_tensile: Floats
    energy_stored_tensile: Floats
    storage_stiffness: Floats
    loss_stiffness: Floats
    tan_delta: Floats
    permanent_set: Floats

    def __len__(self) -> int:
        return len(self.time)


_NAMES = [field.name for field in fields(CycleMeasures)]


def measure_cycles(batch: CycleBatch, *, refine: bool = True) -> CycleMeasures:
    """Measure every cycle of a batch.

    `refine` takes the noise out of the peaks, and gives a sine the peak and loop area that lie
    between its samples. Without it they are the extreme samples and the closed polygon.
    """
    table = np.empty((len(_NAMES), len(batch)))
    with np.errstate(divide="ignore", invalid="ignore"):
        for group in _similar_lengths(batch.end - batch.start):
            measures = _measure(batch, group, refine)
            table[:, group] = [getattr(measures, name) for name in _NAMES]
    return CycleMeasures(*table)


def _similar_lengths(count: Indexes) -> Iterator[Indexes]:
    """Group cycles into matrices that need little padding and fit the cache."""
    order = count.argsort(kind="stable")
    sizes = count[order]
    first = 0
    while first < len(order):
        similar = int(sizes.searchsorted(1.5 * sizes[first], "right"))
        last = min(similar, first + max(1, _GROUP_SAMPLES // int(sizes[first])))
        yield order[first:last]
        first = last


def _measure(batch: CycleBatch, group: Indexes, refine: bool) -> CycleMeasures:
    start, period = batch.start[group], batch.period[group]
    count = batch.end[group] - start
    rows, column = np.arange(len(group)), np.arange(count[-1] + 1)
    # The padding repeats each cycle's first sample, which closes its polygon.
    real = column < count[:, None]
    time = _as_rows(batch.time, start, real)
    signals = np.stack([_as_rows(v, start, real) for v in (batch.force, batch.displacement)])
    force, travel = signals

    stiffness, sine = _first_harmonic(time, signals, real, period)
    sine &= count >= SINE_SAMPLES
    spacing = (time[rows, count - 1] - time[:, 0]) / (count - 1) / period
    both = signals.reshape(-1, len(column))
    top, bottom = both.argmax(axis=1), both.argmin(axis=1)
    if refine:
        seam = np.where(sine, np.maximum(1 / spacing - (count - 1), 0.3), np.nan)
        counts, seams = np.concatenate([count, count]), np.concatenate([seam, seam])
        noise = noise_of(both, counts)
        highs = refined_peak(both, counts, top, noise, seams, 1)
        lows = refined_peak(both, counts, bottom, noise, seams, -1)
    else:
        highs, lows = both[np.arange(len(both)), [top, bottom]]
    force_max, travel_max = highs.reshape(2, -1)
    force_min, travel_min = lows.reshape(2, -1)
    top, bottom = top[len(rows) :], bottom[len(rows) :]

    steps = travel[:, 1:] - travel[:, :-1]
    overshoot = travel_max - travel[rows, top], travel[rows, bottom] - travel_min
    rising, falling = _branches(force, steps, bottom, top, overshoot)
    # The polygon inscribed in an ellipse falls short of it by sin(x)/x.
    missed = np.where(sine & refine, (rising - falling) * (1 / np.sinc(2 * spacing) - 1) / 2, 0)
    rising, falling = rising + missed, falling - missed
    pulled = np.array([rising + force_min * travel_min, falling])
    if (slack := force_min <= 0).any():
        tensile = _branches(np.maximum(force, 0), steps, bottom, top, overshoot)
        extra = missed * (force_max > 0) * np.minimum(force_max / (force_max - force_min), 1)
        pulled = np.where(slack, [tensile[0] + extra, tensile[1] - extra], pulled)

    pressed = force_max < -COMPRESSION * force_min
    unloaded = np.full(len(rows), np.nan)
    if (freed := (force_min <= NEARLY_UNLOADED * force_max) & ~pressed).any():
        unloaded[freed] = unloaded_displacement(force[freed], travel[freed])
    middle = (travel_max + travel_min) / 2
    return CycleMeasures(
        time=_peak_time(time, travel, middle, count, np.where(pressed, bottom, top), pressed),
        frequency=np.where(period > 0, 1 / period, np.nan),
        force_max=force_max,
        force_min=force_min,
        displacement_max=travel_max,
        displacement_min=travel_min,
        energy_loading=np.where(pressed, -falling, rising),
        energy_stored=np.where(pressed, -rising, falling),
        energy_dissipated=rising - falling,
        energy_loading_tensile=pulled[0],
        energy_stored_tensile=pulled[1],
        storage_stiffness=stiffness.real,
        loss_stiffness=stiffness.imag,
        tan_delta=stiffness.imag / stiffness.real,
        permanent_set=unloaded,
    )


def _as_rows(values: Floats, start: Indexes, real: Mask) -> Floats:
    """Copy whole stretches, which is quicker than picking each sample by its index."""
    width, first = real.shape[1], start.min()
    values = np.ascontiguousarray(values[first : start.max() + width])
    if (lacking := start.max() - first + width - len(values)) > 0:
        values = np.concatenate([values, np.zeros(lacking)])
    shape, strides = (len(values) - width + 1, width), values.strides * 2
    rows: Floats = np.ndarray(shape, values.dtype, values, strides=strides)[start - first]
    shortest = real[0].sum()
    np.copyto(rows[:, shortest:], rows[:, :1].copy(), where=~real[:, shortest:])
    return rows


def _branches(
    force: Floats, steps: Floats, bottom: Indexes, top: Indexes, overshoot: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Return the areas under the rising and the falling branch."""
    rows = np.arange(len(force))
    work = force[:, 1:] + force[:, :-1]
    work *= steps
    cuts = np.empty((len(rows), 3), np.intp)
    cuts[:] = rows[:, None] * work.shape[1]
    first, last = np.minimum(bottom, top), np.maximum(bottom, top)
    cuts[:, 1] += first
    cuts[:, 2] += last
    head, inner, tail = np.add.reduceat(work.ravel(), cuts.ravel()).reshape(-1, 3).T / 2
    # For an empty stretch reduceat gives an element, not zero.
    inner, outer = inner * (last > first), head * (first > 0) + tail
    ends = force[rows, top] * overshoot[0] + force[rows, bottom] * overshoot[1]
    in_order = bottom <= top
    return np.where(in_order, inner, outer) + ends, ends - np.where(in_order, outer, inner)


def _first_harmonic(
    time: Floats, signals: Floats, real: Mask, period: Floats
) -> tuple[NDArray[np.complex128], Mask]:
    """Return the complex stiffness, and whether either signal is a sine.

    Least squares, because a Fourier sum leaks unless a period is a whole number of samples.
    """
    terms = np.empty((5, *time.shape), np.float32)
    terms[0] = real
    np.subtract(time, time[:, :1], out=terms[2], casting="same_kind")
    terms[2] *= (2 * np.pi / period).astype(np.float32)[:, None]
    np.cos(terms[2], out=terms[1])
    terms[1] *= terms[0]
    np.sin(terms[2], out=terms[2])
    np.subtract(signals, signals[:, :, :1], out=terms[3:], casting="same_kind")
    sums = np.empty((5, 5, len(period)))
    for row in range(5):
        sums[row, row:] = sums[row:, row] = np.vecdot(terms[row], terms[row:])
    moments = sums[1:, 1:] - sums[1:, :1] * sums[:1, 1:] / sums[0, 0]
    cc, cs, ss = moments[0, 0], moments[0, 1], moments[1, 1]
    with_cos, with_sin = moments[0, 2:], moments[1, 2:]
    determinant = cc * ss - cs * cs
    cosine = (with_cos * ss - with_sin * cs) / determinant
    sine = (with_sin * cc - with_cos * cs) / determinant
    purity = (cosine * with_cos + sine * with_sin) / moments[[2, 3], [2, 3]]
    force, travel = cosine - 1j * sine
    return force / travel, np.asarray((purity > SINE_PURITY).any(axis=0))


def _peak_time(
    time: Floats, travel: Floats, middle: Floats, count: Indexes, peak: Indexes, pressed: Mask
) -> Floats:
    """Midway between the mid-level crossings; the extreme sample if the cycle lacks one."""
    rows = np.arange(len(time))
    beyond = (travel > middle[:, None]) != pressed[:, None]
    last = travel.shape[1] - 1 - beyond[:, ::-1].argmax(axis=1)
    before = np.array([beyond.argmax(axis=1) - 1, last])
    crossed = (before[0] >= 0) & (last < count - 1)
    before *= crossed
    level, moment = travel[rows, before], time[rows, before]
    share = (middle - level) / (travel[rows, before + 1] - level)
    crossings = moment + share * (time[rows, before + 1] - moment)
    return np.where(crossed, (crossings[0] + crossings[1]) / 2, time[rows, peak])
