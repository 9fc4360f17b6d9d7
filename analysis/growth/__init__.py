"""Crack growth: rates from crack lengths, and laws from rates."""

from analysis.growth.frequency import FrequencyLaw, fit_frequency
from analysis.growth.lake_lindley import LakeLindleyLaw, fit_lake_lindley
from analysis.growth.paris import GrowthLaw
from analysis.growth.ratio import fit_ratio, law_at_ratio
from analysis.growth.temperature import (
    fit_activation_energy,
    fit_master_curve,
    fit_temperature_factor,
    law_at_temperature,
)

__all__ = [
    "FrequencyLaw",
    "GrowthLaw",
    "LakeLindleyLaw",
    "fit_activation_energy",
    "fit_frequency",
    "fit_lake_lindley",
    "fit_master_curve",
    "fit_ratio",
    "fit_temperature_factor",
    "law_at_ratio",
    "law_at_temperature",
]
