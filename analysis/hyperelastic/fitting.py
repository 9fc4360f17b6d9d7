"""Fit a material to several test modes at once, by least squares in nominal stress."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, columns, require_finite, require_points, require_positive
from analysis.errors import AnalysisError
from analysis.hyperelastic.models import MODELS, Material, principal_stretches
from analysis.regression import Estimate, Solution, fit_linear, fit_nonlinear

_ALPHAS = (-8.0, -4.0, -2.0, -0.7, 0.7, 1.4, 2.0, 3.0, 5.0, 8.0, 12.0)
_LARGEST_ALPHA = 25.0


@dataclass(frozen=True)
class HyperelasticFit:
    material: Material
    constants: dict[str, Estimate]
    rms: float  # MPa, over all points, every one of which is used
    converged: bool


def fit_hyperelastic(
    model: str, tests: Mapping[str, tuple[ArrayLike, ArrayLike]], terms: int = 3
) -> HyperelasticFit:
    """`tests` gives stretch and nominal stress for each mode. `terms` is Ogden's order."""
    if model not in MODELS:
        raise AnalysisError(f"'{model}' is not a model. Choose from: {', '.join(MODELS)}.")
    if not 1 <= terms <= 4:
        raise AnalysisError(f"An Ogden fit has 1 to 4 terms, not {terms}.")
    subject = f"The {model} model"
    require_points(subject, len(tests), 1, "test")
    data = {mode: columns(stretch=x, stress=y) for mode, (x, y) in tests.items()}
    for stretch, stress in data.values():
        require_positive(stretch=stretch)
        require_finite(stress=stress)
    stretches = np.hstack([principal_stretches(mode, x) for mode, (x, _) in data.items()])
    stress = np.concatenate([y for _, y in data.values()])

    def predicted(values: ArrayLike) -> Floats:
        return Material(model, tuple(np.ravel(values))).nominal_stress(stretches)

    def residuals(values: Floats) -> Floats:
        return predicted(values) - stress

    solution: Solution
    if model == "ogden":
        require_points(subject, len(stress), 2 * terms + 1)
        # The moduli enter linearly, so every choice of exponents is cheap to rank.
        basis, starts = {alpha: predicted([1, alpha]) for alpha in _ALPHAS}, []
        for alphas in combinations(_ALPHAS, terms):
            design = np.column_stack([basis[alpha] for alpha in alphas])
            starts.append(np.column_stack([np.linalg.lstsq(design, stress)[0], alphas]).ravel())
        starts.sort(key=lambda start: float(np.sum(residuals(start) ** 2)))
        bound = np.tile([np.inf, _LARGEST_ALPHA], terms)
        solution = fit_nonlinear(residuals, starts[:3], subject, (-bound, bound))
    elif model == "arruda-boyce":
        modulus = fit_linear(predicted([1, 1e3])[:, None], stress, subject).values[0]
        limits = [0, 0.5], [np.inf, 100]
        solution = fit_nonlinear(residuals, [[modulus, 2], [modulus, 7]], subject, limits)
    else:
        design = np.column_stack([predicted(unit) for unit in np.eye(len(MODELS[model]))])
        solution = fit_linear(design, stress, subject)
    material = Material(model, tuple(solution.values.tolist()))
    constants = {name: solution.estimate(index) for index, name in enumerate(material.names)}
    rms = float(np.sqrt(np.mean(solution.residuals**2)))
    return HyperelasticFit(material, constants, rms, solution.converged)
