"""An analyst's changes. They are options of the analysis; the recorded data stays as it is."""

import math
import tomllib
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from rig.errors import InputError
from rig.live.snapshot import last_row
from rig.recording import Recording, Revision, add_revision
from rig.recording.readings import ReadingIndex
from rig.records import CrackFlag, Guidance, Rows
from rig.records.readings import reading_keys, reading_name, reading_order
from rig.results.growth import GrowthOptions
from rig.results.summary.choices import Choices, resolve

NEIGHBOURS = 500  # rows on each side in which a lost tip's reference is looked for
_INWARDS = {"left": (1, 0), "right": (-1, 0), "top": (0, 1), "bottom": (0, -1)}


def newest_options(recording: Recording) -> GrowthOptions:
    """Return the choices that `analyze` would use: those of the newest revision."""
    return resolve(recording, Choices())[0]


def save_options(recording: Recording, options: GrowthOptions, note: str) -> None:
    name = f"replay-{len(recording.analysis_revisions) + 1}"
    now = datetime.now(UTC).isoformat(timespec="seconds")
    add_revision(recording.path, Revision(name, now, note, options.corrections, options.settings))


def crack_row_at(original: Rows, options: GrowthOptions) -> Rows:
    """Return the correction that stands in for one recorded row, or that row."""
    corrections = options.corrections
    if corrections is None:
        return original
    own = reading_keys(corrections) == reading_keys(original)[0]
    return corrections.chosen(own) if own.any() else original


def corrected_tip(
    recording: Recording, options: GrowthOptions, key: float, side: str, x: float, y: float
) -> GrowthOptions:
    """Return `options` with one tip of the reading `key` moved to the pixel x, y."""
    plan, table = recording.plan, recording.crack
    index, name = ReadingIndex(recording).row_of(key), reading_name(key)
    if plan is None or index is None:
        raise InputError(f"{recording.path}: no crack was measured in the picture of {name}.")
    first = max(index - NEIGHBOURS, 0)
    near = Rows.of("crack", **table.read(first, index + NEIGHBOURS))
    original = near.chosen(np.array([index - first]))
    row = last_row(crack_row_at(original, options).columns)
    known = row
    if not math.isfinite(row[f"x_{side}"] + row[f"length_{side}"]):
        seen = np.flatnonzero(np.isfinite(near[f"x_{side}"] + near[f"length_{side}"]))
        if not len(seen):
            raise InputError(
                f"{recording.path}: the {side} tip was not seen anywhere near {name}, "
                "so a pixel cannot be turned into a length."
            )
        nearest = seen[np.abs(first + seen - index).argmin()]
        known = last_row(near.chosen(np.arange(len(near)) == nearest).columns)
    if not known["pixel_size"] > 0:
        raise InputError(f"{recording.path}: the size of a pixel is not recorded at {name}.")
    inwards = np.array(_INWARDS[_left_edge(recording)]) * (1 if side == "left" else -1)
    moved = float(inwards @ [x - known[f"x_{side}"], y - known[f"y_{side}"]]) * known["pixel_size"]
    length = known[f"length_{side}"] + moved
    row |= {f"x_{side}": x, f"y_{side}": y, f"length_{side}": length, f"confidence_{side}": 1.0}
    row |= {f"contour_{side}": known[f"contour_{side}"] + moved, "pixel_size": known["pixel_size"]}
    row |= {f"guided_{side}": Guidance.PLACED, f"declined_{side}": 0}
    both = row["length_left"] + row["length_right"]
    if length < 0 or both >= plan.specimen.span:
        raise InputError("That point is outside the specimen, or beyond the other tip.")
    if math.isfinite(both):
        row["flags"] = int(row["flags"]) & ~int(CrackFlag.LOST | CrackFlag.CLOSED)
    return _with_rows(options, Rows.of("crack", **row))


def followed_tip(
    recording: Recording,
    options: GrowthOptions,
    key: float,
    side: str,
    point: tuple[float, float],
    progress: Callable[[float, float], None] | None = None,
) -> GrowthOptions:
    """Return `options` with the stored pictures from the reading `key` on measured again.

    Later readings that the operator has placed or struck out stay as they are.
    """
    from rig.io.tracking.retrack import RecordedCamera, decided_by_hand

    rows = RecordedCamera(recording).follow(key, side, point, options.corrections, progress)
    if (earlier := options.corrections) is not None:
        decided = reading_keys(earlier)[decided_by_hand(earlier)]
        rows = rows.chosen(~np.isin(reading_keys(rows), decided[decided != key]))
    return _with_rows(options, rows)


def toggled_strike(recording: Recording, options: GrowthOptions, key: float) -> GrowthOptions:
    """Return `options` with the reading `key` struck out or, if it was, counted again."""
    if (index := ReadingIndex(recording).row_of(key)) is None:
        raise InputError(f"{recording.path}: has no crack reading at {reading_name(key)}.")
    row = crack_row_at(Rows.of("crack", **recording.crack.read(index, index + 1)), options)
    flags = row["flags"] ^ np.uint32(CrackFlag.STRUCK_OUT)
    return _with_rows(options, Rows("crack", {**row.columns, "flags": flags}))


def _with_rows(options: GrowthOptions, rows: Rows) -> GrowthOptions:
    parts = [rows]
    if (earlier := options.corrections) is not None:
        parts.append(earlier.chosen(~np.isin(reading_keys(earlier), reading_keys(rows))))
    joined = Rows.joined(parts)
    return replace(options, corrections=joined.chosen(reading_order(joined)))


def _left_edge(recording: Recording) -> str:
    """Read only this key: the rig file's drivers need not exist on this computer."""
    return str(tomllib.loads(recording.header.rig).get("camera", {}).get("left_edge", "left"))
