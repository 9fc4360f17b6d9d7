"""A table of a recording, read only as far as it is asked for."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from rig.recording.hdf5.columns import read_rows
from rig.recording.hdf5.layout import link_name, plain_name, reading
from rig.records import Columns

Envelope = tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.float64]]
_SEARCH_WIDTH = 16384  # the most values that one step of a search reads
_TAKE_BLOCK = 8192


class Table:
    def __init__(self, path: Path, group: h5py.Group, overview: h5py.Group | None = None) -> None:
        self._path, self._group, self._overview = path, group, overview
        self._datasets: dict[str, h5py.Dataset] = {}
        self._search_tops: dict[str, NDArray[Any]] = {}
        self.names: tuple[str, ...] = tuple(plain_name(name) for name in group)
        self._length = len(self._dataset(self.names[0]))

    def __len__(self) -> int:
        return self._length

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __getitem__(self, name: str) -> NDArray[Any]:
        """Read a whole column."""
        return self._rows(name, 0, self._length)

    def units(self, name: str) -> str:
        return str(self._dataset(name).attrs["units"])

    def read(
        self, start: int = 0, stop: int | None = None, columns: Iterable[str] | None = None
    ) -> Columns:
        """Read the rows that the slice start:stop would give."""
        start, stop, _ = slice(start, stop).indices(self._length)
        names = self.names if columns is None else columns
        return {name: self._rows(name, start, max(start, stop)) for name in names}

    def take(self, indexes: ArrayLike, columns: Iterable[str] | None = None) -> Columns:
        """Read rows in any order, with repeats. A negative index counts from the end."""
        wanted = np.asarray(indexes, np.int64).reshape(-1)
        if ((wanted < -self._length) | (wanted >= self._length)).any():
            raise IndexError(f"the table has {self._length} rows")
        rows, order = np.unique(wanted % max(self._length, 1), return_inverse=True)
        names = self.names if columns is None else columns
        return {name: self._points(name, rows)[order] for name in names}

    def _points(self, name: str, rows: NDArray[np.int64]) -> NDArray[Any]:
        dataset = self._dataset(name)
        if not len(rows):
            return self._rows(name, 0, 0)
        if rows[-1] - rows[0] < _TAKE_BLOCK + 256 * len(rows) or dataset.dtype.kind == "O":
            runs = np.split(rows, np.flatnonzero(np.diff(rows // (32 * _TAKE_BLOCK))) + 1)
            return np.concatenate([self._rows(name, r[0], r[-1] + 1)[r - r[0]] for r in runs])
        values = np.empty(len(rows), dataset.dtype)
        with reading(self._path):
            space = dataset.id.get_space()
            space.select_elements(rows[:, None])
            dataset.id.read(h5py.h5s.create_simple(values.shape), space, values)
        return values

    def search(self, column: str, value: float, side: Literal["left", "right"] = "left") -> int:
        """Do what numpy.searchsorted does, on a column that never falls."""
        self._dataset(column)
        start, stop = 0, self._length
        while True:
            sizes = [1, *(size for size in self._levels if size < stop - start)]
            size = next((s for s in sizes if (stop - start) // s <= _SEARCH_WIDTH), sizes[-1])
            if stop - start < self._length:
                highs = self._highs(column, size, start, stop)
            elif (highs := self._search_tops.get(column, np.empty(0))).size == 0:
                highs = self._search_tops[column] = self._highs(column, size, start, stop)
            reached = highs >= value if side == "left" else highs > value
            block = int(reached.argmax()) if reached.any() else len(highs)
            start += block * size
            if size == 1:
                return start
            stop = min(start + size, stop)

    def _highs(self, column: str, size: int, start: int, stop: int) -> NDArray[Any]:
        if size == 1:
            return self._rows(column, start, stop)
        return self._extremes(column, size, start // size, stop // size)[:, 1]

    def envelope(self, column: str, start: int, stop: int | None, buckets: int) -> Envelope:
        """Split the rows start:stop into at most `buckets` runs of about equal length.

        Return each run's first row, and its exact minimum and maximum. NaN is ignored.
        """
        if buckets < 1:
            raise ValueError("buckets must be 1 or more")
        self._dataset(column)
        start, stop, _ = slice(start, stop).indices(self._length)
        if stop <= start:
            return np.empty(0, np.int64), np.empty(0), np.empty(0)
        sizes = [size for size in self._levels if size * buckets <= stop - start]
        pieces = self._pieces(column, start, stop, sizes)
        rows, low, high = (np.concatenate(part) for part in zip(*pieces, strict=True))
        edges = start + np.arange(min(buckets, stop - start)) * max((stop - start) / buckets, 1)
        firsts = np.unique(np.searchsorted(rows, edges.astype(np.int64)))
        firsts = firsts[firsts < len(rows)]
        low, high = np.fmin.reduceat(low, firsts), np.fmax.reduceat(high, firsts)
        return rows[firsts], low.astype(np.float64), high.astype(np.float64)

    def _pieces(self, column: str, start: int, stop: int, sizes: Sequence[int]) -> list[Envelope]:
        """Cover the rows with the coarsest blocks that fit, and the ragged ends with finer ones."""
        if stop <= start:
            return []
        if not sizes or stop - start <= _TAKE_BLOCK:
            values = self._rows(column, start, stop)
            return [(np.arange(start, stop), values, values)]
        *finer, size = sizes
        first, last = -(-start // size), stop // size
        if last <= first:
            return self._pieces(column, start, stop, finer)
        extremes = self._extremes(column, size, first, last)
        return [
            *self._pieces(column, start, first * size, finer),
            (np.arange(first, last) * size, extremes[:, 0], extremes[:, 1]),
            *self._pieces(column, last * size, stop, finer),
        ]

    @cached_property
    def _levels(self) -> dict[int, h5py.Dataset]:
        """The overviews by rising block size, less any that another program's edit outdated."""
        with reading(self._path):
            sizes = sorted(map(int, self._overview or ()))
            levels = {size: self._overview[str(size)] for size in sizes if self._overview}
            return {
                size: level
                for size, level in levels.items()
                if level.shape == (len(self.names), self._length // size, 2)
            }

    def _extremes(self, column: str, size: int, first: int, last: int) -> NDArray[np.float64]:
        with reading(self._path):
            extremes: NDArray[np.float64] = self._levels[size][self.names.index(column), first:last]
        return extremes

    def _rows(self, name: str, start: int, stop: int) -> NDArray[Any]:
        dataset = self._dataset(name)
        with reading(self._path):
            values = read_rows(dataset, start, stop)
            if len(values) != stop - start:
                raise ValueError(f"{dataset.name} is shorter than its table")
        return values

    def _dataset(self, name: str) -> h5py.Dataset:
        if not self._group:
            raise ValueError(f"{self._path} was closed")
        if name not in self._datasets:
            if name not in self.names:
                raise KeyError(f"{self._group.name} has no column {name!r}")
            with reading(self._path):
                self._datasets[name] = self._group[link_name(name)]
        return self._datasets[name]
