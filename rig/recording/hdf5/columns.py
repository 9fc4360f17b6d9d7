"""A group of one-dimensional datasets that grow together."""

import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from rig.recording.hdf5.layout import TEXT, link_name, storable
from rig.recording.stored import join
from rig.records import Columns
from rig.records.tables import Column

# No call into h5py moves more rows than this, so that none keeps other threads waiting.
ROWS_PER_CALL = 1 << 17


def read_rows(dataset: h5py.Dataset, start: int, stop: int) -> NDArray[Any]:
    source = dataset.asstr(errors="replace") if dataset.dtype.kind == "O" else dataset
    values: NDArray[Any] = source[start:stop]
    return values


def _checksum(values: NDArray[Any]) -> int:
    """Sum the bits of a column. The sums of its parts add up, however it is split."""
    if values.dtype.kind == "O":
        return sum(zlib.crc32(text.encode()) for text in values)
    return int(np.add.reduce(values.view("u4"), dtype="u4"))


class ColumnWriter:
    """Gathers rows, writes them in bulk, and remembers what the file should hold."""

    def __init__(
        self, parent: h5py.Group, name: str, columns: Mapping[str, Column], chunk: int
    ) -> None:
        if name not in parent:
            group = parent.create_group(name, track_order=True)
            for key, column in columns.items():
                _create(group, link_name(key), column, chunk)
        self._group_name = parent[name].name
        self._datasets = {key: parent[name][link_name(key)] for key in columns}
        self._dtypes = {key: dataset.dtype for key, dataset in self._datasets.items()}
        self._pending: list[Columns] = []
        self._written = self.length = len(next(iter(self._datasets.values())))
        self._sums = self._read_sums(self._datasets)

    def add(self, columns: Columns) -> None:
        """Take contiguous columns of the stored types."""
        if count := len(next(iter(columns.values()))):
            self._pending.append(columns)
            self.length += count

    def add_row(self, values: Mapping[str, object]) -> None:
        row = {k: storable(v) if isinstance(v, str) else v for k, v in values.items()}
        self.add({key: np.array([row[key]], dtype) for key, dtype in self._dtypes.items()})

    def write(self) -> Columns | None:
        """Write what was gathered, and return it."""
        if not self._pending:
            return None
        joined = {}
        for key, dataset in self._datasets.items():
            parts = [columns[key] for columns in self._pending]
            values = np.concatenate(parts) if self._dtypes[key].kind == "O" else join(parts)
            dataset.id.set_extent((self.length,))
            for start in range(0, len(values), ROWS_PER_CALL):
                _write(dataset, self._written + start, values[start : start + ROWS_PER_CALL])
            self._sums[key] = (self._sums[key] + _checksum(values)) % 2**32
            joined[key] = values
        self._pending, self._written = [], self.length
        return joined

    def written_rows(self, start: int) -> Columns:
        return {key: read_rows(data, start, self._written) for key, data in self._datasets.items()}

    def matches(self, file: h5py.File) -> bool:
        """Read the closed file back, and compare it with what was written."""
        datasets = {key: file[self._group_name][link_name(key)] for key in self._datasets}
        lengths = {len(dataset) for dataset in datasets.values()}
        return lengths == {self.length} and self._read_sums(datasets) == self._sums

    def _read_sums(self, datasets: Mapping[str, h5py.Dataset]) -> dict[str, int]:
        return {
            key: sum(map(_checksum, self._blocks(dataset))) % 2**32
            for key, dataset in datasets.items()
        }

    def _blocks(self, dataset: h5py.Dataset) -> Iterator[NDArray[Any]]:
        for start in range(0, self.length, ROWS_PER_CALL):
            yield read_rows(dataset, start, start + ROWS_PER_CALL)


def _create(group: h5py.Group, name: str, column: Column, chunk: int) -> None:
    text = column.dtype == TEXT
    dataset = group.create_dataset(
        name,
        shape=(0,),
        maxshape=(None,),
        chunks=(chunk,),
        dtype=h5py.string_dtype() if text else column.dtype,
        fill_time=None if text else "never",
    )
    dataset.attrs["units"] = storable(column.units)
    dataset.attrs["description"] = column.meaning


def _write(dataset: h5py.Dataset, start: int, values: NDArray[Any]) -> None:
    # Slice assignment does the same at several times the cost.
    space = dataset.id.get_space()
    space.select_hyperslab((start,), values.shape)
    dataset.id.write(h5py.h5s.create_simple(values.shape), space, values)
