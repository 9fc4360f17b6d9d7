"""Fits to the lives of specimens."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

import analysis
from analysis import ParisLaw, life
from analysis.growth import law_at_temperature
from analysis.life.averages import geometric_mean, positive_mean, typical_life, typical_lives
from analysis.life.scatter import DISTRIBUTIONS, median_ranks
from analysis.life.woehler import WoehlerLine, decisive_life
from rig.errors import InputError
from rig.results.fits.groups import fit_each_group
from rig.results.fits.reading import fields
from rig.results.fits.reading.data import Data, Inputs
from rig.results.fits.reading.earlier_results import saved_fit
from rig.results.fits.reading.files import read
from rig.results.fits.reading.j_integrals import JReader, joint_convention
from rig.results.fits.reading.lives import RUN_OUT, read_lives
from rig.results.fits.reading.recordings import stiffness_history
from rig.results.fits.result import Result, check_sign, name_decisive_point, result_of, spread
from rig.results.fits.stored_law import StoredLaw

Endurance = Literal["elementary", "likelihood"] | None
_SAME_LEVEL = 1.05  # largest over smallest load


def fit_sn(
    inputs: Inputs, run_out: float | None, endurance: Endurance, group: str | None, only: int | None
) -> Result:
    """The load stays in the table's own unit. Each condition gets a line of its own."""
    pooled = (group or "").casefold() == "none"
    if group and not pooled:
        inputs = replace(inputs, columns={**inputs.columns, "group": group})
    data, _ = read_lives(inputs, run_out)
    return fit_each_group(data, lambda rows: _fit_line(rows, endurance), pooled, only)


def _fit_line(data: Data, endurance: Endurance) -> Result:
    survived = np.array(data.texts["status"]) == RUN_OUT
    line = life.fit_woehler(data["load"], data["cycles"], survived)
    values = _line_values(line, data, "load")
    if endurance:
        knee = life.fit_endurance(data["load"], data["cycles"], survived, endurance)
        values["endurance"] = spread(
            {"method": endurance, "k": knee.k, "limit": knee.limit, "knee": knee.knee}
            | {"life_scatter": knee.life_scatter, "points_used": int(knee.used.sum())}
            | {"converged": knee.converged}
        )
    return result_of(
        "sn",
        "log10 N = a + b·log10 load",
        data,
        values,
        converged=line.converged,
        solution=line.solution,
    )


def fit_j_n(
    inputs: Inputs,
    scale: float,
    recompute: bool,
    flaw: float | None,
    defect: Path | None,
    convention: str | None,
    mix: bool,
) -> Result:
    """One line through all the specimens, whatever their geometry. J is read, or worked out."""
    if defect:
        if flaw:
            raise InputError("Give --flaw or --defect, not both.")
        flaw = saved_fit(defect, "defect").number("mean")
    own = {"cycles", "status"}
    loads = JReader(_without(inputs, own), scale, recompute, flaw, convention).read()
    lives = _without(inputs, {*inputs.columns, *inputs.units} - own)
    data, survived = read_lives(replace(lives, may_read=[fields.STATUS]))
    data.put("j", loads["j"], "J/m²")
    data.texts["convention"] = loads.texts["convention"]
    data.warnings, data.headings = loads.warnings + data.warnings, loads.headings | data.headings
    line = life.fit_woehler(data["j"], data["cycles"], survived)
    values = _line_values(line, data, "j") | {"convention": joint_convention(data, mix)}
    return result_of(
        "j-n",
        "log10 N = a + b·log10 J",
        data,
        values,
        converged=line.converged,
        solution=line.solution,
    )


def _without(inputs: Inputs, keys: set[str]) -> Inputs:
    columns = {key: name for key, name in inputs.columns.items() if key not in keys}
    units = {key: unit for key, unit in inputs.units.items() if key not in keys}
    return replace(inputs, columns=columns, units=units)


def _line_values(line: WoehlerLine, data: Data, load: str) -> Result:
    data.put("fitted", line.cycles_at(data[load]))
    for key, values in zip(("band_low", "band_high"), line.band(data[load]), strict=True):
        data.put(key, values)
    test = line.linearity
    if test and test.rejected:
        data.warnings.append("The linearity test rejects a straight line.")
    check_sign(data, "b", line.b, -1, "no fall of life with load is shown")
    lives = data[load], data["cycles"], line.run_out
    name_decisive_point(data, "b", decisive_life(*lives))
    coefficient, exponent = line.load_law()
    return {
        "a": line.a,
        "b": line.b,
        "std": line.std,
        "method": "censored maximum likelihood" if line.run_out.any() else "least squares",
        "run_outs": int(line.run_out.sum()),
        "load_coefficient": coefficient,
        "load_exponent": exponent,
        "load_unit": data.units[load],
        "linearity": test and {"f": test.f, "critical": test.critical, "rejected": test.rejected},
        "levels": [spread(vars(level)) for level in typical_lives(*lives)],
    }


def fit_scatter(inputs: Inputs, level: float | None, run_out: float | None) -> Result:
    """Fit the three distributions to the lives at one load, in the table's own unit."""
    data, survived = read_lives(inputs, run_out)
    used = np.ones(len(data), bool)
    if "load" in data:
        load = data["load"]
        if level is not None:
            used = np.abs(load - level) <= (0 if level in load else (_SAME_LEVEL - 1) / 2 * level)
        if not used.any() or load[used].max() > _SAME_LEVEL * load[used].min():
            levels = ", ".join(f"{value:g}" for value in np.unique(load)[:20])
            raise InputError(f"{inputs}: scatter is of one load. Give --level, one of: {levels}.")
    elif level is not None:
        raise InputError(f"{inputs}: --level needs a column of loads.")
    fits = [life.fit_scatter(data["cycles"][used], name, survived[used]) for name in DISTRIBUTIONS]
    likeliest = max(fits, key=lambda fit: fit.log_likelihood)
    ranks = np.full(len(data), np.nan)
    ranks[used] = median_ranks(data["cycles"][used], survived[used])
    data.put("failure_probability", ranks)
    data.put("fitted", np.where(used, likeliest.failure_probability(data["cycles"]), np.nan))
    typical = typical_life(data["cycles"][used], survived[used])
    values: Result = {"geometric_mean": typical.geometric_mean, "median": typical.median}
    values["likeliest"] = likeliest.distribution
    for fit in fits:
        lives = {"median": fit.median, "b10": fit.b10, "log_likelihood": fit.log_likelihood}
        values[fit.distribution] = spread({**fit.constants, **lives, "converged": fit.converged})
    return result_of(
        "scatter",
        "distributions of N; the lognormal's constants are of log10 N",
        data,
        values,
        used=used,
        unused_because="another load",
        converged=all(fit.converged for fit in fits),
    )


def fit_defect(
    inputs: Inputs,
    paris_m: float | None,
    paris_log_c: float | None,
    law: Path | None,
    activation_energy: float | None,
    reference: float,
    critical_energy: float | None,
    edge_crack_factor: Literal["lindley", "lake"],
) -> Result:
    """With no law given, the table has m and C. An activation energy shifts C from `reference`."""
    if (paris_m is None) != (paris_log_c is None) or (law and paris_m is not None):
        raise InputError("Give both --paris-m and --paris-log-c, or --law alone.")
    paris, tips_note = None, "The law is taken to be of one tip."
    if paris_m is not None and paris_log_c is not None:
        paris = ParisLaw(paris_m, paris_log_c, "unstated")
    elif law is not None:
        stored, tips_note = StoredLaw.load(law).of_one_tip()
        if stored.kind not in ("paris", "arrhenius") or stored.text("convention") == "round-bar":
            raise InputError(f"{law}: a defect size needs a Paris law in tearing energy.")
        paris = ParisLaw(stored.number("m"), stored.number("log_c"), stored.text("convention"))
        if stored.kind == "arrhenius":
            reference = stored.number("reference")
            if activation_energy is None:
                activation_energy = stored.number("activation_energy")
    unread = {"temperature", *(("m", "c", "log_c") if paris else ())}
    needs = [*inputs.needs, *([] if activation_energy is None else [fields.TEMPERATURE])]
    may_read = [column for column in inputs.may_read if column.key not in unread]
    lives = replace(inputs, needs=needs, may_read=may_read)
    data, survived = read_lives(lives, convention=paris.convention if paris else "")
    if paris:
        data.put("m", paris.m)
        data.put("log_c", paris.log_c)
    elif "c" in data and "log_c" not in data:
        if data.units["c"].casefold() not in ("", "mm/cycle"):
            raise InputError(f"{inputs}: C must give mm/cycle at J/m², not {data.units['c']}.")
        data.put("log_c", np.log10(data["c"]))
    if "m" not in data or "log_c" not in data:
        raise InputError(
            f"{inputs}: no growth law. Add columns m and C, or give --paris-m and --paris-log-c."
        )
    if "k" not in data:
        if "strain" not in data:
            raise InputError(f"{inputs}: needs a column of strain, or of the edge-crack factor k.")
        data.put("k", analysis.edge_crack_factor(data["strain"], edge_crack_factor))
    if activation_energy is not None:
        rows = zip(data["m"], data["log_c"], data["temperature"], strict=True)
        warm = [
            law_at_temperature(ParisLaw(m, c, ""), t, activation_energy, reference)
            for m, c, t in rows
        ]
        data.put("log_c", [each.log_c for each in warm])
    known = data["cycles"], data["energy_density"], data["k"], data["m"], data["log_c"]
    data.put(
        "size", life.critical_defect_size(*known, critical_energy=critical_energy or math.inf), "mm"
    )
    sizes = data["size"][~survived]
    values = {
        "mean": positive_mean(sizes, "The defect size's scatter"),
        "std": sizes.std(ddof=1),
        "geometric_mean": geometric_mean(sizes, "The defect size's scatter"),
        "median": np.median(sizes),
        "min": sizes.min(),
        "max": sizes.max(),
    }
    return result_of(
        "defect",
        "the flaw that grows to rupture in N cycles, with G = 2·k·W·a",
        data,
        values | {"convention": paris.convention if paris else "unstated", "tips": tips_note},
        units=dict.fromkeys(values, "mm") | {"log_c": "log10 mm/cycle"},
        used=~survived,
        unused_because="a run-out gives only an upper bound",
    )


def fit_initiation(inputs: Inputs, departure: float, step: int | None) -> Result:
    if len(inputs.paths) > 1:
        raise InputError("Initiation is of one specimen: give one file.")
    data = read(inputs, recording=lambda recording: stiffness_history(recording, step))
    found = life.find_initiation(data["cycles"], data["stiffness"], departure)
    decades = np.log10(np.where(data["cycles"] > 0, data["cycles"], np.nan))
    line = found.stiffness.value + found.per_decade.value * decades
    data.put("fitted", line, data.units["stiffness"])
    if found.cycle is None:
        data.warnings.append("The stiffness stays on its line: no crack has shown.")
    return result_of(
        "initiation",
        f"where the stiffness falls {100 * departure:g} % below its line over log10 N",
        data,
        {"initiation": found.cycle, "stiffness": found.stiffness, "per_decade": found.per_decade},
        units={"initiation": "cycles", "per_decade": data.units["stiffness"]},
        used=found.used,
        unused_because="outside the stretch of the line",
        converged=found.converged,
    )
