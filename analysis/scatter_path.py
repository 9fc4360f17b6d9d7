"""The intervals of one specimen's law, whose points lie one after another along a crack.

Each point is a mean over a stretch of the path. Jumps, patches and the error of the readings
each make neighbours deviate in their own way, and the intervals average over mixtures of them,
each weighted by how well it explains the points.
"""

import math
from functools import lru_cache

import numpy as np

from analysis.arrays import Floats, floats
from analysis.regression import CONFIDENCE, student_t

_MAX_GROUPS = 48  # neighbouring points are averaged into at most this many, to bound the cost
CURVE = 10  # so many points may lie along a curve, and share their readings
_PATCHES = (0.02, 0.06, 0.2)  # their length, as a share of the whole path
_LONG_PATCH = 0.6  # along a curve only, and rough: a blended one is the law's own slope
_NOISES = (0.0, 0.01, 0.3, 10.0, 1e4)  # variance from the readings over that from the path
_JUMPS_ALONE = 0.25  # the prior probability that there are no patches
_DECADE = math.log(10)


def patch_half_variance(path: Floats, patch: Floats, blended: Floats) -> Floats:
    """Return half the variance of the integral, over a path, of patches with unit variance.

    Their correlation is exponential, or Matérn's of order 3/2 where they are `blended`.
    """
    u = path / patch * (1 + blended)
    decay = np.expm1(-u)
    return floats(patch**2 * np.where(blended, (3 * u + (3 + u) * decay) / 4, u + decay))


def path_covariance(
    design: Floats, fitted: Floats, misses: Floats, roughness: Floats, spread: Floats
) -> Floats:
    """Return the covariance of a fit's constants, for Student's t with the usual freedom.

    `fitted` is the law's log10 rate at each point, and `misses` what the points exceed it by.
    Few points cannot tell the kinds of scatter apart, and get the wider interval.
    """
    count, unknowns = design.shape
    inverse = np.linalg.inv(np.linalg.qr(design / spread[:, None]).R)
    basis, groups = design @ inverse, min(count, _MAX_GROUPS)
    curve, residuals, bias = count >= CURVE, misses + roughness, np.zeros(unknowns)
    if curve:
        bias = mean_rate_shift(basis, misses, np.zeros(count), spread)
        offset = design @ mean_rate_shift(design, misses, roughness, spread)
        fitted, residuals = fitted + offset, _relative(misses - offset, roughness) + offset
    size = float(np.abs(residuals).max())
    if size == 0:
        return np.zeros((unknowns, unknowns))
    starts = np.arange(groups) * count // groups
    sizes, weights = np.diff(starts, append=count), np.add.reduceat(spread**-2, starts)
    terms = np.column_stack([basis, residuals / size]) / spread[:, None] ** 2
    terms = np.add.reduceat(terms, starts) / weights[:, None]
    if np.linalg.svd(terms[:, :-1] * np.sqrt(weights)[:, None], compute_uv=False)[-1] < 0.5:
        # Neighbours lie at unlike levels, so what they share cannot tilt the law.
        return floats(inverse @ inverse.T * ((residuals / spread) ** 2).sum() / (count - unknowns))

    # Each layout is the growth behind each point, and a factor on its deviation.
    layouts = [(floats(sizes), np.sqrt(sizes / weights))]
    if curve:
        rate = 10 ** (fitted - fitted.max()).clip(-4)
        for growth in (rate, 1 / (1 / rate + 1 / rate.mean())):  # by cycles; by both
            layouts.append((np.add.reduceat(growth, starts), np.ones(groups)))
    models = [_weighed(terms, weights, *layout, curve) for layout in layouts]
    moments, sandwiches, log_priors = (np.concatenate(each) for each in zip(*models, strict=True))
    covariance = _averaged(moments, sandwiches, log_priors, groups - unknowns, bias / size)
    return floats(inverse @ covariance @ inverse.T * (size / student_t(count - unknowns)) ** 2)


def mean_rate_shift(design: Floats, misses: Floats, roughness: Floats, spread: Floats) -> Floats:
    """Return what would move a fit's constants to the law of the mean rate.

    The mean of logarithms is too low where a crack stands still between jumps. This is the
    quasi-likelihood fit to the unsmoothed rates themselves, which has no such bias.
    """
    solver, shift = np.linalg.pinv(design / spread[:, None]), np.zeros(design.shape[1])
    for _ in range(8):
        step = solver @ (_relative(misses - design @ shift, roughness) / spread)
        shift += step / max(np.abs(design @ step).max() * _DECADE, 1)  # a factor of e at most
    return shift


def _relative(misses: Floats, roughness: Floats) -> Floats:
    """Return each unsmoothed rate's excess over a law, as a share, on the scale of decades."""
    return floats(10 ** misses.clip(max=30) * (1 / _DECADE + roughness) - 1 / _DECADE)


def _weighed(
    terms: Floats, weights: Floats, growth: Floats, factor: Floats, curve: bool
) -> tuple[Floats, Floats, Floats]:
    """Return each model's products of the terms, the fit's covariance under it, and its prior.

    The prior is a logarithm, and taken over the model's volume.
    """
    growth = growth / growth.sum()
    paths, priors = _path_covariances(
        tuple(growth), (*_PATCHES, _LONG_PATCH) if curve else _PATCHES
    )
    slips = np.diff(np.eye(len(growth) + 1), axis=0) / growth[:, None]
    noise = slips @ slips.T
    # In the basis that makes the noise white and a path's scatter diagonal, mixtures cost little.
    root = np.linalg.cholesky(noise)
    whiten = np.linalg.inv(root)
    gains, axes = np.linalg.eigh(whiten @ paths @ whiten.T)
    noises = floats(_NOISES if curve else _NOISES[:1])[:, None, None]
    variances = gains.clip(1e-12 * gains.max()) + noises / np.median(noise.diagonal())
    turned = axes.mT @ (whiten @ (terms / factor[:, None]))
    moments = turned.mT @ (turned / variances[..., None])
    pulls = axes.mT @ (root.T @ (terms[:, :-1] * (weights * factor)[:, None]))
    sandwiches = pulls.mT @ (pulls * variances[..., None])
    volumes = np.log(variances).sum(axis=-1) / 2 + np.log(root.diagonal() * factor).sum()
    return np.concatenate(moments), np.concatenate(sandwiches), (np.log(priors) - volumes).ravel()


@lru_cache(maxsize=16)
def _path_covariances(
    growth: tuple[float, ...], patches: tuple[float, ...]
) -> tuple[Floats, Floats]:
    """Return the covariances of means over these stretches, with a middle variance of 1."""
    ends = np.append(0, np.cumsum(growth))
    apart = np.abs(np.subtract.outer(ends, ends))
    halves = patch_half_variance(
        apart, floats(patches)[:, None, None], floats([0, 1])[:, None, None, None]
    )
    kinds = -np.diff(np.diff([apart, *halves[0], *halves[1, : len(_PATCHES)]], axis=1), axis=2)
    kinds /= np.outer(growth, growth)
    kinds /= np.median(kinds.diagonal(0, 1, 2), axis=1)[:, None, None]
    kinds = np.concatenate([kinds, (kinds[1 : 1 + len(patches)] + kinds[0]) / 2])
    patchy = len(kinds) - 1
    return kinds, np.append(_JUMPS_ALONE, np.full(patchy, (1 - _JUMPS_ALONE) / patchy))


def _averaged(
    moments: Floats, sandwiches: Floats, log_priors: Floats, freedom: int, bias: Floats
) -> Floats:
    """Return a covariance whose deviations are half the 95 % intervals about the fit.

    Each holds the posterior, which knows where this fit errs, but trusts the models' details.
    So it also holds how far such fits err in general, beyond the `bias` of their logarithms.
    """
    spreads, xy = np.linalg.inv(moments[:, :-1, :-1]), moments[:, :-1, -1:]
    shifts = spreads @ xy
    squares = np.maximum(moments[:, -1, -1] - (xy.mT @ shifts)[:, 0, 0], 1e-30)
    evidence = log_priors + (np.linalg.slogdet(spreads).logabsdet - freedom * np.log(squares)) / 2
    likely = evidence > evidence.max() - 8
    weights = np.exp(evidence[likely] - evidence.max())
    weights /= weights.sum()
    variances, shifts = (squares[likely] / freedom)[:, None, None], shifts[likely]
    spreads, sandwiches = spreads[likely] * variances, sandwiches[likely] * variances
    halves = np.maximum(
        _half_widths(spreads, shifts, weights, freedom),
        _half_widths(sandwiches, 0 * shifts, weights, freedom) + np.abs(bias),
    )
    covariance = np.tensordot(weights, sandwiches + spreads + shifts @ shifts.mT, 1)
    scale = halves / np.sqrt(covariance.diagonal())
    return floats(covariance * np.outer(scale, scale))


def _half_widths(spreads: Floats, shifts: Floats, weights: Floats, freedom: int) -> Floats:
    """Return each constant's distance from zero that holds 95 % of a mixture of Student's t."""
    from scipy.special import stdtr

    halves = []
    for error, shift in zip(np.sqrt(spreads.diagonal(0, 1, 2)).T, shifts[:, :, 0].T, strict=True):
        reach = student_t(freedom) * error
        trials = np.geomspace(reach.min(), 1.01 * (reach + np.abs(shift)).max(), 24)[:, None]
        above, below = (stdtr(freedom, (end - shift) / error) for end in (trials, -trials))
        halves.append(np.interp(CONFIDENCE, (above - below) @ weights, trials[:, 0]))
    return floats(halves)
