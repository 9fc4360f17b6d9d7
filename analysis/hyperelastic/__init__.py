"""Incompressible hyperelastic models, and fits of them."""

from analysis.hyperelastic.fitting import fit_hyperelastic
from analysis.hyperelastic.models import MODELS, MODES, Material
from analysis.hyperelastic.mooney import mooney_plot

__all__ = ["MODELS", "MODES", "Material", "fit_hyperelastic", "mooney_plot"]
