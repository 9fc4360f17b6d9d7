"""Tracked pictures as JSON and CSV."""

import csv
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

from rig.errors import InputError
from rig.outputs import as_text, replacing
from rig.tracking.images import IMAGE_SUFFIXES, VIDEO_SUFFIXES
from rig.tracking.series import Tracked
from rig.tracking.sources import RECORDING_SUFFIXES
from vision import Edge, Tip

_NOT_TEXT = {".xlsx", ".xls", ".ods", *RECORDING_SUFFIXES, *IMAGE_SUFFIXES, *VIDEO_SUFFIXES}
_TIP_COLUMNS = {
    "x": "px",
    "y": "px",
    "confidence": "",
    "length": "px",
    "contour_length": "px",
    "opening": "px",
    "angle": "deg",
}


def frame_json(index: int, tracked: Tracked, pixel_size: float | None) -> dict[str, object]:
    view = tracked.view
    return {
        "index": index,
        "file": str(tracked.file),
        "frame": tracked.frame,
        "cycle": tracked.cycle,
        "tips": {edge: tip and _tip_json(tip, pixel_size) for edge, tip in view.tips.items()},
        "flags": sorted(view.flags),
        "span": view.span,
        "ligament": view.ligament,
        "error": tracked.error or None,
    }


def _tip_json(tip: Tip, pixel_size: float | None) -> dict[str, object]:
    return asdict(tip) | ({"length_mm": tip.length * pixel_size} if pixel_size else {})


def write_tips_csv(
    path: Path, results: Sequence[Tracked], edges: Sequence[Edge], pixel_size: float | None
) -> None:
    """Write one row for each picture. Lengths are in mm if the size of a pixel is known."""
    unit, scale = ("mm", pixel_size) if pixel_size else ("px", 1.0)
    header = ["file", "frame", "cycle"]
    factors = {}
    for edge in edges:
        for name, own in _TIP_COLUMNS.items():
            is_length = own == "px" and name not in ("x", "y")
            factors[name] = scale if is_length else 1.0
            header.append(f"{name}_{edge}" + (f" ({unit if is_length else own})" if own else ""))
    header += [f"span ({unit})", f"ligament ({unit})", "flags", "error"]

    def row(tracked: Tracked) -> list[object]:
        view = tracked.view
        cells: list[object] = [str(tracked.file), tracked.frame, tracked.cycle]
        for tip in (view.tips[edge] for edge in edges):
            cells += [tip and getattr(tip, name) * factors[name] for name in _TIP_COLUMNS]
        flags = " ".join(sorted(view.flags))
        return [*cells, view.span * scale, view.ligament * scale, flags, tracked.error]

    write_csv(path, header, map(row, results))


def check_csv(path: Path) -> None:
    """Refuse, before the work begins, a table that could not be written after it."""
    if path.suffix.casefold() in _NOT_TEXT:
        raise InputError(f"{path}: the table is written as CSV. Let its name end in .csv.")
    existed = path.exists()
    if existed and not path.is_file():
        raise InputError(f"{path}: is no ordinary file. Give the name of a file.")
    path.open("ab").close()  # also fails while Excel holds the file
    if not existed:
        path.resolve().unlink()


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """What was not measured is an empty cell."""
    # Without the byte-order mark, Excel garbles "°" and file names.
    with replacing(path) as partial, partial.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows([_cell(value) for value in row] for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.4f}" if math.isfinite(value) else ""
    return as_text(value) if isinstance(value, str) else value
