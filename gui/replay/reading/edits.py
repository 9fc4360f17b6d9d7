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
from rig.records import CrackFlag, Guidance, Rows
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
    own = corrections["cycle"] == original["cycle"][0]
    return _chosen(corrections, own) if own.any() else original


def corrected_tip(
    recording: Recording, options: GrowthOptions, cycle: int, side: str, x: float, y: float
) -> GrowthOptions:
    """Return `options` with one tip of the picture at `cycle` moved to the pixel x, y."""
    plan, table = recording.plan, recording.crack
    index = table.search("cycle", cycle) if len(table) else 0
    near = Rows.of("crack", **table.read(max(index - NEIGHBOURS, 0), index + NEIGHBOURS))
    if plan is None or cycle not in near["cycle"]:
        raise InputError(
            f"{recording.path}: no crack was measured in the picture of cycle {cycle}."
        )
    original = _chosen(near, near["cycle"] == cycle)
    row = last_row(crack_row_at(original, options).columns)
    known = row
    if not math.isfinite(row[f"x_{side}"] + row[f"length_{side}"]):
        seen = np.flatnonzero(np.isfinite(near[f"x_{side}"] + near[f"length_{side}"]))
        if not len(seen):
            raise InputError(
                f"{recording.path}: the {side} tip was not seen anywhere near cycle {cycle}, "
                "so a pixel cannot be turned into a length."
            )
        nearest = seen[np.abs(near["cycle"][seen] - cycle).argmin()]
        known = last_row(_chosen(near, np.arange(len(near)) == nearest).columns)
    if not known["pixel_size"] > 0:
        raise InputError(f"{recording.path}: the size of a pixel is not recorded at cycle {cycle}.")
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
    cycle: int,
    side: str,
    point: tuple[float, float],
    progress: Callable[[float, float], None] | None = None,
) -> GrowthOptions:
    """Return `options` with the stored pictures from `cycle` on measured again, from a click.

    Later readings that the operator has placed or struck out stay as they are.
    """
    from rig.io.tracking.retrack import RecordedCamera, decided_by_hand

    rows = RecordedCamera(recording).follow(cycle, side, point, options.corrections, progress)
    if (earlier := options.corrections) is not None:
        decided = earlier["cycle"][decided_by_hand(earlier) & (earlier["cycle"] > cycle)]
        rows = _chosen(rows, ~np.isin(rows["cycle"], decided))
    return _with_rows(options, rows)


def toggled_strike(recording: Recording, options: GrowthOptions, cycle: int) -> GrowthOptions:
    """Return `options` with the reading at `cycle` struck out or, if it was, counted again."""
    index = recording.crack.search("cycle", cycle)
    row = crack_row_at(Rows.of("crack", **recording.crack.read(index, index + 1)), options)
    flags = row["flags"] ^ np.uint32(CrackFlag.STRUCK_OUT)
    return _with_rows(options, Rows("crack", {**row.columns, "flags": flags}))


def _with_rows(options: GrowthOptions, rows: Rows) -> GrowthOptions:
    parts = [rows]
    if (earlier := options.corrections) is not None:
        parts.append(_chosen(earlier, ~np.isin(earlier["cycle"], rows["cycle"])))
    joined = Rows.joined(parts)
    return replace(options, corrections=_chosen(joined, joined["cycle"].argsort()))


def _chosen(rows: Rows, which: np.ndarray) -> Rows:
    return Rows(rows.table, {name: column[which] for name, column in rows.columns.items()})


def _left_edge(recording: Recording) -> str:
    """Read only this key: the rig file's drivers need not exist on this computer."""
    return str(tomllib.loads(recording.header.rig).get("camera", {}).get("left_edge", "left"))
