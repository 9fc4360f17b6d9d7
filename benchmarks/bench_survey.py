"""Steps that plan or end themselves against fixed ones, on made cracks that scatter."""

import math
from collections.abc import Iterator

import numpy as np

import analysis
from analysis import GrowthPoint
from analysis.growth.curve import StepLoading
from analysis.growth.points import RateRules
from analysis.growth.tally import GrowthTally
from benchmarks import Figure
from benchmarks.bench_coverage import FIRST_SEED
from rig.engine.program.criteria import MIN_GROWTH, MIN_READINGS
from tests.analysis.made_cracks import (
    LEVELS,
    MIDDLE,
    MODELS,
    M,
    MadeCrack,
    made_steps,
    surveyed,
    true_rate,
)

SIMULATED = MODELS["small jumps, patches and a fast start"]  # the simulator's default amounts
LIGAMENT = 52.0  # mm that a survey may use of the template's strip
FIXED_CYCLES = 20_000  # five steps of these grow 50 mm
MAX_GROWTH = 20.0  # mm, at which a step gives up on its precision


def _errors(tests: list[list[GrowthPoint]]) -> tuple[float, float, float]:
    laws = [analysis.fit_paris_to_points(points) for points in tests]
    misses = [(law.m - M, math.log(law.rate_at(MIDDLE) / true_rate(MIDDLE))) for law in laws]
    m, rate = np.sqrt(np.mean(np.square(misses), axis=0))
    return m, rate, float(np.mean([law.m_interval[0] <= M <= law.m_interval[1] for law in laws]))


def _surveys(tries: int) -> Iterator[Figure]:
    for name, growth in (
        ("of 3 mm each", np.full(5, 3.0)),
        (f"of {FIXED_CYCLES:,} cycles each", FIXED_CYCLES * true_rate(LEVELS)),
    ):
        cycles = float((growth / true_rate(LEVELS)).sum())
        fixed, planned = [], []
        for seed in range(tries):
            crack = MadeCrack(SIMULATED, np.random.default_rng([0, FIRST_SEED + seed]))
            fixed.append(analysis.growth_points(**made_steps(crack, LEVELS, growth, 200)))
            crack = MadeCrack(SIMULATED, np.random.default_rng([1, FIRST_SEED + seed]))
            planned.append(surveyed(crack, cycles / 3, LIGAMENT)[0])
        errors = _errors(planned), _errors(fixed)
        text = "RMS error of m {:.3f}, of the middle rate {:.1%}; m held in {:.0%}"
        yield Figure(
            f"A survey in {cycles / 3:,.0f} cycles, against five steps {name}",
            *(text.format(*each) for each in errors),
            "their errors, in a third of their cycles",
            bool(errors[0][0] <= errors[1][0] and errors[0][1] <= errors[1][1]),
        )
        # The variance of ln(rate) is inverse to the growth, and no plan gets more of that to
        # bear on the middle rate than one that spends every cycle there (Elfving's theorem).
        least = math.sqrt(1 / (cycles / 3 * true_rate(MIDDLE)) / ((1 / growth).sum() / 25))
        work = "The least error of the middle rate in these cycles, over that of the five steps"
        yield Figure(work, f"{least:.2f}", "-", "-", None)


def _self_ended(crack: MadeCrack, precision: float) -> tuple[float, float] | None:
    """Look at one step as the engine does. Return its growth and its error, if it ends."""
    tally, count, look = GrowthTally(RateRules()), 0, MIN_READINGS
    every, energy = 0.01 / true_rate(MIDDLE), np.full(round(100 * MAX_GROWTH), MIDDLE)
    cycles, length = crack.grow(energy, every)
    rows = np.column_stack([cycles, length, 0 * length, energy])
    while look <= len(rows):
        none = np.zeros(look - count)
        tally.add(StepLoading(1, 1), rows[count:look], none > 0, none)
        count, look = look, math.ceil(1.1 * look)
        growth, estimate = length[count - 1] - length[0], tally.step_rate(1)
        if growth >= MIN_GROWTH and estimate and estimate.meets(precision):
            return growth, abs(true_rate(MIDDLE) / estimate.rate - 1)
    return None


def _precisions(tries: int) -> Iterator[Figure]:
    for precision in (0.05, 0.25):
        cells, misled = [], []
        for number, rubber in enumerate(MODELS.values()):
            cracks = (MadeCrack(rubber, np.random.default_rng([number, n])) for n in range(tries))
            ends = [end for crack in cracks if (end := _self_ended(crack, precision))]
            misled.append(sum(error > precision for _, error in ends) / tries)
            growth = f" after {np.median([g for g, _ in ends]):.1f} mm" if ends else ""
            cells.append(f"{len(ends) / tries:.0%} end{growth}, {misled[-1]:.0%} wrongly")
        work = f"Steps with a precision of {precision:.0%}, for each model of `coverage`"
        yield Figure(work, "; ".join(cells), "-", "at most 10 % wrongly", bool(max(misled) <= 0.1))


def run(quick: bool) -> list[Figure]:
    return [*_surveys(4 if quick else 400), *_precisions(2 if quick else 30)]
