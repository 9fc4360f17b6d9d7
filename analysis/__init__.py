"""Numbers in, numbers out: cycles, energies, rates, laws, life and heat.

This module has what a running test needs. The other methods are in `analysis.growth`,
`analysis.life`, `analysis.heat` and `analysis.hyperelastic`. SciPy is imported on use.
"""

from analysis.cycles.batch import CycleBatch
from analysis.cycles.measure import CycleMeasures, measure_cycles
from analysis.cycles.splitter import CycleSplitter
from analysis.errors import AnalysisError
from analysis.growth.paris import ParisFit, ParisLaw, fit_paris
from analysis.growth.rates import (
    Rates,
    fit_power_growth,
    rises_while_energy_falls,
    secant_rates,
    seven_point_rates,
)
from analysis.growth.step import RateEstimate, step_rate
from analysis.regression import Estimate
from analysis.tearing import (
    edge_crack_factor,
    edge_crack_tearing_energy,
    energy_to_break,
    pure_shear_tearing_energy,
    round_bar_j,
    same_convention,
    strip_tearing_energy,
)

__all__ = [
    "AnalysisError",
    "CycleBatch",
    "CycleMeasures",
    "CycleSplitter",
    "Estimate",
    "ParisFit",
    "ParisLaw",
    "RateEstimate",
    "Rates",
    "edge_crack_factor",
    "edge_crack_tearing_energy",
    "energy_to_break",
    "fit_paris",
    "fit_power_growth",
    "measure_cycles",
    "pure_shear_tearing_energy",
    "rises_while_energy_falls",
    "round_bar_j",
    "same_convention",
    "secant_rates",
    "seven_point_rates",
    "step_rate",
    "strip_tearing_energy",
]
