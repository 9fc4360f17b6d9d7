"""The history of a recording, in a time that does not depend on its length."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from analysis.life.stiffness import stiffness
from rig.live.history import History
from rig.live.snapshot import TRENDS, Series, crack_curves
from rig.recording import Recording, Table
from rig.records import TableName
from rig.records.readings import struck_key
from rig.results.growth import GrowthOptions, crack_blocks

Zoom = tuple[str, float, float]  # "cycle" or "time", from, to
Pairs = NDArray[np.float64]  # the lowest and the highest of each bucket, shape (buckets, 2)
BUCKETS = 700
EARLY_BUCKETS = 100
_PEAKS = ("force_max", "force_min", "displacement_max", "displacement_min")


def stored_history(
    recording: Recording, options: GrowthOptions, zoom: Zoom | None
) -> dict[str, Series]:
    history: dict[str, Series] = {}
    for name in TRENDS:
        if name == "crack" and (options.corrections is not None or _was_helped(recording)):
            history |= _corrected_crack(recording, options, zoom)
        else:
            history |= _table_history(recording.table(name), name, zoom)
    return history


def _was_helped(recording: Recording) -> bool:
    """Whether the operator clicked a tip or struck out a reading during the test."""
    return any(event.kind == "tip" or struck_key(event) for event in recording.events)


def _table_history(table: Table, name: TableName, zoom: Zoom | None) -> dict[str, Series]:
    if not len(table):
        return {}
    stretches = _stretches(table, zoom)
    pairs = {}
    for column in ("cycle", "time", *TRENDS[name]):
        if column in table:
            parts = [table.envelope(column, *stretch)[1:] for stretch in stretches]
            pairs[column] = np.concatenate(parts, axis=1).T
    if name == "cycles":
        pairs["stiffness"] = _stiffness(pairs)
    cycle, time = pairs.pop("cycle").ravel(), pairs.pop("time").ravel()
    history = {}
    for column, extremes in pairs.items():
        # A falling curve meets each bucket's highest value first.
        falling = np.gradient(np.r_[extremes.mean(axis=1), extremes[-1].mean()])[:-1] < 0
        value = np.where(falling[:, None], extremes[:, ::-1], extremes).ravel()
        if (measured := np.isfinite(value)).any():
            history[column] = Series(cycle[measured], time[measured], value[measured])
    return history


def _stretches(table: Table, zoom: Zoom | None) -> list[tuple[int, int, int]]:
    """Return (start, stop, buckets): fine where the user looks, and early on for a log axis."""
    total, start, stop = len(table), 0, len(table)
    if zoom is not None and np.isfinite(table.read(-1, None, [zoom[0]])[zoom[0]]).all():
        start = max(table.search(zoom[0], zoom[1]) - 1, 0)
        stop = min(table.search(zoom[0], zoom[2], "right") + 1, total)
    count = stop - start
    edges = [start + count // share for share in (3600, 60) if count // share > 20]
    bounds = [0, start, *edges, stop, total]
    sizes = [EARLY_BUCKETS] * (1 + len(edges)) + [BUCKETS, EARLY_BUCKETS]
    return [s for s in zip(bounds, bounds[1:], sizes, strict=False) if s[1] > s[0]]


def _stiffness(pairs: Mapping[str, Pairs]) -> Pairs:
    """Stiffness has no column. Take the extremes of the peak force against the rest's middle.

    That is exact for a bucket of one cycle. Where the level changes inside a bucket the extremes
    belong to different cycles, so there take the whole range of force over that of displacement.
    """
    middle = {name: pairs[name].mean(axis=1, keepdims=True) for name in _PEAKS}
    travel = np.abs(middle["displacement_max"] - middle["displacement_min"])
    steady = np.diff(pairs["displacement_max"]) + np.diff(pairs["displacement_min"]) < 0.01 * travel
    widest = {name: pairs[name][:, [int(name.endswith("max"))]] for name in _PEAKS}
    return np.where(
        steady, stiffness(middle | {"force_max": pairs["force_max"]}), stiffness(widest)
    )


def _corrected_crack(
    recording: Recording, options: GrowthOptions, zoom: Zoom | None
) -> dict[str, Series]:
    histories, count = {name: History() for name in TRENDS["crack"]}, 0
    for rows in crack_blocks(recording, GrowthOptions(corrections=options.corrections)):
        shown = np.ones(len(rows), bool)
        if zoom is not None and len(recording.crack) > 2 * BUCKETS:
            width = zoom[2] - zoom[1]
            shown = np.abs(rows[zoom[0]] - (zoom[1] + width / 2)) < width
        numbers = count + np.arange(shown.sum())
        count += len(numbers)
        cycle, time = rows["cycle"][shown], rows["time"][shown]
        for name, curve in crack_curves(rows.columns).items():
            histories[name].extend(numbers, cycle, time, curve[shown])
    return {name: series for name, history in histories.items() if (series := history.series())}
