"""Crack growth rates from crack lengths."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

import analysis
from analysis import AnalysisError
from analysis.finding import attempt
from analysis.growth.points import RateRules, SkippedStart
from analysis.growth.tally import GrowthTally, tally_columns
from analysis.growth.tips import BOTH_TIPS, ONE_TIP, RING
from rig.errors import InputError
from rig.io.tables import TextTable
from rig.io.tables.vocabulary import words
from rig.results.fits.reading import fields
from rig.results.fits.reading.data import Data, Inputs, stacked
from rig.results.fits.reading.files import is_recording, read, take
from rig.results.fits.reading.recordings import growth_points, point_data
from rig.results.fits.result import Result, result_of, spread

_TIPS = [fields.LENGTH_LEFT, fields.LENGTH_RIGHT]
_FORMULA = "da/dN; with two tips, their sum"


def fit_rate(
    inputs: Inputs,
    methods: Sequence[str],
    skip: float,
    skip_cycles: int | None,
    skip_growth: float | None,
    keep_transient: bool,
) -> Result:
    """For a table, 'auto' is per step if it has steps, else seven-point, or secant if short."""
    recorded = [is_recording(path) for path in inputs.paths]
    if any(recorded) and not all(recorded):
        raise InputError("Give either tables of crack lengths or recordings, not both.")
    powers: list[Result] = []
    asked = {
        "cycles": skip_cycles,
        "growth": skip_growth,
        "transient": 0 if keep_transient else None,
    }
    skips = {f"skip_{name}": value for name, value in asked.items() if value is not None}
    if any(recorded):
        from rig.recording import one_moment

        with one_moment():
            rates = stacked([_recorded(inputs, method, skips) for method in methods])
    else:
        data = read(inputs, table=lambda table: _lengths(table, inputs))
        for key, value in skips.items():  # in place of what an export says
            data.put(key, value)
        names, parts = np.array(data.labels("specimen")), []
        for name in dict.fromkeys(names.tolist()):
            history = data.rows(names == name)
            try:
                parts += [_rates(history, method, skip, powers) for method in methods]
            except AnalysisError as error:
                raise AnalysisError(f"Specimen {name}: {error}" if name else str(error)) from None
        rates = replace(stacked(parts), warnings=data.warnings, headings=data.headings)
    if negative := int((rates["rate"] < 0).sum()):
        rates.warnings.append(f"{negative} of the {len(rates)} rates are negative.")
    used = [not reason for reason in rates.labels("excluded")]
    return result_of("rate", _FORMULA, rates, {"power_fits": powers} if powers else {}, used=used)


def _recorded(inputs: Inputs, method: str, skips: Mapping[str, float]) -> Data:
    rates = "rate_low", "rate_high", "rate_left", "rate_right", "rate_secant"
    keys = "step", "cycles", "tearing_energy", *rates
    columns = [fields.FitColumn(key, ()) for key in keys]
    chosen = "" if method == "auto" else method
    data = read(
        inputs, [fields.RATE], columns, lambda file: growth_points(file, None, chosen, **skips)
    )
    for key in keys:
        if key not in data:
            data.put(key, np.nan, "mm/cycle" if key.startswith("rate") else "")
    return data


def _lengths(table: TextTable, inputs: Inputs) -> Data:
    """Read one history, several stacked ones, or one column of cycles for each specimen."""
    counts = [h for h in table.headings if words(h.name).partition(" ")[0] == "cycles"]
    parts = []
    for heading in counts if len(counts) > 1 and "cycles" not in inputs.columns else [None]:
        chosen = {**inputs.columns, **({"cycles": str(heading.index + 1)} if heading else {})}
        data = take(table, replace(inputs, columns=chosen), inputs.needs, inputs.may_read)
        tips = [data[tip.key] for tip in _TIPS if tip.key in data]
        if tips:
            data.put("length", np.sum(tips, axis=0), "mm")
        elif "length" not in data:
            take(table, inputs, [fields.LENGTH])  # raises, with the table's columns
        prefix = [table.path.name] if len(inputs.paths) > 1 else []
        prefix += [heading.name] if heading else []
        data.texts["specimen"] = [" ".join([*prefix, n]).strip() for n in data.labels("specimen")]
        gaps = np.isnan(data["cycles"] + data["length"])
        if "flags" in data:  # a lost tip is counted among the flagged readings of its step
            gaps = np.isnan(data["cycles"]) | gaps.all()
        if gaps.any():
            if gaps.all():
                raise InputError(f"{table.path}: no row has both a cycle count and a length.")
            first = data.places[int(gaps.argmax())]
            data.warnings.append(
                f"{gaps.sum()} rows with an empty cell are left out, from {first}."
            )
        if (data["cycles"] % 1 > 0).any():
            data.warnings.append(
                "The cycle counts are not whole: rates are per unit of that column."
            )
        parts.append(data.rows(~gaps))
    return stacked(parts)


def _rate_of(history: Data) -> str:
    if "tip_weight" in history and history["tip_weight"][0] == 0.5:
        return RING
    lengths = [history.numbers.get(f"length_{side}", np.zeros(1)) for side in ("left", "right")]
    return BOTH_TIPS if all((length > 0).any() for length in lengths) else ONE_TIP


def _rates(history: Data, method: str, skip: float, powers: list[Result]) -> Data:
    analysis.same_convention(*history.labels("convention"))
    if "flags" in history:
        cycling = [bool(trend) for trend in history.texts.get("peak_trend", ["?"] * len(history))]
        history = history.rows(np.array(cycling) & (history["cycles"] > 0))
        if not len(history):
            raise AnalysisError("No crack length was measured while cycling.")
    tally = _tally(history, method, skip)
    points = tally.points()
    refused = [p for p in points if np.isnan(p.rate) or (p.method != "step" and not p.index)]
    if len(refused) == len(points):
        raise AnalysisError(f"No growth rate follows from the lengths: {refused[0].excluded}")
    labels = {key: history.labels(key)[0] for key in ("specimen", "convention")}
    for curve in tally.curves() if method == "power" else ():
        if fit := attempt(curve.power_fit).value:
            constants = {"c": fit.c, "p": fit.p, "points_used": int(fit.used.sum())}
            powers.append(spread({"specimen": labels["specimen"], **constants}))
    rows = np.searchsorted(history["cycles"], [p.cycle for p in points]).clip(max=len(history) - 1)
    rates = point_data(points, [history.places[row] for row in rows])
    rates.units["cycles"] = history.units["cycles"]
    if "step" in history and not _by_step(history, method):
        rates.put("step", history["step"][rows])
    sources = {"step": "step", "tearing_energy": "tearing_energy"}
    for key, source in (sources | {f"rate_{s}": f"length_{s}" for s in ("left", "right")}).items():
        if source not in history:
            del rates.numbers[key], rates.units[key]
    if "length_right" in history and "length_left" not in history:
        rates.put("rate_right", rates["rate"], "mm/cycle")
    if "length_left" in history or "length_right" in history:
        labels["rate_of"] = _rate_of(history)
    rates.texts |= {key: [label] * len(rates) for key, label in labels.items() if label}
    return rates


def _by_step(history: Data, method: str) -> bool:
    """A table by hand may have one length for each step, so its curve runs across them."""
    return "step" in history and ("flags" in history or method in ("auto", "step"))


def _tally(history: Data, method: str, skip: float) -> GrowthTally:
    given, by_hand = history.numbers, "flags" not in history
    weight = float(given["tip_weight"][0]) if "tip_weight" in given else 1.0
    two_tips = all(tip.key in given for tip in _TIPS)
    trend = "ramp" if by_hand and "step" not in given else "constant"
    cycles, growth, transient = (
        float(given[f"skip_{name}"][0]) if f"skip_{name}" in given else usual
        for name, usual in vars(SkippedStart()).items()
    )
    return tally_columns(
        RateRules(method, weight, by_hand, skip, SkippedStart(cycles, growth, bool(transient))),
        given["cycles"],
        given["length_left" if two_tips else "length"],
        given.get("tearing_energy", np.nan),
        length_right=given["length_right"] if two_tips else 0.0,
        step=given["step"] if _by_step(history, method) else 1,
        peak_trend=history.texts.get("peak_trend", trend),
        first_cycle=given.get("trend_start", np.nan),
        flagged=given.get("flags", False),
        pixel_size=given.get("pixel_size", 0.0),
    )
