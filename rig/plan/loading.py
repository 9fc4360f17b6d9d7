"""Read plans and rig files, and say exactly what is wrong with one."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from calibration.bounded_toml import parse_bounded
from drivers.contracts import Settings
from rig.encoding import detect_encoding
from rig.errors import InputError
from rig.plan.notify import LOOKS_SECRET
from rig.plan.plan import Plan
from rig.plan.rig_file import RigFile
from rig.units import parse_recorded_value, parse_value

FORMAT_VERSION = 1  # of plans and rig files; one that names none has this
MAX_FILE_BYTES = 1_000_000
Model = TypeVar("Model", bound=Settings)


@dataclass(frozen=True)
class Problem:
    path: tuple[str | int, ...]  # keys, and indexes from 0
    cause: str

    @property
    def place(self) -> str:
        parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in self.path)
        return "".join(parts).lstrip(".")


class SettingsError(InputError):
    """A plan or rig file is wrong. A form shows each of `problems` at its field."""

    def __init__(self, source: str, problems: Sequence[Problem]) -> None:
        super().__init__("\n".join(f"{source}: {p.place}: {p.cause}" for p in problems))
        self.problems = tuple(problems)


def read_text(path: Path) -> str:
    """Return a settings file's text, in whichever encoding an editor saved it."""
    with path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than 1 MB, the limit for a plan, rig file or profile.")
    try:
        text = data.decode(detect_encoding(path))
    except (InputError, UnicodeDecodeError):
        raise InputError(f"{path}: not text in a known encoding. Save it as UTF-8.") from None
    return re.sub(r"\r\n?", "\n", text).rstrip("\x1a")


def parse_toml(text: str, source: str) -> dict[str, object]:
    try:
        return parse_bounded(text)
    except ValueError as error:
        raise InputError(f"{source}: not valid TOML: {error}.{_hint(text, str(error))}") from None


def _hint(text: str, error: str) -> str:
    found = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(found[1]) - 1].strip()[:500] if found else ""
    hints = {
        r"[“”„‘’]": 'Use straight quotes (").',
        r"\u00a0": "It holds a no-break space; type a plain one.",
        r"=\s*-?\d+,\d": "Outside quotes a number has a decimal point, and no thousands mark.",
        r"=\s*-?[\d.]+\s*[^\d\s#.]": 'Put a quantity in quotes, as in "5 mm".',
        r"=\s*(True|TRUE|False|FALSE)": "Write true and false in lower case.",
        r'".*\\': "Put a Windows path in single quotes.",
        r"^[^=\[#]+$": "Begin a title or a remark with #.",
    }
    hint = next((hint for pattern, hint in hints.items() if re.search(pattern, line)), "")
    above = "\n".join(text.split("\n")[: int(found[1])]) if found else ""
    if LOOKS_SECRET.search(line) or re.search(r"(?im)^[ \t\[\"']*notify\b", above):
        return f" {hint}".rstrip()
    return f" The line is: {line[:120]}\n{hint}".rstrip() if line else ""


def build(
    model: type[Model], table: Mapping[str, object], source: str, recorded: bool = False
) -> Model:
    """Validate a table as a file, or a recording's copy of one, would give it."""
    parse = parse_recorded_value if recorded else parse_value
    try:
        return model.model_validate(_without_version(table, source), context=parse)
    except ValidationError as error:
        raise SettingsError(source, problems_of(error)) from None


def problems_of(error: ValidationError) -> list[Problem]:
    problems = [_problem(detail) for detail in error.errors()]
    # A list whose items are all wrong is also "too short", which helps nobody.
    parents = {problem.path[:n] for problem in problems for n in range(len(problem.path))}
    return [problem for problem in dict.fromkeys(problems) if problem.path not in parents]


def rebuilt(settings: Model, update: Mapping[str, object]) -> Model:
    """Return a table with some keys replaced, in the units of our files, and checked anew."""
    given = {key: getattr(settings, key) for key in settings.model_fields_set}
    try:
        return settings.model_validate(given | dict(update))
    except ValidationError as error:
        raise SettingsError("change", problems_of(error)) from None


def _without_version(table: Mapping[str, object], source: str) -> Mapping[str, object]:
    """Refuse a newer format as such, before its new keys are taken for mistakes."""
    rest = {key: value for key, value in table.items() if key.casefold() != "format_version"}
    for key in table.keys() - rest.keys():
        if (version := table[key]) != FORMAT_VERSION:
            cause = f"must be {FORMAT_VERSION}."
            if isinstance(version, int) and version > FORMAT_VERSION:
                cause = f"{version} is newer than this fatigue-rig reads. Update fatigue-rig."
            raise SettingsError(source, [Problem((key,), cause)])
    return rest


def _problem(error: ErrorDetails) -> Problem:
    path, context = error["loc"], error.get("ctx", {})
    if error["type"] == "key":
        return Problem((*path, *context["key"].split(".")), context["cause"])
    if error["type"] == "value_error":
        return Problem(path, str(context["error"]))
    if error["type"] == "missing":
        return Problem(path, "missing.")
    if error["type"] == "model_type":
        return Problem(path, "must be a table.")
    if error["type"] == "tuple_type":
        return Problem(path, "must be a list in [ ], or tables under [[double brackets]].")
    cause = re.sub(r"^(Input|Tuple) should", "must", error["msg"])
    if path[:1] == ("notify",):  # the value may be a secret
        return Problem(path, f"{cause}.".replace(" after validation", ""))
    return Problem(
        path, f"{cause}, not {repr(error['input'])[:100]}.".replace(" after validation", "")
    )


def parse_plan(text: str, source: str = "plan", *, recorded: bool = False) -> Plan:
    table = parse_toml(text, source)
    if _has_only(table, "frame", "specimen"):
        raise InputError(f"{source}: is a rig file, not a plan. Give a rig file with --rig.")
    return build(Plan, table, source, recorded)


def parse_rig(text: str, source: str = "rig file", *, recorded: bool = False) -> RigFile:
    table = parse_toml(text, source)
    if _has_only(table, "specimen", "frame"):
        raise InputError(f"{source}: is a plan, not a rig file. 'fatigue-rig new' lists both.")
    return build(RigFile, table, source, recorded)


def _has_only(table: Mapping[str, object], key: str, other: str) -> bool:
    return {name.casefold() for name in table} & {key, other} == {key}


def load_plan(path: Path) -> Plan:
    return parse_plan(read_text(path), str(path))


def load_rig(path: Path) -> RigFile:
    return parse_rig(read_text(path), str(path))
