"""The analysis of one recording or of a campaign: seen here first, then saved as a report."""

from collections.abc import Callable
from pathlib import Path

from analysis.campaign.models import ModelSettings
from analysis.growth.points import RATE_METHODS
from analysis.tearing import CONVENTIONS
from gui.common import Progress, button, row
from gui.common.outputs import beside, choose_output
from gui.replay.page import RECORDINGS
from gui.tools.fits import LIFE, drawing
from gui.tools.letterhead import LetterheadDialog
from gui.tools.parts.document import FIGURE_DPI, Block, Figure, Words
from gui.tools.parts.files import FileList
from gui.tools.parts.form import Folded, OptionsForm
from gui.tools.parts.tool import Tool
from rig.errors import InputError
from rig.options import Option, measure
from rig.recording.running import Moment, one_moment
from rig.results.analyzing import AnalysisResult, analyze_files, is_single
from rig.results.campaign import Campaign
from rig.results.fits.reading.files import is_recording
from rig.results.fits.writing import write_json
from rig.results.summary import Choices

PDF, REPORT = "Save PDF…", "Save HTML…"
FIGURES, NUMBERS = "Save figures…", "Save numbers…"
CHOICES = (
    Option("method", "Of the rates; by default as saved in Replay.", choices=RATE_METHODS),
    Option("convention", "Of G; by default as saved in Replay.", choices=CONVENTIONS),
    Option("revision", "The newest; or a name, or 'original'."),
)
_MODELS = (
    measure("activation_energy", "molar energy", "Fitted; or such as 17.7 kJ/mol."),
    measure("reference_temperature", "temperature", "", 25.0),
    measure("critical_energy", "tearing energy", "From tear tests; or such as 17 kJ/m2."),
    measure("density", "density", "For heat build-up: 1130 kg/m3."),
    measure("specific_heat", "specific heat", "With the density: 1600 J/(kg K)."),
)


class ReportTool(Tool):
    def __init__(self) -> None:
        purpose = (
            "Add one recording for its report, or several for a campaign. A campaign is grouped "
            "by material and conditions, and gets the laws that span its groups."
        )
        super().__init__("Report on a test or a campaign", purpose, "Analyse")
        self.campaign: Campaign | None = None
        self._moment: Moment = {}  # of its running tests, so that what is saved is what was seen
        self._files = self.add_files("Recordings", FileList(RECORDINGS, folders=True))
        self.choices, self.models = (self.watch(OptionsForm(each)) for each in (CHOICES, _MODELS))
        self.form.addWidget(self.choices)
        self.form.addWidget(Folded("Constants of the models", self.models))
        self.letterhead = button(
            "Lab name and logo…", lambda: LetterheadDialog(self).show(), "small"
        )
        self.form.addLayout(row(self.letterhead, None))
        self.add_output(PDF, lambda: self._save(".pdf", _write_report), "primary")
        self.add_output(REPORT, lambda: self._save(".html", _write_report))
        self.add_output(FIGURES, lambda: self._save("_figures", _write_figures))
        self.add_output(NUMBERS, lambda: self._save(".json", _write_numbers))
        self.add_output(LIFE, self._hand_law_over)

    def begin(self) -> None:
        paths, models = self.chosen_files("a recording"), self.models.values()
        density, specific_heat = models.pop("density"), models.pop("specific_heat")
        if (density is None) != (specific_heat is None):
            raise InputError("--density and --specific-heat go together.")
        choices = Choices(
            **self.choices.values(),
            compare=is_single(paths),
            heat_capacity=density and density * specific_heat,
        )

        moment: Moment = {}

        @one_moment(moment)
        def work(progress: Progress) -> tuple[Campaign, list[Block]]:
            settings = ModelSettings(**models)
            campaign = analyze_files(paths, choices, settings, progress=progress).campaign
            with drawing:
                return campaign, _preview(campaign, progress)

        self.run("Analysing", work, lambda done: self._show(*done, moment))

    def reads(self, path: Path) -> bool:
        return is_recording(path) or path.is_dir()

    def offered(self, text: str) -> bool:
        groups = self.campaign.paris_groups if self.campaign else []
        if self.campaign and len(groups) > 1:
            spanning = *self.campaign.ratio_models, *self.campaign.master_curves
            return text != LIFE or any(model.fit.value for model in spanning)
        return text != LIFE or bool(groups and groups[0].growth.paris)

    def _show(self, campaign: Campaign, blocks: list[Block], moment: Moment) -> None:
        self.campaign, self._moment = campaign, moment
        self.show_result(blocks)

    def _save(self, ending: str, write: Callable[[Campaign, Path, Progress], None]) -> None:
        if (campaign := self.campaign) is None:
            return
        first, alone = campaign.summaries[0].path, len(campaign.summaries) == 1
        suggestion = beside(first if alone else first.with_name("campaign"), ending)
        if (path := choose_output(self, "Save", suggestion)) is not None:
            self.run(
                f"Writing {path.name}",
                one_moment(self._moment)(lambda progress: write(campaign, path, progress)),
                lambda _: self.tell_written(path),
            )

    def _hand_law_over(self) -> None:
        if self.campaign:
            self.law_chosen.emit(AnalysisResult(self.campaign, single=False).to_dict())


def _preview(campaign: Campaign, progress: Progress) -> list[Block]:
    """Return the report's own contents, but for its many small figures."""
    from rig.results.report.contents import (
        contents_of,  # matplotlib loads slowly: off the window's thread
    )

    contents = contents_of(campaign)
    blocks: list[Block] = [Words(contents.title, "title"), Words(contents.simulated, "warning")]
    for done, section in enumerate(contents.sections):
        progress(done, len(contents.sections))
        charts = section.charts if section.in_preview else []
        own: list[Block] = [Words(statement) for statement in section.statements]
        own += [Words(warning, "warning") for warning in section.warnings]
        own += [Words(section.remark, "muted")] if section.remark else []
        for chart in charts:
            own += [Figure(chart.encoded("png", FIGURE_DPI)), Words(chart.caption, "muted")]
        own += section.shown_sheets
        blocks += [Words(section.title, "heading"), *own] if own else []
    return blocks


def _write_report(campaign: Campaign, path: Path, progress: Progress) -> None:
    from rig.results.report import write_report

    with drawing:
        write_report(campaign, path, overwrite=True, progress=progress)


def _write_figures(campaign: Campaign, folder: Path, progress: Progress) -> None:
    from rig.results.report import save_figures

    with drawing:
        save_figures(campaign, folder, overwrite=True, progress=progress)


def _write_numbers(campaign: Campaign, path: Path, progress: Progress) -> None:
    write_json(path, AnalysisResult(campaign, single=False).to_dict())
