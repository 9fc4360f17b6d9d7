"""Finding a recording's crack readings, and their pictures, by the keys that tell them apart."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rig.records import Columns, PictureSource
from rig.records.readings import HELD_STEPS

if TYPE_CHECKING:
    from rig.recording import Recording


class ReadingIndex:
    def __init__(self, recording: "Recording") -> None:
        self._recording = recording

    @cached_property
    def held(self) -> Columns:
        """The `row`, `cycle` and `time` of each reading under a held load."""
        table, steps = self._recording.crack, self._recording.steps
        numbers = [start.number for start in steps if start.kind in HELD_STEPS]
        first = table.search("step", min(numbers)) if numbers and len(table) else len(table)
        stop = table.search("step", max(numbers), "right") if first < len(table) else first
        clock = table.read(first, stop, ["held_time"])["held_time"]
        rows = first + np.flatnonzero(np.isfinite(clock))
        return {"row": rows, **table.take(rows, ["cycle", "time"])}

    def row_of(self, key: float) -> int | None:
        held, table = self.held, self._recording.crack
        if key < 0:
            return next(iter(held["row"][held["time"] == -key].tolist()), None)
        row = table.search("cycle", key) if key and len(table) else len(table)
        found = key in table.read(row, row + 1, ["cycle"])["cycle"] and row not in held["row"]
        return row if found else None

    def next_held(self, time: float) -> tuple[int, float]:
        """Return the row and the time of the first reading under a held load after `time`."""
        held = self.held
        place = int(np.searchsorted(held["time"], time, "right"))
        if place == len(held["row"]):
            return len(self._recording.crack), math.inf
        return int(held["row"][place]), float(held["time"][place])

    def picture_keys(self, camera: PictureSource = "crack") -> NDArray[np.float64]:
        """Return the key of each stored picture's reading; 0 for a spare picture of a held load."""
        pictures, held = self._recording.pictures(camera), self.held
        keys = np.asarray(pictures.cycle, float)
        if not (len(held["row"]) and len(keys)):
            return keys
        time = pictures.time
        before = np.maximum(np.searchsorted(held["time"], time, "right") - 1, 0)
        in_hold = (held["time"][before] <= time) & (held["cycle"][before] == keys)
        return np.where(in_hold, np.where(held["time"][before] == time, -time, 0.0), keys)
