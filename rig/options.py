"""An option that is declared once, for the command line, the window's forms and the manual."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, Literal, overload

from rig.errors import InputError, nearest
from rig.units import UNITS, parse_value

Kind = Literal["text", "flag", "file", "folder", "column"]
_SIGNED = ("temperature", "growth rate", "molar energy")


@dataclass(frozen=True)
class Option:
    """`name` gives the flag, which is what messages call the option: run_out is --run-out."""

    name: str
    hint: str = ""
    parse: Callable[[str], Any] = str
    kind: Kind = "text"
    choices: Sequence[str] = ()  # on offer; `parse` or the receiver refuses others
    default: Any = None
    several: bool = False  # may be given many times, and its value is a list
    pair: bool = False  # takes two values at once
    required: bool = False
    dimension: str = ""  # of rig.units, for a quantity
    metavar: str = "TEXT"
    keyword: str = ""  # of the function that receives it, where that is not the name

    @property
    def flag(self) -> str:
        return flag_of(self.name)

    @property
    def default_text(self) -> str:
        """The default as a user would type it, or nothing if there is none."""
        if self.kind == "flag" or self.default in (None, "", ()):
            return ""
        if self.dimension:
            return quantity_text(self.default, self.dimension)
        return ", ".join(self.default) if self.several else str(self.default)

    @property
    def choices_text(self) -> str:
        return ", ".join(word if word[0].isalnum() else f"'{word}'" for word in self.choices)

    def value_of(self, texts: Sequence[str]) -> Any:
        """Return the value of what was typed, or the default if nothing was."""
        if not texts:
            return self.default
        parse = Path if self.kind in ("file", "folder") else self.parse
        values = [parse(text) for text in texts]
        if self.pair and len(values) != 2:
            raise InputError(f"takes two values, not {len(values)}.")
        return values if self.several else tuple(values) if self.pair else values[0]


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def measure(
    name: str, dimension: str, hint: str, default: Any = None, *, signed: bool = False, **more: Any
) -> Option:
    """Declare a quantity, which is typed with its unit and received in the unit of our files.

    Unless it is `signed`, or a temperature or the like, it must be above zero.
    """
    parse = partial(parse_value if signed else _parse_quantity, dimension=dimension)
    metavar = dimension.split()[-1].upper()
    return Option(name, hint, parse, default=default, dimension=dimension, metavar=metavar, **more)


def plain_number(name: str, hint: str, lowest: float | None = None, **more: Any) -> Option:
    return Option(name, hint, _within(number, lowest, None), metavar="NUMBER", **more)


def count(
    name: str, hint: str, lowest: int | None = None, highest: int | None = None, **more: Any
) -> Option:
    return Option(name, hint, _within(whole_number, lowest, highest), metavar="N", **more)


def choice(name: str, hint: str, choices: Sequence[str], **more: Any) -> Option:
    def parse(text: str) -> str:
        if (word := text.strip().casefold()) not in choices:
            raise InputError(f"'{text}' is not one of its choices. {nearest(word, choices)}")
        return word

    return Option(name, hint, parse, choices=choices, metavar="NAME", **more)


def input_file(name: str, hint: str, **more: Any) -> Option:
    return Option(name, hint, kind="file", metavar="FILE", **more)


@overload
def quantity(flag: str, text: str, dimension: str) -> float: ...
@overload
def quantity(flag: str, text: str | None, dimension: str) -> float | None: ...
def quantity(flag: str, text: str | None, dimension: str) -> float | None:
    """Read an option's text with its unit. All but temperatures and rates must be above zero."""
    try:
        return None if text is None else _parse_quantity(text, dimension)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def quantity_text(value: float, dimension: str) -> str:
    """Write a value in the unit of our files as text that `parse_value` reads back."""
    units = UNITS[dimension]
    # The usual unit, unless another makes a rounder number: "10 mm/min", not "0.166667 mm/s".
    texts = [f"{value / factor:g} {unit}" for unit, factor in units.items()]
    exact = (text for text in texts if math.isclose(parse_value(text, dimension), value))
    return next(exact, texts[0])


def number(text: str) -> float:
    try:
        return parse_value(f"{text} mm", "length")  # for its care with decimal marks
    except InputError:
        limits = "2.5 or 1e6, between 1e-20 and 1e12 in size"
        raise InputError(f"'{text[:40]}' is not a plain number, such as {limits}.") from None


def whole_number(text: str) -> int:
    """A count may have an exponent, as in 1.5e6."""
    written = re.fullmatch(r"\+?([0-9]{1,15}|[0-9]{1,3}(\.[0-9]+)?[eE]\+?0?[0-9])", text.strip())
    if not written or Decimal(written[0]) % 1:
        raise InputError(f"'{text}' is not a whole number of 0 or more.")
    return int(Decimal(written[0]))


def _parse_quantity(text: str, dimension: str) -> float:
    value = parse_value(text, dimension)
    if value <= 0 and dimension not in _SIGNED:
        raise InputError(f"must be above zero, not {text}.")
    return value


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


READING = tuple(
    Option(name, hint, choices=choices, default="", metavar=metavar)
    for name, metavar, hint, choices in [
        ("encoding", "NAME", "Detected; or such as cp1252.", ()),
        ("separator", "MARK", "Between cells; detected.", ("tab", "space", ",", ";", "|")),
        ("decimal", "MARK", "The decimal mark; detected.", (".", ",")),
        ("sheet", "NAME", "Of a workbook: its name or number.", ()),
        ("date_order", "ORDER", "Day first, or month first; detected.", ("dmy", "mdy")),
    ]
)
