"""What a history of strain does to a flaw: which cycles count, and what was never measured."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.arrays import Mask
from analysis.life.energy_curve import EnergyCurve
from analysis.life.history import HistoryLife, opening_ratio
from analysis.life.rainflow import RainflowCycles, gather
from rig.errors import InputError
from rig.io.history import HistoryReader
from rig.results.digits import span_text
from rig.results.fits.life_limits import BEYOND, unit_of, widened
from rig.results.fits.reading.files import LARGEST_STRAIN
from rig.results.fits.stored_law import StoredLaw
from rig.results.histories.counting import classes_of, counted_parts

_WORTH_SAYING = 0.005  # a share
_RIPPLE = 0.8  # a load ratio above which a cycle hardly unloads
_FEW_PASSES = 10


@dataclass(frozen=True)
class StrainHistory:
    """One pass of a history that repeats."""

    cycles: RainflowCycles
    seconds: float | None
    notes: list[str]

    @property
    def count(self) -> float:
        return float(self.cycles.count.sum())

    @property
    def opening(self) -> RainflowCycles:
        return self.cycles[self.cycles.peak > 0]

    @property
    def frequency(self) -> float | None:
        return self.count / self.seconds if self.seconds else None


def read_strains(
    path: Path, column: str | None, scale: float, gauge_length: float | None, gate: float
) -> StrainHistory:
    """`gate` is the share of the largest range under which a cycle is left out."""
    reader = HistoryReader(path, column, ["length"] if gauge_length else ["strain"])
    named = f"{path}: column '{reader.column}'"
    if reader.unit and reader.dimension not in ("strain", "length"):
        raise InputError(f"{named}: a life needs a history of strain or of displacement.")
    if reader.dimension == "length" and not gauge_length:
        raise InputError(f"{named} is a displacement. Give --gauge-length, to make it a strain.")
    if reader.dimension == "strain" and gauge_length:
        raise InputError(f"{named} is a strain already, so --gauge-length has no effect.")
    cycles, factor = gather(counted_parts(reader, repeating=True)), scale / (gauge_length or 1)
    cycles = replace(cycles, first=cycles.first * factor, second=cycles.second * factor)
    if not len(cycles) or cycles.peak.max() <= 0:
        cause = "is never in tension, so it opens no crack" if len(cycles) else "has no cycle"
        raise InputError(f"{named}: the history {cause}.")
    if (top := cycles.peak.max()) > LARGEST_STRAIN:
        raise InputError(
            f"{named}: a strain of {100 * top:.0f} % is more than any rubber bears. If the "
            "levels are per cent, write [%] in the heading, or give --scale 0.01."
        )
    notes = list(reader.notes)
    if not reader.unit:
        taken = "a displacement in mm" if gauge_length else "a strain, with 1 for 100 %"
        notes.append(f"{named} has no unit. It is taken as {taken}.")
    if gate >= 1:
        raise InputError("--gate must be under 100 %, or it would leave no cycle.")
    if (small := cycles.range < gate * cycles.range.max()).any():
        notes.append(f"--gate leaves out {small.sum():,} of {len(cycles):,} cycles.")
    return StrainHistory(cycles[~small], reader.duration, notes)


def damage_of(
    history: StrainHistory, life: HistoryLife, law: StoredLaw, curve: EnergyCurve
) -> dict[str, Any]:
    """Return the classes of cycles, most damaging first, and the shares that are extrapolated."""
    opening, damage = history.opening, np.zeros(len(history.cycles))
    damage[history.cycles.peak > 0] = life.damage_of_cycles(opening.count)
    classes = sorted(classes_of(history.cycles, damage=damage), key=lambda row: -row["damage"])
    marks: dict[str, Mask] = {}
    if span := law.measured.get("tearing_energy"):
        marks["tearing_energy"] = life.outside(widened("tearing_energy", span))
    if span := law.measured.get("ratio"):
        low, high = widened("ratio", (max(span[0], 0), max(span[1], 0)))
        marks["ratio"] = ((life.loading.ratio < low) | (life.loading.ratio > high))[:, None]
    outside = {key: life.shares(marked) for key, marked in marks.items()}
    if curve.strains:
        low, high = widened("strain", curve.measured)
        beyond = (opening.peak < low) | (opening.peak > high)
        outside["strain"] = _shares(life, opening, beyond)
    return {
        "damage": classes,
        "outside": {
            key: {"cycles": min(cycles, 1.0), "damage": min(share, 1.0)}
            for key, (cycles, share) in outside.items()
        },
    }


def _shares(life: HistoryLife, opening: RainflowCycles, marked: Mask) -> tuple[float, float]:
    damage = life.damage_of_cycles(opening.count)
    return float(opening.count[marked].sum() / opening.count.sum()), float(damage[marked].sum())


def doubts(
    history: StrainHistory,
    life: HistoryLife,
    law: StoredLaw,
    curve: EnergyCurve,
    outside: dict[str, dict[str, float]],
) -> Iterator[str]:
    for key, share in outside.items():
        if max(share.values()) < _WORTH_SAYING:
            continue
        shares = f"{_percent(share['cycles'])} of the cycles and {_percent(share['damage'])}"
        if key == "strain":
            known = span_text([100 * end for end in curve.measured], "%")
            yield (
                f"{shares} of the damage are at peak strains other than {known}, where the energy "
                f"density is known. There it follows the {curve.material.model} model."
            )
        else:
            name = "tearing energies, as the flaw grows" if key != "ratio" else "load ratios"
            known = span_text(law.measured[key], unit_of(key))
            yield f"{shares} of the damage lie outside the measured {name} ({known}). {BEYOND}"
    if law.kind != "ratio":
        yield (
            "The law has no load-ratio model, so a cycle counts by its peak, whatever its valley. "
            "Natural rubber lasts longer than that where it is never unloaded."
        )
        _, ripples = _shares(life, history.opening, opening_ratio(history.opening) > _RIPPLE)
        if ripples > 0.1:
            yield (
                f"{_percent(ripples)} of the damage comes from ripples that hardly unload, with a "
                f"ratio above {_RIPPLE:g}. If they are noise, leave them out with --gate."
            )
    if law.text("ratio_of") == "force":
        yield "The law's ratios are of force, and the history's are of strain."
    if 0 < life.passes < _FEW_PASSES:
        yield "The life is only a few passes, so the order of the cycles matters. It is ignored."
    if "tearing_energy" in outside and "ratio" not in outside and math.isfinite(life.passes):
        yield "The law does not say at which load ratios it was measured."


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"
