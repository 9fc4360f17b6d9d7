"""The columns of each table of a recording. The file format is declared here and nowhere else."""

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

TableName = Literal["cycles", "crack", "temperature", "samples"]
Columns = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Column:
    dtype: str
    units: str
    meaning: str
    added: bool = False  # since format 1: in a file that lacks it, it reads as not measured


class CrackFlag(enum.IntFlag):
    """Why a crack reading is in doubt. A flagged reading is kept, and left out of fits."""

    LOST = 1  # a tip was not seen
    OFF_PEAK = 2  # the picture missed the peak load
    OUTSIDE_VALID_ZONE = 4  # too near the far edge or the other tip
    TURNING = 8
    BRANCHING = 16
    CLOSED = 32
    PARTED = 64
    UNSETTLED = 128  # the load was fading, or not yet on its target
    STRUCK_OUT = 256  # by the operator


class Guidance(enum.IntEnum):
    """What the operator did for a tip. Such a reading counts like any other."""

    NONE = 0
    FOLLOWED = 1  # the tracker measured it, following on from a click
    PLACED = 2  # the click itself is the tip


# The tracker's rules that decline a picture. A row holds the place in this list, so only append.
DECLINING_RULES = (
    *("", "no-specimen", "no-crack", "parted", "several-cracks", "smudge", "hole", "covered"),
    *("cut-short", "bare-patch", "unclear", "shrunk", "moved", "turned", "runs-on"),
)


class TemperatureFlag(enum.IntFlag):
    TIP_NEAR_SPOT = 1
    TIP_PAST_SPOT = 2


_CYCLE = Column("i8", "1", "cycle number, from 1")
_TIME = Column("f8", "s", "time since the start")
_STEP = Column("i4", "1", "step number, from 1")
_TEARING_ENERGY = Column("f4", "J/m²", "in the recording's convention, over the measured ligament")


def _per_tip(**columns: Column) -> dict[str, Column]:
    return {f"{name}_{side}": columns[name] for name in columns for side in ("left", "right")}


TABLES: dict[TableName, dict[str, Column]] = {
    "cycles": {
        "cycle": _CYCLE,
        "time": Column("f8", "s", "time of the peak"),
        "step": _STEP,
        "frequency": Column("f4", "Hz", "one over the cycle's duration"),
        "force_max": Column("f4", "N", "largest force"),
        "force_min": Column("f4", "N", "smallest force"),
        "displacement_max": Column("f4", "mm", "largest displacement"),
        "displacement_min": Column("f4", "mm", "smallest displacement"),
        "energy_loading": Column("f4", "mJ", "area under the loading branch"),
        "energy_stored": Column("f4", "mJ", "area under the unloading branch"),
        "energy_dissipated": Column("f4", "mJ", "loop area"),
        "energy_loading_tensile": Column("f4", "mJ", "U of the 'loading' convention"),
        "energy_stored_tensile": Column("f4", "mJ", "U of the 'unloading' convention"),
        "energy_retraction": Column(
            "f4", "mJ", "from the peak to zero force, by the last full unloading", added=True
        ),
        "tearing_energy": _TEARING_ENERGY,
        "secant_modulus": Column("f4", "MPa", "peak stress over peak strain"),
        "dynamic_modulus": Column("f4", "MPa", "stress range over strain range"),
        "storage_modulus": Column("f4", "MPa", "E′ of the first harmonic"),
        "loss_modulus": Column("f4", "MPa", "E″ of the first harmonic"),
        "tan_delta": Column("f4", "1", "E″ over E′"),
        "gauge_strain_max": Column("f4", "mm/mm", "between the marks, at the peak", added=True),
        "gauge_strain_min": Column("f4", "mm/mm", "between the marks, at the valley", added=True),
        "gauge_age": Column("f4", "1", "cycles since the pictures that gave those", added=True),
        "peak_error": Column(
            "f4", "1", "a history's pass: the worst peak or valley, over the range", added=True
        ),
        "permanent_set": Column(
            "f4", "mm", "displacement where the unloading force is zero", added=True
        ),
    },
    "crack": {
        "cycle": _CYCLE,
        "time": Column("f8", "s", "time of the exposure"),
        "step": _STEP,
        **_per_tip(
            length=Column("f8", "mm", "from the edge, notch included; 0 with no notch"),
            contour=Column("f4", "mm", "length along the crack's face"),
            opening=Column("f4", "mm", "opening of the crack"),
            angle=Column("f4", "deg", "direction of growth; 0 is straight"),
            x=Column("f4", "px", "tip in the picture"),
            y=Column("f4", "px", "tip in the picture"),
            confidence=Column("f4", "1", "from 0 to 1"),
        ),
        "pixel_size": Column("f4", "mm", "size of a pixel at the tips"),
        "tearing_energy": _TEARING_ENERGY,
        "extrapolated_share": Column(
            "f4", "1", "of the tearing energy; above 0 only for 'stored' or a held load", added=True
        ),
        "flags": Column("u4", "1", "sum of CrackFlag bits"),
        **_per_tip(
            guided=Column("u4", "1", "1: followed from a click; 2: placed by hand", added=True),
            declined=Column("u4", "1", "number of the rule that declined the tip", added=True),
        ),
        # These four are NaN for a reading at a cycle's peak.
        "held_time": Column("f8", "s", "under load in this hold or ramp", added=True),
        "held_force": Column("f4", "N", "at the exposure", added=True),
        "held_displacement": Column("f4", "mm", "at the exposure", added=True),
        "held_energy": Column("f4", "mJ", "that the specimen holds then", added=True),
    },
    "temperature": {
        "time": _TIME,
        "cycle": Column("i8", "1", "cycles done"),
        "surface": Column("f4", "°C", "the pyrometer; with none, the thermal camera's maximum"),
        "chamber": Column("f4", "°C", "air in the chamber"),
        "maximum": Column("f4", "°C", "thermal camera: hottest pixel of the region"),
        "mean": Column("f4", "°C", "thermal camera: mean of the region"),
        "tip": Column("f4", "°C", "thermal camera: hottest pixel around the crack tip"),
        "flags": Column("u4", "1", "sum of TemperatureFlag bits"),
    },
    # Further channels, named in the header, follow these as float32.
    "samples": {
        "time": _TIME,
        "force": Column("f8", "N", "signed and not zeroed, as measured"),
        "displacement": Column("f8", "mm", "signed and not zeroed, as measured"),
    },
}


@dataclass(frozen=True)
class Rows:
    """Rows of one table, in order. Build them with `of`."""

    table: TableName
    columns: Columns

    @classmethod
    def of(cls, table: TableName, /, **values: ArrayLike) -> Self:
        """Cast to the stored types, so that live and offline analysis see the same numbers.

        A scalar fills its column. A column that is left out is NaN, or 0 if it is an integer.
        """
        declared = TABLES[table]
        extra = [name for name in values if name not in declared]
        if extra and table != "samples":
            raise KeyError(f"{table} has no column {extra[0]}")
        given = {name: np.asarray(value) for name, value in values.items()}
        count = next((len(value) for value in given.values() if value.ndim), 1)
        columns = {}
        for name in [*declared, *extra]:
            dtype = declared[name].dtype if name in declared else "f4"
            columns[name] = np.empty(count, dtype)
            columns[name][:] = given.get(name, np.nan if dtype[0] == "f" else 0)
        return cls(table, columns)

    @classmethod
    def joined(cls, parts: Sequence["Rows"]) -> Self:
        names = parts[0].columns
        return cls(parts[0].table, {n: np.concatenate([p[n] for p in parts]) for n in names})

    def chosen(self, which: NDArray[Any]) -> "Rows":
        """Return a copy of the rows that a mask or some indexes pick."""
        return Rows(self.table, {name: column[which] for name, column in self.columns.items()})

    def __len__(self) -> int:
        return len(self.columns["time"])

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name]
