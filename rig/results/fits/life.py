"""Predict a life from a law that was typed in or fitted."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, cast

import numpy as np

from analysis import ParisLaw, growth, life, same_convention
from analysis.arrays import require_positive
from analysis.growth.paris import UNSTATED
from analysis.life.criteria import LUO_REFERENCE
from analysis.life.history import RatioLaw
from analysis.life.interval import (
    Reach,
    life_interval,
    median_flaw_factor,
    reach_of_flaw,
    reach_of_law,
)
from rig.errors import InputError
from rig.results.digits import span_text
from rig.results.fits.life_limits import UNRELIABLE, beyond_the_range, unit_of
from rig.results.fits.life_loads import BlockLoad, HistoryLoad, LifeQuestion
from rig.results.fits.reading import fields as columns
from rig.results.fits.reading.data import Inputs
from rig.results.fits.reading.files import read
from rig.results.fits.reading.growth import checked_convention
from rig.results.fits.result import Result
from rig.results.fits.stored_law import TYPED, StoredLaw


def predict_life(values: Mapping[str, Any]) -> Result:
    """`values` has those of `catalogue.life.LIFE_OPTIONS` by name, in the units of our files."""
    asked = LifeQuestion({name: value for name, value in values.items() if value is not None})
    if path := asked.get("law", None):
        over = {"ratio", "temperature"} if "history" in asked.given else {"ratio"} & {*asked.given}
        law = StoredLaw.load(path, over)
    elif "temperature_rise" in asked.given:
        law = StoredLaw(TYPED, "luo", {"a": asked.need("luo_a"), "n": asked.need("luo_n")})
    elif "dissipation" in asked.given:
        law = StoredLaw(TYPED, "marco", {"critical_energy": asked.need("marco_energy")})
    else:
        law = StoredLaw(
            TYPED, "paris", {"m": asked.need("paris_m"), "log_c": asked.need("paris_log_c")}
        )
    with np.errstate(over="ignore"):
        result = _CRITERIA.get(law.kind, _from_flaw)(asked, law)
    asked.refuse_the_rest()
    asked.warnings.sort(key=lambda warning: not warning.startswith(UNRELIABLE))
    if 0 < cast(float, result["cycles"]) < 1:
        hint = " --paris-log-c takes log10 C, such as -13.8." * ("paris_log_c" in asked.given)
        check = f"The life is under one cycle: check the constants' units.{hint}"
        asked.warnings.insert(0, check)  # beside this, the others do not matter
    measured = {key: list(span) for key, span in law.measured.items()}
    warnings = list(dict.fromkeys(asked.warnings))
    units = {key: unit for key in measured if (unit := unit_of(key))}
    result["units"] = units | cast(dict[str, str], result.get("units", {}))
    return {**result, "law": law.kind, "measured": measured, "warnings": warnings}


def _interval(
    asked: LifeQuestion,
    law: StoredLaw,
    life_of: Callable[[StoredLaw], float],
    flaw: Reach | None = None,
) -> Result:
    """Return the life's 95 % interval, and say what it holds and what it leaves out."""
    cycles, reaches = life_of(law), {}
    if not 0 < cycles < math.inf:
        return {"cycles_interval": None, "interval_from": ""}
    if (covariance := law.covariance) is not None:
        reaches["the law"] = reach_of_law(
            lambda changes: life_of(law.changed(changes)), covariance, law.number("freedom")
        )
    else:
        cause = "typed constants have none" if law.typed else "this law does not give it"
        advice = "Give the JSON of a fit as --law." if law.typed else ""
        asked.warnings.append(
            f"The law's uncertainty is not in the result, since {cause}. {advice}".strip()
        )
    scope = law.values.get("scope")
    if isinstance(scope, dict) and scope.get("describes") != "compound":
        asked.warnings.append(str(scope.get("statement")))
    reaches |= {"the flaw": flaw} if flaw else {}
    ends = list(life_interval(cycles, list(reaches.values()))) if reaches else None
    return {"cycles_interval": ends, "interval_from": " and ".join(reaches)}


def _woehler(asked: LifeQuestion, law: StoredLaw) -> Result:
    require_positive(load=(load := asked.need("load")))

    def life_of(law: StoredLaw) -> float:
        return float(10 ** (law.number("a") + law.number("b") * np.log10(load)))

    asked.warnings += beyond_the_range(law, "j" if law.kind == "j-n" else "load", load, "load")
    result = {"cycles": life_of(law), **_interval(asked, law, life_of)}
    return result | {"load": load, "units": {"load": law.text("load_unit")}}


def _luo(asked: LifeQuestion, law: StoredLaw) -> Result:
    rise = asked.need("temperature_rise")

    def life_of(law: StoredLaw) -> float:
        constants = law.number("a"), law.number("n"), law.number("reference", LUO_REFERENCE)
        return float(life.self_heating_life(rise, *constants))

    asked.warnings += beyond_the_range(law, "rise", rise, "temperature rise")
    return {"cycles": life_of(law), **_interval(asked, law, life_of)}


def _marco(asked: LifeQuestion, law: StoredLaw) -> Result:
    dissipation, given = asked.need("dissipation"), asked.given
    asked.warnings += beyond_the_range(law, "dissipation", dissipation)
    asked.warnings.append("Marco's criteria give a life with no interval.")
    if "b" in law.values and not given.keys() & {"strain", "crack_density_rate"}:
        cycles = life.dissipation_life(dissipation, law.number("b"), law.number("energy"))
        return {"cycles": float(cycles), "criterion": "Δ*·N^b = energy"}
    if "crack_density_rate" not in given and "k_exponent" in law.values:
        require_positive(strain=(strain := asked.need("strain")))
        asked.warnings += beyond_the_range(law, "strain", strain)
        rate = law.number("k_coefficient") * np.float64(strain) ** law.number("k_exponent")
    else:
        rate = np.float64(asked.need("crack_density_rate"))
    cycles = life.critical_energy_life(dissipation, rate, law.number("critical_energy"))
    return {"cycles": float(cycles), "criterion": "Δ*·K·N²/2 = critical energy"}


_CRITERIA: dict[str, Callable[[LifeQuestion, StoredLaw], Result]] = {
    "sn": _woehler,
    "j-n": _woehler,
    "luo": _luo,
    "marco": _marco,
}


def _from_flaw(asked: LifeQuestion, stored: StoredLaw) -> Result:
    stored, tips_note = stored.of_one_tip(asked.get("tips", None))
    if " or " in stored.text("rate_of"):
        asked.warnings.append(f"The law pools different rates ({stored.text('rate_of')}).")
    load = (HistoryLoad if "history" in asked.given else BlockLoad)(asked, stored)
    law, flaws = _growth_law(asked, stored), _flaws(asked)
    life_of = load.cycles
    lives = [life_of(law, flaw) for flaw in flaws]
    if math.isinf(max(lives)):
        asked.warnings.append("The flaw does not grow under this law: the life has no end.")
    if min(lives) == 0:
        asked.warnings.append("The flaw is past its final size from the first cycle.")
    cycles = float(np.median(lives))
    # Of an even number of flaws, the one between the middle two that has the median life.
    middle = _flaw_of(cycles, flaws, lives)
    factor = _flaw_factor(asked, flaws)
    reach = reach_of_flaw(partial(life_of, law), middle, factor) if factor else None
    result: Result = {"cycles": cycles}
    result |= _interval(asked, stored, lambda at: life_of(_growth_law(asked, at), middle), reach)
    result |= load.findings(law, middle, result)
    _check_conditions(asked, stored)
    if len(lives) > 1:
        with np.errstate(divide="ignore", invalid="ignore"):
            result |= {"median": cycles, "geometric_mean": float(np.exp(np.log(lives).mean()))}
        result["cycles_band"] = [min(lives), max(lives)]
        result["lives"] = [{"flaw": a, "cycles": n} for a, n in zip(flaws, lives, strict=True)]
    result |= {"starting_energy": load.slope * middle, "convention": law.convention}
    units = {"flaw": "mm", "starting_energy": "J/m²"}
    units |= cast(dict[str, str], result.pop("units", {}))
    return result | {"tips": tips_note, "units": units}


def _flaw_of(cycles: float, flaws: list[float], lives: list[float]) -> float:
    known = [(n, a) for n, a in zip(lives, flaws, strict=True) if 0 < n < math.inf]
    if len(flaws) % 2 or len(known) < len(flaws):
        return float(np.median(flaws))
    return float(np.exp(np.interp(math.log(cycles), *np.log(sorted(known)).T)))


def _flaw_factor(asked: LifeQuestion, flaws: list[float]) -> float | None:
    """Return the factor within which the median flaw is known, or None if nothing tells."""
    logs = [math.log(median_flaw_factor(np.array(flaws)))] if len(flaws) > 1 else []
    if (share := asked.get("flaw_uncertainty", None)) is not None:
        logs.append(math.log1p(share))
    if not logs:
        asked.warnings.append(
            "The flaw's size is taken as exact. Give several, or --flaw-uncertainty."
        )
    return math.exp(math.hypot(*logs)) if logs else None


def _check_conditions(asked: LifeQuestion, law: StoredLaw) -> None:
    """A stored law that has no term for the frequency or the ratio still checks them."""
    for name in ("temperature", "frequency", "ratio"):
        if name in asked.given and not law.typed:
            asked.warnings += beyond_the_range(law, name, asked.need(name))
    if "temperature" in asked.given and law.kind == "paris" and "temperature" in law.measured:
        reference = asked.get("reference", 25.0)
        if any(beyond_the_range(law, "temperature", reference)):
            measured = span_text(law.measured["temperature"], "°C")
            asked.warnings.append(
                f"C is shifted from {reference:g} °C, but was measured at {measured}. "
                "Give --reference."
            )


def _growth_law(asked: LifeQuestion, law: StoredLaw) -> growth.GrowthLaw:
    given = [law.text("convention"), asked.get("convention", None)]
    names = {checked_convention(name) for name in given if name} - {UNSTATED}
    name = same_convention(*names or [UNSTATED])
    if name == "round-bar":
        raise InputError("A law in the round bar's J does not hold for G = 2·k·W·a.")
    if name == "edge-crack":
        asked.warnings.append(
            "An 'edge-crack' law from a pure-shear strip overstates G many times, and so the life."
        )
    number = law.number
    if law.kind == "lake-lindley":
        rz, threshold, a0, transition = map(number, ("rz", "threshold", "a0", "transition"))
        require_positive(a0=a0, width_of_the_line=transition - threshold)
        return growth.LakeLindleyLaw(rz, threshold, a0, transition, number("m"), name)
    if law.kind == "frequency":
        require_positive(frequency=asked.need("frequency"))
        dynamic = ParisLaw(number("dynamic_m"), number("dynamic_log_c"), name)
        static = ParisLaw(number("static_m"), number("static_log_c"), name)
        return growth.FrequencyLaw(dynamic, static, asked.need("frequency"))
    if law.kind == "ratio":
        constants = number("rc"), number("f0"), number("f4"), number("critical_energy")
        ratio = 0.0 if "history" in asked.given else asked.need("ratio")
        paris = growth.law_at_ratio(*constants, ratio, name)
    elif law.kind in ("paris", "arrhenius"):
        paris = ParisLaw(number("m"), number("log_c"), name)
    else:
        raise InputError(f"{law.source}: the result of `fit {law.kind}` predicts no life.")
    if law.kind == "arrhenius" or "temperature" in asked.given:
        its_own = "activation_energy" in law.values and "activation_energy" not in asked.given
        if law.kind == "arrhenius" or its_own:
            shift = number("activation_energy"), number("reference")
        else:
            shift = asked.need("activation_energy"), asked.get("reference", 25.0)
        paris = growth.law_at_temperature(paris, asked.need("temperature"), *shift)
    elif "activation_energy" in law.values:
        warmth = f"{number('reference'):.0f} °C"
        asked.warnings.append(f"The life is at {warmth}. --temperature shifts it to another.")
    if law.kind == "ratio" and "history" in asked.given:
        return RatioLaw(paris, number("rc"), number("f4"))
    return paris


def _flaws(asked: LifeQuestion) -> list[float]:
    sizes = list(asked.get("flaw", ()))
    if table := asked.get("flaws", None):
        data = read(Inputs([table]), [columns.FLAW])
        asked.warnings += data.warnings
        sizes += data["flaw"].tolist()
    if not sizes:
        raise InputError("This life needs --flaw.")
    return sizes
