"""From an import's displacement, which is stored as read, to the specimen's extension."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rig.records import Columns, Event

if TYPE_CHECKING:
    from rig.recording import Recording

_KIND = "origin"
_MESSAGE = "The specimen is unloaded at {zero!r} mm, and stretches as the displacement {way}."
_WORDS = re.compile(r"unloaded at (-?[\d.]+(?:e[-+]\d+)?) mm.* (rises|falls)")


@dataclass(frozen=True)
class Origin:
    zero: float = 0.0  # mm
    sign: float = 1.0

    def extension(self, displacement: ArrayLike) -> NDArray[np.float64]:
        return np.asarray((np.asarray(displacement, float) - self.zero) * self.sign, float)

    def extended(self, cycles: Columns) -> Columns:
        """Return rows of the cycles table with extensions in place of their displacements."""
        names = "displacement_max", "displacement_min"
        ends = [self.extension(cycles[name]) for name in names][:: int(self.sign)]
        moved = dict(zip(names, ends, strict=True))
        if "permanent_set" in cycles:
            moved["permanent_set"] = self.extension(cycles["permanent_set"])
        return {**cycles, **moved}

    def event(self) -> Event:
        way = "rises" if self.sign > 0 else "falls"
        return Event(0.0, 0, _KIND, _MESSAGE.format(zero=float(self.zero), way=way))


def origin_of(recording: "Recording") -> Origin:
    for event in recording.events if recording.header.imported_from else ():
        if event.kind == _KIND and (found := _WORDS.search(event.message)):
            return Origin(float(found[1]), 1.0 if found[2] == "rises" else -1.0)
    return Origin()
