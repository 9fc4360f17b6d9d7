"""Points of crack growth rate over tearing energy, all of one convention."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis import same_convention
from analysis.arrays import Floats
from analysis.growth.held import HELD_FREQUENCY
from analysis.growth.paris import UNSTATED
from analysis.growth.points import RATIO_CHANGES
from analysis.growth.tips import TIP_COUNTS, pooled_rate_of
from analysis.tearing import CONVENTIONS, energy_note
from rig.errors import InputError, nearest
from rig.io.tables import TextTable
from rig.results.fits.reading import fields
from rig.results.fits.reading.conditions import pooled_conditions
from rig.results.fits.reading.data import Data, Inputs
from rig.results.fits.reading.files import choose, read, take
from rig.results.fits.reading.recordings import growth_points
from rig.units import conversion

_KEPT = ("", "0", "no", "false", "-")
_LAW_POINTS = 8


def checked_convention(name: str, place: str = "") -> str:
    spelt = name.strip().casefold()
    if spelt not in (*CONVENTIONS, UNSTATED):
        hint = nearest(spelt, CONVENTIONS)
        raise InputError(f"{place}'{name}' is not a convention of tearing energy. {hint}")
    return spelt


def read_growth(
    inputs: Inputs,
    convention: str | None,
    between: tuple[float, float] | None = None,
    *,
    held: bool = False,
    any_ratio: bool = False,
) -> tuple[Data, Floats, str]:
    """Return the points, their rates with NaN for those excluded, and their convention.

    With `between`, two tearing energies, each row of a table is a Paris law that holds there.
    `held` adds the growth under a held load, and `any_ratio` counts the points along a
    changing ratio.
    """
    stated = convention and checked_convention(convention)
    points, law = [fields.TEARING_ENERGY, fields.RATE], [fields.PARIS_M, fields.PARIS_LOG_C]
    unread = fields.RATE_ERRORS if between else law
    optional = [column for column in inputs.may_read if column not in unread]

    def from_table(table: TextTable) -> Data:
        if between is None:
            if held and _is_over_time(table, inputs):
                data = _held_points(table, inputs, optional)
            else:
                data = take(table, inputs, inputs.needs, optional)
            used = choose(table, inputs, [*inputs.needs, *optional]).values()
            pooled = pooled_conditions(table, used)
            data.warnings += [f"{text}, but this law pools them." for _, text in pooled]
            if len(inputs.paths) > 1:  # no specimen is in two files, but for the two of one export
                file = table.path.with_name(table.path.name.replace("held_points", "points"))
                data.texts["specimen"] = [f"{file} {s}".strip() for s in data.labels("specimen")]
            return data
        conditions = [column for column in inputs.needs if column not in points]
        labels = [column for column in optional if column not in law]
        return _along_laws(take(table, inputs, [*law, *conditions], labels), between)

    data = read(
        inputs,
        inputs.needs,
        optional,
        lambda recording: growth_points(recording, stated or None, "", held),
        from_table,
    )
    labels = zip(data.places, data.labels("convention"), strict=True)
    names = [checked_convention(name or stated or UNSTATED, f"{at}: ") for at, name in labels]
    name = same_convention(*names, *([stated] if stated else []))
    if name == UNSTATED:
        data.warnings.append("The tearing energy's convention is unstated. Give --convention.")
    data.texts["convention"] = names
    _describe(data, name)
    kept = (*_KEPT, RATIO_CHANGES) if any_ratio else _KEPT
    reasons = ["" if cell.casefold() in kept else cell for cell in data.labels("excluded")]
    for row, (energy, rate) in enumerate(zip(data["tearing_energy"], data["rate"], strict=True)):
        if not reasons[row] and not (energy > 0 and rate > 0):
            what, value = ("rate", rate) if energy > 0 else ("tearing energy", energy)
            reasons[row] = f"the {what} is {'missing' if np.isnan(value) else 'not above zero'}"
    if left_out := sum(map(bool, reasons)):
        data.warnings.append(f"Points left out, each with its reason: {left_out} of {len(data)}.")
    data.texts["excluded"] = reasons
    return data, np.where([bool(reason) for reason in reasons], np.nan, data["rate"]), name


def _is_over_time(table: TextTable, inputs: Inputs) -> bool:
    rate = choose(table, inputs, [_over_time(fields.RATE)]).get("rate")
    return rate is not None and bool(conversion(inputs.units.get("rate", rate.unit), "speed"))


def _over_time(column: fields.FitColumn) -> fields.FitColumn:
    if column.dimension != "growth rate":
        return column
    names = (*column.names, "da/dt") if column is fields.RATE else column.names
    return replace(column, names=names, dimension="speed", unit="mm/s")


def _held_points(table: TextTable, inputs: Inputs, optional: list[fields.FitColumn]) -> Data:
    """Read rates over time as a recording gives them: at 0 Hz, with seconds for cycles."""
    needed = [fields.TEARING_ENERGY, _over_time(fields.RATE)]
    optional = [*map(_over_time, optional), replace(fields.FREQUENCY, positive=False)]
    data = take(table, inputs, needed, optional)
    if "frequency" in data and data["frequency"].any():
        raise InputError(
            f"{table.path}: rates over time are of a held load, but these have a frequency. "
            "Give the growth in cycles per cycle, as in mm/cycle."
        )
    data.units |= {key: fields.RATE.unit for key, unit in data.units.items() if unit == "mm/s"}
    data.put("frequency", HELD_FREQUENCY, fields.FREQUENCY.unit)
    return data


def origins(data: Data) -> dict[str, Any]:
    """Return the keywords by which a law's intervals know which points belong together."""
    secants = data.numbers.get("rate_secant", np.nan)
    return {"specimen": [name.strip() for name in data.labels("specimen")], "rate_secant": secants}


def _describe(data: Data, convention: str) -> None:
    counted = [label.strip().casefold() for label in data.labels("rate_of")]
    for place, label in zip(data.places, counted, strict=True):
        if label and label not in TIP_COUNTS:
            raise InputError(f"{place}: '{label}' is not a rate_of. {nearest(label, TIP_COUNTS)}")
    data.rate_of = pooled_rate_of(counted)
    if len(set(counted)) > 1:
        data.warnings.append(f"The rates count different tips ({data.rate_of}), and are pooled.")
    marks = [cell.casefold() not in _KEPT for cell in data.labels("energy_extrapolated")]
    data.energy_note = energy_note(convention, data.numbers.get("ratio", ()), marks)


def _along_laws(laws: Data, between: tuple[float, float]) -> Data:
    if min(between) <= 0:
        raise InputError("--between takes two tearing energies above zero.")
    data = Data(
        [place for place in laws.places for _ in range(_LAW_POINTS)], headings=laws.headings
    )
    data.texts = {key: np.repeat(cells, _LAW_POINTS).tolist() for key, cells in laws.texts.items()}
    data.texts["specimen"] = data.places  # each law is taken to be of a specimen of its own
    for key, values in laws.numbers.items():
        data.put(key, np.repeat(values, _LAW_POINTS), laws.units[key])
    energy = np.tile(np.geomspace(*between, _LAW_POINTS), len(laws))
    data.put("tearing_energy", energy, "J/m²")
    data.put("rate", 10 ** data["log_c"] * energy ** data["m"], "mm/cycle")
    data.warnings = [
        *laws.warnings,
        "The points lie on fitted laws and are no measurements: the intervals are too narrow.",
    ]
    return data
