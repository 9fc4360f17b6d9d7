"""Crack growth laws."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

import analysis
from analysis import Estimate, growth
from analysis.arrays import Floats, Mask
from analysis.growth.held import held_notes
from analysis.influence import decisive_power
from rig.errors import InputError
from rig.results.fits.plot import LAW_COLUMNS, MAX_SERIES
from rig.results.fits.reading import fields
from rig.results.fits.reading.data import Data, Inputs
from rig.results.fits.reading.growth import origins, read_growth
from rig.results.fits.result import Result, check_sign, name_decisive_point, result_of

if TYPE_CHECKING:
    from analysis.growth import GrowthLaw

Between = tuple[float, float] | None
Band = Callable[[Floats], tuple[Floats, Floats]]
_CURVE_POINTS = 60
_PAST_CRITICAL = "at or above the critical tearing energy"


def fit_paris(inputs: Inputs, convention: str | None, critical_energy: float | None) -> Result:
    data, rate, name = read_growth(inputs, convention)
    weights: dict[str, Any] = {
        field.key: data[field.key] for field in fields.RATE_ERRORS if field.key in data
    }
    known = weights | origins(data)
    fit = analysis.fit_paris(data["tearing_energy"], rate, name, **known)
    curve = _put_law(data, lambda _: (fit, fit.band))

    def exponent(kept: Mask) -> Estimate:
        law = analysis.fit_paris(data["tearing_energy"], rate, exclude=~kept, **known)
        return Estimate(law.m, *law.m_interval)

    name_decisive_point(data, "m", decisive_power(data["tearing_energy"], rate, fit.used, exponent))
    m = Estimate(fit.m, *fit.m_interval)
    check_sign(data, "m", m, 1, "no rise of the rate with G is shown")
    values: Result = {
        "m": m,
        "log_c": Estimate(fit.log_c, *fit.log_c_interval),
        "convention": name,
        "scope": vars(fit.scope),
    }
    if critical_energy is not None:
        rc = Estimate(*map(float, (fit.rate_at(critical_energy), *fit.band(critical_energy))))
        values |= {"critical_energy": critical_energy, "rc": rc}
    units = {"critical_energy": "J/m²", "rc": "mm/cycle"}
    formula = "da/dN = C·G^m, in mm/cycle and J/m²"
    return result_of(
        "paris", formula, data, values | curve, units=units, used=fit.used, solution=fit.line
    )


def _put_law(
    data: Data, law_at: Callable[[float], tuple["GrowthLaw", Band]], condition: str = ""
) -> Result:
    """Give each point the law's rate and band. Return them on a fine grid too, for figures."""
    energy = data["tearing_energy"]
    levels = data[condition] if condition else np.zeros(len(data))
    distinct, curve = np.unique(levels).tolist(), []
    for key in LAW_COLUMNS:
        data.put(key, np.nan, "mm/cycle")
    for level in distinct:
        (law, band), rows = law_at(level), (levels == level) & (energy > 0)
        for key, rates in zip(
            LAW_COLUMNS, (law.rate_at(energy[rows]), *band(energy[rows])), strict=True
        ):
            data[key][rows] = rates
        if rows.any() and len(distinct) <= MAX_SERIES:
            along = np.geomspace(energy[rows].min(), energy[rows].max(), _CURVE_POINTS)
            along = np.union1d(along, energy[rows][:_CURVE_POINTS])  # exact at a corner too
            shared = {condition: level} if condition else {}
            for row in np.column_stack([along, law.rate_at(along), *band(along)]).tolist():
                curve.append(dict(zip(("tearing_energy", *LAW_COLUMNS), row, strict=True)) | shared)
    return {"curve": curve}


def fit_lake_lindley(
    inputs: Inputs,
    convention: str | None,
    critical_energy: float | None,
    rz: float | None,
) -> Result:
    critical_energy = critical_energy or math.inf
    data, rate, name = read_growth(inputs, convention)
    if rz is not None and rz < 0:
        raise InputError("--rz cannot be negative.")
    fit = growth.fit_lake_lindley(
        data["tearing_energy"], rate, name, critical_energy=critical_energy, rz=rz, **origins(data)
    )
    curve = _put_law(data, lambda _: (fit.law, fit.band))
    values = {"rz": fit.law.rz, **fit.constants, "log_c": fit.law.log_c, "scope": vars(fit.scope)}
    return result_of(
        "lake-lindley",
        "da/dN = rz below the threshold, rz + a0·(G − threshold) up to the transition, then C·G^m",
        data,
        values | curve | {"critical_energy": critical_energy, "convention": name},
        units=dict.fromkeys(("threshold", "transition", "critical_energy"), "J/m²")
        | {"rz": "mm/cycle", "a0": "mm/cycle per J/m²"},
        used=fit.used,
        unused_because=_PAST_CRITICAL,
        converged=fit.converged,
        solution=fit.solution,
    )


def fit_frequency(inputs: Inputs, convention: str | None, between: Between) -> Result:
    data, rate, name = read_growth(inputs, convention, between, held=True)
    data.warnings += held_notes(name, data["frequency"])
    fit = growth.fit_frequency(
        data["tearing_energy"], rate, data["frequency"], name, **origins(data)
    )
    curve = _put_law(data, lambda f: (fit.at(f), partial(fit.band, frequency=f)), "frequency")
    keys = "dynamic_m", "dynamic_log_c", "static_m", "static_log_c", "convention"
    values = {key: getattr(fit, key) for key in keys} | {"scope": vars(fit.scope)}
    formula = "da/dN = Cd·G^md + Cs·G^ms/f, in mm/cycle, J/m² and Hz"
    return result_of(
        "frequency",
        formula,
        data,
        values | curve,
        used=fit.used,
        converged=fit.converged,
        solution=fit.solution,
    )


def fit_ratio(
    inputs: Inputs,
    critical_energy: float,
    convention: str | None,
    f0: float | None,
    between: Between,
) -> Result:
    data, rate, name = read_growth(inputs, convention, between, any_ratio=True)
    fit = growth.fit_ratio(
        data["tearing_energy"], rate, data["ratio"], name, critical_energy, f0, **origins(data)
    )
    curve = _put_law(data, lambda r: (fit.at(r), partial(fit.band, ratio=r)), "ratio")
    check_sign(data, "f0", fit.f0, 1, "no rise of the rate with G is shown")
    if fit.f4.low <= 0 <= fit.f4.high:
        data.warnings.append("The interval of f4 holds zero: no effect of the ratio is shown.")
    return result_of(
        "ratio",
        "da/dN = rc·(G/Tc)^F, F = f0·exp(f4·R)",
        data,
        curve
        | {key: getattr(fit, key) for key in ("rc", "f0", "f4", "critical_energy", "convention")}
        | {"scope": vars(fit.scope)},
        units={"rc": "mm/cycle", "critical_energy": "J/m²"},
        used=fit.used,
        unused_because=_PAST_CRITICAL,
        converged=fit.converged,
        solution=fit.solution,
    )
