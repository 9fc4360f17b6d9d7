"""A survey against five fixed steps, through the engine, on the simulator's default scatter."""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import Figure
from benchmarks.bench_coverage import FIRST_SEED
from rig.results.growth import analyze_growth
from tests.analysis.made_cracks import LEVELS, LOG_C, MIDDLE, M
from tests.rig.engine.harness import STRIP, cycling, limits, run_test, simulated, step

WIDE_STRIP = STRIP.replace("100 mm", "140 mm") + limits(force="5 kN")
ENERGIES = [f"{level:.0f} J/m2" for level in LEVELS]
FIXED = cycling(control="tearing-energy", peak=ENERGIES, cycles=None, growth="3 mm")


@dataclass(frozen=True)
class Errors:
    cycles: int
    m: float
    compound_rate: float  # ln of the law's mid-range rate over the truth
    specimen_rate: float
    m_held: bool


def _test(steps: str, seed: int) -> Errors:
    rig = simulated("camera", paris_m=M, paris_log_c=LOG_C, smooth=False)
    with tempfile.TemporaryDirectory() as folder:
        run = run_test(Path(folder), WIDE_STRIP + steps, rig, seed=seed)
        law, truth = run.read(analyze_growth).paris, run.truth
    compound, specimen = (
        math.log(law.rate_at(MIDDLE) / true.rate(MIDDLE))
        for true in (truth.law, truth.specimen_law)
    )
    low, high = law.m_interval
    return Errors(truth.cycles, law.m - M, compound, specimen, low <= M <= high)


def _rms(tests: list[Errors], name: str) -> float:
    return math.sqrt(np.mean([getattr(test, name) ** 2 for test in tests]))


def run(quick: bool) -> list[Figure]:
    seeds = range(FIRST_SEED, FIRST_SEED + (1 if quick else 24))
    fixed = [_test(FIXED, seed) for seed in seeds]
    cycles = round(np.mean([test.cycles for test in fixed]))
    survey = step(
        "survey", tearing_energy=ENERGIES[::4], ratio=0.5, frequency="4 Hz", cycles=cycles // 3
    )
    # The same seeds give both plans the same specimens.
    planned = [_test(survey, seed) for seed in seeds]
    figures = [
        Figure(
            f"A survey in a third of {cycles:,} cycles: RMS error of {words}",
            *(f"{_rms(tests, name):.3f}" for tests in (planned, fixed)),
            "that of five steps of 3 mm",
            _rms(planned, name) <= _rms(fixed, name),
        )
        for name, words in (
            ("m", "m"),
            ("compound_rate", "ln of the mid-range rate, against the compound"),
            ("specimen_rate", "ln of the mid-range rate, against the specimen"),
        )
    ]
    held = (f"{np.mean([test.m_held for test in tests]):.0%}" for tests in (planned, fixed))
    return [*figures, Figure("The interval of m holds the truth", *held, "-", None)]
