"""Everything that a window shows of a test at one moment."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.growth.tally import Growth
from analysis.life.stiffness import stiffness
from rig.live.signals import Signals
from rig.records import (
    Columns,
    CrackFlag,
    Ending,
    Event,
    Header,
    Loop,
    Picture,
    Status,
    StepStart,
    TableName,
)
from rig.records.readings import is_held

# The columns that have a history. "stiffness" (N/mm) is derived from the peaks, and the
# crack's curves are those of `crack_curves`.
TRENDS: dict[TableName, tuple[str, ...]] = {
    "cycles": (
        "force_max",
        "force_min",
        "displacement_max",
        "displacement_min",
        "energy_stored",
        "energy_dissipated",
        "tearing_energy",
        "dynamic_modulus",
        "tan_delta",
        "gauge_strain_max",
        "gauge_strain_min",
        "permanent_set",
        "peak_error",
        "stiffness",
    ),
    "crack": ("length_left", "length_right", "clicked_left", "clicked_right"),
    "temperature": ("surface", "chamber", "tip"),
}
EARLIER_LOOPS = 6
LAST_CYCLES = 32  # among which `last_full_row` chooses


@dataclass(frozen=True)
class Series:
    """One quantity over the test, thinned so that each stretch keeps its lowest and highest."""

    cycle: NDArray[Any]
    time: NDArray[Any]
    value: NDArray[Any]


@dataclass(frozen=True)
class ShownPicture:
    """A picture, and the crack row that was measured in it."""

    picture: Picture
    row: Mapping[str, float] = field(default_factory=dict)
    stride: int = 1  # a huge picture is shown by every n-th pixel; `row` is in the original's


@dataclass(frozen=True)
class FailureForecast:
    cycle: float
    basis: str


@dataclass(frozen=True)
class Snapshot:
    """A part that has not changed is the same object in the next snapshot."""

    header: Header
    status: Status
    growth: Growth | None = None  # None without a plan
    # The newest value of each column, and `stiffness`, `rate`, `rate_low` and `rate_high`.
    # Under a held load, `held_rate` with its `_low` and `_high` stands in for those three.
    # In a history the window adds `predicted_growth`, in mm for the newest whole pass.
    # What was not measured is left out. At the end, see `last_full_row`.
    latest: Mapping[str, float] = field(default_factory=dict)
    history: Mapping[str, Series] = field(default_factory=dict)
    signals: Signals | None = None
    loop: Loop | None = None
    earlier_loops: tuple[Loop, ...] = ()
    crack: ShownPicture | None = None
    thermal: ShownPicture | None = None
    # Only in replay, where the newest crack reading may have no whole picture:
    reading: Mapping[str, float] | None = None
    crops: Mapping[str, Picture] = field(default_factory=dict)  # of that reading, by side
    steps: tuple[StepStart, ...] = ()
    events: tuple[Event, ...] = ()
    alarms: tuple[Event, ...] = ()  # alarms and warnings that nobody has acknowledged
    forecast: FailureForecast | None = None
    ending: Ending | None = None


def crack_curves(rows: Columns) -> dict[str, NDArray[Any]]:
    """Return the lengths that are not struck out, and those of them that the operator guided."""
    curves, struck = {}, rows["flags"] & CrackFlag.STRUCK_OUT != 0
    for side in ("left", "right"):
        length = curves[f"length_{side}"] = np.where(struck, np.nan, rows[f"length_{side}"])
        curves[f"clicked_{side}"] = np.where(rows[f"guided_{side}"] != 0, length, np.nan)
    return curves


def last_row(columns: Mapping[str, NDArray[Any]]) -> dict[str, float]:
    return {name: float(column[-1]) for name, column in columns.items() if len(column)}


def last_full_row(cycles: Mapping[str, NDArray[Any]]) -> dict[str, float]:
    """Of a test's last cycles, return the last before the amplitude faded out.

    If that is not the very last, `peaks_cycle` says which it is.
    """
    travel = cycles["displacement_max"] - cycles["displacement_min"]
    is_pass = np.isfinite(cycles.get("peak_error", math.nan))  # a history does not fade
    full = np.flatnonzero((travel >= 0.97 * np.median(travel)) | is_pass)
    stop = int(full[-1]) + 1 if len(full) else len(travel)
    row = last_row({name: column[:stop] for name, column in cycles.items()})
    return row | ({"peaks_cycle": row["cycle"]} if stop < len(travel) else {})


def latest_values(rows: Mapping[TableName, Mapping[str, float]]) -> dict[str, float]:
    """Merge the newest row of each table. The newer tearing energy counts."""
    merged: dict[str, float] = {}
    crack = rows.get("crack", {})
    holding = (
        bool(crack)
        and bool(is_held(crack))
        and crack["cycle"] >= rows.get("cycles", {}).get("cycle", 0)
    )
    for table in ("temperature", *(("cycles", "crack") if holding else ("crack", "cycles"))):
        row = rows.get(table, {})
        if table == "crack" and int(row.get("flags", 0)) & CrackFlag.STRUCK_OUT:
            continue
        merged |= {name: value for name, value in row.items() if math.isfinite(value)}
    if "cycles" in rows and math.isfinite(value := float(stiffness(rows["cycles"]))):
        merged["stiffness"] = value
    for name in ("cycle", "time", "step", "flags", *(() if holding else ("held_time",))):
        merged.pop(name, None)
    return merged
