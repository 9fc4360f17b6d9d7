"""What a report holds, in order."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from importlib.metadata import version
from itertools import zip_longest

from rig.live.wording import event_message, message_text
from rig.recording import one_moment, open_recording
from rig.records import Event
from rig.results.campaign import Campaign
from rig.results.report import conclusion
from rig.results.report.figures.canvas import ReportFigure
from rig.results.report.figures.cracks import campaign_crack_charts, crack_chart
from rig.results.report.figures.haigh import haigh_charts
from rig.results.report.figures.history import history_charts, loops_chart
from rig.results.report.figures.laws import campaign_charts, key_of, paris_chart
from rig.results.report.figures.other_rates import along_ratio, held_charts, ratio_chart
from rig.results.report.figures.passes import pass_charts
from rig.results.report.figures.pictures import last_crack_picture, photograph_chart, picture_charts
from rig.results.report.methods import methods_used
from rig.results.sheets import campaign as campaign_sheets
from rig.results.sheets import growth as growth_sheets
from rig.results.sheets import recording as sheets
from rig.results.sheets.changes import changes
from rig.results.sheets.passes import history_sheets
from rig.results.sheets.sheet import Sheet, shortened
from rig.results.summary import RecordingResults

TO_SIGN = "Name", "Date", "Signature"  # under the lines at the end
_MAX_ROWS = 300
_MAX_SAMPLES = 12  # specimens of a campaign whose loops and crack are shown
_NOTHING = "The data give no growth law and no life. What was measured follows."


@dataclass(frozen=True)
class ReportSection:
    title: str
    sheets: list[Sheet] = field(default_factory=list)
    charts: list[ReportFigure] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    remark: str = ""
    side_by_side: bool = False
    statements: list[str] = field(default_factory=list)  # come first, and stand out
    in_preview: bool = True  # false for many small figures, which the window leaves out

    @property
    def shown_sheets(self) -> list[Sheet]:
        return [shortened(sheet, _MAX_ROWS) for sheet in self.sheets if sheet.rows or sheet.note]

    @property
    def empty(self) -> bool:
        return not (
            self.shown_sheets or self.charts or self.warnings or self.remark or self.statements
        )


@dataclass(frozen=True)
class Contents:
    title: str
    simulated: str  # the words of the banner; empty if every test was real
    sections: list[ReportSection]

    @property
    def byline(self) -> str:
        return f"Report of {date.today().isoformat()}, by fatigue-rig {version('fatigue-rig')}"

    @property
    def charts(self) -> list[ReportFigure]:
        return [chart for section in self.sections for chart in section.charts]


@one_moment()
def contents_of(campaign: Campaign) -> Contents:
    summaries = campaign.summaries
    if len(summaries) == 1 and not campaign.failures:
        title, sections = summaries[0].header.name, _one_test(summaries[0], campaign)
    else:
        title, sections = f"Campaign of {len(summaries)} tests", _many_tests(campaign)
    limits = list(map(message_text, conclusion.limits(campaign)))
    sections[:0] = [
        ReportSection(
            "Conclusion",
            [conclusion.law_sheet(campaign)],
            statements=list(conclusion.statements(campaign)) or [_NOTHING],
        ),
        ReportSection(
            "What limits trust", warnings=limits, remark="" if limits else "No warnings."
        ),
    ]
    sections.append(ReportSection("Methods", [Sheet("", (), list(methods_used(campaign)))]))
    simulated = sum(summary.header.simulated for summary in summaries)
    banner = f"SIMULATED: {simulated} of these tests did not measure a real specimen."
    if simulated == len(summaries):
        banner = "SIMULATED: these are not measurements of a real specimen."
    return Contents(title, banner if simulated else "", [s for s in sections if not s.empty])


def _one_test(summary: RecordingResults, campaign: Campaign) -> list[ReportSection]:
    with open_recording(summary.path) as recording:
        crack = crack_chart(recording, summary)
        held = list(held_charts(recording, summary))
        history = list(history_charts(recording, summary))
        pictures = list(picture_charts(recording, summary.options))
        program, events = sheets.program(recording.steps), _worded(recording.events)
    growth = summary.growth
    paris = paris_chart("paris", [(summary.material or "Measured", growth)], summary.basis)
    by_ratio = ratio_chart("along-ratio", along_ratio(growth.points), summary.basis)
    laws = [chart for chart in (crack, paris, by_ratio) if chart]
    if summary.header.simulated:
        for chart in (*laws, *held, *history, *pictures):
            chart.marked_simulated()
    mixed = len(campaign.paris_groups) > 1
    by_group = [campaign_sheets.groups(campaign)] if mixed else []
    rates = [growth_sheets.paris(growth), growth_sheets.points(growth), sheets.methods(summary)]
    found = [sheets.findings(summary), sheets.history_constants(summary)]
    # In a long log, what went wrong must not be among the rows that are left out.
    log = sheets.events(events if len(events) <= _MAX_ROWS else _worded(summary.notable_events))
    routine = "" if len(events) <= _MAX_ROWS else "Routine events are left out; export has all."
    notes = summary.plan.notes if summary.plan else ""
    rig = [sheets.devices(summary), sheets.calibrations(summary)]
    return [
        ReportSection("Crack growth", rates if growth.points else [], laws),
        ReportSection("Growth under a held load", growth_sheets.held(growth), held),
        ReportSection("Load history", history_sheets(summary), list(pass_charts(summary))),
        ReportSection(
            "Laws by condition",
            [*by_group, *campaign_sheets.models(campaign)],
            [*campaign_charts(campaign, with_groups=mixed), *haigh_charts(campaign)],
        ),
        ReportSection(
            "Life and heat" if summary.cycles else "Strength",
            [*found, *sheets.heat_build_up(summary)],
        ),
        ReportSection("What was tested", _identity(summary), remark=notes, side_by_side=True),
        _after_the_end(summary, ""),
        ReportSection(
            "Conditions",
            [
                program,
                changes(summary.header, events),
                sheets.steps(summary),
                sheets.loop_areas(summary),
            ],
        ),
        ReportSection("History", charts=history, in_preview=False),
        ReportSection("Pictures", charts=pictures, in_preview=False),
        ReportSection("Rig and log", [*rig, log], remark=routine),
    ]


def _many_tests(campaign: Campaign) -> list[ReportSection]:
    charts = list(campaign_charts(campaign))
    paris = [chart for chart in charts if chart.name.startswith("paris")]
    woehler = [chart for chart in charts if chart.name.startswith("woehler")]
    others = [chart for chart in charts if chart not in paris + woehler]
    laws = [campaign_sheets.groups(campaign), *campaign_sheets.comparisons(campaign)]
    lives = [sheet for group in campaign.lives for sheet in campaign_sheets.lives(group)]
    cracks = campaign_crack_charts(campaign.summaries, key_of(campaign))
    sections = [
        ReportSection(
            "Crack growth", [*laws, campaign_sheets.critical_energies(campaign)], [*cracks, *paris]
        ),
        ReportSection("Laws across groups", list(campaign_sheets.models(campaign)), others),
        ReportSection("Life", lives, [*woehler, *haigh_charts(campaign)]),
        ReportSection("Sample loops and cracks", charts=_samples(campaign), in_preview=False),
        ReportSection("What was tested", [campaign_sheets.recordings(campaign)]),
    ]
    for number, summary in enumerate(campaign.summaries, start=1):
        own = [
            sheets.findings(summary),
            sheets.steps(summary),
            growth_sheets.points(summary.growth),
            *growth_sheets.held(summary.growth),
            sheets.events(_worded(summary.notable_events)),
        ]
        if summary.calibrations:
            own.append(sheets.calibrations(summary))
        title = f"{summary.path.name}: {summary.header.name}"
        sections.append(ReportSection(title, _identity(summary), side_by_side=True))
        sections.append(_after_the_end(summary, f"-{number}"))
        passes = list(pass_charts(summary, f"-{number}"))
        sections.append(ReportSection("", history_sheets(summary, most_passes=0), passes))
        warnings = list(map(message_text, summary.warnings))
        sections.append(ReportSection("", own, warnings=warnings))
    return sections


def _identity(summary: RecordingResults) -> list[Sheet]:
    ending = replace(summary.ending, reason=message_text(summary.ending.reason))
    return [sheets.facts(replace(summary, ending=ending)), sheets.specimen(summary)]


def _worded(events: Iterable[Event]) -> list[Event]:
    return [replace(event, message=event_message(event)) for event in events]


def _after_the_end(summary: RecordingResults, suffix: str) -> ReportSection:
    charts = []
    if taken := [each for each in summary.corrections if each.kind == "photograph"]:
        with open_recording(summary.path) as recording:
            charts = [photograph_chart(recording, each, suffix) for each in taken]
    return ReportSection("", [sheets.corrections(summary)], charts)


def _samples(campaign: Campaign) -> list[ReportFigure]:
    """Return the loops and the last picture of some specimens, taking from each group in turn."""
    groups = [group.files for group in campaign.groups]
    groups += [[test.file for test in group.tests] for group in campaign.lives]
    in_turn = [path for paths in zip_longest(*groups) for path in paths if path]
    chosen = list(dict.fromkeys([*in_turn, *(s.path for s in campaign.summaries)]))[:_MAX_SAMPLES]
    charts = []
    for number, summary in enumerate(campaign.summaries, start=1):
        if summary.path not in chosen:
            continue
        with open_recording(summary.path) as recording:
            own = loops_chart(recording, summary), last_crack_picture(recording, summary.options)
        for chart in filter(None, own):
            caption = f"{summary.path.name}: {chart.caption}"
            named = replace(chart, name=f"{chart.name}-{number}", caption=caption)
            charts.append(named.marked_simulated() if summary.header.simulated else named)
    return charts
