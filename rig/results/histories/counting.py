"""Count the history in a table, and sort its cycles into classes."""

import csv
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from analysis.arrays import Floats
from analysis.life.rainflow import RainflowCycles, count_stream, gather
from rig.io.history import HistoryReader
from rig.outputs import replacing
from rig.results.sheets.sheet import Cell, Sheet

CLASSES = 16  # of range, and of mean
COLUMNS = ("range", "mean", "count", "start")


def counted_parts(reader: HistoryReader, repeating: bool = False) -> Iterator[RainflowCycles]:
    """Yield cycles as they close, in flat memory. A repeating count needs the whole residue."""
    parts = count_stream(levels for _, levels in reader.blocks())
    if not repeating:
        yield from parts
        return
    halves = []
    for part in parts:
        halves.append(part[part.count < 1])
        yield part[part.count == 1]
    yield gather(halves, repeating=True)


def rows_of(cycles: RainflowCycles) -> Iterator[tuple[float, float, float, int]]:
    """Return the COLUMNS, with samples counted from 1."""
    columns = cycles.range, cycles.mean, cycles.count, cycles.start + 1
    return zip(*(column.tolist() for column in columns), strict=True)


def written_to(path: Path, parts: Iterable[RainflowCycles], unit: str) -> Iterator[RainflowCycles]:
    """Pass the cycles on, and write them as CSV. The file appears once all have passed."""
    with replacing(path) as partial, partial.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(
            f"{key} [{unit}]" if unit and key in COLUMNS[:2] else key for key in COLUMNS
        )
        for part in parts:
            writer.writerows(rows_of(part))
            yield part


class RangeTally:
    """Counts in classes of range, which double in width when a larger range comes."""

    def __init__(self, parts: Iterable[RainflowCycles]) -> None:
        self.counts, self.width = np.zeros(CLASSES), 0.0
        self.halves, self.lowest, self.highest = 0, np.inf, -np.inf
        for part in filter(len, parts):
            self._add(part)

    def _add(self, cycles: RainflowCycles) -> None:
        self.halves += int((cycles.count < 1).sum())
        self.lowest = min(self.lowest, float(cycles.valley.min()))
        self.highest = max(self.highest, float(cycles.peak.max()))
        ranges = cycles.range
        if not self.width and ranges.any():
            self.width = float(2 ** np.ceil(np.log2(ranges.max() / CLASSES)))
        while ranges.max() > CLASSES * self.width:
            self.width *= 2
            self.counts = np.append(self.counts.reshape(-1, 2).sum(axis=1), np.zeros(CLASSES // 2))
        places = (np.ceil(ranges / (self.width or 1)) - 1).clip(0).astype(np.intp)
        self.counts += np.bincount(places, cycles.count, CLASSES)

    def sheets(self, reader: HistoryReader) -> list[Sheet]:
        unit = f" ({reader.unit})" if reader.unit else ""
        facts: list[tuple[str, Cell]] = [
            ("Column", str(reader.column)),
            ("Cycles", _count_text(self.counts.sum())),
            ("Half cycles among them", self.halves),
        ]
        if self.counts.any():
            facts += [(f"Lowest{unit}", self.lowest), (f"Highest{unit}", self.highest)]
        if reader.duration is not None:
            facts.append(("Duration (s)", reader.duration))
        beyond = self.counts[::-1].cumsum()[::-1]
        rows = [
            (at * self.width, (at + 1) * self.width, _count_text(n), _count_text(beyond[at]))
            for at, n in enumerate(self.counts)
            if n
        ]
        header = f"Range above{unit}", "up to", "Cycles", "With all larger ones"
        return [Sheet("Rainflow count by ASTM E1049", (), facts), Sheet("Ranges", header, rows)]


def _count_text(count: float) -> str:
    return f"{count:,.1f}".removesuffix(".0")


def classes_of(cycles: RainflowCycles, **sums: Floats) -> list[dict[str, float]]:
    """Return the mean `range` and `mean` of each class of cycles, its `count`, and these sums."""
    if not len(cycles):
        return []
    ranges, means = cycles.range, cycles.mean
    across, up = (
        ((values - values.min()) / (np.ptp(values) or 1) * CLASSES).clip(max=CLASSES - 1) // 1
        for values in (means, ranges)
    )
    _, place = np.unique(across * CLASSES + up, return_inverse=True)
    count = np.bincount(place, cycles.count)
    table = {
        "range": np.bincount(place, cycles.count * ranges) / count,
        "mean": np.bincount(place, cycles.count * means) / count,
        "count": count,
        **{key: np.bincount(place, values) for key, values in sums.items()},
    }
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in rows]
