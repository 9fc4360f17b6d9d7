"""How often the intervals of the ratio, frequency and Lake-Lindley fits hold the truth."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

import analysis
from analysis.errors import AnalysisError
from analysis.growth.frequency import fit_frequency
from analysis.growth.lake_lindley import LakeLindleyLaw, fit_lake_lindley
from analysis.growth.ratio import fit_ratio
from analysis.regression import Estimate
from benchmarks import Figure
from benchmarks.bench_coverage import BETWEEN, FIRST_SEED, coverage_figure
from tests.analysis.made_cracks import LEVELS, MODELS, MadeCrack, made_steps, true_rate

STEPS = 10  # of 3 mm, in each strip
ENERGY = np.tile(LEVELS, 2)
CONDITION = np.arange(STEPS) % 2  # so each level meets both ratios, or both frequencies
RATIO, CRITICAL, F0, F4 = 0.4 * CONDITION, 17_400.0, 2.3, 0.8
FREQUENCY, DYNAMIC_M, STATIC_M = np.where(CONDITION, 0.25, 10.0), 3.5, 3.0
WIDE_ENERGY = np.geomspace(25, 6000, STEPS)
REGIMES = LakeLindleyLaw(1e-8, 55.0, 1e-8, 550.0, 2.3, "")


@dataclass(frozen=True)
class Model:
    rates: np.ndarray  # the true ones, of a strip's steps
    truths: dict[str, float]
    fit: Callable[[np.ndarray, np.ndarray], dict[str, Estimate]]  # of rates and their specimens


def _ratio(rate: np.ndarray, specimen: np.ndarray) -> dict[str, Estimate]:
    energy, ratio = (np.resize(column, len(rate)) for column in (ENERGY, RATIO))
    fit = fit_ratio(energy, rate, ratio, "", CRITICAL, specimen=specimen)
    return {"F0": fit.f0, "F4": fit.f4}


def _frequency(rate: np.ndarray, specimen: np.ndarray) -> dict[str, Estimate]:
    energy, frequency = (np.resize(column, len(rate)) for column in (ENERGY, FREQUENCY))
    fit = fit_frequency(energy, rate, frequency, "", specimen=specimen)
    return {"dynamic m": fit.dynamic_m, "static m": fit.static_m}


def _regimes(rate: np.ndarray, specimen: np.ndarray) -> dict[str, Estimate]:
    return fit_lake_lindley(np.resize(WIDE_ENERGY, len(rate)), rate, specimen=specimen).constants


FITS = {
    "ratio": Model(
        1e-2 * (ENERGY / CRITICAL) ** (F0 * np.exp(F4 * RATIO)), {"F0": F0, "F4": F4}, _ratio
    ),
    "frequency": Model(
        1e-4 * ((ENERGY / 750) ** DYNAMIC_M + (ENERGY / 750) ** STATIC_M / FREQUENCY),
        {"dynamic m": DYNAMIC_M, "static m": STATIC_M},
        _frequency,
    ),
    "Lake-Lindley": Model(
        REGIMES.rate_at(WIDE_ENERGY),
        {name: getattr(REGIMES, name) for name in ("threshold", "transition", "m")},
        _regimes,
    ),
}


def _luck(crack: MadeCrack) -> np.ndarray:
    """Return each step's measured rate over the true one, which no law's shape affects."""
    points = analysis.growth_points(**made_steps(crack, ENERGY, readings=30))
    return np.array([point.rate for point in points]) / true_rate(ENERGY)


def _figures(tries: int) -> Iterator[Figure]:
    found: dict[tuple[str, str, int], dict[str, list]] = {}
    for number, (name, rubber) in enumerate(MODELS.items()):
        random = np.random.default_rng([number, FIRST_SEED])
        stock = np.array([_luck(MadeCrack(rubber, random)) for _ in range(tries + 3)])
        for first in range(tries):
            three = stock[random.choice(len(stock), 3, replace=False)]
            for luck in (stock[first : first + 1], three * 10 ** random.normal(0, BETWEEN, (3, 1))):
                specimen = np.repeat(np.arange(len(luck)), STEPS)
                for fit, model in FITS.items():
                    with suppress(AnalysisError):
                        constants = model.fit((luck * model.rates).ravel(), specimen)
                        for constant, truth in model.truths.items():
                            each = constants[constant]
                            errors = np.subtract([each.value, each.low, each.high], truth)
                            rows = found.setdefault((fit, constant, len(luck)), {})
                            rows.setdefault(name, []).append((*errors, 1.0))
    for (fit, constant, strips), rows in sorted(found.items()):
        fitted = sum(map(len, rows.values())) / (tries * len(MODELS))
        work = f"{fit}, {strips} of ten steps ({fitted:.0%} fitted): {constant}"
        yield coverage_figure(work, rows, 2 if strips == 1 else 2.5)


def run(quick: bool) -> list[Figure]:
    return list(_figures(4 if quick else 100))
