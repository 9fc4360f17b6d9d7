"""`fatigue-rig analyze`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import rig
from rig.cli.growth_table import print_growth, print_sheets
from rig.cli.output import JsonFlag, OverwriteFlag, print_json, progress_bar, say
from rig.errors import InputError

if TYPE_CHECKING:
    from rig.results.campaign import Campaign
    from rig.results.letterhead import Letterhead

Text = str | None
Method = Annotated[
    Text, typer.Option(metavar="NAME", help="Of rates: auto, step, secant, seven-point or power.")
]
Convention = Annotated[
    Text,
    typer.Option(
        metavar="NAME",
        help="Of G: loading, unloading, stored or edge-crack for a strip; "
        "j-integral or round-bar for a bar.",
    ),
]
Revision = Annotated[
    Text, typer.Option(metavar="NAME", help="A revision, or 'original'. By default the newest.")
]


def register(app: typer.Typer) -> None:
    app.command()(analyze)


def _option(metavar: str, text: str) -> object:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def analyze(
    recordings: Annotated[
        list[Path], typer.Argument(metavar="F.h5...", help="Recordings, or folders of them.")
    ],
    report: Annotated[Path | None, _option("R.html", "Write a report: R.html or R.pdf.")] = None,
    lab: Annotated[Text, _option("NAME", "The lab's name, for this report only.")] = None,
    logo: Annotated[Text, _option("FILE", "Its logo, for this report only: PNG or JPEG.")] = None,
    figures: Annotated[Path | None, _option("FOLDER", "Write its figures as SVG and PNG.")] = None,
    method: Method = None,
    compare: Annotated[bool, typer.Option("--compare", help="Show every rate method.")] = False,
    convention: Convention = None,
    revision: Revision = None,
    exclude_step: Annotated[list[int] | None, _option("N", "Leave a step out of the fit.")] = None,
    skip_cycles: Annotated[int | None, _option("N", "Leave out each step's first cycles.")] = None,
    skip_growth: Annotated[Text, _option("LENGTH", 'Or its first growth: "0.3 mm".')] = None,
    keep_transient: Annotated[
        bool, typer.Option("--keep-transient", help="Keep a step's fast start in its rate.")
    ] = False,
    activation_energy: Annotated[Text, _option("EA", 'Given, not fitted: "17.7 kJ/mol".')] = None,
    reference_temperature: Annotated[
        str, _option("T", "Of the master curve; 25 degC.")
    ] = "25 degC",
    critical_energy: Annotated[Text, _option("G", 'For the ratio model: "17 kJ/m2".')] = None,
    density: Annotated[Text, _option("RHO", 'For heat build-up: "1130 kg/m3".')] = None,
    specific_heat: Annotated[Text, _option("C", 'With --density: "1600 J/(kg K)".')] = None,
    jobs: Annotated[int | None, typer.Option(min=1, max=60, help="Processes to use.")] = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Analyse one test, or a campaign of many."""
    from rig.options import quantity
    from rig.recording.running import Moment, one_moment
    from rig.results.analyzing import is_single

    if (density is None) != (specific_heat is None):
        raise InputError("--density and --specific-heat go together.")
    heat_capacity = None
    if density is not None and specific_heat is not None:
        heat_capacity = quantity("--density", density, "density")
        heat_capacity *= quantity("--specific-heat", specific_heat, "specific heat")
    _check_outputs(report, figures, overwrite)
    letterhead = _letterhead(report, lab, logo)
    moment: Moment = {}
    with one_moment(moment), progress_bar("Analysing") as progress:
        result = rig.analyze(
            recordings,
            method=method and method.strip().casefold(),
            convention=convention and convention.strip().casefold(),
            revision=revision,
            exclude_steps=exclude_step or (),
            skip_cycles=skip_cycles,
            skip_growth=_length("--skip-growth", skip_growth),
            skip_transient=False if keep_transient else None,
            compare=compare or (is_single(recordings) and report is not None),
            heat_capacity=heat_capacity,
            activation_energy=quantity("--activation-energy", activation_energy, "molar energy"),
            reference_temperature=quantity(
                "--reference-temperature", reference_temperature, "temperature"
            ),
            critical_energy=quantity("--critical-energy", critical_energy, "tearing energy"),
            jobs=jobs,
            progress=progress,
        )
    campaign = result.campaign
    # Files come first: their failure is then the only JSON, and a closed pipe cannot lose them.
    with one_moment(moment):
        written = _write_outputs(campaign, report, letterhead, figures, overwrite)
    if as_json:
        print_json(result.to_dict())
    else:
        (_print_test if result.single else _print_campaign)(campaign)
    for failure in campaign.failures:
        say(f"Left out: {failure.error}")
    for line in written:
        say(line)


def _length(flag: str, text: Text) -> float | None:
    from rig.units import parse_value

    try:
        return None if text is None else parse_value(text, "length")
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _check_outputs(report: Path | None, figures: Path | None, overwrite: bool) -> None:
    if report or figures:
        from rig.outputs import check_folder
        from rig.results.report import check_report_path

        if report:
            check_report_path(report, overwrite)
        if figures:
            check_folder(figures, overwrite)


def _letterhead(report: Path | None, lab: Text, logo: Text) -> "Letterhead | None":
    """Read it before the analysis, so that a bad logo costs no wait."""
    from rig.results.letterhead import load_letterhead

    if report is None and (lab, logo) != (None, None):
        raise InputError("--lab and --logo are for a report. Add --report R.pdf.")
    return load_letterhead(lab, logo) if report else None


def _write_outputs(
    campaign: "Campaign",
    report: Path | None,
    letterhead: "Letterhead | None",
    figures: Path | None,
    overwrite: bool,
) -> list[str]:
    written = []
    if report or figures:
        from rig.results.report import save_figures, write_report

        if figures:
            with progress_bar("Drawing") as progress:
                files = save_figures(campaign, figures, overwrite=overwrite, progress=progress)
            written.append(f"Figures: {len(files)} files in {figures}")
        if report:
            with progress_bar("Writing the report") as progress:
                write_report(
                    campaign, report, letterhead=letterhead, overwrite=overwrite, progress=progress
                )
            written.append(f"Report: {report}")
    return written


def _print_test(campaign: "Campaign") -> None:
    from rig.results.sheets import campaign as campaign_sheets
    from rig.results.sheets import recording as sheets
    from rig.results.sheets.changes import changes
    from rig.results.sheets.passes import history_sheets

    [summary] = campaign.summaries
    print(summary.header.name + (" (SIMULATED)" if summary.header.simulated else ""))
    print_sheets(sheets.facts(summary), sheets.corrections(summary))
    print_sheets(changes(summary.header, summary.notable_events))
    print_sheets(sheets.steps(summary), sheets.loop_areas(summary))
    print_sheets(sheets.findings(summary), *sheets.heat_build_up(summary), sheets.methods(summary))
    print_growth(summary.growth)
    if len(campaign.paris_groups) > 1:
        print_sheets(campaign_sheets.groups(campaign))
    print_sheets(*campaign_sheets.models(campaign), *history_sheets(summary, most_passes=10))
    for warning in summary.warnings:
        print(f"Warning: {warning}")


def _print_campaign(campaign: "Campaign") -> None:
    from rig.results.sheets import campaign as sheets
    from rig.results.sheets.passes import history_sheets

    print_sheets(sheets.recordings(campaign), sheets.groups(campaign))
    print_sheets(*sheets.comparisons(campaign), sheets.critical_energies(campaign))
    print_sheets(*sheets.models(campaign))
    for group in campaign.lives:
        print_sheets(*sheets.lives(group))
    for summary in campaign.summaries:
        for sheet in history_sheets(summary, most_passes=0):
            print_sheets(replace(sheet, title=f"{summary.path.name}: {sheet.title}"))
    for summary in campaign.summaries:
        for warning in summary.warnings:
            print(f"Warning: {summary.path.name}: {warning}")
    for warning in campaign.warnings:
        print(f"Warning: {warning}")
