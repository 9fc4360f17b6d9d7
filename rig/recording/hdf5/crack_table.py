"""The crack table, with the readings that were struck out during the test."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from rig.recording.hdf5.table import CorrectValues, Table
from rig.records import TABLES, CrackFlag
from rig.records.readings import KEY_COLUMNS, reading_keys


class CrackTable(Table):
    """A stored row never changes, so an event strikes it out, and its flag is set on reading."""

    def __init__(
        self,
        path: Path,
        group: h5py.Group,
        overview: h5py.Group | None,
        struck_out: Callable[[], list[float]],
        correct: CorrectValues | None = None,
    ) -> None:
        super().__init__(path, group, overview, TABLES["crack"], correct=correct)
        self._read_struck_out = struck_out

    @cached_property
    def _struck_out(self) -> list[float]:
        return self._read_struck_out()

    def _rows(self, name: str, start: int, stop: int) -> NDArray[Any]:
        values = super()._rows(name, start, stop)
        if name != "flags" or not self._struck_out:
            return values
        read = super()._rows
        keys = reading_keys({column: read(column, start, stop) for column in KEY_COLUMNS})
        struck = np.isin(keys, self._struck_out)
        return np.where(struck, values | np.uint32(CrackFlag.STRUCK_OUT), values)
