"""Predicting a life from a law that is typed in, or that was fitted."""

import math
from pathlib import Path

from PySide6.QtWidgets import QWidget

from analysis import Estimate
from gui.common import Progress
from gui.common.widgets import column
from gui.tools.fits import FIGURE, Result, drawing, result_blocks, save_chart
from gui.tools.parts.document import FIGURE_DPI, Block, Figure, Words
from gui.tools.parts.form import Folded, OptionsForm, narrow_combo
from gui.tools.parts.tool import Tool
from rig.home import home_folder
from rig.results.digits import estimate_text
from rig.results.fits.catalogue.life import LIFE_CRITERIA, LIFE_OPTIONS, UNDER_A_HISTORY
from rig.results.fits.declaration import files_named
from rig.results.fits.life import predict_life
from rig.results.fits.life_limits import UNRELIABLE
from rig.results.fits.writing import write_json


class LifeTool(Tool):
    def __init__(self) -> None:
        purpose = (
            "Type a law's constants, or choose a result that was saved from Fit or Report. "
            "Both of those also have a button that brings their law here."
        )
        super().__init__("Predict a life", purpose, "Predict")
        self.criterion = narrow_combo()
        self.criterion.addItems([criterion.title for criterion in LIFE_CRITERIA])
        self.form.addWidget(self.criterion)
        self._forms: dict[str, list[OptionsForm]] = {}
        self._panels: dict[str, QWidget] = {}
        for criterion in LIFE_CRITERIA:
            usual, rare = self._forms[criterion.title] = [
                self.watch(OptionsForm(options)) for options in (criterion.usual, criterion.rare)
            ]
            self._panels[criterion.title] = panel = QWidget()
            layout = column(panel, 0, 8)
            layout.addWidget(usual)
            if rare.editors:
                layout.addWidget(Folded(criterion.more, rare))
            self.form.addWidget(panel)
        self._result: Result = {}
        self._sources: list[Path] = []
        self.add_output(FIGURE, self._save_figure)
        self.criterion.currentIndexChanged.connect(self._choose)
        self._choose()

    def fill(self, values: dict[str, object]) -> None:
        for form in self._forms[self.criterion.currentText()]:
            form.fill({name: value for name, value in values.items() if name in form.editors})

    def use_law(self, law: Result) -> None:
        """Take the result of a fit or of an analysis whole, with its uncertainty and its range."""
        kind = law.get("fit", "paris")
        [criterion] = (each for each in LIFE_CRITERIA if kind in each.fits)
        grows = "flaw" in {option.name for option in criterion.usual}
        if not (grows and self._under_a_history):
            self.criterion.setCurrentText(criterion.title)
        path = home_folder("window") / f"last-{kind}.json"
        write_json(path, law)
        self.fill({"law": path})
        if grows:
            self._forms[UNDER_A_HISTORY][0].fill({"law": path})

    def use_history(self, path: Path, column: str) -> None:
        self.criterion.setCurrentText(UNDER_A_HISTORY)
        self.fill({"history": path, "column": column})

    @property
    def _under_a_history(self) -> bool:
        return self.criterion.currentText() == UNDER_A_HISTORY

    def begin(self) -> None:
        usual, rare = self._forms[self.criterion.currentText()]
        values = usual.values() | rare.values()
        self._sources = files_named(LIFE_OPTIONS, values)

        def work(progress: Progress) -> tuple[Result, list[Block]]:
            return (result := predict_life(values)), _blocks_of(result)

        self.run("Predicting", work, lambda done: self._show(*done))

    def _choose(self) -> None:
        for title, panel in self._panels.items():
            panel.setVisible(title == self.criterion.currentText())
        self.buttons[FIGURE].setVisible(self._under_a_history)
        self.clear_result()

    def _show(self, result: Result, blocks: list[Block]) -> None:
        self._result = result
        self.show_result(blocks)

    def _save_figure(self) -> None:
        from rig.results.histories.figures import damage_chart

        save_chart(self, lambda: damage_chart(self._result), self._sources, "_damage")


def _blocks_of(result: Result) -> list[Block]:
    unit = "passes" if "passes" in result else "cycles"
    life, ends = result[unit], result.get(f"{unit}_interval")
    headline = f"{life:,.{int(0 < life < 10)}f} {unit}" if math.isfinite(life) else "No end of life"
    blocks: list[Block] = [
        Words(estimate_text(Estimate(life, *ends), unit) if ends else headline, "title")
    ]
    findings = result_blocks(result)
    if result["warnings"] and result["warnings"][0].startswith(UNRELIABLE):
        blocks.append(findings.pop(0))  # the figure would push it out of sight
    if "damage" in result:
        from rig.results.histories.figures import damage_chart

        with drawing:
            blocks.append(Figure(damage_chart(result).encoded("png", FIGURE_DPI)))
    return [*blocks, *findings]
