"""Lines of equal life over mean and amplitude, from lives and from a load-ratio model."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.arrays import Mask, require_positive
from analysis.growth import law_at_ratio
from analysis.growth.paris import UNSTATED
from analysis.life import haigh
from analysis.life.energy_curve import EnergyCurve
from analysis.life.haigh import EqualLife, FlawModel, HaighSeries, HaighTests
from analysis.life.history import RatioLaw
from rig.errors import InputError
from rig.io.tables.vocabulary import mentions
from rig.results.fits.reading.conditions import groups_of, label_of
from rig.results.fits.reading.data import SIMULATED, Data, Inputs
from rig.results.fits.reading.energy_curves import read_energy_curve
from rig.results.fits.reading.lives import read_lives
from rig.results.fits.result import Result, result_of, spread
from rig.results.fits.stored_law import StoredLaw


def fit_haigh(
    inputs: Inputs,
    run_out: float | None,
    life: Sequence[float] | None,
    law: Path | None,
    flaw: float | None,
    material: Sequence[Path] | None,
) -> Result:
    if not law and (flaw or material):
        raise InputError("--flaw and --material are for the lines of a law, and need --law.")
    stored = _ratio_law(law) if law else None
    convention = (stored and stored.text("convention")) or UNSTATED
    data, unbroken = read_lives(inputs, run_out, convention)
    _refuse_other_conditions(data)
    tests = _tests(data, unbroken)
    series = haigh.series_of(tests)
    lives = sorted(set(life or haigh.round_lives([each.lives for each in series])))
    lines, values = list(haigh.lines_of_lives(series, lives)), {}
    if stored:
        predicted, flaw = _of_the_law(stored, data, tests, lives, flaw, material)
        lines, values = lines + predicted, {"flaw": flaw, "convention": convention}
    elif sum(bool(each.line.value) for each in series) < 2:
        raise InputError(
            f"{inputs}: a Haigh diagram needs Wöhler lines at two ratios or two means, each from "
            "three lives at two loads or more. With fewer, give a load-ratio model as --law."
        )
    data.warnings += [
        f"No line of {cycles:,.0f} cycles is drawn: the tests do not reach that life at two ratios."
        for cycles in lives
        if not any(line.cycles == cycles and len(line.mean) > 1 for line in lines)
    ]
    used, reasons = np.zeros(len(data), bool), np.full(len(data), "", object)
    for each in series:
        used[each.tests], reasons[each.tests] = bool(each.line.value), each.line.reason
    return result_of(
        "haigh",
        "log10 N = a + b·log10 amplitude in each series; straight lines between the series",
        data,
        {
            **values,
            "levels": [_level(each) for each in series if each.line.value],
            "lines": [
                vars(line) | {"mean": line.mean.tolist(), "amplitude": line.amplitude.tolist()}
                for line in lines
            ],
        },
        units={"flaw": "mm"},
        used=used,
        unused_because=reasons.tolist(),
    )


def _ratio_law(path: Path) -> StoredLaw:
    law = StoredLaw.load(path, {"ratio"})
    if law.kind != "ratio" or not law.measured.keys() >= {"ratio", "tearing_energy"}:
        raise InputError(
            f"{path}: has no load-ratio model. Save one from `fit ratio` or `analyze`."
        )
    return law.of_one_tip()[0]


def _refuse_other_conditions(data: Data) -> None:
    others = {key: values for key, values in data.numbers.items() if key != "ratio"}
    texts = {key: cells for key, cells in data.texts.items() if key != "ratio"}
    if len(groups := groups_of(replace(data, numbers=others, texts=texts))) > 1:
        labels = "; ".join(label_of(conditions) for conditions, _ in groups[:4])
        raise InputError(
            f"{data.places[0]}: the lives are of several conditions ({labels}). "
            "One Haigh diagram shows one: give only its tests."
        )


def _tests(data: Data, unbroken: Mask) -> HaighTests:
    """The load is the peak, unless its heading names an amplitude or a range."""
    heading, load, unit = data.headings["load"], data["load"], data.units["load"]
    swing = 0.5 if mentions(heading, "range") else 1.0 if mentions(heading, "amplitude") else None
    with np.errstate(all="ignore"):
        if "mean" in data.numbers:
            if data.units["mean"].casefold() not in ("", unit.casefold()):
                raise InputError(f"{data.places[0]}: give the mean in the load's unit, '{unit}'.")
            mean, amplitude = data["mean"], load * swing if swing else load - data["mean"]
            tests = HaighTests(mean, amplitude, data["cycles"], unbroken)
        elif "ratio" in data.numbers:
            peak = 2 * swing * load / (1 - data["ratio"]) if swing else load
            tests = HaighTests.at_peaks(peak, data["ratio"], data["cycles"], unbroken)
        else:
            raise InputError(
                f"{data.places[0]}: no column of the load ratio or of the mean was found. "
                "Choose one with --column ratio=COLUMN or --column mean=COLUMN."
            )
        good = (tests.amplitude > 0) & (tests.peak > 0) & np.isfinite(tests.peak)
    if not good.all():
        raise InputError(
            f"{data.places[int(good.argmin())]}: each test needs a peak above zero, and a ratio "
            "under 1 or a mean under its peak."
        )
    data.put("mean", tests.mean, unit)
    data.put("amplitude", tests.amplitude, unit)
    data.put("ratio", tests.ratio.round(12))
    return tests


def _of_the_law(
    law: StoredLaw,
    data: Data,
    tests: HaighTests,
    lives: Sequence[float],
    flaw: float | None,
    material: Sequence[Path] | None,
) -> tuple[list[EqualLife], float]:
    unit = {"%": 100, "mm/mm": 1}.get(data.units["load"])
    if unit is None:
        raise InputError(
            f"{data.places[0]}: a law's lines are over strain, so the load must be in % or mm/mm."
        )
    strains = replace(tests, mean=tests.mean / unit, amplitude=tests.amplitude / unit)
    convention = law.text("convention") or UNSTATED
    if material:
        curve, warnings = read_energy_curve(material, convention)
        data.warnings += warnings
    elif "energy_density" in data:
        curve = EnergyCurve.through(strains.peak, data["energy_density"])
    else:
        raise InputError("A law's lines need --material, or a column of the energy density.")
    data.warnings += [f"{law.source} {SIMULATED}"] * (law.values.get("simulated") is True)
    rc, f0, f4, critical = map(law.number, ("rc", "f0", "f4", "critical_energy"))
    by_ratio = RatioLaw(law_at_ratio(rc, f0, f4, critical, 0, convention), rc, f4)
    spans = law.measured["ratio"], law.measured["tearing_energy"]
    model = FlawModel(by_ratio, critical, curve, *spans)
    if flaw is None:
        flaw = model.flaw_from(strains)
        data.warnings.append(
            "The law's flaw is fitted to these lives, so they test only its shape."
        )
    require_positive(flaw=flaw)
    lines = list(model.lines(flaw, lives or model.round_lives(flaw), unit))
    if any(line.basis == haigh.BEYOND_LAW for line in lines):
        data.warnings.append(
            "The dotted lines are extrapolated: there the flaw starts at a tearing energy, or the "
            "peak is at a strain, that was not measured."
        )
    return lines, flaw


def _level(series: HaighSeries) -> Result:
    line = series.line.value
    assert line is not None
    shared = (
        {"mean": series.mean} if math.isnan(series.ratio) else {"ratio": round(series.ratio, 12)}
    )
    found = {"tests": int(series.tests.sum()), "a": line.a, "b": line.b}
    return spread({**shared, **found, "cycles_covered": list(series.lives)})
