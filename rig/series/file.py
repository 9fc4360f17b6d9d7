"""The series file."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import tomlkit

from rig.errors import InputError, nearest
from rig.outputs import replacing
from rig.plan import read_text
from rig.plan.loading import parse_toml
from rig.recording.corrected import OWN_FIELD

FORMAT_VERSION = 1
MAX_ROWS = 1000
_KEYS = ("format_version", "name", "plan", "rig", "specimen")
# By column: "label", "level", a key of the plan's specimen, or "fields.NAME". None is empty.
SpecimenRow = Mapping[str, str]


@dataclass(frozen=True)
class SpecimenSeries:
    """The recordings lie in the file's folder, and each names the series among its own fields."""

    path: Path
    name: str
    plan: Path
    rig: Path | None  # None is the simulator
    rows: tuple[SpecimenRow, ...] = ()

    @property
    def folder(self) -> Path:
        return self.path.parent

    def with_rows(self, rows: Sequence[SpecimenRow]) -> Self:
        if len(rows) > MAX_ROWS:
            raise InputError(f"{self.path}: a series has {MAX_ROWS:,} specimens at most.")
        filled = ({key: text.strip() for key, text in row.items() if text.strip()} for row in rows)
        return replace(self, rows=tuple(filled))


def is_series_file(path: Path) -> bool:
    with suppress(InputError, OSError):
        return "plan" in {key.casefold() for key in parse_toml(read_text(path), str(path))}
    return False


def load_series(path: Path) -> SpecimenSeries:
    table = {key.casefold(): value for key, value in parse_toml(read_text(path), str(path)).items()}
    if "plan" not in table:
        raise InputError(f"{path}: is no series, for it names no plan. 'series new' makes one.")
    if (version := table.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        newer = isinstance(version, int) and version > FORMAT_VERSION
        cause = "is newer than this fatigue-rig reads. Update fatigue-rig" if newer else "must be 1"
        raise InputError(f"{path}: format_version: {cause}.")
    for key in table.keys() - set(_KEYS):
        raise InputError(f"{path}: {key}: unknown key. {nearest(key, _KEYS)}")
    name, plan, rig = (_text(table.get(key, ""), f"{path}: {key}") for key in _KEYS[1:4])
    if not (name and plan):
        raise InputError(f"{path}: {'plan' if name else 'name'}: missing.")
    written = table.get("specimen", [])
    if not (isinstance(written, list) and all(isinstance(row, dict) for row in written)):
        raise InputError(f"{path}: specimen: must be tables under [[specimen]].")
    rows = [_row(row, f"{path}: specimen[{n}]") for n, row in enumerate(written, start=1)]
    path = path.resolve()
    return SpecimenSeries(
        path, name, path.parent / plan, path.parent / rig if rig else None
    ).with_rows(rows)


def save_series(series: SpecimenSeries) -> None:
    """Write the file whole or not at all. Remarks above the specimens are kept."""
    document = tomlkit.document()
    if is_series_file(series.path):
        document = tomlkit.parse(read_text(series.path))
    else:
        document.add(tomlkit.comment("A series of fatigue-rig. Its recordings lie beside it."))
    for key in [k for k in document if k not in _KEYS or k == "specimen"]:
        del document[key]
    document["format_version"], document["name"] = FORMAT_VERSION, series.name
    document["plan"] = _relative(series.plan, series.folder)
    if series.rig:
        document["rig"] = _relative(series.rig, series.folder)
    else:
        document.pop("rig", None)
    rows = tomlkit.dumps({"specimen": [_table(row) for row in series.rows]}) if series.rows else ""
    with replacing(series.path) as partial, partial.open("w", encoding="utf-8") as file:
        file.write(f"{document.as_string().rstrip()}\n\n{rows}")
        file.flush()
        os.fsync(file.fileno())


def _text(value: object, place: str) -> str:
    if not isinstance(value, str):
        raise InputError(f'{place}: must be text in quotes, as in "A1" or "2.03 mm".')
    return value.strip()


def _row(table: Mapping[str, object], place: str) -> SpecimenRow:
    row: dict[str, str] = {}
    for key, value in table.items():
        if key.casefold() == "fields" and isinstance(value, dict):
            row |= {OWN_FIELD + n: _text(text, f"{place}.fields.{n}") for n, text in value.items()}
        else:
            row[key.casefold()] = _text(value, f"{place}.{key}")
    return row


def _table(row: SpecimenRow) -> dict[str, object]:
    own = tomlkit.inline_table()
    own.update({k.removeprefix(OWN_FIELD): v for k, v in row.items() if k.startswith(OWN_FIELD)})
    plain = {key: text for key, text in row.items() if not key.startswith(OWN_FIELD)}
    return {**plain, "fields": own} if own else {**plain}


def _relative(path: Path, folder: Path) -> str:
    """What lies in the series' folder moves with it."""
    path, folder = path.resolve(), folder.resolve()
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
