"""What a recording stores beyond the engine's records, and the checks on the way in."""

import dataclasses
import math
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rig.records import (
    TABLES,
    Checkpoint,
    Ending,
    Event,
    Header,
    Loop,
    Picture,
    PictureSource,
    Record,
    Rows,
    StepStart,
    TableName,
)
from rig.records.tables import Column

CAMERAS: tuple[PictureSource, ...] = get_args(PictureSource)
_SCALARS: dict[object, type] = {int: int, float: float, bool: bool}


@dataclass(frozen=True)
class Revision:
    """A later opinion on a test. Its crack rows stand in for the originals of the same cycles."""

    name: str
    created: str  # ISO 8601 in UTC
    note: str = ""
    crack: Rows | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)  # anything that JSON can hold
    photograph: NDArray[np.uint8] | None = None  # the bytes of a picture's file

    @property
    def is_correction(self) -> bool:
        """A correction holds for good. Of the other revisions, an analysis takes only one."""
        return "correction" in self.settings


@dataclass(frozen=True)
class PackedPicture:
    """A picture as the file holds it, so that copying one needs no compression."""

    camera: str
    facts: Mapping[str, float]  # its row of the index: cycle, time, number, force, displacement
    shape: tuple[int, ...]
    dtype: str
    chunk: NDArray[np.uint8]
    checksum: int | None = None  # of its pixels; format 1 has none


Stored = Record | PackedPicture | Revision


def interrupted(time: float, reason: str) -> Ending:
    return Ending(time, "interrupted", reason)


def with_test_id(header: Header) -> Header:
    return header if header.test_id else dataclasses.replace(header, test_id=uuid.uuid4().hex)


def table_columns(header: Header) -> dict[TableName, dict[str, Column]]:
    """Return the columns of each table, with the further channels of this recording."""
    extra = {
        name: Column("f4", unit, "further channel")
        for name, unit in header.extra_channels.items()
        if name not in TABLES["samples"]
    }
    return {**TABLES, "samples": TABLES["samples"] | extra}


def size_of(record: object) -> int:
    """Return roughly the bytes of memory that a record holds."""
    if isinstance(record, Rows):
        return sum(getattr(column, "nbytes", 0) + 120 for column in record.columns.values())
    if isinstance(record, Loop):
        return 500 + 3 * getattr(record.time, "nbytes", 0)
    if isinstance(record, Picture):
        return 500 + getattr(record.image, "nbytes", 0)
    return 300 + (len(record.state) if isinstance(record, Checkpoint) else 0)


def checked(record: object, tables: Mapping[TableName, Mapping[str, Column]]) -> Record:
    """Return the record in the stored types. Raise ValueError if the file could not hold it."""
    try:
        if isinstance(record, Rows):
            return _checked_rows(record, tables[record.table])
        if isinstance(record, Checkpoint) and isinstance(record.state, str):
            return record
        if not isinstance(record, StepStart | Loop | Picture | Event | Ending):
            raise ValueError("it is no record")
        values: dict[str, Any] = {}
        for item in dataclasses.fields(record):
            value = getattr(record, item.name)
            if isinstance(record, Loop) and item.name in TABLES["samples"]:
                value = np.ascontiguousarray(value, "f8")
                if value.shape != (len(record.time),):
                    raise ValueError("its arrays differ in length")
            elif item.name == "image":
                if value.ndim not in (2, 3) or not value.size or value.dtype.kind not in "iuf":
                    raise ValueError(f"its image is {value.dtype} of shape {value.shape}")
            else:
                value = _SCALARS.get(item.type, str)(value)
                if item.type is int:
                    np.int64(value)
            values[item.name] = value
        if values.get("camera", "crack") not in CAMERAS:
            raise ValueError(f"there is no camera {values['camera']!r}")
        return type(record)(**values)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise ValueError(f"a {type(record).__name__} cannot be stored: {error}") from None


def _checked_rows(rows: Rows, declared: Mapping[str, Column]) -> Rows:
    if unknown := rows.columns.keys() - declared.keys():
        raise ValueError(f"the {rows.table} table has no column {min(unknown)!r}")
    shape = (len(rows),)
    columns = {}
    for name, column in declared.items():
        given = rows.columns.get(name)
        if given is None:
            given = not_measured(column.dtype, len(rows))
        columns[name] = np.ascontiguousarray(given, column.dtype)
        if columns[name].shape != shape:
            raise ValueError("its columns differ in length")
    return Rows(rows.table, columns)


def not_measured(dtype: DTypeLike, count: int) -> NDArray[Any]:
    """Return the rows of a column that has no values: NaN, 0 or empty text."""
    return np.full(count, {"f": math.nan, "O": ""}.get(np.dtype(dtype).kind, 0), dtype)


def join(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Concatenate contiguous columns of one type.

    NumPy would give up the GIL for each part, and then wait for a busy engine to return it.
    """
    if len(parts) == 1:
        return parts[0]
    return np.frombuffer(b"".join([part.data for part in parts]), parts[0].dtype)
