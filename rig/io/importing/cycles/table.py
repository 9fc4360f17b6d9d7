"""The measured cycles of an import: looking them up, and turning them into records."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from analysis import CycleMeasures
from rig.errors import InputError
from rig.io.importing.cycles.finder import MEASURES, CycleFinder
from rig.io.importing.cycles.steps import find_steps
from rig.io.importing.spool import Block, Floats, Indexes, Spool
from rig.plan import Plan
from rig.recording.derive import cycle_rows
from rig.records import Loop, Rows

MAX_LOOPS = 1000  # evenly spread; the first cycles and the ends of steps come on top
MAX_LOOP_POINTS = 2000
CrackLengths = Callable[[Floats], tuple[Floats, Floats]]


class CycleTable:
    def __init__(self, cycles: Spool, steps_from_file: bool) -> None:
        self._cycles = cycles
        found = find_steps(cycles, steps_from_file)
        self.steps = [step for _, step in found]
        self._starts = np.array([index for index, _ in found], np.intp)
        self._numbers = np.array([step.number for step in self.steps], np.intp)

    def __len__(self) -> int:
        return len(self._cycles)

    @cached_property
    def has_time(self) -> bool:
        return len(self) > 0 and not np.isnan(self.span("time")[0])

    def rows_at(self, cycle: Floats) -> Block:
        """Return the last stored cycle up to each number, or else the first."""
        indexes = np.maximum(self._cycles.count_up_to("cycle", cycle) - 1, 0)
        return self._cycles.take(indexes) | {"step": self._step_of(indexes).astype(float)}

    def cycle_at(self, time: Floats) -> Floats:
        """Return the cycles done at each time, counting evenly between the stored ones."""
        if len(self) and not self.has_time:
            raise InputError("The export has no time to merge by. Give --sample-rate.")
        return np.floor(self._convert(time, "time", "cycle", before=0.0) + 1e-9)

    def time_at(self, cycle: Floats) -> Floats:
        return self._convert(cycle, "cycle", "time")

    def span(self, name: str) -> tuple[float, float]:
        first, last = self._cycles.take([0, len(self) - 1], [name])[name]
        return float(first), float(last)

    def rows(
        self, plan: Plan | None, lengths: CrackLengths, as_read: Callable[[Floats], Floats]
    ) -> Iterator[Rows]:
        done = 0
        for block in self._cycles.blocks():
            steps = self._step_of(done + np.arange(len(block["cycle"])))
            done += len(steps)
            measures = CycleMeasures(*(block[name] for name in MEASURES))
            rows = cycle_rows(plan, measures, block["cycle"], steps, *lengths(block["cycle"]))
            ends = [as_read(block[name]) for name in ("displacement_max", "displacement_min")]
            if (as_read(np.array([1.0])) < as_read(np.array([0.0]))).all():
                ends.reverse()
            rows["displacement_max"][:], rows["displacement_min"][:] = ends
            rows["permanent_set"][:] = as_read(block["permanent_set"])
            # Pressing a crack shut releases no energy, and peak strain is then the minimum.
            pressed = block["force_max"] < -0.25 * block["force_min"]
            rows["tearing_energy"][pressed] = rows["secant_modulus"][pressed] = np.nan
            yield rows

    def loops(self, finder: CycleFinder) -> Iterator[Loop]:
        """Read the scheduled cycles once more, now that their count and steps are known."""
        wanted = self._loop_schedule()
        rows = self._cycles.take(wanted, ("cycle", "first_row", "end_row"))
        places = zip(map(int, rows["first_row"]), map(int, rows["end_row"]), strict=True)
        for index, cycle, loop in zip(
            wanted, rows["cycle"], finder.signals_of(places), strict=True
        ):
            keep = thinned(loop["force"])
            yield Loop(
                int(cycle),
                int(self._step_of(index)),
                loop["time"][keep] if self.has_time else np.full(len(keep), np.nan),
                loop["force"][keep],
                finder.as_read(loop["displacement"][keep]),
            )

    def _loop_schedule(self) -> Indexes:
        count = len(self)
        every = next(
            m * 10**e for e in range(12) for m in (1, 2, 5) if count <= MAX_LOOPS * m * 10**e
        )
        spaced = np.round(10 ** np.arange(0, np.log10(count), 0.1)).astype(np.intp)
        starts = self._starts[:: len(self._starts) // MAX_LOOPS + 1]
        even = np.arange(every, count, every)
        ordinals = np.concatenate([even, spaced, starts, starts + 1, [count]])
        return np.unique(ordinals[ordinals > 0] - 1)

    def _step_of(self, indexes: ArrayLike) -> Indexes:
        return self._numbers[np.searchsorted(self._starts, np.asarray(indexes), "right") - 1]

    def _convert(
        self, values: Floats, known: str, wanted: str, before: float | None = None
    ) -> Floats:
        if not len(self):
            return np.full(len(values), np.nan if before is None else before)
        counts = self._cycles.count_up_to(known, values)
        around = np.unique(np.clip([counts - 1, counts], 0, len(self) - 1))
        rows = self._cycles.take(around)
        return np.asarray(np.interp(values, rows[known], rows[wanted], left=before), float)


def thinned(force: Floats) -> Indexes:
    """Return the indexes of at most MAX_LOOP_POINTS samples, and of the extremes."""
    even = np.arange(0, len(force), (len(force) - 1) // MAX_LOOP_POINTS + 1)
    return np.union1d(even, [force.argmax(), force.argmin(), len(force) - 1])
