"""Decode a journal's routine entries in bulk: a few rows and a checkpoint, four times a second.

Three weeks make seven million of them. Entries whose rows are described alike are read as one
array, and of their checkpoints only the last is decoded.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig.recording.stored import Stored
from rig.records import Rows, TableName
from rig.records.codec import aligned, decode, split

_LARGEST_ENTRY, _BATCH_BYTES = 1 << 14, 4 << 20
_FEWEST = 16  # entries, below which one by one is quicker
_MOST_LAYOUTS = 256
# A quotation mark inside a text is escaped, so no text can hold these.
_CHECKPOINT, _NEXT_RECORD = b'["Checkpoint",', b'}],["'


@dataclass(frozen=True, eq=False)
class _EntryLayout:
    dtype: np.dtype[Any]  # of one entry's arrays, each named "table/column"
    tables: dict[TableName, list[str]]


class RoutineEntries:
    def __init__(self) -> None:
        self._layouts: dict[bytes, _EntryLayout] = {}
        self._taken: list[tuple[_EntryLayout, bytes, bytes]] = []
        self._size = 0

    @property
    def full(self) -> bool:
        return self._size > _BATCH_BYTES

    def take(self, payload: bytes) -> bool:
        """Keep an entry for `records`, or return False if it is no routine one."""
        if len(payload) > _LARGEST_ENTRY:
            return False
        try:
            description, arrays = split(payload)
            head, found, checkpoint = description.partition(_CHECKPOINT)
            if not found or _NEXT_RECORD in checkpoint:
                return False
            layout = self._layouts.get(head) or self._learn(head, payload)
        except ValueError:
            return False
        if layout is None or layout.dtype.itemsize != len(arrays):
            return False
        self._taken.append((layout, arrays, payload))
        self._size += len(payload)
        return True

    def _learn(self, head: bytes, payload: bytes) -> _EntryLayout | None:
        if head.count(b"}],") != head.count(b'["Rows",'):
            return None
        names, formats, offsets, size = [], [], [], 0
        tables: dict[TableName, list[str]] = {}
        for rows in decode(payload)[:-1]:
            if not isinstance(rows, Rows) or rows.table in tables or not len(rows):
                return None
            tables[rows.table] = list(rows.columns)
            for name, column in rows.columns.items():
                names.append(f"{rows.table}/{name}")
                formats.append((column.dtype, column.shape))
                offsets.append(size)
                size += aligned(column.nbytes)
        if len(self._layouts) >= _MOST_LAYOUTS:
            self._layouts.clear()
        fields: Any = {"names": names, "formats": formats, "offsets": offsets, "itemsize": size}
        self._layouts[head] = _EntryLayout(np.dtype(fields), tables)
        return self._layouts[head]

    def records(self) -> list[Stored]:
        """Return what the entries that were taken add up to, and forget them."""
        taken, self._taken, self._size = self._taken, [], 0
        if len(taken) < _FEWEST:
            return [record for *_, payload in taken for record in decode(payload)]
        alike: dict[_EntryLayout, list[int]] = {}
        for place, (layout, *_) in enumerate(taken):
            if layout.tables:
                alike.setdefault(layout, []).append(place)
        parts: dict[TableName, list[Rows]] = {}
        order: dict[TableName, list[NDArray[np.int64]]] = {}
        for layout, places in alike.items():
            block = np.frombuffer(b"".join([taken[place][1] for place in places]), layout.dtype)
            for table, names in layout.tables.items():
                rows = Rows(table, {name: block[f"{table}/{name}"].ravel() for name in names})
                parts.setdefault(table, []).append(rows)
                order.setdefault(table, []).append(np.repeat(places, len(rows) // len(places)))
        records: list[Stored] = []
        for table, own in parts.items():
            indexes = np.concatenate(order[table]).argsort(kind="stable")
            columns = Rows.joined(own).columns
            records.append(Rows(table, {name: column[indexes] for name, column in columns.items()}))
        return [*records, decode(taken[-1][2])[-1]]
