"""The Import tool."""

import tempfile
from pathlib import Path
from typing import Any

import rig
from gui.common import Progress, run_task, show_error
from gui.common.outputs import beside, choose_output
from gui.tools.importing.columns import ColumnsForm
from gui.tools.importing.plot import PreviewPlot
from gui.tools.importing.preview import preview_blocks, summary_blocks
from gui.tools.importing.profile import ProfileChoice
from gui.tools.importing.specimen import SpecimenChoice
from gui.tools.parts.files import FileList
from gui.tools.parts.form import SEPARATOR, Folded, OptionsForm
from gui.tools.parts.tool import Tool
from rig.errors import InputError
from rig.io.importing import ImportSummary, parse_options
from rig.io.importing.options import COLUMN_OPTIONS, PARSERS, UNIT_OPTIONS
from rig.io.importing.preview import ImportPreview, preview_import
from rig.io.importing.profiles import PER_TEST, load_profile
from rig.options import READING, Option
from rig.results.fits.reading.files import is_recording
from vision import EDGES

EXPORTS = "Exports (*.csv *.txt *.dat *.tsv *.xlsx *.xls *.lvm *.tdms);;All files (*)"
REPLAY, REPORT = "Replay", "Report"
_SEPARATORS = {"comma": ",", "semicolon": ";", "\t": "tab", "\\t": "tab", " ": "space"}


def _typed(name: str, hint: str) -> Option:
    """Return an option that is checked at its field, and passed on as it was typed."""

    def checked(text: str) -> str:
        PARSERS[name](text)
        return text

    return Option(name, hint, checked)


_WHICH = Option("which_specimen", "If the file holds several.")
_SIGNAL = (
    _typed("zero", "Unloaded, such as 0.4 mm."),
    _typed("sample_rate", "For a file with no time: 100 Hz."),
    _typed("threshold", "Of a turn: 0.2 mm, or 5 N."),
    Option("refine", "Estimate between the samples.", kind="flag"),
    Option("broke", "The specimen failed at the end.", kind="flag"),
)
_MERGED = (
    Option("temperature", "A log to merge.", kind="file"),
    _typed("temperature_offset", "The time of its first row."),
    Option("crack", "A table of crack lengths.", kind="file"),
    Option("crack_length", "Its columns: left; right.", several=True),
    Option("crack_unit", "As in the table."),
    Option("images", "A folder of crack pictures.", kind="folder"),
    _typed("images_every", "1000 cycles, or 30 s."),
    _typed("images_start", "By default one spacing."),
    _typed("pixel_size", "From the specimen's width."),
    Option("left_edge", "Where it is in the pictures.", choices=EDGES),
    _typed("roi", "x0,y0,x1,y1 in pixels."),
)


class ImportTool(Tool):
    def __init__(self) -> None:
        purpose = (
            "Drop another machine's export here: text, a workbook or a LabVIEW file. You see which "
            "columns, units and cycles are taken before anything is written."
        )
        super().__init__("Import an export", purpose, "Import…")
        self.preview: ImportPreview | None = None
        self.written: Path | None = None
        self._asked: object = None
        self._filling = False  # the forms are half changed
        self._files = self.add_files("File", FileList(EXPORTS, single=True))
        self._files.changed.connect(self._new_file)
        self.columns, self.specimen = ColumnsForm(), SpecimenChoice()
        self.signal, self.merged, self.reading = map(OptionsForm, (_SIGNAL, _MERGED, READING))
        self.profile, self.which, self.plot = ProfileChoice(), OptionsForm([_WHICH]), PreviewPlot()
        self.profile.chosen.connect(self._use_profile)
        self.profile.save_asked.connect(self._save_profile)
        self.result.body.insertWidget(1, self.plot, 1)
        self.add_heading("Profile of the machine")
        self.form.addWidget(self.profile)
        self.add_heading("Columns and units")
        self.form.addWidget(self.columns)
        self.form.addWidget(self.which)
        self.add_heading("Specimen")
        self.form.addWidget(self.specimen)
        self.form.addWidget(Folded("Zero and cycles", self.signal))
        self.form.addWidget(Folded("Temperature, cracks and pictures", self.merged))
        self.form.addWidget(Folded("How the file is read", self.reading))
        self.columns.changed.connect(self._look)
        self.specimen.changed.connect(self._look)
        for form in (self.which, self.signal, self.merged, self.reading):
            form.committed.connect(self._look)
        self.add_output(REPLAY, lambda: self.replay_requested.emit(self.written), "primary")
        self.add_output(REPORT, lambda: self.report_requested.emit(self.written))

    def reads(self, path: Path) -> bool:
        return super().reads(path) and not is_recording(path)

    def offered(self, text: str) -> bool:
        return self.written is not None

    def begin(self) -> None:
        [path], options, plan = self.chosen_files("a file"), self._options(), self.specimen.plan()
        if (out := choose_output(self, "Import into", beside(path, ".h5"), [path])) is None:
            return

        plan_file = self.specimen.plan_file

        def work(progress: Progress) -> ImportSummary:
            with tempfile.TemporaryDirectory() as folder:
                (plan_path := Path(folder, "specimen.toml")).write_text(plan, encoding="utf-8")
                whole = options | {"plan": plan_file or (plan_path if plan else None)}
                return rig.import_file(path, out, overwrite=True, progress=progress, **whole)

        self._asked = path, options, plan
        self.run(f"Importing {path.name}", work, self._show_summary)

    def _options(self) -> dict[str, Any]:
        options: dict[str, Any] = {
            COLUMN_OPTIONS[r]: names for r, names in self.columns.columns.items()
        }
        units = {UNIT_OPTIONS[role]: unit for role, unit in self.columns.units.items()}
        options["specimen"] = self.which.values()[_WHICH.name]
        return options | units | self.signal.values() | self.merged.values() | self.reading.values()

    def _new_file(self) -> None:
        self.preview = self._asked = None
        self._filling = True
        self.which.fill({_WHICH.name: ""})
        self._filling = False
        if self.profile.active:
            self._use_profile(self.profile.active)
        else:
            self.columns.reset()
            self._look()

    def _use_profile(self, name: str) -> None:
        try:
            options = load_profile(name) if name else {}
        except (InputError, OSError) as error:
            show_error(self, error, "The profile cannot be used")
            return
        parsed, self._filling = parse_options(options), True
        self.columns.fill(parsed.columns, parsed.units)
        options["crack_length"] = f"{SEPARATOR} ".join(parsed.columns.get("crack", ()))
        options["roi"] = ",".join(map(str, parsed.roi or ()))
        options["separator"] = _SEPARATORS.get(parsed.read.separator, parsed.read.separator)
        for form in (self.signal, self.merged, self.reading):
            form.fill({key: options.get(key, "") for key in form.editors if key not in PER_TEST})
        self._filling = False
        self._look()

    def _save_profile(self) -> None:
        try:
            if self.profile.keep(self._options()):
                self.notice.tell(f"Saved the profile {self.profile.active}.")
        except (InputError, OSError) as error:
            show_error(self, error, "The profile was not saved")

    def _look(self) -> None:
        """Show what would be taken. Only the answer to the newest question counts."""
        if self._filling:
            return
        try:
            [path], options = self.chosen_files("a file"), self._options()
        except InputError:
            return  # the field says why
        try:
            plan = self.specimen.plan()
        except InputError:
            plan = ""  # it is still being typed
        if (path, options, plan) == self._asked:
            return
        self._asked = asked = path, options, plan

        def show(preview: ImportPreview) -> None:
            if self._asked is asked:
                self.preview, self.written = preview, None
                self.columns.show_preview(preview)
                self.plot.show_preview(preview)
                self.clear_result()
                self.document.show_blocks(preview_blocks(preview))

        def work(progress: Progress) -> ImportPreview:
            return preview_import(path, plan, parse_options(options), progress)

        run_task(self, f"Reading {path.name}", work, show)

    def _show_summary(self, summary: ImportSummary) -> None:
        self.written = summary.recording
        self.show_result(summary_blocks(summary))
        self.notice.tell(f"Saved as {summary.recording.name}.")
