"""Intervals of a law whose points are not independent.

Points of one specimen share the patches of rubber that its crack ran through, and specimens of
one compound differ as wholes. The textbook interval allows for neither.
"""

import math
from collections.abc import Hashable, Sequence, Sized
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from analysis.arrays import Floats, Indexes, Mask, floats
from analysis.errors import AnalysisError
from analysis.regression import Solution, fit_linear, student_t
from analysis.scatter_path import CURVE, mean_rate_shift, path_covariance

Specimens = Sequence[Hashable] | None  # a label for each point

_RATIOS = np.append(0, np.geomspace(1e-2, 1e8, 101))  # variance between over that within
_ROUGH = 0.3  # decades within a specimen
_OWN = 1 - 1e-6  # the leverage from which one specimen alone decides a constant


@dataclass(frozen=True)
class Scope:
    """What a law describes, and the scatter behind it as standard deviations of log10 rate."""

    describes: str
    """`specimen`; `specimens`, of which none repeats another; or `compound`."""
    specimens: int
    within: float
    between: float
    """NaN unless specimens were repeated."""
    statement: str


def fit_scattered(
    design: Floats,
    y: Floats,
    subject: str,
    specimen: Specimens = None,
    *,
    spread: Floats | None = None,
    roughness: Floats,
    log_rate: Floats | None = None,
) -> tuple[Solution, Scope]:
    """Fit y = design @ constants, to points in the order in which they were measured.

    `spread` is each point's standard deviation over the usual one. `roughness` is what
    smoothing took from each `y`: it counts for the intervals, and not for the constants.
    `log_rate` is each point's log10 rate, where `y` is something else.
    """
    spread = np.ones(len(y)) if spread is None else spread
    rough = (y + roughness) / spread
    scaled = design / spread[:, None]
    fit = fit_linear(scaled, y / spread, subject)
    member = _numbered(specimen, len(y))
    count = int(member.max()) + 1
    repeats = _repeats(scaled, 1 / spread, member)
    if repeats > 0:
        ratio, within = _variance_ratio(scaled, rough, 1 / spread, member)
        scaled, smooth, rough = np.split(
            _whitened(np.column_stack([scaled, y / spread, rough]), 1 / spread, member, ratio),
            [-2, -1],
            axis=1,
        )
        values = fit_linear(scaled, smooth[:, 0], subject).values
        covariance, freedom = _by_specimen(scaled, rough[:, 0] - scaled @ values, member, repeats)
        if len(y) >= CURVE * count:
            bias = _bias_of_logarithms(design, y - design @ values, roughness, spread, member)
            covariance = _reaching(covariance, bias / student_t(freedom), design)
        if count == len(y):
            scope = _scope(count, math.nan, within)
        else:
            scope = _scope(count, within, within * math.sqrt(ratio))
    else:
        values, freedom = fit.values, float(fit.freedom)
        misses = y - design @ values
        fitted = (y if log_rate is None else log_rate) - misses
        covariance = path_covariance(design, fitted, misses, roughness, spread)
        scope = _scope(count, fit.deviation, math.nan)
    return Solution(values, covariance, y - design @ values, freedom), scope


def with_scatter(
    solution: Solution, specimen: Specimens, log_rate: Floats, roughness: Floats
) -> tuple[Solution, Scope]:
    """Give a nonlinear fit the intervals that `fit_scattered` gives its tangent.

    `roughness` is what smoothing took from each point's log rate.
    """
    jacobian, misses = solution.jacobian, -solution.residuals
    if jacobian is not None and np.isfinite(solution.covariance).all():
        try:
            tangent, scope = fit_scattered(
                jacobian, misses, "The fit", specimen, roughness=roughness, log_rate=log_rate
            )
        except AnalysisError:
            pass  # a constant is not determined, and its interval says so already
        else:
            shift = tangent.values / student_t(tangent.freedom)
            covariance = tangent.covariance + np.outer(shift, shift)
            return replace(solution, covariance=covariance, freedom=tangent.freedom), scope
    count = int(_numbered(specimen, len(solution.residuals)).max()) + 1
    return solution, _scope(count, solution.deviation, math.nan)


def fits_as_well(other: Solution, best: Solution, specimen: Specimens) -> bool:
    """Whether the points cannot rule another fit out. How whole specimens differ tells nothing."""
    member = _numbered(specimen, len(best.residuals))
    if best.freedom - member.max() < 2:
        member = np.zeros_like(member)
    freedom, both = best.freedom - member.max(), np.column_stack([other.residuals, best.residuals])
    squares = (_whitened(both, np.ones(len(member)), member, math.inf) ** 2).sum(axis=0)
    return bool(squares[0] <= squares[1] * (1 + student_t(freedom) ** 2 / freedom))


def chosen(specimen: Specimens, used: Mask) -> Specimens:
    """Return the labels of the points that are used."""
    if specimen is None:
        return None
    if isinstance(specimen, str) or not isinstance(specimen, Sized) or len(specimen) != len(used):
        raise AnalysisError(f"Give one specimen label for each of the {len(used)} points.")
    return list(compress(specimen, used))


def _numbered(specimen: Specimens, count: int) -> Indexes:
    if specimen is None:
        return np.zeros(count, np.intp)
    numbers: dict[Hashable, int] = {}
    # Missing labels are NaN in a table, and no NaN equals another.
    return np.array([numbers.setdefault(s if s == s else "", len(numbers)) for s in specimen])


def _scope(count: int, within: float, between: float) -> Scope:
    describes, statement = _described(count, within, between)
    if within > _ROUGH:
        statement += (
            " Rates that scatter this much are too low on average in their logarithm, and so is "
            "the law: take each over more growth."
        )
    return Scope(describes, count, within, between, statement)


def _described(count: int, within: float, between: float) -> tuple[str, str]:
    if count == 1:
        statement = (
            "This law describes one specimen, not its compound: its intervals leave out how "
            "specimens differ. Test at least two more to describe the compound."
        )
        return "specimen", statement
    if math.isnan(between):
        statement = (
            f"This law describes these {count} specimens, not their compound: none repeats "
            "another, so their differences are taken for an effect of the conditions. "
            "Test at least two more, at conditions that were tested already."
        )
        return "specimens", statement
    scatter = f"{within:.2g} decades within a specimen and {between:.2g} between specimens"
    if math.isnan(within):
        scatter = f"{between:.2g} decades, within and between specimens together"
    statement = f"This law describes the compound, from {count} specimens. Rates scatter by "
    statement += f"{scatter}."
    if count == 2:
        statement += " A third specimen would make its intervals about a third as wide."
    return "compound", statement


def _sums(values: Floats, member: Indexes) -> Floats:
    sums = np.zeros((member.max() + 1, *values.shape[1:]))
    np.add.at(sums, member, values)
    return sums


def _whitened(columns: Floats, unit: Floats, member: Indexes, ratio: float) -> Floats:
    """Take out as much of each specimen's mean as leaves its points independent."""
    sizes = _sums(unit**2, member)
    shares = (1 - 1 / np.sqrt(1 + ratio * sizes)) / sizes
    means = _sums(columns * unit[:, None], member) * shares[:, None]
    return floats(columns - unit[:, None] * means[member])


def _repeats(design: Floats, unit: Floats, member: Indexes) -> int:
    """Count the specimens beyond those that the constants which compare specimens use up."""
    if not member.any():
        return 0
    inside = _whitened(np.linalg.qr(design).Q, unit, member, math.inf)
    # Self-heating varies the temperature within a test a little, which is no second condition.
    compared = int((np.linalg.svd(inside, compute_uv=False) < 0.15).sum())
    return int(member.max()) + 1 - max(compared, 1)


def _variance_ratio(
    design: Floats, y: Floats, unit: Floats, member: Indexes
) -> tuple[float, float]:
    """Return the variance between specimens over that within, and the deviation within.

    This is restricted maximum likelihood, for a model with an offset for each specimen.
    """
    basis = np.linalg.qr(design).Q
    columns = np.column_stack([basis, y - basis @ (basis.T @ y)])
    sizes, sums = _sums(unit**2, member), _sums(columns * unit[:, None], member)
    ratios = _RATIOS if len(sizes) < len(y) else _RATIOS[:1]
    inside = _whitened(columns, unit, member, math.inf)
    weights = 1 / (sizes * (1 + ratios[:, None] * sizes))
    moments = inside.T @ inside + np.einsum("rj,ja,jb->rab", weights, sums, sums)
    xx, xy = moments[:, :-1, :-1], moments[:, :-1, -1:]
    explained = (xy.mT @ np.linalg.solve(xx, xy))[:, 0, 0]
    squares = np.maximum(moments[:, -1, -1] - explained, 1e-300)
    freedom = len(y) - design.shape[1]
    misfit = freedom * np.log(squares) + np.linalg.slogdet(xx).logabsdet
    best = int(np.argmin(misfit + np.log1p(ratios[:, None] * sizes).sum(axis=1)))
    return float(ratios[best]), math.sqrt(squares[best] / freedom)


def _by_specimen(
    design: Floats, residuals: Floats, member: Indexes, repeats: int
) -> tuple[Floats, float]:
    """Return a covariance and its degrees of freedom from how whole specimens differ.

    This is the bias-reduced sandwich of Bell and McCaffrey, with Satterthwaite's degrees of
    freedom. It holds whatever else the points of a specimen share, such as a slope of their own.
    For specimens tested alike it is Student's interval of their separate laws.
    """
    basis, triangle = np.linalg.qr(design)
    leverage, axes = np.linalg.eigh(_sums(basis[:, :, None] * basis[:, None, :], member))
    own = leverage > _OWN
    stretch = np.where(own, 0, 1 / np.sqrt(1 - leverage.clip(max=_OWN)))

    def of_each(factors: Floats) -> Floats:
        return floats(axes * factors[:, None, :] @ axes.mT)

    scores = (of_each(stretch) @ _sums(basis * residuals[:, None], member)[:, :, None])[:, :, 0]
    # What one specimen decides alone leaves no residual, so the mixed model stands in there.
    modelled = of_each(floats(own)).sum(axis=0)
    variance = residuals @ residuals / (len(residuals) - design.shape[1])
    covariance = scores.T @ scores + variance * modelled
    shares, overlaps = of_each(leverage * stretch**2), of_each(leverage * stretch)
    freedoms = []
    for index in range(design.shape[1]):
        overlap = overlaps[:, index]
        lengths, share = (overlap**2).sum(axis=1), shares[:, index, index]
        squares = (share**2 - 2 * share * lengths).sum() + ((overlap.T @ overlap) ** 2).sum()
        freedoms.append(max(1 / (squares + modelled[index, index] ** 2 / repeats), 1.0))
    freedom = round(min(freedoms), 6)
    scale = floats([student_t(each) for each in freedoms]) / student_t(freedom)
    return _of_constants(covariance * np.outer(scale, scale), triangle), freedom


def _bias_of_logarithms(
    design: Floats, misses: Floats, roughness: Floats, spread: Floats, member: Indexes
) -> Floats:
    """Return how far the constants are off in all specimens alike, which no repeat can show."""
    inside = _whitened((misses / spread)[:, None], 1 / spread, member, math.inf)[:, 0] * spread
    plain = np.linalg.lstsq(design / spread[:, None], (inside + roughness) / spread)[0]
    return floats(mean_rate_shift(design, inside, roughness, spread) - plain)


def _reaching(covariance: Floats, bias: Floats, design: Floats) -> Floats:
    """Return a covariance whose deviations are, in every direction, at least the sum of both."""
    # Rounding can take the sum below zero where a constant is barely determined.
    own = math.sqrt(max((covariance * (design.T @ design)).sum(), 0))
    added = float(np.linalg.norm(design @ bias))
    if own * added == 0:
        return floats(covariance + np.outer(bias, bias))
    return floats((own + added) * (covariance / own + np.outer(bias, bias) / added))


def _of_constants(covariance: Floats, triangle: Floats) -> Floats:
    inverse = np.linalg.inv(triangle)
    return floats(inverse @ covariance @ inverse.T)
