"""Records as bytes: compressed JSON that describes them, then their arrays.

Nothing is pickled. The journal, a revision's patch and the link to the window all use it.
"""

import dataclasses
import json
import math
import struct
import zlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig import records
from rig.errors import RecordingError

_LENGTH = struct.Struct("<I")
_MAX_DESCRIPTION = 1 << 28
_ARRAY_KINDS = "biufU"
_ALIGNMENT = 8
_SCALARS = (str, int, float)
_RECORD_TYPES: dict[str, type] = {
    name: kind
    for name in records.__all__
    if isinstance(kind := getattr(records, name), type) and dataclasses.is_dataclass(kind)
}


def encode(value: object) -> bytes:
    """Encode dataclasses, arrays, mappings, lists, tuples, sets and JSON's scalars."""
    return b"".join(encode_parts(value))


def encode_parts(
    value: object, max_description: int = _MAX_DESCRIPTION
) -> list[bytes | memoryview]:
    """Encode without copying the arrays. The parts, joined, are what `encode` gives."""
    arrays: list[NDArray[Any]] = []
    description = json.dumps(_describe(value, arrays), separators=(",", ":")).encode()
    if len(description) > max_description:
        raise RecordingError(f"A description of {len(description):,} bytes is too long.")
    text = zlib.compress(description, 1)
    parts: list[bytes | memoryview] = [_LENGTH.pack(len(text)), text]
    parts.append(bytes(-(_LENGTH.size + len(text)) % _ALIGNMENT))
    for array in arrays:
        if array.size:
            raw = np.ascontiguousarray(array).reshape(-1).view("u1")
            parts += [raw.data, bytes(-array.nbytes % _ALIGNMENT)]
    return parts


def _describe(value: object, arrays: list[NDArray[Any]]) -> object:
    """Return JSON in which each list begins with a tag that says what it stands for."""
    if isinstance(value, np.ndarray) and value.dtype.kind in _ARRAY_KINDS:
        arrays.append(value)
        return ["array", value.dtype.str, *value.shape]
    if value is None or isinstance(value, _SCALARS):
        return value
    if isinstance(value, Mapping):
        if all(isinstance(key, str) for key in value):
            return {key: _describe(item, arrays) for key, item in value.items()}
        return ["dict", *(_describe(pair, arrays) for pair in value.items())]
    if isinstance(value, list | tuple | frozenset | set):
        tag = next(kind for kind in (list, tuple, frozenset, set) if isinstance(value, kind))
        return [tag.__name__, *(_describe(item, arrays) for item in value)]
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value) if field.init)
        return [type(value).__name__, {n: _describe(getattr(value, n), arrays) for n in names}]
    if isinstance(value, np.bool_ | np.integer | np.floating):
        return value.item()
    raise TypeError(f"a {type(value).__name__} cannot be encoded")


def decode(
    data: bytes | bytearray,
    types: Iterable[type] = (),
    *,
    max_description: int = _MAX_DESCRIPTION,
    copy: bool = False,
) -> Any:
    """Turn the payload of a journal entry, or anything else from `encode`, back into objects.

    Only the records and the dataclasses in `types` are ever built. The JSON may unpack to at most
    `max_description` bytes. Arrays are views of `data`, unless `copy` is true.
    Raise RecordingError if the bytes are anything else.

    >>> from rig.records import Event
    >>> decode(encode([Event(12.5, 50, "note", "Grips tightened.")]))[0].message
    'Grips tightened.'
    """
    try:
        text, start = _description(data, max_description)
        known = _RECORD_TYPES | {kind.__name__: kind for kind in types}
        return _Builder(data, start, known, copy).build(json.loads(text))
    except (
        struct.error,
        zlib.error,
        ArithmeticError,
        LookupError,
        RecursionError,
        SyntaxError,
        TypeError,
        ValueError,
    ) as error:
        raise RecordingError(f"These bytes are not encoded records: {error!r}.") from None


def split(data: bytes) -> tuple[bytes, bytes]:
    """Return the JSON, and the arrays that follow it, each padded to its `aligned` size."""
    try:
        text, start = _description(data, _MAX_DESCRIPTION)
    except (struct.error, zlib.error) as error:
        raise RecordingError(f"These bytes are not encoded records: {error!r}.") from None
    return text, data[aligned(start) :]


def aligned(size: int) -> int:
    return size + -size % _ALIGNMENT


def _description(data: bytes | bytearray, most: int) -> tuple[bytes, int]:
    end = _LENGTH.size + _LENGTH.unpack_from(data)[0]
    return zlib.decompressobj().decompress(data[_LENGTH.size : end], most), end


class _Builder:
    def __init__(
        self, data: bytes | bytearray, offset: int, known: Mapping[str, type], copy: bool
    ) -> None:
        self._data, self._offset, self._known, self._copy = data, offset, known, copy

    def build(self, node: object) -> object:
        if isinstance(node, dict):
            return {key: self.build(item) for key, item in node.items()}
        if not isinstance(node, list):
            return node
        tag, *items = node
        if tag == "array":
            return self._array(np.dtype(items[0]), items[1:])
        if tag in self._known:
            return self._known[tag](**{k: self.build(v) for k, v in dict(items[0]).items()})
        containers = {"list": list, "tuple": tuple, "dict": dict, "set": set}
        container: type = frozenset if tag == "frozenset" else containers[tag]
        return container(self.build(item) for item in items)

    def _array(self, dtype: np.dtype[Any], shape: list[int]) -> NDArray[Any]:
        if dtype.kind not in _ARRAY_KINDS or min(shape, default=0) < 0:
            raise ValueError(f"an array of {dtype} and shape {shape}")
        self._offset = aligned(self._offset)
        array = np.frombuffer(self._data, dtype, math.prod(shape), self._offset)
        self._offset += array.nbytes
        return (array.copy() if self._copy else array).reshape(shape)
