"""The stored loops, signals and pictures that belong to a cycle."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from rig.live.media import small_loop
from rig.live.signals import SIGNAL_BUCKETS, Signals
from rig.live.snapshot import EARLIER_LOOPS
from rig.recording import Recording
from rig.records import TIP_CAMERAS, Loop, Picture, PictureSource
from rig.records.readings import is_measured_in

MAX_SAMPLES = 200_000  # that are read for one view
SHOWN_CYCLES = 4


class StoredMedia:
    """Each answer is the newest at or before the cycle, and the same object while it holds."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._loop = lru_cache(2 * EARLIER_LOOPS)(lambda index: small_loop(recording.loops[index]))
        self._loops = lru_cache(1)(lambda indexes: tuple(map(self._loop, indexes)))
        self._loop_signals = lru_cache(1)(self._signals_of)
        self._picture = lru_cache(4)(lambda camera, index: recording.pictures(camera)[index])
        kinds = recording.loops.kind
        self._indexes = np.flatnonzero(~np.isin(kinds, ("last-seconds", "unloading")))
        self._cycles = recording.loops.cycle[self._indexes]
        self._last_seconds = np.flatnonzero(kinds == "last-seconds")
        whole = np.flatnonzero(kinds == "cycle")
        self._landmarks = whole
        if len(whole) > EARLIER_LOOPS:
            cycles = recording.loops.cycle[whole]
            # Uneven shares miss the ends of equal steps, whose loops are fading.
            shares = (np.arange(EARLIER_LOOPS) + 0.37) / EARLIER_LOOPS
            wanted = cycles[0] + shares * (cycles[-1] - cycles[0])
            self._landmarks = np.unique(whole[np.searchsorted(cycles, wanted)])

    def picture(
        self, camera: PictureSource, cycle: int, before: float = math.inf
    ) -> Picture | None:
        """`before` is a time that divides the pictures of a held load, which share one cycle."""
        pictures = self._recording.pictures(camera)
        index = int(np.searchsorted(pictures.cycle, cycle, "right")) - 1
        if before < math.inf and len(pictures):
            index = min(index, int(np.searchsorted(pictures.time, before)) - 1)
        return self._picture(camera, index) if index >= 0 else None

    def crops(self, reading: Mapping[str, float], before: float) -> dict[str, Picture]:
        """Return each side's crop of exactly this reading."""
        if not reading:
            return {}
        cycle = int(reading["cycle"])
        newest = {side: self.picture(camera, cycle, before) for side, camera in TIP_CAMERAS.items()}
        return {
            side: crop for side, crop in newest.items() if crop and is_measured_in(reading, crop)
        }

    def loops(
        self, cycle: int, row: Mapping[str, float], step: float = math.inf
    ) -> tuple[Loop | None, tuple[Loop, ...]]:
        """Return the loop and earlier ones. `row` is the cycle's row, if there is one.

        Ramps share the number of the cycle before them, so `step` says which have come.
        """
        index = self._loop_index(cycle, step)
        if index is not None:
            earlier = self._landmarks[self._landmarks < index]
            return self._loop(index), self._loops(tuple(earlier.tolist()))
        signals = self._samples(row, 1)
        if signals is None:
            return None, ()
        arrays = signals.time, signals.force, signals.displacement
        return Loop(cycle, 0, *arrays, kind="cycle" if row else "ramp"), ()

    def signals(
        self, cycle: int, row: Mapping[str, float], at_end: bool, step: float = math.inf
    ) -> Signals | None:
        if at_end and len(self._last_seconds):
            return self._loop_signals(int(self._last_seconds[-1]))
        index = self._loop_index(cycle, step)
        return self._samples(row, SHOWN_CYCLES) or (
            None if index is None else self._loop_signals(index)
        )

    def _loop_index(self, cycle: int, step: float) -> int | None:
        place = int(np.searchsorted(self._cycles, cycle, "right")) - 1
        if step < math.inf:
            steps = self._recording.loops.step[self._indexes]
            place = min(place, int(np.searchsorted(steps, step, "right")) - 1)
        return int(self._indexes[place]) if place >= 0 else None

    def _signals_of(self, index: int) -> Signals | None:
        loop = self._recording.loops[index]
        return (
            Signals(loop.time, loop.force, loop.displacement).for_plot() if len(loop.time) else None
        )

    def _samples(self, row: Mapping[str, float], cycles: int) -> Signals | None:
        """Cut the cycles that end with `row`; or take all of a recording that has no cycles."""
        table = self._recording.samples
        start, stop = 0, len(table)
        if stop and row:
            period = 1 / row["frequency"] if row["frequency"] > 0 else math.nan
            if not math.isfinite(row["time"] + period):
                return None
            start = table.search("time", row["time"] - (cycles - 0.5) * period)
            stop = table.search("time", row["time"] + 0.51 * period, "right")
        if stop - start < 2:
            return None
        names = "time", "force", "displacement"
        if stop - start <= MAX_SAMPLES:
            return Signals(*table.read(start, stop, names).values()).for_plot()
        envelopes = (table.envelope(name, start, stop, SIGNAL_BUCKETS)[1:] for name in names)
        return Signals(*(np.column_stack(envelope).ravel() for envelope in envelopes))
