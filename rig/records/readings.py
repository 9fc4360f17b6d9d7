"""What tells one crack reading from another.

A cycle has at most one reading at its peak. Under a held load there are many, which all carry the
number of the cycles done, and differ in their time. A reading's key serves for both: it is the
cycle, or under a held load minus the time. Keys are never stored.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig.records.kinds import STRIKE_OUT, Event, Picture
from rig.records.tables import Rows

STRIKE_OUT_HELD = "strike-out-held"  # the kind of event whose `time` is that of such a reading
HELD_STEPS = "hold", "ramp"  # the kinds of step that take readings by time
CrackRows = Rows | Mapping[str, Any]  # or a single row
KEY_COLUMNS = "cycle", "time", "held_time"


def is_held(rows: CrackRows) -> NDArray[np.bool_]:
    columns = rows.columns if isinstance(rows, Rows) else rows
    unknown = np.full(np.shape(columns["cycle"]), math.nan)
    return np.asarray(np.isfinite(columns.get("held_time", unknown)))


def reading_keys(rows: CrackRows) -> NDArray[np.float64]:
    """The key of a preview, which is no reading of the test, is 0."""
    held = is_held(rows)
    if not held.any():
        return np.asarray(rows["cycle"], float)
    return np.where(held, -np.asarray(rows["time"], float), rows["cycle"])


def reading_order(rows: CrackRows) -> NDArray[np.intp]:
    """Return the indexes that put readings into the order in which they were taken."""
    return np.lexsort((np.where(is_held(rows), rows["time"], -math.inf), rows["cycle"]))


def is_measured_in(row: Mapping[str, float], picture: Picture) -> bool:
    return row["cycle"] == picture.cycle and (not is_held(row) or row["time"] == picture.time)


def reading_name(key: float) -> str:
    return f"{-key:,.1f} s" if key < 0 else f"cycle {key:,.0f}"


def struck_key(event: Event) -> float | None:
    """Return the key of the reading that an event strikes out, if it does."""
    return {STRIKE_OUT: float(event.cycle), STRIKE_OUT_HELD: -event.time}.get(event.kind)
