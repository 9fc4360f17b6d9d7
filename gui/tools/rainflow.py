"""Counting the cycles of a load history."""

from collections import deque
from pathlib import Path

from analysis.life.rainflow import RainflowCycles, gather
from gui.common import Progress
from gui.common.outputs import beside, choose_output
from gui.tools.fits import FIGURE, LIFE, drawing, save_chart
from gui.tools.parts.document import FIGURE_DPI, Block, Figure, Words
from gui.tools.parts.files import FileList
from gui.tools.parts.form import Folded, OptionsForm
from gui.tools.parts.tool import Tool
from rig.io.history import HistoryReader
from rig.io.tables import ReadOptions
from rig.options import READING
from rig.results.histories.counting import RangeTally, counted_parts, written_to
from rig.results.histories.options import RAINFLOW_OPTIONS

CYCLES = "Save cycles…"
_TABLES = "Tables (*.csv *.txt *.dat *.tsv *.xlsx *.lvm *.tdms);;All files (*)"


class RainflowTool(Tool):
    def __init__(self) -> None:
        purpose = (
            "Choose a table of levels, with or without times. Its cycles are counted by "
            "ASTM E1049. A history of strain can then be taken to Life."
        )
        super().__init__("Count a load history", purpose, "Count")
        self.cycles, self._unit = gather([]), ""
        self._files = self.add_files("History", FileList(_TABLES, single=True))
        self.options = self.watch(OptionsForm(RAINFLOW_OPTIONS))
        self.reading = self.watch(OptionsForm(READING))
        self.form.addWidget(self.options)
        self.form.addWidget(Folded("How the table is read", self.reading))
        self.add_output(CYCLES, self._save_cycles)
        self.add_output(FIGURE, self._save_figure)
        self.add_output(LIFE, self._hand_over)

    def begin(self) -> None:
        [path], values = self.chosen_files("a table"), self.options.values()
        reading = ReadOptions(**self.reading.values())

        def work(progress: Progress) -> tuple[RainflowCycles, str, list[Block]]:
            from rig.results.histories.figures import count_chart

            reader = HistoryReader(path, values["column"], options=reading, progress=progress)
            cycles = gather(counted_parts(reader, values["repeating"]))
            with drawing:
                figure = Figure(count_chart(cycles, reader.unit).encoded("png", FIGURE_DPI))
            notes = [Words(note, "warning") for note in reader.notes]
            facts, ranges = RangeTally([cycles]).sheets(reader)
            return cycles, reader.unit, [*notes, facts, figure, ranges]

        self.run("Counting", work, lambda done: self._show(*done))

    def _show(self, cycles: RainflowCycles, unit: str, blocks: list[Block]) -> None:
        self.cycles, self._unit = cycles, unit
        self.show_result(blocks)

    def _save_cycles(self) -> None:
        sources, cycles = self._files.paths, self.cycles

        def write(path: Path) -> None:
            parts = (cycles[at : at + 10_000] for at in range(0, len(cycles), 10_000))
            deque(written_to(path, parts, self._unit), 0)

        if path := choose_output(self, "Save", beside(sources[0], "_cycles.csv"), sources):
            self.run("Saving", lambda _: write(path), lambda _: self.tell_written(path))

    def _save_figure(self) -> None:
        from rig.results.histories.figures import count_chart

        sources = self._files.paths
        save_chart(self, lambda: count_chart(self.cycles, self._unit), sources, "_rainflow")

    def _hand_over(self) -> None:
        self.history_chosen.emit(self._files.paths[0], self.options.values()["column"] or "")
