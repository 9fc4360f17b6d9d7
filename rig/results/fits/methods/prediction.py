"""Lives that a growth law predicts from a flaw, beside those that were measured."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis import same_convention
from analysis.regression import fit_linear
from rig.errors import InputError
from rig.results.fits.life import predict_life
from rig.results.fits.reading import fields
from rig.results.fits.reading.data import Inputs
from rig.results.fits.reading.earlier_results import saved_fit, temperature_factors
from rig.results.fits.reading.lives import read_lives
from rig.results.fits.result import Result, result_of
from rig.results.fits.stored_law import StoredLaw


def fit_prediction(
    inputs: Inputs,
    law: Path,
    flaw: Sequence[float] | None,
    flaws: Path | None,
    tear: Path | None,
    factors: Path | None,
    edge_crack_factor: str,
) -> Result:
    """Each life is what the command `life` gives for that specimen's own load and temperature."""
    stored = StoredLaw.load(law)
    convention, shifts = stored.text("convention"), stored.kind == "arrhenius"
    if shifts and factors:
        raise InputError(f"{law}: this law already follows the temperature. Leave --factors out.")
    needs = [*inputs.needs, *([fields.TEMPERATURE] if shifts or factors else [])]
    wanted = replace(inputs, needs=needs, may_read=[fields.STATUS])
    data, survived = read_lives(wanted, convention=convention)
    asked: dict[str, Any] = {"law": law, "flaw": flaw or None, "flaws": flaws}
    asked["edge_crack_factor"] = edge_crack_factor
    if tear:
        critical = saved_fit(tear, "tearing")
        if {critical.text("convention"), convention} - {"loading", "stored", "unloading"}:
            same_convention(critical.text("convention"), convention)  # one pull is all those three
        asked["critical_energy"] = critical.number("median")
    if factors:
        data.put("factor", temperature_factors(factors, data))
    own = {"strain": "strain", "energy_density": "energy_density"}
    own |= {"temperature": "temperature"} if shifts else {}
    own |= {"temperature_factor": "factor"} if factors else {}
    lives: list[dict[str, Any]] = [
        predict_life(asked | {option: float(data[key][row]) for option, key in own.items()})
        for row in range(len(data))
    ]
    data.put("fitted", [life["cycles"] for life in lives])
    if "cycles_band" in lives[0]:
        data.put("band_low", [life["cycles_band"][0] for life in lives])
        data.put("band_high", [life["cycles_band"][1] for life in lives])
    data.warnings += _one_of_each_kind([life["warnings"] for life in lives], data.places)
    used = ~survived & np.isfinite(data["fitted"]) & (data["fitted"] > 0)
    if not used.any():
        raise InputError(f"{inputs}: no specimen has both a measured and a predicted life.")
    data.put(
        "life_ratio", np.where(used, data["cycles"] / np.where(used, data["fitted"], 1), np.nan)
    )
    decades = np.log10(data["life_ratio"][used])
    values: Result = {"life_ratio": float(10 ** decades.mean())}
    if len(decades) > 1:
        mean = fit_linear(np.ones((len(decades), 1)), decades, "The ratio of the lives")
        values["life_ratio"] = mean.estimate(0).antilog()
    values |= {"worst_factor": float(10 ** np.abs(decades).max()), "convention": convention}
    return result_of(
        "prediction",
        "life_ratio = measured N over the N of a flaw that grows with G = 2·k·W·a",
        data,
        values | {"tips": lives[0]["tips"]},
        used=used,
        unused_because=["a run-out" if mark else "no life is predicted" for mark in survived],
    )


def _one_of_each_kind(warnings: list[list[str]], places: list[str]) -> list[str]:
    """Of warnings that differ only in their numbers, keep the first, and say whom it concerns."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for place, own in zip(places, warnings, strict=True):
        for text in own:
            kinds.setdefault(re.sub(r"[\d.,]+", "", text), []).append((place, text))
    notes = []
    for (place, text), *others in kinds.values():
        general = [other for _, other in others] == [text] * (len(places) - 1)
        alike = f" Likewise for {len(others)} more." if others else ""
        notes.append(text if general else f"{place}: {text}{alike}")
    return notes
