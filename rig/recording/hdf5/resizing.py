"""What a corrected dimension does to the numbers that the test worked out from the wrong one.

Stored values are multiplied by the ratio of one formula under both plans. So they keep whatever
else the test knew, such as the energy of a full unloading, and what it did not know stays NaN.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rig.plan import Plan
from rig.recording.derive import Floats, cycle_strains, length_flags, tearing_energy
from rig.recording.hdf5.table import ReadColumn, Table
from rig.recording.origin import Origin
from rig.recording.sampling import rows_from, spread
from rig.records import Columns, CrackFlag, StepStart

_RANGE_MODULI = "dynamic_modulus", "storage_modulus", "loss_modulus"
_TRAVELS = "displacement_max", "displacement_min", "permanent_set"
_READINGS = 20_000  # of the crack, between which the ligament's share hardly changes


class Resizing:
    """`cycles` and `crack` give the tables as they were recorded, under the plan `old`."""

    def __init__(self, old: Plan, new: Plan, origin: Origin, cycles: Table, crack: Table) -> None:
        self._old, self._new, self._origin = old, new, origin
        self._cycles, self._crack = cycles, crack

    def cycle_values(self, name: str, values: NDArray[Any], read: ReadColumn) -> NDArray[Any]:
        if name not in ("tearing_energy", "secant_modulus", *_RANGE_MODULI):
            return values
        left, right = self._lengths_at(read("cycle"))
        cycles = self._origin.extended({column: read(column) for column in _TRAVELS})
        if name == "tearing_energy":
            return _scaled(values, self._energy_ratio(cycles, left, right))

        def strain(plan: Plan) -> Floats:
            high, low = cycle_strains(plan, cycles)
            return high - low if name in _RANGE_MODULI else high

        by_strain = np.where(np.isfinite(read("gauge_strain_max")), 1.0, self._ratio(strain))
        by_section = self._ratio(lambda plan: plan.specimen.area(left, right))
        return _scaled(values, 1 / (by_strain * by_section))

    def crack_values(self, name: str, values: NDArray[Any], read: ReadColumn) -> NDArray[Any]:
        if name not in ("tearing_energy", "flags"):
            return values
        left, right = read("length_left"), read("length_right")
        if name == "tearing_energy":
            held = read("held_displacement")
            travels, cycling = dict(self._travels_at(read("cycle"))), np.isnan(held)
            travels["displacement_max"] = np.where(cycling, travels["displacement_max"], held)
            travels["permanent_set"] = np.where(cycling, travels["permanent_set"], math.nan)
            return _scaled(values, self._energy_ratio(travels, left, right))
        zone = np.uint32(CrackFlag.OUTSIDE_VALID_ZONE)
        others = values.astype("u4") & ~zone
        return np.asarray(others | (length_flags(self._new, left, right) & zone))

    def step(self, start: StepStart) -> StepStart:
        """Give a step the level that its specimen really had."""
        peaks = np.array([start.peak, start.peak_end])
        if start.control == "strain":
            peaks = self._new.specimen.strain([self._old.specimen.displacement(p) for p in peaks])
        elif start.control == "tearing-energy":
            first = np.array([start.first_cycle])
            peaks *= self._energy_ratio(self._travels_at(first), *self._lengths_at(first))
        # Rounded, so that steps of one level stay equal.
        peak, peak_end = (float(f"{value:.12g}") for value in peaks)
        return replace(start, peak=peak, peak_end=peak_end)

    def _ratio(self, formula: Callable[[Plan], Floats]) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            old, new = formula(self._old), formula(self._new)
            return np.where((old == 0) & (new == 0), 1.0, new / np.where(old != 0, old, math.nan))

    def _energy_ratio(self, travels: Columns, left: ArrayLike, right: ArrayLike) -> Floats:
        """The forces and energies cancel, so any will do."""
        peak = np.maximum(travels["displacement_max"], 1e-6)
        one = np.ones(len(peak))
        cycles = {**travels, "displacement_max": peak, "force_max": one}
        cycles |= dict.fromkeys(("displacement_min", "force_min"), 0 * one)
        energies = "loading_tensile", "stored", "stored_tensile", "retraction"
        cycles |= {f"energy_{name}": one for name in energies}
        return self._ratio(lambda plan: tearing_energy(plan, cycles, left, right))

    def _travels_at(self, cycles: NDArray[Any]) -> Columns:
        if not len(self._cycles):
            return {name: np.full(len(cycles), float(name.endswith("max"))) for name in _TRAVELS}
        rows = rows_from(self._cycles, cycles).clip(max=len(self._cycles) - 1)
        return self._origin.extended(self._cycles.take(rows, _TRAVELS))

    def _lengths_at(self, cycles: NDArray[Any]) -> tuple[Floats, Floats]:
        known, left, right = self._readings
        return np.interp(cycles, known, left), np.interp(cycles, known, right)

    @cached_property
    def _readings(self) -> tuple[NDArray[Any], ...]:
        names = "cycle", "length_left", "length_right"
        rows = self._crack.take(spread(0, len(self._crack), _READINGS), [*names, "flags"])
        both = rows["length_left"] + rows["length_right"]
        seen = both < min(self._old.specimen.span, self._new.specimen.span)
        seen &= rows["flags"] & CrackFlag.STRUCK_OUT == 0
        if not seen.any():
            return tuple(np.array([value]) for value in (0, *self._old.specimen.notches))
        return tuple(rows[name][seen] for name in names)


def _scaled(values: NDArray[Any], factor: Floats) -> NDArray[Any]:
    return np.asarray(values * factor, values.dtype)
