"""CRC-32 checksums of all that a recording holds. They are checked whenever it is read.

HDF5 checks its own groups and attribute headers. It does not check data, text, or the index that
finds a chunk, and its Fletcher filter covers only the first. So the values themselves are summed:

- /checksums/<path> has a row for each block of rows of <path>, and a column for each column;
- an object with text has the attribute `checksum`.

Without the group /checksums, as in format 1, nothing is checked.
"""

import re
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

GROUP = "/checksums"
# Under 5 kB a column, for which zlib keeps the GIL: getting it back from a busy engine takes 5 ms.
BLOCK_ROWS = 512
_PAGE_BLOCKS = 1024  # of checksums, read or written at a time
_TEXT_ATTRIBUTES = (
    *("format", "software_version", "name", "started", "seed", "convention", "imported_from"),
    *("status", "reason", "units", "description", "columns", "created", "note"),
)
_SEALED_BYTES = re.compile(r"/checkpoint|/revisions/\d+/photograph")
ReadRows = Callable[[int, int], NDArray[Any]]


class ChecksumError(ValueError):
    """The message names the place in the file."""


def block_checksums(values: NDArray[Any], block: int, filled: int = 0, carry: int = 0) -> list[int]:
    """Sum rows by blocks. The first block has `filled` rows already, whose checksum is `carry`."""
    if not len(values):
        return []
    first, rest = block - filled, range(block - filled, len(values), block)
    if values.dtype.kind == "O":
        texts = [text.encode() + b"\0" for text in values]
        sums = [zlib.crc32(b"".join(texts[start : start + block])) for start in rest]
        return [zlib.crc32(b"".join(texts[:first]), carry), *sums]
    raw = np.ascontiguousarray(values).reshape(-1).view("u1").data
    size = len(raw) // len(values)
    sums = [zlib.crc32(raw[start * size : (start + block) * size]) for start in rest]
    return [zlib.crc32(raw[: first * size], carry), *sums]


class ChecksumWriter:
    """Keeps the checksums of a table, an overview or a stack of pictures, as it grows."""

    def __init__(
        self, owner: h5py.Group | h5py.Dataset, columns: Sequence[str], block: int = BLOCK_ROWS
    ) -> None:
        file, name, width = owner.file, GROUP + owner.name, len(columns)
        if name not in file:
            dataset = file.create_dataset(
                name, (0, width), "u4", maxshape=(None, width), chunks=(64, width)
            )
            # Text of a fixed length lies in the header, which HDF5 does check.
            names = np.array([column.encode() for column in columns], "S")
            dataset.attrs.update(names=names, block=block, rows=0)
            describe(dataset, units="CRC-32")
        self._dataset, self._block = file[name], block
        self._rows = self._written_rows = int(self._dataset.attrs["rows"])
        self._first = self._rows // block  # the block with which the pending checksums begin
        self._pending: list[list[int]] = self._dataset[self._first :].T.tolist()

    def add(self, columns: Sequence[NDArray[Any]]) -> None:
        filled = self._rows % self._block
        for pending, values in zip(self._pending, columns, strict=True):
            pending += block_checksums(values, self._block, filled, pending.pop() if filled else 0)
        self._rows += len(columns[0])
        if len(self._pending[0]) > _PAGE_BLOCKS:
            self.write()

    def add_block(self, checksum: int) -> None:
        """Take the ready checksum of a whole block of a single column."""
        self._pending[0].append(checksum)
        self._rows += self._block

    def write(self) -> None:
        if self._rows == self._written_rows:
            return
        self._dataset.resize(self._first + len(self._pending[0]), axis=0)
        self._dataset[self._first :] = np.array(self._pending, "u4").T
        self._dataset.attrs.modify("rows", self._rows)
        whole = self._rows // self._block - self._first
        self._pending = [pending[whole:] for pending in self._pending]
        self._first, self._written_rows = self._first + whole, self._rows


class ChecksumReader:
    """Reads the rows of a table, an overview or a stack of pictures, and checks them."""

    def __init__(self, parent: h5py.Group, name: str, *, enabled: bool = True) -> None:
        self._name = name
        self._pages: dict[int, NDArray[np.uint32]] = {}
        self._columns: dict[str, int] = {}
        self.rows: int | None = None
        self.block = BLOCK_ROWS
        if enabled and GROUP + name in parent:
            self._dataset = parent[GROUP + name]
            attributes = self._dataset.attrs
            self.rows, self.block = int(attributes["rows"]), int(attributes["block"])
            self._columns = {text.decode(): n for n, text in enumerate(attributes["names"])}

    def covering(self, dataset: h5py.Dataset, column: str, length: int, read: ReadRows) -> ReadRows:
        """Wrap the function that reads rows of a column, so that it raises ChecksumError."""
        # A dataset with no `checksum` was put there by another program.
        if self.rows is None or column not in self._columns or "checksum" not in dataset.attrs:
            return read
        block, index = self.block, self._columns[column]
        # The two lengths differ in a file that was never closed.
        end = length if length == self.rows else min(length, self.rows) // block * block

        def read_checked(start: int, stop: int) -> NDArray[Any]:
            if start >= min(stop, end):
                return read(start, stop)
            first, last = start - start % block, min(stop + -stop % block, end)
            values = read(first, max(last, stop))
            found = block_checksums(values[: last - first], block)
            stored = self._stored(index, first // block, -(-last // block))
            if found != stored:
                same = [one == other for one, other in zip(found, stored, strict=False)]
                row = first + [*same, False].index(False) * block
                raise ChecksumError(self._describe(column, row, min(row + block, length) - 1))
            return values[start - first : stop - first]

        return read_checked

    def _stored(self, index: int, first: int, last: int) -> list[int]:
        sums: list[int] = []
        for start in range(first - first % _PAGE_BLOCKS, last, _PAGE_BLOCKS):
            if start not in self._pages:
                self._pages[start] = self._dataset[start : start + _PAGE_BLOCKS]
            sums += self._pages[start][max(first - start, 0) : last - start, index].tolist()
        return sums

    def _describe(self, column: str, first: int, last: int) -> str:
        if self.block == 1:
            return f"picture {first:,} of {self._name} does not match its checksum"
        return f"rows {first:,} to {last:,} of {self._name}/{column} do not match their checksum"


def seal(item: h5py.Group | h5py.Dataset) -> None:
    """Store the checksum of an object's text. Call it after each change to that text."""
    item.attrs.modify("checksum", np.uint32(_text_checksum(item)))


def describe(dataset: h5py.Dataset, **texts: str) -> None:
    """Give a new column its text attributes and seal it, without the cost of reading them."""
    space, kind = h5py.h5s.create(h5py.h5s.SCALAR), h5py.string_dtype()
    values = {name: np.array(texts[name], kind) for name in _TEXT_ATTRIBUTES if name in texts}
    checksum = np.array(_joined_checksum([texts[name] for name in values]), "u4")
    for name, value in {**values, "checksum": checksum}.items():
        stored_type = h5py.h5t.py_create(value.dtype, logical=True)
        h5py.h5a.create(dataset.id, name.encode(), stored_type, space).write(value)


def check_seal(item: h5py.Group | h5py.Dataset) -> None:
    sealed = "checksum" in item.attrs
    if sealed and item.attrs["checksum"] != _text_checksum(item) and GROUP in item.file:
        place = "the attributes of the root" if item.name == "/" else f"the text of {item.name}"
        raise ChecksumError(f"the checksum does not match {place}")


def _text_checksum(item: h5py.Group | h5py.Dataset) -> int:
    attributes = item.attrs
    present = set(attributes)
    values = [attributes[name] for name in _TEXT_ATTRIBUTES if name in present]
    checksum = _joined_checksum([str(t) for v in values for t in np.ravel(np.array(v, object))])
    if isinstance(item, h5py.Dataset) and (not item.shape or _SEALED_BYTES.fullmatch(item.name)):
        checksum = zlib.crc32(bytes(item[()]), checksum)
    return checksum


def _joined_checksum(texts: Sequence[str]) -> int:
    return zlib.crc32("\0".join(texts).encode("utf-8", "surrogatepass"))
