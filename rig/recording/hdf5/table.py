"""A table of a recording, read only as far as it is asked for."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import h5py
import numpy as np
from numpy.typing import ArrayLike, NDArray

from rig.recording.hdf5.checksums import ChecksumReader, ReadRows, check_seal
from rig.recording.hdf5.columns import read_rows
from rig.recording.hdf5.layout import link_name, plain_name, reading
from rig.recording.hdf5.overview import read_extremes
from rig.recording.stored import not_measured
from rig.records import Columns
from rig.records.tables import Column

if TYPE_CHECKING:
    import pandas

Envelope = tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.float64]]
ReadColumn = Callable[[str], NDArray[Any]]
# Takes a column's name and stored values, and a way to read other columns at the same rows.
CorrectValues = Callable[[str, NDArray[Any], ReadColumn], NDArray[Any]]
_SEARCH_WIDTH = 16384  # the most values that one step of a search reads
_TAKE_BLOCK = 8192


class Table:
    """The columns of one table of a recording, such as `recording.cycles`.

    It behaves as a read-only dict from a column's name to a NumPy array, except that `len` gives
    the number of rows. Values are read when they are asked for, and are compared with their
    checksums: damage raises `rig.InputError`. Row numbers count from 0.

    >>> import rig
    >>> with rig.open_recording("demo.h5") as recording:
    ...     cycles = recording.cycles
    ...     print(len(cycles) == len(cycles["force_max"]), cycles.units("force_max"))
    ...     print(list(dict(cycles))[:3])
    True N
    ['cycle', 'time', 'step']
    """

    def __init__(
        self,
        path: Path,
        group: h5py.Group,
        overview: h5py.Group | None = None,
        declared: Mapping[str, Column] | None = None,
        *,
        check: bool = True,
        correct: CorrectValues | None = None,
    ) -> None:
        self._correct = correct
        self._path, self._group, self._overview, self._name = path, group, overview, group.name
        self._datasets: dict[str, h5py.Dataset] = {}
        self._readers: dict[tuple[str, int], ReadRows] = {}  # by column and rows in a block
        self._checksums = {1: ChecksumReader(group, self._name, enabled=check)}
        self.block_rows = self._checksums[1].block  # that share a checksum
        self._search_tops: dict[str, NDArray[Any]] = {}
        self._stored = tuple(plain_name(name) for name in group)
        # A column that is newer than the file reads as not measured.
        self._added = {n: c for n, c in (declared or {}).items() if c.added and n not in group}
        self.names: tuple[str, ...] = (*self._stored, *self._added)
        self._length = len(self._dataset(self.names[0]))

    def __len__(self) -> int:
        """Return the number of rows."""
        return self._length

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __getitem__(self, name: str) -> NDArray[Any]:
        """Read a whole column."""
        return self._rows(name, 0, self._length)

    def __repr__(self) -> str:
        return f"<Table {self._name}: {self._length:,} rows of {', '.join(self.names)}>"

    def keys(self) -> tuple[str, ...]:
        """Return the names of the columns."""
        return self.names

    def values(self) -> Iterator[NDArray[Any]]:
        """Read the columns one after the other."""
        return (self[name] for name in self.names)

    def items(self) -> Iterator[tuple[str, NDArray[Any]]]:
        """Read the columns one after the other, each with its name."""
        return zip(self.names, self.values(), strict=True)

    def get(self, name: str, default: Any = None) -> Any:
        """Read a whole column, or return `default` if there is none of this name."""
        return self[name] if name in self.names else default

    def to_pandas(self, columns: Iterable[str] | None = None) -> "pandas.DataFrame":
        """Read the table, or only some `columns`, into a DataFrame. This needs pandas.

        The frame's `attrs["units"]` has the unit of each column.

        >>> import rig
        >>> with rig.open_recording("demo.h5") as recording:
        ...     frame = recording.cycles.to_pandas(["cycle", "force_max"])
        >>> list(frame.columns), frame.attrs["units"]["force_max"]
        (['cycle', 'force_max'], 'N')
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas() needs pandas: pip install pandas") from error
        values = self.read(columns=columns)
        frame = pandas.DataFrame(values)
        frame.attrs["units"] = {name: self.units(name) for name in values}
        return frame

    def units(self, name: str) -> str:
        """Return the unit of a column, such as "N". A pure number has the unit "1"."""
        if name in self._added:
            return self._added[name].units
        dataset = self._dataset(name)
        with reading(self._path, dataset.name):
            check_seal(dataset)
            return str(dataset.attrs["units"])

    def read(
        self, start: int = 0, stop: int | None = None, columns: Iterable[str] | None = None
    ) -> Columns:
        """Read the rows that the slice start:stop would give, of all or some `columns`.

        >>> import rig
        >>> with rig.open_recording("demo.h5") as recording:
        ...     recording.cycles.read(0, 3, ["cycle"])
        {'cycle': array([1, 2, 3])}
        """
        start, stop, _ = slice(start, stop).indices(self._length)
        names = self.names if columns is None else columns
        return {name: self._rows(name, start, max(start, stop)) for name in names}

    def take(self, indexes: ArrayLike, columns: Iterable[str] | None = None) -> Columns:
        """Read rows in any order, with repeats. A negative index counts from the end.

        >>> import rig
        >>> with rig.open_recording("demo.h5") as recording:
        ...     recording.cycles.take([9, 0], ["cycle"])
        {'cycle': array([10,  1])}
        """
        wanted = np.asarray(indexes, np.int64).reshape(-1)
        if ((wanted < -self._length) | (wanted >= self._length)).any():
            raise IndexError(f"the table has {self._length} rows")
        rows, order = np.unique(wanted % max(self._length, 1), return_inverse=True)
        names = self.names if columns is None else columns
        return {name: self._points(name, rows)[order] for name in names}

    def _points(self, name: str, rows: NDArray[np.int64]) -> NDArray[Any]:
        if not len(rows):
            return self._rows(name, 0, 0)
        apart = (np.diff(rows) > _TAKE_BLOCK) | (np.diff(rows // (32 * _TAKE_BLOCK)) > 0)
        runs = np.split(rows, np.flatnonzero(apart) + 1)
        return np.concatenate([self._rows(name, int(r[0]), int(r[-1]) + 1)[r - r[0]] for r in runs])

    def search(self, column: str, value: float, side: Literal["left", "right"] = "left") -> int:
        """Return the first row that reaches `value`, in a column that never falls.

        With `side="right"`, return the first row that exceeds it, as `numpy.searchsorted` does.

        >>> import rig
        >>> with rig.open_recording("demo.h5") as recording:
        ...     recording.cycles.search("cycle", 70)
        69
        """
        self._rows(column, 0, 0)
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
        The time that this takes hardly depends on the length of the table, so use it to plot.

        >>> import rig
        >>> with rig.open_recording("demo.h5") as recording:
        ...     rows, low, high = recording.cycles.envelope("cycle", 0, 100, buckets=2)
        >>> rows.tolist(), high.tolist()
        ([0, 50], [50.0, 100.0])
        """
        if buckets < 1:
            raise ValueError("buckets must be 1 or more")
        self._rows(column, 0, 0)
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
        with reading(self._path, f"/overview{self._name}"):
            sizes = sorted(map(int, self._overview or ()))
            levels = {size: self._overview[str(size)] for size in sizes if self._overview}
            return {
                size: level
                for size, level in levels.items()
                if level.shape == (len(self._stored), self._length // size, 2)
            }

    def _extremes(self, column: str, size: int, first: int, last: int) -> NDArray[np.float64]:
        def ends(name: str) -> NDArray[np.float64]:
            return self._stored_extremes(name, size, first, last).reshape(-1)

        # A correction hardly changes within a block, so its ends stand for all its rows.
        values = self._correct(column, ends(column), ends) if self._correct else ends(column)
        return values.reshape(-1, 2)

    def _stored_extremes(self, column: str, size: int, first: int, last: int) -> NDArray[Any]:
        if column in self._added:
            blank = not_measured(self._added[column].dtype, 2 * (last - first))
            return blank.astype(np.float64).reshape(-1, 2)
        with reading(self._path, f"/overview{self._name}/{size}"):
            if (column, size) not in self._readers:
                level, link = self._levels[size], link_name(column)
                if size not in self._checksums:
                    self._checksums[size] = ChecksumReader(self._group, level.name)
                read = partial(read_extremes, level, self._stored.index(column))
                checked = self._checksums[size].covering(level, link, level.shape[1], read)
                self._readers[column, size] = checked
            return self._readers[column, size](first, last)

    def _rows(self, name: str, start: int, stop: int) -> NDArray[Any]:
        values = self._stored_rows(name, start, stop)
        if self._correct is None or not len(values):
            return values
        return self._correct(name, values, lambda other: self._stored_rows(other, start, stop))

    def _stored_rows(self, name: str, start: int, stop: int) -> NDArray[Any]:
        if name in self._added:
            return not_measured(self._added[name].dtype, stop - start)
        dataset = self._dataset(name)
        with reading(self._path, f"{self._name}/{name}"):
            if (name, 1) not in self._readers:
                read = partial(read_rows, dataset)
                checked = self._checksums[1].covering(dataset, link_name(name), len(dataset), read)
                self._readers[name, 1] = checked
            values = self._readers[name, 1](start, stop)
            if len(values) != stop - start:
                raise ValueError("it is shorter than its table")
        return values

    def _dataset(self, name: str) -> h5py.Dataset:
        if not self._group:
            raise ValueError(f"{self._path} was closed")
        if name not in self._datasets:
            if name not in self.names:
                raise KeyError(f"{self._name} has no column {name!r}")
            with reading(self._path, f"{self._name}/{name}"):
                self._datasets[name] = self._group[link_name(name)]
        return self._datasets[name]
