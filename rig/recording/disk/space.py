"""Where a recording goes, and whether it fits."""

import math
import os
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np

from rig.recording.disk.network import on_network
from rig.records import TABLES, TableName

MEGABYTE = 1_000_000
_EMPTY_FILE = 3_000_000
_OVERVIEW_SHARE = 1.08


def free_bytes(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def size_text(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / MEGABYTE:,.0f} MB"


def estimate_bytes(
    *,
    cycles: float = 0,
    temperature_rows: float = 0,
    crack_rows: float = 0,
    samples: float = 0,
    extra_channels: int = 0,
    loop_samples: float = 0,
    picture_bytes: float = 0,
    journal_seconds: float | None = None,
) -> int:
    """Return the most that the closed file takes. `picture_bytes` is before compression.

    With `journal_seconds`, the time that the test runs for, add the journal at its largest.
    """
    rows: dict[TableName, float] = {
        "cycles": cycles,
        "temperature": temperature_rows,
        "crack": crack_rows,
        "samples": samples + loop_samples,
    }
    data = picture_bytes + 4 * extra_channels * samples
    for table, count in rows.items():
        data += count * sum(np.dtype(column.dtype).itemsize for column in TABLES[table].values())
    # Each sync adds a description, a checkpoint and a mark: about 1.3 kB.
    journal = 0 if journal_seconds is None else data + 5200 * journal_seconds
    return int(_EMPTY_FILE + _OVERVIEW_SHARE * data + journal)


def location_warnings(path: str | os.PathLike[str], expected_bytes: float = 0) -> list[str]:
    """Say what makes this a poor place to record to."""
    found = []
    if on_network(Path(path)):
        found.append(
            f"{path} is on a network drive. If the connection drops, the test stops with a fault. "
            "Record to a local disk, and copy the file afterwards."
        )
    with suppress(OSError):
        folder = Path(path).absolute().parent
        if warning := small_disk_warning(folder, expected_bytes, free_bytes(folder)):
            found.append(warning)
    return found


def small_disk_warning(folder: Path, expected_bytes: float, free: float) -> str:
    """Say nothing if the test fits, or is open-ended."""
    if not free < expected_bytes < math.inf:
        return ""
    return (
        f"The test may need {size_text(expected_bytes)}, and the disk of {folder} has "
        f"{size_text(free)} free. A full disk stops it with a fault."
    )
