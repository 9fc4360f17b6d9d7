"""The tables of a campaign."""

import math
from collections.abc import Callable, Iterator
from statistics import median
from typing import TypeVar

from analysis.campaign.lives import LifeGroup
from analysis.campaign.models import Model
from analysis.growth.frequency import FrequencyFit
from analysis.growth.labels import energy_note_of, log_c_of_one_tip
from analysis.growth.lake_lindley import LakeLindleyFit
from analysis.growth.ratio import RatioFit
from analysis.growth.temperature import MasterCurve
from analysis.life.woehler import WoehlerLine
from rig.records.counts import count_text
from rig.results.campaign import Campaign
from rig.results.digits import Rounded, rounded
from rig.results.sheets.sheet import (
    CONSTANTS_HEADER,
    Cell,
    Exact,
    Sheet,
    constant,
    paris_cells,
    text,
)
from rig.results.summary.choices import ORIGINAL

Fit = TypeVar("Fit", MasterCurve, FrequencyFit, RatioFit, LakeLindleyFit)
Rows = list[list[Cell]]
LOAD_UNITS = {
    "strain": "mm/mm",
    "gauge-strain": "mm/mm",
    "displacement": "mm",
    "force": "N",
    "tearing-energy": "J/m²",
}
_LOG_C = "mm/cycle at 1 J/m²"
_SCOPE = (
    "Within and between specimens, the scatter is the standard deviation of log da/dN. "
    "The intervals of a law from one test leave out how specimens differ."
)
_UNSETTLED = "The fit did not converge: do not rely on these constants."


def recordings(campaign: Campaign) -> Sheet:
    rows: Rows = []
    for s in campaign.summaries:
        law, life = s.growth.paris, s.life.value
        rows.append(
            [
                s.path.name + (" (simulated)" if s.header.simulated else ""),
                *(
                    s.material,
                    s.plan.specimen.kind if s.plan else "",
                    s.ending.status,
                    count_text(s.last_cycle, s.passes) if s.passes else s.last_cycle,
                ),
                life.outcome if life and not s.is_strip else "",
                *paris_cells(law)[::3],
                *("" if s.revision == ORIGINAL else s.revision, len(s.warnings)),
            ]
        )
    header = ["File", "Material", "Specimen", "Status", "Cycles", "Outcome", "m", "log C"]
    return Sheet("Recordings", [*header, "Revision", "Warnings"], rows).without_empty_columns()


def groups(campaign: Campaign) -> Sheet:
    rows: Rows = []
    for group in campaign.paris_groups:
        law = group.growth.paris
        used = sum(not point.excluded for point in group.growth.points)
        constants = paris_cells(law)
        counts = len(group.files), f"{used} of {len(group.members)}"
        own, one_tip = group.conditions, log_c_of_one_tip(group.growth)
        tips = group.growth.rate_of, rounded(one_tip)[0] if one_tip else None
        scatter = (law.scope.within, law.scope.between) if law else (math.nan, math.nan)
        scope = [Rounded(deviation, -3) for deviation in scatter]
        rows.append(
            [str(own), own.convention, *counts, *constants, *tips, *scope, group.growth.reason]
        )
    header = ["Conditions", "Convention", "Tests", "Points"]
    header += ["m", "95 % from", "to", "log C", "Rate", "log C of one tip"]
    header += ["Within", "Between", "No law"]
    title = "Paris law of each group, da/dN = C·G^m in mm/cycle and J/m²"
    notes = dict.fromkeys(filter(None, (energy_note_of(group.growth) for group in campaign.groups)))
    return Sheet(
        title, header, rows, " ".join([*notes, *[_SCOPE] * bool(rows)])
    ).without_empty_columns()


def comparisons(campaign: Campaign) -> Iterator[Sheet]:
    header = ["Compound", "m", "da/dN (mm/cycle)", "95 % from", "to", "Over the slowest"]
    header += ["Specimens", "Verdict", "Note"]
    for comparison in campaign.comparisons:
        rows: Rows = [
            [
                *(c.material, rounded(c.m)[0], *rounded(c.rate), Rounded(c.relative_rate, -2)),
                *(c.specimens, c.verdict),
                "extrapolated" if c.extrapolated else "",
            ]
            for c in comparison.compounds
        ]
        shared = comparison.conditions
        title = f"Compounds at G = {text(comparison.tearing_energy)} J/m² ({shared.convention})"
        yield Sheet(
            ", ".join([title, *shared.loading]), header, rows, comparison.statement
        ).without_empty_columns()


def critical_energies(campaign: Campaign) -> Sheet:
    rows: Rows = [
        [str(material), material.convention, len(values), median(values), min(values), max(values)]
        for material, values in campaign.critical_energies.items()
    ]
    header = ["Material", "Convention", "Tests", "Median (J/m²)", "Lowest", "Highest"]
    return Sheet("Critical tearing energy", header, rows)


def models(campaign: Campaign) -> Iterator[Sheet]:
    yield from _sheets("Arrhenius master curve", campaign.master_curves, _master_rows)
    yield from _sheets("Frequency model", campaign.frequency_models, _frequency_rows)
    yield from _sheets("Load-ratio model", campaign.ratio_models, _ratio_rows)
    yield from _sheets("Lake-Lindley law", campaign.lake_lindley, _regime_rows)


def _sheets(name: str, found: list[Model[Fit]], rows: Callable[[Fit], Rows]) -> Iterator[Sheet]:
    for model in found:
        title = f"{name}: {model.conditions} ({model.conditions.convention})"
        if (fit := model.fit.value) is None:
            yield Sheet(title, (), [], model.fit.reason)
        else:
            note = f"From {fit.used.sum()} points. {fit.scope.statement}"
            note += "" if fit.converged else f" {_UNSETTLED}"
            yield Sheet(title, CONSTANTS_HEADER, rows(fit), note)


def _master_rows(fit: MasterCurve) -> Rows:
    return [
        constant("m", fit.m),
        constant(f"log C at {fit.reference:g} °C", fit.log_c, _LOG_C),
        constant("Activation energy", fit.activation_energy.mapped(lambda e: e / 1e3), "kJ/mol"),
        ["Scatter of log da/dN", fit.scatter, None, None, ""],
    ]


def _frequency_rows(fit: FrequencyFit) -> Rows:
    return [
        constant("m, dynamic", fit.dynamic_m),
        constant("log C, dynamic", fit.dynamic_log_c, _LOG_C),
        constant("m, static", fit.static_m),
        constant("log C, static", fit.static_log_c, "mm/s at 1 J/m²"),
    ]


def _ratio_rows(fit: RatioFit) -> Rows:
    return [
        constant("rc", fit.rc, "mm/cycle"),
        constant("F0", fit.f0),
        constant("F4", fit.f4),
        ["Tc, not fitted", Exact(fit.critical_energy), None, None, "J/m²"],
    ]


def _regime_rows(fit: LakeLindleyFit) -> Rows:
    units = {"rz": "mm/cycle", "threshold": "J/m²", "a0": "mm/cycle per J/m²", "transition": "J/m²"}
    return [constant(name, value, units.get(name, "")) for name, value in fit.constants.items()]


def life_title(group: LifeGroup) -> str:
    return ", ".join(filter(None, [str(group.conditions), group.specimen]))


def doubts_of(line: WoehlerLine) -> Iterator[str]:
    if line.linearity is not None and line.linearity.rejected:
        yield "The linearity test rejects a straight line."
    if line.b.high >= 0:
        yield "The interval of the slope b reaches zero: no fall of life with load is shown."
    if not line.converged:
        yield _UNSETTLED


def lives(group: LifeGroup) -> Iterator[Sheet]:
    load = f"{group.control} ({LOAD_UNITS.get(group.control, '')})"
    tests: Rows = [[t.file.name, t.load, t.cycles, t.outcome, t.plateau_rise] for t in group.tests]
    header = ["File", f"Peak {load}", "Cycles", "Outcome", "Plateau rise (K)"]
    yield Sheet(f"Lives: {life_title(group)}", header, tests).without_empty_columns()
    averages: Rows = [
        [
            *(level.load, level.tests, level.run_outs or None),
            *(rounded(level.geometric_mean) if level.geometric_mean else [None] * 3),
            level.median and round(level.median),
        ]
        for level in group.levels
    ]
    header = [f"Peak {load}", "Tests", "Unbroken", "Geometric mean", "95 % from", "to", "Median"]
    yield Sheet("Lives at each level", header, averages).without_empty_columns()
    title = f"Wöhler line, log N = a + b·log {load}"
    if (line := group.line.value) is None:
        yield Sheet(title, (), [], group.line.reason)
    else:
        notes = [f"Standard deviation of log N: {line.std:.3g}."]
        if line.run_out.any():
            notes.append(f"Unbroken specimens, taken as lower bounds: {line.run_out.sum()}.")
        if line.linearity is not None and not line.linearity.rejected:
            notes.append("Linearity is not rejected.")
        notes += doubts_of(line)
        rows = [constant("a", line.a), constant("b", line.b)]
        yield Sheet(title, CONSTANTS_HEADER, rows, " ".join(notes))
    scatter: Rows = [
        [
            *(level.load, rounded(level.lognormal.constants["std"])[0]),
            *(rounded(level.weibull.constants[key])[0] for key in ("scale", "shape")),
            round(float(f"{level.weibull.b10:.2g}")),
        ]
        for level in group.scatter
    ]
    header = [f"Peak {load}", "Std of log N", "Weibull scale", "Shape", "B10"]
    yield Sheet("Scatter at one level", header, scatter)
    if law := group.self_heating.value:
        rows = [constant("A", law.coefficient, "cycles"), constant("n", law.exponent)]
        yield Sheet("Self-heating criterion, N = A·(θ∞/20)^n", CONSTANTS_HEADER, rows)
