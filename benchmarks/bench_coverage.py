"""How often the 95 % intervals hold the truth, on made crack lengths and on Virkler's panels."""

import math
from collections.abc import Callable, Iterator
from itertools import chain, product
from pathlib import Path

import numpy as np

import analysis
from analysis import GrowthPoint, ParisFit
from analysis.campaign.comparison import FASTER, compare_compounds
from analysis.campaign.groups import Conditions, Member, fitted_groups
from analysis.growth import fit_master_curve
from benchmarks import Figure
from tests.analysis.made_cracks import (
    LEVELS,
    MIDDLE,
    MODELS,
    M,
    MadeCrack,
    Rubber,
    made_ramp,
    made_steps,
    true_rate,
)

# Value, low and high, each less the truth; and the tearing energy at which they hold.
Intervals = list[tuple[float, float, float, float]]
VIRKLER = Path(__file__).parents[2] / "shared/data/published/virkler_crack_growth.csv"
FIRST_SEED = 7000  # those below it were in view while the intervals were developed
BETWEEN = 0.15  # decades
ACTIVATION, TEMPERATURES = 17_700.0, (25.0, 50.0, 80.0)
ROUTES: dict[str, Callable[[MadeCrack], list[GrowthPoint]]] = {
    "five steps": lambda c: analysis.growth_points(**made_steps(c)),
    "one step": lambda c: analysis.growth_points(**made_steps(c, LEVELS[2:3])),
    "rising peak, seven-point": lambda c: analysis.growth_points(**made_ramp(c)),
    "rising peak, secant": lambda c: analysis.growth_points(**made_ramp(c), method="secant"),
    "rising from rest, power": lambda c: analysis.growth_points(**made_ramp(c, 0.02)),
    "table of steps": lambda c: analysis.growth_points(**made_steps(c, readings=8), as_read=True),
    "table, seven-point": lambda c: analysis.growth_points(
        **made_ramp(c, readings=40), as_read=True
    ),
    "table, secant": lambda c: analysis.growth_points(
        **made_ramp(c, readings=40), as_read=True, method="secant"
    ),
}


def _logs(
    value: float, low: float, high: float, energy: float
) -> tuple[float, float, float, float]:
    truth = true_rate(energy)
    value, low, high = (math.log(max(float(v) / truth, 1e-12)) for v in (value, low, high))
    return value, low, high, energy


def coverage_figure(work: str, found: dict[str, Intervals], widest: float) -> Figure:
    """The width is the median one, over that which would hold 95 % of the errors.

    Slow and fast points err unlike, so theirs is taken in five bands of G, and then averaged.
    """
    held, widths = {}, {}
    for name, intervals in found.items():
        error, low, high, energy = np.transpose(intervals)
        held[name] = np.mean((low <= 0) & (high >= 0))
        bands = np.array_split(energy.argsort(), 5 if np.ptp(energy) > 1 else 1)
        widths[name] = np.mean(
            [np.median((high - low)[b]) / 2 / np.quantile(np.abs(error[b]), 0.95) for b in bands]
        )
    cells = [f"{100 * held[name]:.0f} % ({widths[name]:.1f})" for name in found]
    met = min(held.values()) >= 0.9 and max(widths.values()) <= widest
    return Figure(work, ", ".join(cells), "-", f"90 % ({widest:g})", bool(met))


def _note_law(
    law: ParisFit, energy: float, found: dict[str, dict[str, Intervals]], name: str
) -> None:
    rate = _logs(law.rate_at(energy), *law.band(energy), energy)
    found["m"].setdefault(name, []).append((law.m - M, *np.subtract(law.m_interval, M), energy))
    found["the law's rate"].setdefault(name, []).append(rate)


def _one_specimen(route: str, tries: int) -> Iterator[Figure]:
    found: dict[str, dict[str, Intervals]] = {"a point's rate": {}, "m": {}, "the law's rate": {}}
    for (number, (name, rubber)), seed in product(enumerate(MODELS.items()), range(tries)):
        crack = MadeCrack(rubber, np.random.default_rng([number, FIRST_SEED + seed]))
        points = [point for point in ROUTES[route](crack) if not point.excluded]
        for p in (p for p in points if math.isfinite(p.rate_low)):
            logs = _logs(p.rate, p.rate_low, p.rate_high, p.tearing_energy)
            found["a point's rate"].setdefault(name, []).append(logs)
        if len(points) >= 3:
            _note_law(analysis.fit_paris_to_points(points), MIDDLE, found, name)
    yield from (coverage_figure(f"{route}: {what}", own, 2) for what, own in found.items() if own)


def _strips(rubber: Rubber, count: int, seed: int) -> list[list[GrowthPoint]]:
    cracks = (MadeCrack(rubber, np.random.default_rng([seed, n]), BETWEEN) for n in range(count))
    return [analysis.growth_points(**made_steps(crack, readings=30)) for crack in cracks]


def _called_different(strips: list[list[GrowthPoint]]) -> bool:
    members = [
        Member(p, Path(str(n)), Conditions("AB"[n % 2], True), 25.0, "loading", "one tip")
        for n, points in enumerate(strips)
        for p in points
    ]
    comparisons = compare_compounds(fitted_groups(members))  # none, if a strip gives no law
    return any(compound.verdict == FASTER for each in comparisons for compound in each.compounds)


def _activation(strips: list[list[GrowthPoint]]) -> tuple[float, float, float, float]:
    """Each strip's rates are moved to its temperature by the Arrhenius law."""
    rows = [
        (p.tearing_energy, p.rate, TEMPERATURES[n % 3], n)
        for n, points in enumerate(strips)
        for p in points
        if not p.excluded
    ]
    energy, rate, celsius, specimen = np.transpose(rows)
    rate = rate * np.exp(-M * ACTIVATION / 8.314462 * (1 / (celsius + 273.15) - 1 / 298.15))
    fit = fit_master_curve(energy, rate, celsius, "loading", specimen=specimen.tolist())
    found = fit.activation_energy
    return found.value - ACTIVATION, found.low - ACTIVATION, found.high - ACTIVATION, MIDDLE


def _several_specimens(tries: int) -> Iterator[Figure]:
    names = "m", "the law's rate", "Ea, one at each of 3 temperatures", "Ea, three at each"
    found: dict[str, dict[str, Intervals]] = {name: {} for name in names}
    verdicts: dict[int, list[bool]] = {1: [], 2: [], 3: []}
    for number, (name, rubber) in enumerate(MODELS.items()):
        # Making strips is what costs, so each try draws its own from one stock.
        stock = _strips(rubber, tries + 9, FIRST_SEED + number)
        random = np.random.default_rng(number)
        for draw in range(2 * tries):
            strips = [stock[n] for n in random.choice(len(stock), 9, replace=False)]
            labels = [n for n, points in enumerate(strips[:3]) for _ in points]
            law = analysis.fit_paris_to_points(list(chain(*strips[:3])), specimen=labels)
            _note_law(law, MIDDLE, found, name)
            found[names[2]].setdefault(name, []).append(_activation(strips[:3]))
            if draw >= tries:
                continue  # the rows above have the fewest degrees of freedom, and need more tries
            found[names[3]].setdefault(name, []).append(_activation(strips))
            for each, called in verdicts.items():
                called.append(_called_different(strips[: 2 * each]))
    yield from (coverage_figure(f"three strips: {what}", own, 2.5) for what, own in found.items())
    for each, called in verdicts.items():
        share = float(np.mean(called))
        work = f"Equal compounds called different, {each} strips of each"
        yield Figure(work, f"{share:.1%}", "-", "at most 8 %", share <= 0.08)


def _virkler(tries: int) -> Iterator[Figure]:
    length, *counts = np.loadtxt(VIRKLER, delimiter=",", skiprows=1, unpack=True)
    intensity = 48.28 * np.sqrt(np.pi * length / 1000 / np.cos(np.pi * length / 152.4))
    panels = [
        analysis.growth_points(cycles, length, intensity, peak_trend="ramp", as_read=True)
        for cycles in counts
    ]
    laws = [analysis.fit_paris_to_points(points) for points in panels]
    middle = math.sqrt(intensity[0] * intensity[-1])
    mean_m = np.mean([law.m for law in laws])
    mean_rate = np.exp(np.mean([np.log(law.rate_at(middle)) for law in laws]))
    random, threes = np.random.default_rng(0), []
    for _ in range(tries):
        chosen = random.choice(len(panels), 3, replace=False)
        labels = [n for n in chosen for _ in panels[n]]
        threes.append(
            analysis.fit_paris_to_points([p for n in chosen for p in panels[n]], specimen=labels)
        )
    for fits, count in ((threes, "three panels"), (laws, "one panel")):
        m = np.mean([fit.m_interval[0] <= mean_m <= fit.m_interval[1] for fit in fits])
        rate = np.mean([fit.band(middle)[0] <= mean_rate <= fit.band(middle)[1] for fit in fits])
        target, met = ("85 %", bool(min(m, rate) >= 0.85)) if fits is threes else ("-", None)
        work = f"Virkler: the law of {count} holds the mean of all 68"
        yield Figure(work, f"m {m:.0%}, rate {rate:.0%}", "-", target, met)


def run(quick: bool) -> Iterator[Figure]:
    tries = 10 if quick else 300
    yield Figure("The models, in the order of each row", "; ".join(MODELS), "-", "-", None)
    for route in ROUTES:
        yield from _one_specimen(route, tries)
    yield from _several_specimens(tries)
    if VIRKLER.exists():
        yield from _virkler(tries)
