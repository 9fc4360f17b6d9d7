"""Writing a recording as CSV, xlsx and numbered images."""

from pathlib import Path

from gui.common.outputs import beside, choose_output
from gui.replay.page import RECORDINGS
from gui.tools.parts.document import Words
from gui.tools.parts.files import FileList
from gui.tools.parts.form import Folded, OptionsForm
from gui.tools.parts.tool import Tool
from gui.tools.report import CHOICES
from rig.errors import InputError
from rig.options import Option, whole_number
from rig.results.export import FORMATS, ExportOptions, export_recording
from rig.results.export.folder import Exported
from rig.results.fits.reading.files import is_recording
from rig.results.sheets.sheet import Sheet
from rig.results.summary import Choices

_OPTIONS = (
    Option("csv", "Every row of every table.", kind="flag", default=True),
    Option("xlsx", "One workbook; long tables thinned.", kind="flag", default=True),
    Option("images", "The stored pictures, numbered.", kind="flag", default=True),
    Option("samples", "The raw samples, if there are any.", kind="flag", default=True),
    Option("decimal_comma", "With semicolons between fields.", kind="flag"),
    Option("xlsx_rows", "Longer sheets are thinned.", whole_number, default=100_000),
)


class ExportTool(Tool):
    def __init__(self) -> None:
        purpose = "Write a recording's tables and pictures into a folder, for other programs."
        super().__init__("Export a recording", purpose, "Export…")
        self.add_files("Recording", FileList(RECORDINGS, single=True))
        self.options, self.choices = (self.watch(OptionsForm(each)) for each in (_OPTIONS, CHOICES))
        self.form.addWidget(self.options)
        self.form.addWidget(Folded("Analysis", self.choices))

    def begin(self) -> None:
        [path], values = self.chosen_files("a recording"), self.options.values()
        formats = tuple(name for name in FORMATS if values.pop(name))
        if not formats:
            raise InputError("Tick at least one of CSV, xlsx and images.")
        options, choices = ExportOptions(formats, **values), Choices(**self.choices.values())
        if (folder := choose_output(self, "Export into", beside(path, "_export"))) is not None:
            self.run(
                f"Exporting {path.name}",
                lambda progress: export_recording(
                    path, folder, options, choices, overwrite=True, progress=progress
                ),
                self._show,
            )

    def reads(self, path: Path) -> bool:
        return is_recording(path)

    def _show(self, done: Exported) -> None:
        files = Sheet("Written", (), [[path.name] for path in done.files])
        self.show_result([*(Words(note, "warning") for note in done.notes), files])
        self.tell_written(done.folder)
