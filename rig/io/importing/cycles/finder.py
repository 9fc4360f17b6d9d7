"""Choose how to find the cycles of a file of samples, and measure them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import Literal

import numpy as np

from analysis import CycleBatch, CycleMeasures, measure_cycles
from rig.io.importing.cycles.counted import MAX_CYCLE_ROWS, CountedCycles
from rig.io.importing.cycles.survey import FEWEST_LOOP_ROWS, SIGNALS, Mask, SignalSurvey, jumped
from rig.io.importing.cycles.turning import LargeCycles, TurningCycles
from rig.io.importing.options import ImportOptions
from rig.io.importing.reading.rows import joined
from rig.io.importing.spool import Block, Floats, Spool
from rig.io.importing.summary import ImportSummary, Tally

MEASURES = tuple(field.name for field in fields(CycleMeasures))
SAMPLE_COLUMNS = ("time", "force", "displacement", "cycle", "step")
CYCLE_COLUMNS = ("cycle", "step", "first_row", "end_row", *MEASURES)
_NEED_A_LOOP = [
    name for name in MEASURES if name.startswith(("energy", "storage", "loss", "tan", "permanent"))
]
_BLOCK_ROWS = 65_536
_TRIAL_BLOCKS = 8  # spread over a long file, to choose the signal by
_COARSE_ROWS = 26  # below this, the polygon of a sine's loop is over 1 % too small


class Numbering:
    """Keeps a file's cycle numbers, but lets them start at 1 and never fall."""

    def __init__(self) -> None:
        self.restarts = Tally()
        self._offset = 0.0
        self._last: float | None = None

    def apply(self, numbers: Floats) -> Floats:
        if self._last is None:
            self._offset, self._last = max(0.0, 1 - numbers[0]), numbers[0]
        changes = np.diff(numbers, prepend=self._last)
        fell = changes < 0
        offsets = self._offset + np.cumsum(np.where(fell, np.maximum(numbers, 1) - changes, 0))
        self.restarts.add(int(fell.sum()), f"at cycle {(numbers + offsets)[fell.argmax()]:.0f}")
        self._offset, self._last = offsets[-1], numbers[-1]
        return np.asarray(numbers + offsets, float)

    def report(self, summary: ImportSummary) -> None:
        self.restarts.report(summary, "Places where the counter starts again and was continued")


class CycleFinder:
    """Measures with the displacement zeroed, and signed like the force; reports it as read."""

    def __init__(self, samples: Spool, survey: SignalSurvey, options: ImportOptions) -> None:
        self._samples, self._options, self._spikes = samples, options, Tally()
        self._survey = survey = self._without_spikes(survey)
        self._large: dict[str, LargeCycles | None] = {}
        self._sign = -1.0 if survey.opposed else 1.0
        self._zero = options.zero or 0.0
        self._method = self._choose_method()

    @property
    def opposed(self) -> bool:
        return self._survey.opposed

    @property
    def description(self) -> str:
        return "counter" if self._method == "counter" else f"turns of the {self._method}"

    def signals_of(self, cycles: Iterable[tuple[int, int]]) -> Iterator[Block]:
        """Yield the samples of each cycle, given in order by its first row and its end."""
        blocks, block, offset = self._blocks(), {"time": np.empty(0)}, 0
        for first, end in cycles:
            parts, every = [], (end - first) // MAX_CYCLE_ROWS + 1
            while True:
                if first < offset + len(block["time"]):
                    part = slice(max(first - offset, 0), end - offset, every)
                    parts.append({name: column[part].copy() for name, column in block.items()})
                if end <= offset + len(block["time"]):
                    break
                offset, block = offset + len(block["time"]), next(blocks)
            yield joined(parts)

    def all_signals(self) -> Block:
        """Return every sample that was searched, which must be few enough to hold."""
        return joined(list(self._blocks()) or [self._samples.read(0, 0)])

    def as_read(self, displacement: Floats) -> Floats:
        if "displacement" not in self._survey.low:
            return np.full(len(displacement), np.nan)
        return displacement * self._sign + self._zero

    def measure(self, cycles: Spool, summary: ImportSummary) -> None:
        search, numbering = self._search(self._method), Numbering()
        doubts: dict[str, Tally] = defaultdict(Tally)
        for found in search.find(self._blocks()):
            measures = measure_cycles(found.batch, refine=self._options.refine)
            values = {name: getattr(measures, name).copy() for name in MEASURES}
            numbers = numbering.apply(found.cycle)
            for doubt, cases in self._blank_unknowns(values, found.batch).items():
                doubts[doubt].add(int(cases.sum()), f"cycle {numbers[cases.argmax()]:.0f}")
            places = {"first_row": found.rows[:, 0], "end_row": found.rows[:, 1]}
            cycles.append({**values, **places, "cycle": numbers, "step": found.step})
        numbering.report(summary)
        for doubt, tally in doubts.items():
            tally.report(summary, doubt)
        self._spikes.report(summary, "Spikes far beyond all other rows, kept as samples only")
        search.incomplete.report(summary, "Ramps or parts of a cycle, kept as samples only")
        if isinstance(search, TurningCycles):
            search.hum.report(summary, "Small turns taken for hum (--threshold makes them cycles)")
            if len(cycles):
                search.gaps.report(summary, "Gaps in time, whose cycles are missing from the count")
            if len(cycles) and self._survey.span("cycle"):
                summary.warnings.append("The counter was not used: cycles are numbered from 1.")
        if 0 < len(self._samples) - 1 <= self._survey.span("cycle") and not len(cycles):
            summary.warnings.append(
                "Each row has a cycle number of its own, but the columns were read as samples. For "
                "a table of peaks give --force twice: the maximum, then the minimum or 'none'."
            )
        if self._survey.opposed and len(cycles):
            summary.warnings.append(
                "The displacement falls as the force rises. Energies take it with the other sign."
            )

    def _blank_unknowns(self, values: Block, batch: CycleBatch) -> dict[str, Mask]:
        """Set what these rows cannot tell to NaN, and return the cycles to warn of."""
        rows = batch.end - batch.start
        few = rows < FEWEST_LOOP_ROWS
        leaps = jumped(batch) if self._survey.jumps("displacement") else np.zeros_like(few)
        no_loop = few | leaps | ("displacement" not in self._survey.low)
        for name in _NEED_A_LOOP:
            values[name][no_loop] = np.nan
        if "time" not in self._survey.low:  # the rows' numbers stood in for it
            values["time"][:] = values["frequency"][:] = np.nan
        return {
            "Cycles with too few rows for a loop, and so no energies": few,
            "Cycles whose displacement jumps, and so have no energies": leaps,
            "Cycles whose loop runs backwards, as when the force channel lags": (
                values["energy_dissipated"] < -0.01 * np.abs(values["energy_loading"])
            ),
            f"Cycles of under {_COARSE_ROWS} rows (for a sine, --refine restores the loop area)": (
                ~no_loop & (rows < _COARSE_ROWS) & (not self._options.refine)
            ),
        }

    def _without_spikes(self, survey: SignalSurvey) -> SignalSurvey:
        """One wild reading would set the scale of every threshold, and hide all cycles."""
        if not (bounds := survey.spike_bounds()):
            return survey
        tame, done = SignalSurvey(bounds=bounds), 0
        for block in self._samples.blocks(_BLOCK_ROWS):
            spikes = tame.spikes(block)
            self._spikes.add(int(spikes.sum()), f"in row {done + spikes.argmax() + 1:,}")
            tame.add({name: column[~spikes] for name, column in block.items()})
            done += len(spikes)
        tame.low, tame.high = survey.low | tame.low, survey.high | tame.high
        return tame

    def _blocks(self, first: int = 0, stop: int | None = None) -> Iterator[Block]:
        for start in range(first, stop or len(self._samples), _BLOCK_ROWS):
            block = self._samples.read(start, start + _BLOCK_ROWS)
            if self._survey.bounds:
                block["force"][self._survey.spikes(block)] = np.nan
            if "time" not in self._survey.low:
                block["time"] = start + np.arange(float(len(block["time"])))
            if "displacement" not in self._survey.low:
                block["displacement"][:] = 0.0
            elif (self._zero, self._sign) != (0, 1):
                block["displacement"] = (block["displacement"] - self._zero) * self._sign
            if np.isnan(sum(block[name].sum() for name in SIGNALS)):
                whole = ~np.isnan(block["force"] + block["displacement"])
                block = {name: column[whole] for name, column in block.items()}
            if len(block["time"]):
                yield block

    def _search(
        self, method: Literal["counter", "force", "displacement"]
    ) -> CountedCycles | TurningCycles:
        if method == "counter":
            return CountedCycles(self._survey)
        threshold = self._options.threshold
        size = threshold[1] if threshold else None
        return TurningCycles(self._survey, method, size, self._large.get(method))

    def _choose_method(self) -> Literal["counter", "force", "displacement"]:
        if self._options.threshold:
            return self._options.threshold[0]
        counts = self._survey.span("cycle") > 0 or "stored" in self._survey.low
        if counts and next(self._search("counter").find(self._blocks()), None):
            return "counter"
        rows = len(self._samples)
        starts = np.linspace(0, rows - _BLOCK_ROWS, _TRIAL_BLOCKS).astype(int).tolist()
        spread = [(start, start + 1) for start in starts if rows > 2 * _TRIAL_BLOCKS * _BLOCK_ROWS]
        for stretches in (spread, [(0, rows)]):
            by_force, by_displacement = (
                self._try("force", stretches),
                self._try("displacement", stretches),
            )
            if max(by_force, by_displacement) > 2 * _TRIAL_BLOCKS:
                break
        # Displacement is the cleaner signal, unless it has jumps or too coarse a resolution.
        if self._survey.jumps("displacement") and by_force:
            return "force"
        return "force" if by_force > 1.2 * by_displacement else "displacement"

    def _try(self, by: Literal["force", "displacement"], stretches: list[tuple[int, int]]) -> int:
        """Count the cycles that a signal shows in these rows, and note the size of large ones."""
        count, sizes = 0, np.empty((2, 0))
        for stretch in stretches:
            search = TurningCycles(self._survey, by)
            for found in search.find(self._blocks(*stretch)):
                count += len(found.batch)
                sizes = np.hstack([sizes, [search.ranges(found.batch), found.batch.period]])
                sizes = sizes[:, np.argsort(sizes[0])[-1000:]]
        self._large[by] = LargeCycles.among(*sizes)
        return count
