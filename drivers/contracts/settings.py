"""The base of every table in a rig file or plan: strict keys, and quantities with units."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Annotated, Any, ClassVar, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, GetCoreSchemaHandler, model_validator
from pydantic_core import PydanticCustomError, core_schema


@dataclass(frozen=True)
class Unit:
    """Marks a number that files give as text with a unit, and code as a plain number.

    The file loader passes its parser as the validation context. With `by_control`, pairs of
    (control, dimension), the table's `control` key decides the dimension.
    """

    dimension: str = ""
    by_control: tuple[tuple[str, str], ...] = ()

    def dimension_for(self, control: str | None) -> str:
        return dict(self.by_control).get(control or "", self.dimension)

    def __get_pydantic_core_schema__(
        self, source: type, handler: GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        return core_schema.with_info_before_validator_function(self._parse, handler(source))

    def _parse(self, value: object, info: core_schema.ValidationInfo) -> object:
        if info.context is None:
            return value
        dimension = self.dimension_for((info.data or {}).get("control"))
        # With no dimension the control itself is wrong, and that error is the one to show.
        return info.context(value, dimension) if dimension else 1.0


Length = Annotated[float, Unit("length")]
Force = Annotated[float, Unit("force")]
Duration = Annotated[float, Unit("time")]
Frequency = Annotated[float, Unit("frequency")]
Temperature = Annotated[float, Unit("temperature")]
Voltage = Annotated[float, Unit("voltage")]


def key_error(key: str, cause: str) -> PydanticCustomError:
    """Make the error that a model validator raises to blame one key."""
    return PydanticCustomError("key", "{cause}", {"key": key, "cause": cause})


def suggestion(word: str, choices: list[str]) -> str:
    """Return a sentence that offers the closest of `choices`, or lists them if none is close."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.6)
    if close:
        return f"Did you mean '{by_folded[close[0]]}'?"
    return f"Choose from: {', '.join(choices)}."


def choose(key: str, value: object, choices: list[str]) -> str:
    """Return the choice that `value` spells in any letter case."""
    for choice in choices:
        if str(value).strip().casefold() == choice.casefold():
            return choice
    raise key_error(key, f"'{value}' is not known. {suggestion(str(value), choices)}")


class Settings(BaseModel):
    """A table of settings. A docstring under a field is its help text in the window."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )
    model_synonyms: ClassVar[Mapping[str, str]] = {}  # other words for its keys

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        tidy: dict[str, object] = {}
        for written, value in table.items():
            key = str(written).strip().casefold()
            key = cls.model_synonyms.get(key, key)
            if key not in cls.model_fields:
                raise key_error(written, f"unknown key. {suggestion(key, list(cls.model_fields))}")
            if key in tidy:
                raise key_error(written, "given twice.")
            tidy[key] = _tidy_value(key, value, cls.model_fields[key].annotation)
        return tidy


def _tidy_value(key: str, value: object, annotation: object) -> object:
    options = [annotation] if get_origin(annotation) is Literal else get_args(annotation)
    words = [w for o in options if get_origin(o) is Literal for w in get_args(o)]
    only_words = all(get_origin(o) is Literal or o is type(None) for o in options)
    if isinstance(value, str) and words and only_words and all(isinstance(w, str) for w in words):
        return choose(key, value, words)
    plain = [get_args(o)[0] if get_origin(o) is Annotated else o for o in (annotation, *options)]
    if isinstance(value, bool) and (int in plain or float in plain):
        raise key_error(key, "must be a number, not true or false.")
    return value
