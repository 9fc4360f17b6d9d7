"""Fitting a law. Each form is made from its fit's declaration."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtWidgets import QWidget

from gui.common import Label, Progress
from gui.common.outputs import beside, choose_output
from gui.common.widgets import column
from gui.tools.parts.document import Block, Words
from gui.tools.parts.files import FileList
from gui.tools.parts.form import Folded, OptionsForm, narrow_combo
from gui.tools.parts.options import in_window_words
from gui.tools.parts.points_plot import PointsPlot
from gui.tools.parts.tool import Tool
from rig.results.fits import writing
from rig.results.fits.catalogue import FITS, TABLE_OPTIONS
from rig.results.fits.declaration import Fit
from rig.results.fits.reading.data import inputs_from
from rig.results.fits.sheets import fit_sheets

if TYPE_CHECKING:
    from rig.results.report.figures.canvas import ReportFigure

Result = dict[str, Any]
TABLES = "Tables and recordings (*.csv *.txt *.dat *.tsv *.xlsx *.h5 *.hdf5);;All files (*)"
SAVE, POINTS, FIGURE, LIFE = "Save result…", "Save points…", "Save figure…", "Predict a life"
_TEXTS = {f"Save {text.title}…": text for fit in FITS.values() for text in fit.outputs}
drawing = threading.Lock()  # matplotlib shares its fonts between all figures


class FitTool(Tool):
    def __init__(self) -> None:
        purpose = "Choose a fit, and add tables or recordings. Their rows are fitted together."
        super().__init__("Fit a law", purpose, "Fit")
        self.fitted: Result = {}
        self._forms: dict[str, OptionsForm] = {}
        self.choice = narrow_combo()
        for fit in FITS.values():
            self.choice.addItem(fit.title, fit.name)
        self.choice.setMaxVisibleItems(len(FITS))
        self._about = Label(role="muted", wrap=True)
        self.form.addWidget(self.choice)
        self.form.addWidget(self._about)
        self._files = self.add_files("Tables or recordings", FileList(TABLES, folders=True))
        self.form.addWidget(holder := QWidget())
        self._holder = column(holder)
        self.reading = self.watch(OptionsForm(TABLE_OPTIONS))
        self.form.addWidget(Folded("How the tables are read", self.reading))
        self.plot = PointsPlot()
        self.result.body.insertWidget(1, self.plot, 1)
        self.add_output(SAVE, lambda: self._save(".json", writing.write_json))
        self.add_output(POINTS, lambda: self._save("_points.csv", writing.write_points))
        self.add_output(FIGURE, self._save_figure)
        for label, text in _TEXTS.items():
            write = partial(writing.write_text, key=text.key)
            self.add_output(label, partial(self._save, text.suffix, write))
        self.add_output(LIFE, lambda: self.law_chosen.emit(self.fitted))
        self.choice.currentIndexChanged.connect(self._choose)
        self._choose()

    @property
    def fit(self) -> Fit:
        return FITS[self.choice.currentData()]

    @property
    def options(self) -> OptionsForm:
        return self._forms[self.fit.name]

    def begin(self) -> None:
        fit, values, reading = self.fit, self.options.values(), self.reading.values()
        paths = list(self._files.paths)

        def work(progress: Progress) -> tuple[Result, list[Block]]:
            result = fit.run(inputs_from(paths, reading, progress), values)
            return result, result_blocks(result)

        self.run("Fitting", work, lambda done: self._show(*done))

    def offered(self, text: str) -> bool:
        return text != LIFE or self.fit.predicts_life

    def _choose(self) -> None:
        fit = self.fit
        if fit.name not in self._forms:
            self._forms[fit.name] = self.watch(OptionsForm(fit.options))
            self._holder.addWidget(self.options)
        for form in self._forms.values():
            form.setVisible(form is self.options)
        self._about.setText(in_window_words(f"{fit.summary} {fit.columns_text}"))
        for label, text in _TEXTS.items():
            self.buttons[label].setVisible(text in fit.outputs)
        self.plot.hide()
        self.clear_result()

    def _show(self, result: Result, blocks: list[Block]) -> None:
        self.fitted = result
        self.plot.show_fit(result, self.fit.axes)
        self.show_result(blocks)

    def _save_figure(self) -> None:
        from rig.results.fits.figure import draw_fit

        draw = partial(draw_fit, self.fitted, self.fit.axes, self.fit.title)
        save_chart(self, draw, self._sources(), f"_{self.fit.name}")

    def _sources(self) -> list[Path]:
        return [*self._files.paths, *self.fit.named_files(self.options.values())]

    def _save(self, ending: str, write: Callable[[Path, Result], None]) -> None:
        result, sources = self.fitted, self._sources()
        suggestion = beside(sources[0] if sources else Path("fit"), f"_{result['fit']}{ending}")
        if (path := choose_output(self, "Save", suggestion, sources)) is not None:
            self.run("Saving", lambda _: write(path, result), lambda _: self.tell_written(path))


def save_chart(
    tool: Tool, draw: Callable[[], "ReportFigure"], sources: Sequence[Path], ending: str
) -> None:
    """Ask for a name, by default beside the first of the `sources`, and draw on a thread."""

    def write(path: Path) -> None:
        with drawing:
            writing.write_chart(path, draw())

    usual, *others = (f".{form}" for form in writing.FIGURE_FORMATS)
    suggestion = beside(sources[0] if sources else Path("fit"), ending + usual)
    if (path := choose_output(tool, "Save", suggestion, sources, others)) is not None:
        tool.run("Saving", lambda _: write(path), lambda _: tool.tell_written(path))


def result_blocks(result: Result) -> list[Block]:
    warnings = [Words(in_window_words(warning), "warning") for warning in result["warnings"]]
    return [*warnings, *fit_sheets(result)]
