"""What a tool can be told, and how the operator's text becomes a value."""

import inspect
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from rig.cli.fit_command import quantity
from rig.errors import InputError
from rig.units import parse_value

Kind = Literal["text", "flag", "file", "folder"]
SEPARATOR = ";"  # of several values in one field: a comma may be a decimal mark
CONVENTIONS = ("loading", "unloading", "edge-crack", "round-bar")
_FLAG = re.compile(r"(?<![\w/\\.-])--([a-z]+(?:-[a-z]+)*)")
_LABELS = {
    "paris_m": "Paris m",
    "paris_log_c": "Paris log C",
    "k": "k",
    "rz": "Rate below threshold",
    "dma": "DMA table",
    "luo_a": "Luo's A",
    "luo_n": "Luo's n",
    "roi": "Region",
    "xlsx_rows": "Rows in a sheet",
    "csv": "CSV",
    "xlsx": "xlsx",
}


@dataclass(frozen=True)
class Option:
    """It has the name of the command's option, which is what the messages of `rig` call it."""

    name: str
    hint: str = ""
    parse: Callable[[str], Any] = str
    kind: Kind = "text"
    choices: Sequence[str] = ()
    default: Any = None  # what an empty field stands for
    several: bool = False

    @property
    def label(self) -> str:
        return label_of(self.name)

    def value_of(self, text: str) -> Any:
        if not text.strip():
            return self.default
        parse = Path if self.kind in ("file", "folder") else self.parse
        if self.several:
            return [parse(part.strip()) for part in text.split(SEPARATOR) if part.strip()]
        return parse(text.strip())


def label_of(name: str) -> str:
    return _LABELS.get(name) or name.replace("_", " ").capitalize()


def in_window_words(message: str) -> str:
    """Name fields where a message names the options of a command."""
    return _FLAG.sub(lambda flag: f"“{label_of(flag[1].replace('-', '_'))}”", message)


def measure(name: str, dimension: str, hint: str, default: float | None = None) -> Option:
    """Return the option for a quantity, which is typed with its unit."""
    flag = "--" + name.replace("_", "-")
    return Option(name, hint, lambda text: quantity(flag, text, dimension), default=default)


def number(text: str) -> float:
    try:
        return parse_value(f"{text} mm", "length")  # for its care with decimal marks
    except InputError:
        raise InputError(f"'{text}' is not a plain number, such as 2.5 or 1e6.") from None


def whole_number(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,15}", text):
        raise InputError(f"'{text}' is not a whole number.")
    return int(text)


def options_of(command: Callable[..., object], skip: Sequence[str] = ()) -> Iterator[Option]:
    """Yield the options that a command declares, so that its form cannot fall behind it."""
    for name, parameter in inspect.signature(command).parameters.items():
        if name in skip:
            continue
        declared, about = get_args(parameter.annotation)
        if get_origin(declared) in (Union, UnionType):
            [declared] = (part for part in get_args(declared) if part is not NoneType)
        several = get_origin(declared) is list
        declared = get_args(declared)[0] if several else declared
        parsers: dict[object, Callable[[str], Any]] = {
            float: _within(number, about.min, about.max),
            int: _within(whole_number, about.min, about.max),
            tuple[str, str]: _pair,
        }
        hint = in_window_words(about.help or "")
        default = None if parameter.default is parameter.empty else parameter.default
        if default not in (None, False) and "default" not in hint:
            hint += f" By default {default}."
        choices = get_args(declared) if get_origin(declared) is Literal else ()
        if (several and declared is not Path) or declared == tuple[str, str]:
            hint = f"{hint.replace('; repeatable', '')} Separate with “{SEPARATOR}”."
        yield Option(
            name,
            hint,
            parsers.get(declared, str),
            "flag" if declared is bool else "file" if declared is Path else "text",
            CONVENTIONS if name == "convention" else choices,
            default,
            several,
        )


def _within(
    parse: Callable[[str], float], lowest: float | None, highest: float | None
) -> Callable[[str], float]:
    def checked(text: str) -> float:
        value = parse(text)
        if lowest is not None and value < lowest:
            raise InputError(f"must be at least {lowest}, not {text}.")
        if highest is not None and value > highest:
            raise InputError(f"must be at most {highest}, not {text}.")
        return value

    return checked


def _pair(text: str) -> tuple[str, str]:
    first, _, second = text.partition(SEPARATOR)
    if not second.strip():
        raise InputError(f"takes two values, with “{SEPARATOR}” between them.")
    return first.strip(), second.strip()


READING = (
    Option("encoding", "Detected; or such as cp1252.", default=""),
    Option("separator", choices=("tab", "space", ",", ";", "|"), default=""),
    Option("decimal", choices=(".", ","), default=""),
    Option("sheet", "Of a workbook: its name or number.", default=""),
    Option("date_order", "Day first, or month first.", choices=("dmy", "mdy"), default=""),
)
