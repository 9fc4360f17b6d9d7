"""Cycles as the machine counted or stored them."""

from collections.abc import Iterable, Iterator

import numpy as np

from analysis import CycleBatch
from rig.errors import InputError
from rig.importing.cycles.survey import FEWEST_LOOP_ROWS, Found, Survey, chosen, openness
from rig.importing.reading.rows import joined
from rig.importing.spool import Block
from rig.importing.summary import Tally

MOST_CYCLE_ROWS = 2_000_000


class CountedCycles:
    """Rows with one cycle number and step are a cycle, if the signal comes back to its start."""

    def __init__(self, survey: Survey) -> None:
        self.incomplete = Tally()
        self._survey = survey
        self._usual_rows = 0.0

    def find(self, blocks: Iterable[Block]) -> Iterator[Found]:
        rest: list[Block] = []
        for block in blocks:
            block = joined([*rest, block])
            starts = _starts(block)
            if found := self._cycles(block, starts[:-1], starts[1:]):
                yield found
            rest = [{name: column[starts[-1] :] for name, column in block.items()}]
            if len(rest[0]["time"]) > MOST_CYCLE_ROWS:
                raise InputError(
                    f"The counter stays at {block['cycle'][-1]:.0f} for over {MOST_CYCLE_ROWS:,} "
                    "rows. Give --cycle none to find the cycles in the signal."
                )
        for block in rest:
            if found := self._cycles(block, np.array([0]), np.array([len(block["time"])]), True):
                yield found

    def _cycles(
        self,
        block: Block,
        start: np.typing.NDArray[np.intp],
        end: np.typing.NDArray[np.intp],
        last: bool = False,
    ) -> Found | None:
        if not len(start):
            return None
        time, cycle = block["time"], block["cycle"]
        batch = CycleBatch(time, block["force"], block["displacement"], start, end)
        rows = end - start
        if not last:
            # Where the next cycle follows at once, its start gives the period exactly.
            follows = time[end] - time[end - 1] <= 3 * batch.period / rows
            batch.period = np.where(follows, time[end] - time[start], batch.period)
        usual, self._usual_rows = self._usual_rows, float(rows[-1])
        if not last:
            usual = float(np.median(rows))
        whole = self._closed(batch) if (usual or rows[0]) >= FEWEST_LOOP_ROWS else rows > 1
        if last:
            # Half a sine that starts at its mean comes back too.
            whole &= (rows > 0.9 * usual - 1) | self._ends_at_valley(batch)
        counted = np.isfinite(cycle[start])
        first = f"cycle {cycle[start[(counted & ~whole).argmax()]]:.0f}"
        self.incomplete.add(int((counted & ~whole).sum()), first)
        whole &= counted
        if not whole.any():
            return None
        return Found(chosen(batch, whole), cycle[start[whole]], block["step"][start[whole]])

    def _closed(self, batch: CycleBatch) -> np.typing.NDArray[np.bool_]:
        rows = batch.end - batch.start
        allowed = 0.25 + np.pi / rows
        travel, travel_gap = openness(batch.displacement, batch)
        load, load_gap = openness(batch.force, batch)
        loaded = load > self._survey.smallest_turn("force")
        if not self._survey.span("displacement"):
            return loaded & (load_gap < allowed) & (rows > 2)
        moved = loaded | (travel > self._survey.smallest_turn("displacement"))
        # Under force control creep leaves the displacement open; at a break it never turns.
        closed = (travel_gap < allowed) | ((load_gap < allowed) & (travel_gap < 0.8))
        return moved & closed & (rows > 3)

    def _ends_at_valley(self, batch: CycleBatch) -> bool:
        """Whether a last cycle has the usual shape although it has fewer rows."""
        return bool(self._survey.span("force")) and bool(
            np.ptp(batch.force) > 0.9 * self._survey.span("force")
        )


def _starts(block: Block) -> np.typing.NDArray[np.intp]:
    changes = np.zeros(len(block["time"]), bool)
    changes[0] = True
    for name in ("cycle", "step"):
        key = np.nan_to_num(block[name], nan=-1)
        changes[1:] |= key[1:] != key[:-1]
    # Rows with no number belong to no cycle, and need not wait for the next block.
    changes[-1] |= np.isnan(block["cycle"][-1])
    return np.flatnonzero(changes)
