"""The running totals of a record stream."""

import math
from dataclasses import dataclass, field

import numpy as np

from rig.recording.stored import PackedPicture, Stored
from rig.records import CrackFlag, Ending, Event, Picture, Rows, StepStart

# What `info` shows of each table, and under which name.
READINGS = {
    "cycles": {"force_max": "force_max", "force_min": "force_min"},
    "crack": {"length_left": "length_left", "length_right": "length_right"},
    "temperature": {"surface": "surface_temperature", "chamber": "chamber_temperature"},
}


def latest_readings(rows: Rows) -> dict[str, float]:
    """Return the newest value of each reading that these rows have."""
    found = {}
    for column, name in READINGS.get(rows.table, {}).items():
        known = np.isfinite(rows[column])
        if rows.table == "crack":
            known &= rows["flags"] & CrackFlag.STRUCK_OUT == 0
        if known.any():
            found[name] = float(f"{rows[column][known][-1]:.6g}")
    return found


@dataclass
class StoredTally:
    cycles: int = 0  # rows of the cycles table
    last_cycle: int = 0
    passes: int = 0  # those of the rows that are passes of a load history
    samples: int = 0
    gaps: int = 0
    time: float = 0.0  # the latest that any record carries
    latest: dict[str, float] = field(default_factory=dict)  # only a journal's writer fills it

    def add(self, record: Stored) -> None:
        time = math.nan
        if isinstance(record, Rows) and len(record):
            time = float(record["time"][-1])
            if record.table == "cycles":
                self.cycles += len(record)
                self.passes += int(np.isfinite(record.columns.get("peak_error", ())).sum())
                self.last_cycle = int(record["cycle"][-1])
            elif record.table == "samples":
                self.samples += len(record)
        elif isinstance(record, StepStart | Picture | Event | Ending):
            time = record.time
            self.gaps += isinstance(record, Event) and record.kind == "gap"
        elif isinstance(record, PackedPicture):
            time = record.facts["time"]
        if self.time < time < math.inf:
            self.time = time
