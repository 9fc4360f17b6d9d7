"""The rainflow counter against the `rainflow` package, and its memory on a stream."""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
import rainflow

from analysis.arrays import Floats
from analysis.life.rainflow import RainflowCounter, count_rainflow
from benchmarks import Figure


def _signals(size: int) -> dict[str, Callable[[], Floats]]:
    random, ramp = np.random.default_rng(0), np.arange(size)
    wave = np.sin(ramp * (np.pi / 10))
    return {
        "noise": lambda: random.normal(size=size),
        "a smooth random signal": lambda: np.convolve(random.normal(size=size), np.hanning(30)),
        "a sine of 20 samples": lambda: wave.round(6),
        "blocks of sines": lambda: (wave * (ramp // 200_000 % 3 + 1)).round(6),
        "two sines that beat": lambda: wave + np.sin(ramp * (np.pi / 10.2)),
        "a ring-down and a blow": lambda: np.append((wave * (size - ramp)).round(), 2.0 * size),
        "a growing sine": lambda: wave * ramp,
    }


def _speed(name: str, levels: Floats) -> Figure:
    given = levels.tolist()  # the package is faster on a list than on an array
    start = time.process_time()
    theirs = list(rainflow.extract_cycles(given))
    middle = time.process_time()
    damage = sum(cycle[2] * cycle[0] ** 2 for cycle in theirs)
    baseline = middle - start
    del theirs, given
    start = time.process_time()
    cycles = count_rainflow(levels)
    seconds = time.process_time() - start
    same = bool(np.isclose(cycles.count @ cycles.range**2, damage, rtol=1e-9))
    return Figure(
        f"Rainflow count of {len(levels) / 1e6:.0f} million samples of {name}",
        f"{seconds:.2f} s, {baseline / seconds:.1f} times as fast" + ", OTHER cycles" * (not same),
        f"{baseline:.1f} s for rainflow {rainflow.__version__}",
        "5 times as fast",
        same and baseline >= 5 * seconds,
    )


def _memory(pieces: int) -> float:
    counter, random = RainflowCounter(), np.random.default_rng(0)
    tracemalloc.start()
    for _ in range(pieces):
        counter.feed(random.normal(size=100_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def run(quick: bool) -> list[Figure]:
    signals = _signals(1_000_000 if quick else 10_000_000)
    figures = [_speed(name, make()) for name, make in signals.items()]
    short, long = _memory(10), _memory(pieces := 30 if quick else 1000)
    work = f"Peak memory of counting a stream of {pieces // 10} million samples"
    baseline = f"{short:.1f} MB for 1 million"
    return [*figures, Figure(work, f"{long:.1f} MB", baseline, "flat", long < 1.1 * short)]
