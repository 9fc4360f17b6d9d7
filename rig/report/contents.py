"""What a report holds, in order."""

from dataclasses import dataclass, field

from rig.recording import open_recording
from rig.report.figures.canvas import Chart
from rig.report.figures.history import history_charts
from rig.report.figures.laws import campaign_charts, paris_chart
from rig.report.figures.pictures import picture_charts
from rig.report.methods import methods_used
from rig.results.campaign import Campaign
from rig.results.sheets import campaign as campaign_sheets
from rig.results.sheets import growth as growth_sheets
from rig.results.sheets import recording as sheets
from rig.results.sheets.sheet import Sheet, shortened
from rig.results.summary import Summary

_MOST_ROWS = 300


@dataclass(frozen=True)
class Section:
    title: str
    sheets: list[Sheet] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    remark: str = ""
    side_by_side: bool = False

    @property
    def shown_sheets(self) -> list[Sheet]:
        return [shortened(sheet, _MOST_ROWS) for sheet in self.sheets if sheet.rows or sheet.note]

    @property
    def empty(self) -> bool:
        return not (self.shown_sheets or self.charts or self.warnings or self.remark)


@dataclass(frozen=True)
class Contents:
    title: str
    simulated: str  # the words of the banner; empty if every test was real
    sections: list[Section]

    @property
    def charts(self) -> list[Chart]:
        return [chart for section in self.sections for chart in section.charts]


def contents_of(campaign: Campaign) -> Contents:
    summaries = campaign.summaries
    if len(summaries) == 1 and not campaign.failures:
        title, sections = summaries[0].header.name, _one_test(summaries[0], campaign)
    else:
        title, sections = f"Campaign of {len(summaries)} tests", _many_tests(campaign)
    sections.append(Section("Methods", [Sheet("", (), list(methods_used(campaign)))]))
    simulated = sum(summary.header.simulated for summary in summaries)
    banner = f"SIMULATED: {simulated} of these tests did not measure a real specimen."
    if simulated == len(summaries):
        banner = "SIMULATED: these are not measurements of a real specimen."
    return Contents(title, banner if simulated else "", [s for s in sections if not s.empty])


def _one_test(summary: Summary, campaign: Campaign) -> list[Section]:
    with open_recording(summary.path) as recording:
        history = list(history_charts(recording, summary))
        pictures = list(picture_charts(recording, summary.options))
        program, events = sheets.program(recording.steps), recording.events
    growth = summary.growth
    paris = paris_chart("paris", [(summary.material or "Measured", growth)], summary.basis)
    laws = [paris] if paris else []
    if summary.header.simulated:
        for chart in (*laws, *history, *pictures):
            chart.marked_simulated()
    mixed = len(campaign.groups) > 1
    by_group = [campaign_sheets.groups(campaign)] if mixed else []
    rates = [growth_sheets.paris(growth), growth_sheets.points(growth), sheets.methods(summary)]
    found = [sheets.findings(summary), sheets.history_constants(summary)]
    # In a long log, what went wrong must not be among the rows that are left out.
    log = sheets.events(events if len(events) <= _MOST_ROWS else summary.notable_events)
    routine = "" if len(events) <= _MOST_ROWS else "Routine events are left out; export has all."
    notes = summary.plan.notes if summary.plan else ""
    rig = [sheets.devices(summary), sheets.calibrations(summary)]
    return [
        Section("", _identity(summary), remark=notes, side_by_side=True),
        _validity(summary.warnings),
        Section("Crack growth", rates if growth.points else [], laws),
        Section(
            "Laws by condition",
            [*by_group, *campaign_sheets.models(campaign)],
            list(campaign_charts(campaign, with_groups=mixed)),
        ),
        Section(
            "Life and heat" if summary.cycles else "Strength",
            [*found, *sheets.heat_build_up(summary)],
        ),
        Section("Conditions", [program, sheets.steps(summary), sheets.loop_areas(summary)]),
        Section("History", charts=history),
        Section("Pictures", charts=pictures),
        Section("Rig and log", [*rig, log], remark=routine),
    ]


def _many_tests(campaign: Campaign) -> list[Section]:
    charts = list(campaign_charts(campaign))
    paris = [chart for chart in charts if chart.name.startswith("paris")]
    woehler = [chart for chart in charts if chart.name.startswith("woehler")]
    others = [chart for chart in charts if chart not in paris + woehler]
    laws = [campaign_sheets.groups(campaign), *campaign_sheets.comparisons(campaign)]
    lives = [sheet for group in campaign.lives for sheet in campaign_sheets.lives(group)]
    warnings = [
        *(f"Left out: {failure.error}" for failure in campaign.failures),
        *campaign.warnings,
    ]
    if warned := sum(bool(summary.warnings) for summary in campaign.summaries):
        warnings.append(f"Tests with warnings of their own, listed further down: {warned}.")
    sections = [
        Section("", [campaign_sheets.recordings(campaign)]),
        _validity(warnings),
        Section("Crack growth", [*laws, campaign_sheets.critical_energies(campaign)], paris),
        Section("Laws across groups", list(campaign_sheets.models(campaign)), others),
        Section("Life", lives, woehler),
    ]
    for summary in campaign.summaries:
        own = [
            sheets.findings(summary),
            sheets.steps(summary),
            growth_sheets.points(summary.growth),
            sheets.events(summary.notable_events),
        ]
        if summary.calibrations:
            own.append(sheets.calibrations(summary))
        title = f"{summary.path.name}: {summary.header.name}"
        sections.append(Section(title, _identity(summary), side_by_side=True))
        sections.append(Section("", own, warnings=summary.warnings))
    return sections


def _identity(summary: Summary) -> list[Sheet]:
    return [sheets.facts(summary), sheets.specimen(summary)]


def _validity(warnings: list[str]) -> Section:
    return Section("Validity", warnings=warnings, remark="" if warnings else "No warnings.")
