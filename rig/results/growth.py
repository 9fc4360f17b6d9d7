"""The growth law of a recording, under other choices or with corrected tips if asked."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from analysis.errors import AnalysisError
from analysis.growth.held import fit_held_law, held_record
from analysis.growth.labels import energy_note_of
from analysis.growth.points import RATE_METHODS, SkippedStart
from analysis.growth.tally import Growth
from analysis.tearing import CONVENTIONS
from rig.errors import InputError, nearest
from rig.flatten import plain
from rig.live.tally import RecordTally
from rig.plan import Plan
from rig.recording.derive import HELD_COLUMNS, crack_energies, length_flags
from rig.recording.origin import origin_of
from rig.recording.sampling import rows_from
from rig.records import CrackFlag, Rows
from rig.records.readings import is_held, reading_keys, reading_order

if TYPE_CHECKING:
    from rig.recording import Recording

_BLOCK = 1 << 16  # rows
_FOR_ENERGY = [
    "cycle",
    "force_max",
    "force_min",
    "displacement_max",
    "displacement_min",
    "energy_loading_tensile",
    "energy_stored",
    "energy_stored_tensile",
    "energy_retraction",
    "permanent_set",
]


@dataclass(frozen=True)
class GrowthOptions:
    """The choices that an analyst can make. A revision of the recording keeps them."""

    method: str = "auto"  # one of RATE_METHODS; auto suits each step's loading
    convention: str | None = None  # by default the recording's own
    # The `key` of each point to leave out. (step, 0) stands for every point of that step.
    excluded: frozenset[tuple[int, int]] = frozenset()
    corrections: Rows | None = None  # crack rows that replace those of the same readings
    start: SkippedStart | None = None  # of each step; by default as the plan says

    def __post_init__(self) -> None:
        if self.method not in RATE_METHODS:
            hint = nearest(self.method, RATE_METHODS)
            raise InputError(f"'{self.method}' is not a rate method. {hint}")
        if self.convention is not None and self.convention not in CONVENTIONS:
            hint = nearest(self.convention, CONVENTIONS)
            raise InputError(f"'{self.convention}' is not a convention of tearing energy. {hint}")

    @property
    def settings(self) -> dict[str, object]:
        """All but the corrections, as the `settings` of a revision."""
        excluded = sorted(list(key) for key in self.excluded)
        settings = {"method": self.method, "convention": self.convention, "excluded": excluded}
        return {**settings, **({"start": asdict(self.start)} if self.start else {})}

    @classmethod
    def from_settings(cls, settings: Mapping[str, object], corrections: Rows | None) -> Self:
        """Read a revision. Keys of other programs, such as the tracker's, are passed over."""
        convention, keys = settings.get("convention"), settings.get("excluded", [])
        if not isinstance(keys, list | tuple) or not all(map(_is_key, keys)):
            raise InputError("The revision's 'excluded' is not a list of [step, index] pairs.")
        return cls(
            str(settings.get("method", "auto")),
            None if convention is None else str(convention),
            frozenset((step, index) for step, index in keys),
            corrections,
            _start_from(settings.get("start")),
        )


def _start_from(stored: Any) -> SkippedStart | None:
    try:
        return None if stored is None else SkippedStart(**stored)
    except (TypeError, AnalysisError):
        raise InputError("The revision's 'start' is not cycles, growth and transient.") from None


def _is_key(key: object) -> bool:
    return isinstance(key, list | tuple) and [type(part) for part in key] == [int, int]


def analyze_growth(
    recording: "Recording",
    options: GrowthOptions | None = None,
    until_cycle: int | None = None,
    until_time: float = math.inf,
) -> Growth:
    """With no options this gives the numbers that the test showed when it reached that cycle."""
    options = options or GrowthOptions()
    tally = RecordTally(
        recording.plan, options.method, options.convention, options.excluded, options.start
    )
    for start in recording.steps:
        tally.add(start)
    for rows in crack_blocks(recording, options, until_cycle, until_time):
        tally.add(rows)
    return tally.result()


def growth_json(growth: Growth) -> dict[str, Any]:
    """A growth result with the keys that scripts rely on."""
    return {
        "convention": growth.convention or None,
        "rate_of": growth.rate_of,
        "energy_note": energy_note_of(growth) or None,
        "paris": plain(growth.paris),
        "paris_reason": growth.reason or None,
        "points": plain(growth.points),
    }


def held_json(growth: Growth) -> dict[str, Any]:
    """The growth under a held load, whose rates are in mm/s."""
    return {
        "held_points": plain([held_record(point) for point in growth.held]),
        "held_law": plain(fit_held_law(growth.held, growth.convention).value),
    }


def crack_blocks(
    recording: "Recording",
    options: GrowthOptions,
    until_cycle: int | None = None,
    until_time: float = math.inf,
) -> Iterator[Rows]:
    """Yield the crack table with the corrections in place, and G in the chosen convention.

    `until_time` ends the readings under a held load that follow the cycle `until_cycle`.
    """
    plan, convention = recording.plan, options.convention
    if convention and plan is not None and convention not in plan.specimen.conventions:
        suited = ", ".join(plan.specimen.conventions) or "none, as it has no crack"
        raise InputError(
            f"{recording.path}: the convention '{convention}' does not suit a "
            f"{plan.specimen.kind}. Its conventions: {suited}."
        )
    converted = plan is not None and convention not in (None, plan.convention)
    for rows, corrected in _merged_blocks(recording, options.corrections):
        if plan is not None and plan.convention:
            lacking = np.isnan(rows["tearing_energy"]) & bool(recording.header.imported_from)
            # Format 1, which has no such share, added Fmin·smin to the energy of 'unloading'.
            wrong = np.isnan(rows["extrapolated_share"]) & (plan.convention == "unloading")
            stale = corrected | lacking | converted | wrong
            if stale.any():
                _work_out_again(rows, np.flatnonzero(stale), recording, plan, convention)
        if until_cycle is None:
            yield rows
            continue
        kept = (rows["cycle"] <= until_cycle) & ~(is_held(rows) & (rows["time"] > until_time))
        yield Rows("crack", {name: column[kept] for name, column in rows.columns.items()})
        if not kept.any():
            return


def _merged_blocks(
    recording: "Recording", corrections: Rows | None
) -> Iterator[tuple[Rows, np.ndarray]]:
    """Yield blocks of rows, and which rows of each are corrections."""
    total = len(recording.crack)
    waiting = np.ones(len(corrections or ()), bool)
    for start in range(0, max(total, 1), _BLOCK):
        rows = Rows.of("crack", **recording.crack.read(start, min(start + _BLOCK, total)))
        if corrections is None:
            yield rows, np.zeros(len(rows), bool)
            continue
        last = rows["cycle"][-1] if start + _BLOCK < total else np.inf
        keys, new = reading_keys(rows), reading_keys(corrections)
        here = waiting & ((corrections["cycle"] < last) | np.isin(new, keys))
        waiting &= ~here
        kept = np.concatenate([~np.isin(keys, new), here])
        both = Rows.joined([rows, corrections])
        order = reading_order(both)
        order = order[kept[order]]
        yield (
            replace(both, columns={n: c[order] for n, c in both.columns.items()}),
            order >= len(rows),
        )


def _work_out_again(
    rows: Rows, chosen: np.ndarray, recording: "Recording", plan: Plan, convention: str | None
) -> None:
    left, right = rows["length_left"][chosen], rows["length_right"][chosen]
    others = rows["flags"][chosen] & ~np.uint32(CrackFlag.OUTSIDE_VALID_ZONE)
    rows["flags"][chosen] = others | length_flags(plan, left, right)
    if (own := is_held(rows)[chosen]).any():
        held = {name: rows[name][chosen[own]] for name in HELD_COLUMNS}
        energies = crack_energies(plan, held, left[own], right[own], convention)
        rows["tearing_energy"][chosen[own]] = energies["tearing_energy"]
        chosen, left, right = chosen[~own], left[~own], right[~own]
    if len(recording.cycles) and len(chosen):
        indexes = rows_from(recording.cycles, rows["cycle"][chosen])
        cycles = recording.cycles.take(indexes.clip(max=len(recording.cycles) - 1), _FOR_ENERGY)
        cycles = origin_of(recording).extended(cycles)
        for name, values in crack_energies(plan, cycles, left, right, convention).items():
            rows[name][chosen] = values
