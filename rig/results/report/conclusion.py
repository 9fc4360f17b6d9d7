"""What a report opens with: the law or the life, where it holds, and what limits trust in it."""

import math
from collections.abc import Iterator
from statistics import median

from analysis import Estimate, ParisFit
from analysis.campaign.groups import Group, sorted_into
from analysis.campaign.lives import LifeGroup
from analysis.growth.labels import energy_note_of, log_c_of_one_tip
from rig.results.campaign import Campaign
from rig.results.digits import estimate_text, rounded, span_text
from rig.results.sheets.campaign import LOAD_UNITS, doubts_of, life_title
from rig.results.sheets.passes import history_statements
from rig.results.sheets.recording import findings
from rig.results.sheets.sheet import Cell, Sheet, text

_MOST_WARNINGS = 8  # of single tests; each test's own section has them all
_HEADLINES = "Life", "Critical tearing energy"
_ROUNDED = (
    "Numbers are rounded to what their intervals support. C and m depend on each other, so "
    "calculate with the formula as it is written here, or with the JSON, which keeps all digits."
)


def statements(campaign: Campaign) -> Iterator[str]:
    """Yield the findings that take a sentence."""
    for summary in campaign.summaries:
        whose = f"{summary.path.name}: " * (len(campaign.summaries) > 1)
        if summary.invalid is not None:
            yield f"{whose}The test is marked invalid: {summary.invalid}"
        if summary.ending.status == "running":
            yield whose + summary.ending.reason
    laws = [group for group in campaign.groups if group.growth.paris]
    if len(laws) == 1:
        yield _law_statement(laws[0])
    elif laws:
        count = _specimens(len({path for group in laws for path in group.files}))
        yield f"Crack growth was measured on {count}, and gives {len(laws)} laws."
    elif campaign.groups:
        yield f"There is no Paris law. {campaign.groups[0].growth.reason}"
    for summary in campaign.summaries[:_MOST_WARNINGS]:
        if held := [point for point in summary.growth.held if not point.excluded]:
            rates, energies = [p.rate for p in held], [p.tearing_energy for p in held]
            whose = f"{summary.path.name}: under" if len(campaign.summaries) > 1 else "Under"
            yield (
                f"{whose} a held load the crack grew by {span_text(rates, 'mm/s')} "
                f"({summary.growth.rate_of}), for G from {span_text(energies, 'J/m²')}."
            )
    for summary in [each for each in campaign.summaries if each.histories][:_MOST_WARNINGS]:
        whose = f"{summary.path.name}: " * (len(campaign.summaries) > 1)
        yield from (whose + words for words in history_statements(summary))
    for by_ratio in campaign.ratio_models:
        if ratio_fit := by_ratio.fit.value:
            span = span_text([member.conditions.ratio or 0.0 for member in by_ratio.members])
            yield f"{by_ratio.conditions}: for R from {span}, F4 is {estimate_text(ratio_fit.f4)}."
    yield from (comparison.statement for comparison in campaign.comparisons)
    for model in campaign.master_curves:
        if fit := model.fit.value:
            energy = estimate_text(fit.activation_energy.mapped(lambda e: e / 1e3), "kJ/mol")
            span = span_text([member.temperature for member in model.members], "°C")
            yield f"{model.conditions}: over {span} the activation energy is {energy}."
    if len(campaign.summaries) == 1:
        rows = findings(campaign.summaries[0]).rows
        yield from (f"{name}: {words}." for name, words in rows if name in _HEADLINES)
        return
    yield from map(_life_statement, campaign.lives)
    for material, values in campaign.critical_energies.items():
        yield (
            f"{material}: the critical tearing energy ({material.convention}) is "
            f"{span_text([median(values)], 'J/m²')}, the median of {_specimens(len(values))} "
            f"that gave {span_text(values, 'J/m²')}."
        )


def law_sheet(campaign: Campaign) -> Sheet:
    laws = [(group, group.growth.paris) for group in campaign.groups if group.growth.paris]
    if len(laws) != 1:
        rows: list[list[Cell]] = [
            [
                *(str(group.conditions), law.scope.specimens, span_text(_energies(group))),
                *(_formula(group, law), *rounded(Estimate(law.m, *law.m_interval))[1:]),
                f"{group.conditions.convention}; {group.growth.rate_of}",
            ]
            for group, law in laws
        ]
        header = (
            "Conditions",
            "Specimens",
            "G (J/m²)",
            "da/dN (mm/cycle)",
            "m from",
            "to",
            "G; rate",
        )
        return Sheet("", header, rows, _ROUNDED if rows else "")
    [(group, law)] = laws
    middle, rate = _middle(group, law)
    rows = [
        ["Exponent m", estimate_text(Estimate(law.m, *law.m_interval))],
        [f"Rate at {middle:,g} J/m²", estimate_text(rate, "mm/cycle")],
        [
            "log C",
            estimate_text(Estimate(law.log_c, *law.log_c_interval)) + ", in mm/cycle and J/m²",
        ],
    ]
    if one_tip := log_c_of_one_tip(group.growth):
        rows.append(["log C of one tip", estimate_text(one_tip)])
    rates = [point.rate for point in group.growth.points if not point.excluded]
    rows += [
        ["Measured rates", f"{span_text(rates, 'mm/cycle')}, in {len(rates)} points"],
        ["Tearing energy", f"{group.conditions.convention} convention"],
    ]
    if law.scope.describes == "compound":
        rows.append(["Scatter", law.scope.statement])
    return Sheet("", (), rows, _ROUNDED)


def limits(campaign: Campaign) -> list[str]:
    """Return what a reader must know before relying on the findings."""
    found = [f"Left out: {failure.error}" for failure in campaign.failures]
    laws = [(group, group.growth.paris) for group in campaign.groups if group.growth.paris]
    narrow = [(group, law) for group, law in laws if law.scope.describes != "compound"]
    for statement, own in sorted_into(narrow, lambda pair: pair[1].scope.statement).items():
        names = "; ".join(str(group.conditions) for group, _ in own)
        whose = "" if len(laws) == 1 else "Each group: " if own == laws else f"{names}: "
        found.append(whose + statement)
    if laws:
        lawless = [group for group in campaign.paris_groups if not group.growth.paris]
        found += [f"{group.conditions} has no law. {group.growth.reason}" for group in lawless]
    found += [note for group in campaign.groups if (note := energy_note_of(group.growth))]
    if len(campaign.summaries) == 1:
        if campaign.lives and campaign.lives[0].tests[0].outcome == "failed":
            found.append("This is the life of one specimen, and shows nothing of their scatter.")
        return list(dict.fromkeys([*found, *campaign.summaries[0].warnings]))
    found += campaign.warnings
    for lives in campaign.lives:
        if line := lives.line.value:
            found += [f"{life_title(lives)}: {doubt}" for doubt in doubts_of(line)]
    pairs = [(words, s.path.name) for s in campaign.summaries for words in s.warnings]
    by_words = sorted_into(pairs, lambda pair: pair[0])
    for words, whose_own in list(by_words.items())[:_MOST_WARNINGS]:
        files = [name for _, name in whose_own]
        found.append(f"{', '.join(files) if len(files) < 4 else f'{len(files)} tests'}: {words}")
    if len(by_words) > _MOST_WARNINGS:
        more = len(by_words) - _MOST_WARNINGS
        found.append(f"Further warnings, listed with their tests below: {more}.")
    return list(dict.fromkeys(found))


def _law_statement(group: Group) -> str:
    law = group.growth.paris
    assert law is not None
    return (
        f"{group.conditions}: da/dN = {_formula(group, law)} mm/cycle ({group.growth.rate_of}), "
        "for G from "
        f"{span_text(_energies(group), 'J/m²')}, measured on {_specimens(law.scope.specimens)}."
    )


def _life_statement(group: LifeGroup) -> str:
    unbroken = sum(test.outcome != "failed" for test in group.tests)
    loads, unit = [test.load for test in group.tests], LOAD_UNITS.get(group.control, "")
    basis = _specimens(len(group.tests)) + (f", {unbroken} unbroken," if unbroken else "")
    start = f"{life_title(group)}: {basis} at a peak {group.control} of {span_text(loads, unit)}."
    if (line := group.line.value) is not None:
        middle = float(f"{math.sqrt(min(loads) * max(loads)):.2g}")
        weights = [1, math.log10(middle), 0][: len(line.solution.values)]
        life = estimate_text(line.solution.combination(weights).antilog(), "cycles")
        return (
            f"{start} The median life at {middle:g} {unit} is {life}, and goes with the "
            f"{group.control} to the power {estimate_text(line.b)}."
        )
    if len(group.levels) == 1 and (mean := group.levels[0].geometric_mean):
        life = estimate_text(mean, "cycles")
        return f"{start} At {text(group.levels[0].load)} {unit} the geometric mean life is {life}."
    cycles = span_text([test.cycles for test in group.tests], "cycles")
    return f"{start} They ran for {cycles}. {group.line.reason}"


def _energies(group: Group) -> list[float]:
    return [point.tearing_energy for point in group.growth.points if not point.excluded]


def _middle(group: Group, law: ParisFit) -> tuple[float, Estimate]:
    """Return a round G in the middle of the range, where the rate is best known, and that rate."""
    energies = _energies(group)
    middle = float(f"{math.sqrt(min(energies) * max(energies)):.2g}")
    return middle, Estimate(float(law.rate_at(middle)), *map(float, law.band(middle)))


def _formula(group: Group, law: ParisFit) -> str:
    """Written about the middle of the range, where rounding the exponent does no harm."""
    middle, rate = _middle(group, law)
    m = rounded(Estimate(law.m, *law.m_interval))[0]
    return f"{rounded(rate)[0].text}·(G/{middle:g})^{m.text}"


def _specimens(count: int) -> str:
    return "one specimen" if count == 1 else f"{count} specimens"
