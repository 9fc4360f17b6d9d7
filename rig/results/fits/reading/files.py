"""Read each file of a fit's input, as a table or as a recording."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from analysis.arrays import Floats
from rig.errors import InputError, nearest
from rig.io.tables import Heading, TextTable, read_table
from rig.io.tables.cells import is_missing
from rig.io.tables.headings import listed
from rig.io.tables.layout import holds_number
from rig.io.tables.vocabulary import mentions
from rig.results.fits.reading.columns import choose_columns
from rig.results.fits.reading.conditions import pooled_recordings
from rig.results.fits.reading.data import SIMULATED, Data, Inputs, stacked
from rig.results.fits.reading.fields import FitColumn

if TYPE_CHECKING:
    from rig.recording import Recording

FromRecording = Callable[["Recording"], Data]
FromTable = Callable[[TextTable], Data]
LARGEST_STRAIN = 12  # no rubber stretches further, so more must be per cent
_COUNT_UNIT = re.compile(r"|[-1#/]|nf?|lw|(cyc|zykl|lastw|cicl|count)\w*\.?", re.IGNORECASE)
_LOWEST = {"temperature": -273.15, "strain": -1.0}


def is_recording(path: Path) -> bool:
    return path.suffix.casefold() in (".h5", ".hdf5")


def read(
    inputs: Inputs,
    needed: Sequence[FitColumn] | None = None,
    optional: Sequence[FitColumn] = (),
    recording: FromRecording | None = None,
    table: FromTable | None = None,
) -> Data:
    """Return the columns that the fit declares, or else those given, of all the files.

    `recording` takes them from a recording. `table` replaces the plain way to read a table.
    """
    if needed is None:
        needed, optional = inputs.needs, inputs.may_read
    keys = [field.key for field in (*needed, *optional)]
    for key in (*inputs.columns, *inputs.units):
        if key not in keys:
            raise InputError(f"This fit reads no quantity '{key}'. {nearest(key, keys)}")
    if not inputs.paths:
        raise InputError("Give at least one table or recording.")
    parts, left_out = [], []
    for done, path in enumerate(inputs.paths):
        if inputs.progress:
            inputs.progress(done, len(inputs.paths))
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name the files in it.")
        if is_recording(path):
            if recording is None:
                raise InputError(f"{path}: this fit takes tables, not recordings.")
            from rig.recording import open_recording  # h5py is slow to import

            with open_recording(path) as opened:
                if opened.invalid is not None and len(inputs.paths) > 1:
                    left_out.append(f"{path} is marked invalid, and left out: {opened.invalid}")
                else:
                    parts.append(_from_recording(opened, recording, needed, keys))
        else:
            found = read_table(path, inputs.reading)
            parts.append(table(found) if table else take(found, inputs, needed, optional))
    if not parts:
        raise InputError("\n".join(["No test is left to fit.", *left_out]))
    wanted = [field.key for field in needed]
    data = stacked(parts, [field.key for field in optional if field.or_text])
    data.warnings += [*left_out, *pooled_recordings(data.conditions, wanted)]
    return data


def _from_recording(
    recording: "Recording", adapter: FromRecording, needed: Sequence[FitColumn], keys: Sequence[str]
) -> Data:
    from rig.results.summary.validity import standing_of

    path, data = recording.path, adapter(recording)
    if recording.header.simulated:
        data.warnings.append(f"{path} {SIMULATED}")
    data.warnings += [f"{path}: {words}" for words in standing_of(recording)]
    wanted = {field.key for field in needed}
    data.numbers = {
        key: values
        for key, values in data.numbers.items()
        if re.sub("_(low|high)$", "", key) in keys and (key in wanted or np.isfinite(values).any())
    }
    for field in needed:
        if field.key not in data or not np.isfinite(data[field.key]).any():
            raise InputError(f"{path}: holds no {field.key.replace('_', ' ')} for this fit.")
    if "load" not in keys:
        data.headings.pop("load", None)
    return data


def choose(table: TextTable, inputs: Inputs, fields: Sequence[FitColumn]) -> dict[str, Heading]:
    return choose_columns(table, inputs.columns, fields)


def take(
    table: TextTable,
    inputs: Inputs,
    needed: Sequence[FitColumn],
    optional: Sequence[FitColumn] = (),
) -> Data:
    fields = [*needed, *optional]
    chosen = choose(table, inputs, fields)
    for field in needed:
        if field.key not in chosen:
            raise InputError(
                f"{table.path}: no column of {field.key.replace('_', ' ')} was found. It has: "
                f"{listed(table.headings)}. Choose one with --column {field.key}=COLUMN."
            )
    data = Data([f"{table.path}: line {line}" for line in table.lines], warnings=list(table.notes))
    for field in fields:
        if heading := chosen.get(field.key):
            if field.key in inputs.units:
                heading = replace(heading, unit=inputs.units[field.key])
            data.headings[field.key] = str(heading)
            if field.text or (field.or_text and _holds_words(table.texts(heading))):
                data.texts[field.key] = table.texts(heading)
            else:
                _take_numbers(data, table, field, heading)
    return data


def _holds_words(cells: Sequence[str]) -> bool:
    """Tell levels such as "RT" from a number with a mistake in it, which is to be refused."""
    others = [cell for cell in cells if not (is_missing(cell) or holds_number(cell))]
    mistakes = any(re.search(r"\d|^#|^inf", cell, re.IGNORECASE) for cell in others)
    return bool(others) and not (mistakes and any(map(holds_number, cells)))


def _take_numbers(data: Data, table: TextTable, field: FitColumn, heading: Heading) -> None:
    values = table.numbers(
        heading, field.dimension, default_unit=field.unit, allow_missing=field.gaps
    )
    if field.dimension == "strain" and mentions(heading.name, "true"):
        _check_fraction(table, heading, values, np.log1p(LARGEST_STRAIN))
        values = np.expm1(values)
        data.warnings.append(f"{table.path}: '{heading}' is logarithmic: took exp(ε) − 1.")
    if field.key == "cycles" and not _COUNT_UNIT.fullmatch(heading.unit):
        data.warnings.append(f"{table.path}: '{heading}' is taken as plain cycles, as written.")
    if field.positive and (values <= 0).any():
        row = int((values <= 0).argmax())
        raise table.error(row, heading, f"must be above zero, not {table.texts(heading)[row]}.")
    impossible = values <= _LOWEST.get(field.dimension or "", -np.inf)
    if field.dimension == "length" and field.key != "displacement":
        impossible |= values < 0
    if impossible.any():
        row = int(impossible.argmax())
        cause = f"{table.texts(heading)[row]} is no possible {field.key.replace('_', ' ')}."
        raise table.error(row, heading, cause)
    if field.dimension and not heading.unit:
        advice = f"Say otherwise with --unit {field.key}=UNIT."
        if field.dimension == "strain":
            _check_fraction(table, heading, values, LARGEST_STRAIN)
        data.warnings.append(f"{table.path}: '{heading}' has no unit: took {field.unit}. {advice}")
    unit = field.unit if field.dimension else heading.unit
    data.put(field.key, values, "" if unit in ("-", "1") else unit)


def _check_fraction(table: TextTable, heading: Heading, values: Floats, largest: float) -> None:
    if values.max() > largest:
        cause = "too large for a fraction. For per cent, add --unit strain=%."
        raise table.error(int(values.argmax()), heading, cause)
