"""Growth laws and lives, each with its points and its band."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import Estimate
from analysis.arrays import Floats
from analysis.campaign.groups import Member, sorted_into
from analysis.campaign.lives import LifeGroup
from analysis.campaign.models import Model, energies_and_rates
from analysis.growth import GrowthLaw
from analysis.growth.tally import Growth
from analysis.growth.temperature import MasterCurve
from analysis.growth.tips import pooled_rate_of
from analysis.shifting import arrhenius_shift
from analysis.tearing import energy_note
from rig.results.campaign import Campaign
from rig.results.digits import rounded
from rig.results.report.figures.canvas import (
    COLOURS,
    GREY,
    WIDE,
    ReportFigure,
    SpecimenKey,
    add_legend,
    literal,
    new_axes,
    plain_log_ticks,
    specimen_key,
    style,
)
from rig.results.report.figures.other_rates import ratio_chart
from rig.results.sheets.campaign import LOAD_UNITS

_GROUPS_PER_CHART = len(COLOURS)
Symbols = Sequence[tuple[str, str]]
Band = Callable[[Floats], tuple[Floats, Floats]]


def paris_chart(
    name: str, laws: Sequence[tuple[str, Growth]], basis: str, specimens: Sequence[Symbols] = ()
) -> ReportFigure | None:
    """Draw laws of one convention. Return None if no point has a tearing energy and a rate.

    `specimens` has, for each law, the name and the marker of each point's specimen.
    """
    if not any(p.tearing_energy > 0 and p.rate > 0 for _, growth in laws for p in growth.points):
        return None
    figure, axes = _growth_axes(f"Tearing energy G (J/m²), {basis} convention")
    for index, (label, growth) in enumerate(laws):
        colour, marker = style(index)
        symbols = specimens[index] if specimens else [("", marker)] * len(growth.points)
        _draw_growth(axes, label, growth, colour, symbols)
    points = [point for _, growth in laws for point in growth.points]
    if any(point.excluded and point.rate > 0 for point in points):
        axes.plot([], [], "o", color=GREY, markerfacecolor="white", label="excluded")
    if below := [p.tearing_energy for p in points if p.rate <= 0 < p.tearing_energy]:
        where, label = axes.get_xaxis_transform(), f"rate of zero or less ({len(below)})"
        axes.plot(below, [0.02] * len(below), "v", color=GREY, transform=where, label=label)
    _finish(figure, axes)
    rate_of = pooled_rate_of(growth.rate_of for _, growth in laws)
    caption = f"Crack growth rate ({rate_of}) and the Paris law, with 95 % bands."
    ratios, marks = [p.ratio for p in points], [p.energy_extrapolated for p in points]
    note = energy_note(laws[0][1].convention, ratios, marks)
    return ReportFigure(name, f"{caption} {note}".strip(), figure)


def key_of(campaign: Campaign) -> SpecimenKey:
    return specimen_key([s.path for s in campaign.summaries if s.growth.points])


def campaign_charts(campaign: Campaign, *, with_groups: bool = True) -> Iterator[ReportFigure]:
    groups = campaign.groups if with_groups else []
    key = key_of(campaign)
    sets = sorted_into(groups, lambda g: (g.conditions.convention, g.conditions.simulated))
    pages = [
        (shared, own[start : start + _GROUPS_PER_CHART])
        for shared, own in sets.items()
        for start in range(0, len(own), _GROUPS_PER_CHART)
    ]
    for number, ((basis, simulated), own) in enumerate(pages, start=1):
        laws = [(str(group.conditions), group.growth) for group in own]
        symbols = [[key[m.path] for m in group.members] for group in own if len(key) > 1]
        if chart := paris_chart(f"paris-groups-{number}", laws, basis, symbols):
            yield _marked(chart, simulated)
    for number, model in enumerate(campaign.master_curves, start=1):
        if model.fit.value is not None:
            chart = _master_chart(f"master-curve-{number}", model, model.fit.value)
            yield _marked(chart, model.conditions.simulated)
    yield from _model_charts(campaign)
    for number, lives in enumerate(campaign.lives, start=1):
        if len(lives.tests) > 1:
            yield _marked(_woehler_chart(f"woehler-{number}", lives), lives.conditions.simulated)


def _model_charts(campaign: Campaign) -> Iterator[ReportFigure]:
    for number, by_frequency in enumerate(campaign.frequency_models, start=1):
        if (first := by_frequency.fit.value) is not None:
            sets = sorted_into(by_frequency.members, lambda m: m.conditions.frequency or 0.0)
            curves = [
                (
                    f"{f:g} Hz" if f else "held, in mm/s",
                    own,
                    first.at(f),
                    partial(first.band, frequency=f),
                )
                for f, own in sorted(sets.items())
            ]
            yield _curves_chart(f"frequency-{number}", "Frequency model", by_frequency, curves)
    for number, by_ratio in enumerate(campaign.ratio_models, start=1):
        if (second := by_ratio.fit.value) is None:
            continue
        sets = sorted_into(by_ratio.members, lambda m: m.conditions.ratio or 0.0)
        if len(sets) > _GROUPS_PER_CHART:  # along a changing ratio, each point has its own
            points, basis = [m.point for m in by_ratio.members], by_ratio.conditions.convention
            if chart := ratio_chart(f"ratio-{number}", points, basis, second):
                yield _marked(chart, by_ratio.conditions.simulated)
        else:
            laws = [
                (f"R {r:g}", own, second.at(r), partial(second.band, ratio=r))
                for r, own in sorted(sets.items())
            ]
            yield _curves_chart(f"ratio-{number}", "Load-ratio model", by_ratio, laws)
    for number, regimes in enumerate(campaign.lake_lindley, start=1):
        if (third := regimes.fit.value) is not None and third.converged:
            whole = [("measured", regimes.members, third.law, third.band)]
            yield _curves_chart(f"lake-lindley-{number}", "Lake-Lindley law", regimes, whole)


def _draw_growth(axes: Axes, label: str, growth: Growth, colour: str, symbols: Symbols) -> None:
    table = [
        (p.tearing_energy, p.rate, p.rate_low, p.rate_high, not p.excluded) for p in growth.points
    ]
    energy, rate, low, high, marks = np.reshape(table, (-1, 5)).T
    shown = (energy > 0) & (rate > 0)
    used, size = shown & (marks > 0), 5 if shown.sum() < 40 else 3
    if (law := growth.paris) is not None:
        along = np.geomspace(energy[used].min() / 1.05, energy[used].max() * 1.05, 60)
        label = f"{literal(label)}: m = {rounded(Estimate(law.m, *law.m_interval))[0].text}"
        axes.plot(along, law.rate_at(along), color=colour, linewidth=1.2, label=label)
        _draw_band(axes, along, law.band, rate[shown], colour)
    axes.vlines(energy[used], low[used], high[used], color=colour, linewidth=0.8)
    for name, marker in dict.fromkeys(symbols):
        own = shown & np.array([symbol == (name, marker) for symbol in symbols])
        named = name or (None if law else literal(label))
        for kept, face, words in ((own & used, colour, named), (own & ~used, "white", None)):
            axes.plot(
                energy[kept], rate[kept], marker, color=colour, ms=size, mfc=face, label=words
            )


def _draw_band(axes: Axes, along: Floats, band: Band, rates: Floats, colour: str) -> None:
    # A band of three points can span many decades; it must not squeeze them out of sight.
    edges = np.clip(band(along), rates.min() / 30, rates.max() * 30)
    axes.fill_between(along, *edges, color=colour, alpha=0.18, linewidth=0)


def _master_chart(name: str, model: Model[MasterCurve], fit: MasterCurve) -> ReportFigure:
    basis = model.conditions.convention
    figure, axes = _growth_axes(f"G/sT (J/m²) at {fit.reference:g} °C, {basis} convention")
    sets = sorted_into(model.members, lambda member: member.conditions.temperature).values()
    ends = []
    for index, own in enumerate(sorted(sets, key=lambda own: own[0].temperature)):
        celsius = [member.temperature for member in own]
        energy, rate = energies_and_rates(own)
        shifted = energy / arrhenius_shift(celsius, fit.activation_energy.value, fit.reference)
        colour, marker = style(index)
        axes.plot(energy, rate, marker, color=colour, ms=4, alpha=0.25)
        axes.plot(shifted, rate, marker, color=colour, ms=5, label=f"{np.mean(celsius):.0f} °C")
        ends += [shifted.min(), shifted.max()]
    along = np.geomspace(min(ends), max(ends), 20)
    activation = rounded(fit.activation_energy.mapped(lambda energy: energy / 1e3))[0]
    label = f"m = {rounded(fit.m)[0].text}, Ea = {activation.text} kJ/mol"
    axes.plot(along, fit.at(fit.reference).rate_at(along), color=GREY, linewidth=1, label=label)
    _draw_band(axes, along, fit.band, energies_and_rates(model.members)[1], GREY)
    _finish(figure, axes)
    caption = f"Master curve with its 95 % band: {model.conditions}. Faint: before the shift."
    return ReportFigure(name, caption, figure)


def _curves_chart(
    name: str,
    title: str,
    model: Model[object],
    curves: Sequence[tuple[str, list[Member], GrowthLaw, Band]],
) -> ReportFigure:
    figure, axes = _growth_axes(f"G (J/m²), {model.conditions.convention} convention")
    for index, (label, members, law, band) in enumerate(curves):
        (energy, rate), (colour, marker) = energies_and_rates(members), style(index)
        along = np.geomspace(energy.min() / 1.05, energy.max() * 1.05, 100)
        axes.plot(energy, rate, marker, color=colour, ms=5, label=label)
        axes.plot(along, law.rate_at(along), color=colour, linewidth=1.2)
        _draw_band(axes, along, band, rate, colour)
    _finish(figure, axes)
    caption = f"{title} with 95 % bands: {model.conditions}."
    return _marked(ReportFigure(name, caption, figure), model.conditions.simulated)


def _woehler_chart(name: str, group: LifeGroup) -> ReportFigure:
    unit = LOAD_UNITS.get(group.control, "")
    figure, axes = new_axes("Cycles", f"Peak {group.control} ({unit})", WIDE)
    axes.set(xscale="log", yscale="log")
    for failed, marker, label in ((True, "o", "failed"), (False, ">", "unbroken")):
        if tests := [test for test in group.tests if (test.outcome == "failed") == failed]:
            cycles, loads = [test.cycles for test in tests], [test.load for test in tests]
            face = COLOURS[0] if failed else "white"
            axes.plot(cycles, loads, marker, color=COLOURS[0], markerfacecolor=face, label=label)
    if (line := group.line.value) is not None:
        loads, cycles = [test.load for test in group.tests], [test.cycles for test in group.tests]
        along = np.geomspace(min(loads), max(loads), 60)
        band = np.clip(line.band(along), min(cycles) / 30, max(cycles) * 30)
        axes.plot(line.cycles_at(along), along, color=COLOURS[0], label="median life")
        axes.fill_betweenx(along, *band, color=COLOURS[0], alpha=0.18, linewidth=0)
    plain_log_ticks(axes.yaxis)
    add_legend(figure, axes)
    return ReportFigure(name, f"Wöhler line with its 95 % band: {group.conditions}.", figure)


def _growth_axes(energy: str) -> tuple[Figure, Axes]:
    figure, axes = new_axes(energy, "da/dN (mm/cycle)", WIDE)
    axes.set(xscale="log", yscale="log")
    return figure, axes


def _finish(figure: Figure, axes: Axes) -> None:
    low, high = axes.dataLim.intervalx
    if 0 < low <= high < 1.05 * low:  # one point alone would leave the axis no width
        axes.set_xlim(low / 1.1, high * 1.1)
    plain_log_ticks(axes.xaxis)
    add_legend(figure, axes, outside=len(axes.get_legend_handles_labels()[1]) > 4)


def _marked(chart: ReportFigure, simulated: bool) -> ReportFigure:
    return chart.marked_simulated() if simulated else chart
