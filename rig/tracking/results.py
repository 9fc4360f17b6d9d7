"""Tracked pictures as JSON and CSV."""

import csv
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from rig.errors import InputError
from rig.tracking.series import Tracked
from vision import Edge, Tip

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


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """What was not measured is an empty cell."""
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows([_cell(value) for value in row] for row in rows)


def check_apart(inputs: Sequence[Path], outputs: Sequence[Path | None]) -> None:
    """Refuse an output that would replace an input, or another output."""
    named = [path for path in outputs if path]
    if len({path.resolve() for path in named}) < len(named):
        raise InputError(f"{named[0]}: is named for two outputs.")
    for path in named:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name a file.")
        if path.exists() and any(path.samefile(file) for file in inputs):
            raise InputError(f"{path}: is one of the inputs. Choose another name for the output.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a name to write to, so that a failure leaves no half file and spoils no old one."""
    partial = path.with_name(f".partial-{os.getpid()}{path.suffix}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.4f}" if math.isfinite(value) else ""
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value  # a spreadsheet would run it as a formula
    return value
