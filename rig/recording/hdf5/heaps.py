"""Check the heaps in which HDF5 keeps text.

They have no checksum, and the library loops for ever on one that is partly zeroed, which is just
what a power cut leaves. The layout is the "global heap" of the HDF5 file format specification.
"""

import struct
from pathlib import Path
from typing import BinaryIO

_SIGNATURE = b"GCOL\x01\0\0\0"
_HEAD = struct.Struct("<H6xQ")  # of an object: its index and size; the heap's own size lies alike
_BLOCK = 1 << 20


def heaps_are_sound(path: Path, *, whole_file: bool) -> bool:
    """Check every heap, or only those at the file's start, which hold its header."""
    with path.open("rb") as file:
        for start in range(0, path.stat().st_size if whole_file else 1, _BLOCK):
            file.seek(start)
            block = file.read(_BLOCK + len(_SIGNATURE) - 1)
            found = -1
            while (found := block.find(_SIGNATURE, found + 1)) >= 0:
                if not _is_sound(file, start + found):
                    return False
    return True


def _is_sound(file: BinaryIO, start: int) -> bool:
    file.seek(start)
    head = file.read(_HEAD.size)
    end = start + int.from_bytes(head[8:], "little")
    while end - file.tell() >= _HEAD.size and len(head := file.read(_HEAD.size)) == _HEAD.size:
        index, size = _HEAD.unpack(head)
        # Object 0 is the free space, and its size includes its head.
        rest = size + -size % 8 if index else size - _HEAD.size
        if not 0 <= rest <= min(end - file.tell(), 1 << 40):
            return False
        file.seek(rest, 1)
    return True
