"""Reducing stored samples to cycles and energies, against a plain NumPy loop over the cycles."""

import time
from collections.abc import Callable
from dataclasses import astuple
from itertools import pairwise, product

import numpy as np

from analysis import CycleSplitter, measure_cycles
from analysis.arrays import Floats
from analysis.cycles.measure import COMPRESSION, SINE_PURITY, SINE_SAMPLES
from analysis.cycles.peaks import NOISE_BAND, NOISE_PROBES, PARABOLA, THIRD_DIFFERENCE
from benchmarks import Figure

TARGET = 5.0
THRESHOLD = 0.2  # mm
_BLOCK = 1 << 18  # samples, as they would be read from a file
Reducer = Callable[[Floats, Floats, Floats, bool], Floats]


def run(quick: bool) -> list[Figure]:
    figures = []
    for samples, refine in product((50, 250, 1000), (True, False)):
        cycles = (100_000 if quick else 1_000_000) // samples
        stream = signals(cycles, samples)
        seconds: dict[Reducer, list[float]] = {vectorised: [], plain_loop: []}
        tables = {}
        for reduce in [vectorised, plain_loop] * 3:
            began = time.process_time()
            tables[reduce] = reduce(*stream, refine)
            seconds[reduce].append(max(time.process_time() - began, 1e-3))
        np.testing.assert_allclose(tables[vectorised], tables[plain_loop], rtol=1e-3)
        ours, plain = min(seconds[vectorised]), min(seconds[plain_loop])
        figures.append(
            Figure(
                f"Cycles of {samples} samples, {'refined' if refine else 'raw'} peaks and areas",
                f"{cycles / ours:,.0f} cycles/s, {plain / ours:.1f} times",
                f"{cycles / plain:,.0f} cycles/s by a NumPy loop",
                f"{TARGET:g} times",
                plain / ours >= TARGET,
            )
        )
    return figures


def signals(cycles: int, samples: int) -> tuple[Floats, Floats, Floats]:
    """A stiffening viscoelastic specimen at 4 Hz, with noise of 0.1 % of each range."""
    angle = 2 * np.pi * np.arange(cycles * samples) / samples
    noise = np.random.default_rng(0).normal(0, 1e-3, (2, len(angle)))
    travel = 1.5 - np.cos(angle)
    force = 300 * travel + 20 * travel**2 + 40 * np.sin(angle)
    return angle / (8 * np.pi), force + 700 * noise[0], travel + 2 * noise[1]


def vectorised(times: Floats, force: Floats, travel: Floats, refine: bool) -> Floats:
    splitter = CycleSplitter(THRESHOLD)
    blocks = [slice(start, start + _BLOCK) for start in range(0, len(times), _BLOCK)]
    batches = [splitter.feed(times[block], force[block], travel[block]) for block in blocks]
    found = [batch for batch in (*batches, splitter.flush()) if batch]
    return np.hstack([astuple(measure_cycles(batch, refine=refine)) for batch in found]).T[1:-1]


def plain_loop(times: Floats, force: Floats, travel: Floats, refine: bool) -> Floats:
    """The same 14 numbers. It is spared the search for turns: a fixed level finds its cycles."""
    high = np.flatnonzero(np.abs(travel - travel.mean()) > THRESHOLD)
    above = travel[high] > travel.mean()
    falls = high[1:][above[:-1] & ~above[1:]]
    rises = high[1:][~above[:-1] & above[1:]][1:]
    edges = []
    for fall, rise in zip(falls, rises, strict=False):
        part = travel[fall:rise]
        level = part.min() + THRESHOLD
        valley = part.argmin()
        down = np.flatnonzero(part[:valley] >= level)[-1]
        up = valley + np.flatnonzero(part[valley:] >= level)[0] - 1
        shares = [(level - part[at]) / (part[at + 1] - part[at]) for at in (down, up)]
        edges.append(fall + (down + up + sum(shares)) / 2)
    rows, step = [], times[1] - times[0]
    for begin, end in pairwise(edges):
        cut = slice(int(begin + 0.499), int(end + 0.499))
        rows.append(_one_cycle(times[cut], force[cut], travel[cut], (end - begin) * step, refine))
    return np.array(rows)


def _one_cycle(
    times: Floats, force: Floats, travel: Floats, period: float, refine: bool
) -> list[float]:
    angle = 2 * np.pi * (times - times[0]) / period
    design = np.column_stack([np.ones(len(angle)), np.cos(angle), np.sin(angle)])
    both = np.column_stack([force, travel])
    fit, misses, *_ = np.linalg.lstsq(design, both)
    stiffness = complex(fit[1, 0], -fit[2, 0]) / complex(fit[1, 1], -fit[2, 1])
    spacing = (times[1] - times[0]) / period
    sine = refine and len(both) >= SINE_SAMPLES
    sine = sine and (1 - misses / both.var(axis=0) / len(both)).max() > SINE_PURITY
    seam = max(1 / spacing - len(both) + 1, 0.3) if sine else 0.0
    (force_max, force_min), (travel_max, travel_min) = (
        _peaks(signal, seam) if refine else (signal.max(), signal.min())
        for signal in (force, travel)
    )

    bottom, top = travel.argmin(), travel.argmax()
    ring = np.arange(bottom, bottom + len(both) + 1) % len(both)
    turn = (top - bottom) % len(both)

    def branches(pull: Floats) -> Floats:
        ends = pull[top] * (travel_max - travel[top]) + pull[bottom] * (travel[bottom] - travel_min)
        up, down = ring[: turn + 1], ring[turn:]
        areas = np.trapezoid(pull[up], travel[up]), -np.trapezoid(pull[down], travel[down])
        missed = (areas[0] - areas[1]) * (1 / np.sinc(2 * spacing) - 1) / 2 if sine else 0
        return np.array([areas[0] + ends + missed, areas[1] + ends - missed])

    energies = branches(force)
    tensile = energies + force_min * travel_min if force_min > 0 else branches(force.clip(0))
    if force_max < -COMPRESSION * force_min:
        energies = -energies[::-1]
    middle = (travel_max + travel_min) / 2
    before = np.flatnonzero(travel > middle)[[0, -1]] - [1, 0]
    shares = (middle - travel[before]) / (travel[before + 1] - travel[before])
    return [
        float(np.mean(times[before] + shares * (times[before + 1] - times[before]))),
        1 / period,
        *(force_max, force_min, travel_max, travel_min),
        *(*energies, energies[0] - energies[1], *tensile),
        *(stiffness.real, stiffness.imag, stiffness.imag / stiffness.real),
    ]


def _peaks(signal: Floats, seam: float) -> tuple[float, float]:
    probes = (len(signal) - 4) * np.arange(NOISE_PROBES) // (NOISE_PROBES - 1)
    sizes = np.abs(signal[probes[:, None] + np.arange(4)] @ THIRD_DIFFERENCE)
    band = NOISE_BAND * np.sort(sizes)[NOISE_PROBES // 2]
    return _highest(signal, band, seam), -_highest(-signal, band, seam)


def _highest(signal: Floats, band: float, seam: float) -> float:
    count, at = len(signal), int(signal.argmax())
    top = float(signal[at])
    near = np.flatnonzero(signal > top - band)
    if stride := (len(near) + 1) // 7:
        turn = np.angle(np.exp(2j * np.pi / count * near).sum()) / (2 * np.pi)
        centre = int(np.floor(turn * count + 0.499))
        fitted = float(signal[(centre + stride * np.arange(-3, 4)) % count] @ PARABOLA)
        return fitted if 0 < top - fitted < band else top
    if not seam:
        return top
    left, right = seam if at == 0 else 1, seam if at == count - 1 else 1
    rise, fall = (top - signal[at - 1]) / left, (top - signal[(at + 1) % count]) / right
    return float(top + (rise * right - fall * left) ** 2 / (4 * (left + right) * (rise + fall)))
