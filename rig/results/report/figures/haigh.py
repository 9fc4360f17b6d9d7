"""Haigh diagrams: of a campaign's lives at several ratios, and of its load-ratio models."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from analysis.arrays import floats
from analysis.campaign.groups import Conditions, sorted_into
from analysis.campaign.lives import LifeGroup
from analysis.campaign.models import Model, energies_and_rates
from analysis.finding import attempt
from analysis.growth.ratio import RatioFit
from analysis.growth.tips import TIP_COUNTS
from analysis.life import haigh
from analysis.life.energy_curve import EnergyCurve
from analysis.life.haigh import EqualLife, FlawModel, HaighTests
from analysis.life.history import RatioLaw
from rig.plan.levels import STRAINS
from rig.results.campaign import Campaign
from rig.results.digits import span_text
from rig.results.report.figures import canvas
from rig.results.summary.energies import FROM_STRIPS, densities_of_steps

_STYLES = {haigh.LIVES: "-", haigh.LAW: "--", haigh.BEYOND_LAW: ":"}
_USUAL_FLAW = 0.04  # mm, Wang's
_MOST_LABELS = 24
_NO_TESTS = HaighTests(floats([]), floats([]), floats([]), np.zeros(0, bool))


def draw_equal_lives(axes: Axes, lines: Sequence[EqualLife], tests: HaighTests) -> None:
    """Add the lines, a ray for each ratio that was tested, and the life beside each test."""
    lives = sorted({line.cycles for line in lines})
    colours = {cycles: canvas.style(index + 1)[0] for index, cycles in enumerate(lives)}
    for line in lines:
        colour = colours[line.cycles]
        axes.plot(line.mean, line.amplitude, _STYLES[line.basis], color=colour, linewidth=1.4)
        if line.basis == haigh.LIVES or len(line.mean) == 1:
            axes.scatter(line.mean, line.amplitude, 26, colour, marker="x", linewidths=1, zorder=3)
    for cycles, colour in colours.items():
        axes.plot([], [], color=colour, label=f"{cycles:,.0f} cycles")
    for basis in dict.fromkeys(line.basis for line in lines):
        axes.plot([], [], _STYLES[basis], color=canvas.GREY, label=haigh.BASES[basis])
    _label_tests(axes, tests)
    axes.update_datalim([(0, 0)])
    axes.margins(0.12)
    axes.set_ylim(bottom=0)
    if min(tests.mean.min(initial=0), *(line.mean.min() for line in lines), 0) >= 0:
        axes.set_xlim(left=-0.02 * axes.get_xlim()[1])


def _label_tests(axes: Axes, tests: HaighTests) -> None:
    def write(words: str, place: tuple[float, float], offset: tuple[int, int]) -> None:
        axes.annotate(words, place, offset, textcoords="offset points", size=7, color=canvas.GREY)

    for series in haigh.series_of(tests):
        if math.isfinite(series.ratio):
            end = tests.mean[series.tests], tests.amplitude[series.tests]
            tip = 1.06 * end[0][end[1].argmax()], 1.06 * end[1].max()
            axes.add_collection(LineCollection([[(0, 0), tip]], colors="#cccccc", linewidths=0.7))
            write(f"R = {round(series.ratio, 2) + 0.0:g}", tip, (-8, 4))
    step = 0.02 * tests.peak.max(initial=0)
    places = sorted_into(
        range(len(tests.cycles)),
        lambda at: (round(tests.mean[at] / step), round(tests.amplitude[at] / step)),
    )
    for own in places.values() if len(places) <= _MOST_LABELS else ():
        median = float(f"{np.median(tests.cycles[own]):.2g}")
        words = "> " * int(2 * tests.run_out[own].sum() >= len(own)) + span_text([median])
        write(words, (tests.mean[own[0]], tests.amplitude[own[0]]), (5, -7))


def haigh_charts(campaign: Campaign) -> Iterator[canvas.ReportFigure]:
    """Yield one for each kind of life test at several ratios, and for each model that is left."""
    models = [model for model in campaign.ratio_models if model.fit.value]
    rated = (g for g in campaign.lives if g.conditions.ratio is not None and g.conditions.ratio < 1)
    kinds = sorted_into(rated, lambda g: (replace(g.conditions, ratio=None), g.specimen, g.control))
    unused, number = list(models), 0
    for (conditions, _, control), groups in kinds.items():
        model = next((m for m in models if control in STRAINS and _fits(m, conditions)), None)
        ratios = {group.conditions.ratio for group in groups}
        # Groups that share a ratio are of specimens of other sizes, whose loads do not compare.
        if len(ratios) == len(groups) and (model or len(ratios) > 1):
            unused = [each for each in unused if each is not model]
            yield from _chart(number := number + 1, campaign, conditions, groups, model)
    for model in unused:
        yield from _chart(number := number + 1, campaign, model.conditions, [], model)


def _fits(model: Model[RatioFit], lives: Conditions) -> bool:
    names = "material", "simulated", "temperature", "ratio_of"
    return all(getattr(model.conditions, name) == getattr(lives, name) for name in names)


def _chart(
    number: int,
    campaign: Campaign,
    conditions: Conditions,
    groups: Sequence[LifeGroup],
    model: Model[RatioFit] | None,
) -> Iterator[canvas.ReportFigure]:
    control, tests = groups[0].control if groups else "strain", _NO_TESTS
    unit, scale = ("%", 100) if control in STRAINS else ("N" if control == "force" else "mm", 1)
    if rows := [(t, g.conditions.ratio or 0.0) for g in groups for t in g.tests]:
        peak, ratio, cycles = floats([(t.load, ratio, t.cycles) for t, ratio in rows]).T
        unbroken = np.array([test.outcome != "failed" for test, _ in rows])
        tests = HaighTests.at_peaks(peak, ratio, cycles, unbroken)
    shown = replace(tests, mean=scale * tests.mean, amplitude=scale * tests.amplitude)
    series = haigh.series_of(shown)
    lives = haigh.round_lives([each.lives for each in series])
    lines, said = list(haigh.lines_of_lives(series, lives)), [f"Haigh diagram: {conditions}."]
    if groups:
        said.append("Each test has its life beside it; a cross is a life on a Wöhler line.")
    if model and model.fit.value:
        fit = model.fit.value
        found = attempt(lambda: _of_the_law(campaign, model, fit, groups, tests, lives))
        predicted, words = found.value or ([], f"The law gives no lines. {found.reason}")
        lines, said = lines + predicted, [*said, words]
    if lines or groups:
        figure, axes = canvas.new_axes(f"Mean {control} ({unit})", f"Amplitude ({unit})", (7.2, 4))
        for out, marker, label in ((False, "o", "failed"), (True, "^", "unbroken")):
            if (at := shown.run_out == out).any():
                place = shown.mean[at], shown.amplitude[at]
                axes.plot(*place, marker, color=canvas.COLOURS[0], ms=5, label=label)
        draw_equal_lives(axes, lines, shown)
        canvas.add_legend(figure, axes, outside=True)
        chart = canvas.ReportFigure(f"haigh-{number}", " ".join(said), figure)
        yield chart.marked_simulated() if conditions.simulated else chart


def _of_the_law(
    campaign: Campaign,
    model: Model[RatioFit],
    fit: RatioFit,
    groups: Sequence[LifeGroup],
    tests: HaighTests,
    lives: Sequence[float],
) -> tuple[list[EqualLife], str]:
    files = {test.file for group in groups for test in group.tests}
    pairs = [
        pair
        for summary in campaign.summaries
        if summary.plan and summary.path in (files or {member.path for member in model.members})
        for pair in densities_of_steps(
            summary.plan, summary.steps, fit.convention, summary.header.convention
        )
    ]
    curve = EnergyCurve.through(*floats(pairs).reshape(-1, 2).T)
    tips = TIP_COUNTS.get(model.conditions.rate_of, 1)
    summed = fit.at(0)
    of_one_tip = replace(summed, log_c=summed.log_c - math.log10(tips))
    law = RatioLaw(of_one_tip, fit.rc.value / tips, fit.f4.value)
    energies = energies_and_rates(model.members)[0]
    ratios = floats([member.conditions.ratio or 0.0 for member in model.members])
    spans = ((float(values.min()), float(values.max())) for values in (ratios, energies))
    flaws = FlawModel(law, fit.critical_energy, curve, *spans)
    if (~tests.run_out).any():
        flaw = flaws.flaw_from(tests)
        lines = list(flaws.lines(flaw, lives or flaws.round_lives(flaw), 100))
        return (
            lines,
            f"The law's lines are for the flaw that fits these lives, {1e3 * flaw:.0f} µm.",
        )
    lines = list(flaws.lines(_USUAL_FLAW, flaws.round_lives(_USUAL_FLAW), 100))
    words = f"With no such life measured, the lines assume a flaw of {1e3 * _USUAL_FLAW:g} µm."
    assumed = [replace(line, basis=haigh.BEYOND_LAW) for line in lines]
    return assumed, words + f" {FROM_STRIPS}" * (not files)
