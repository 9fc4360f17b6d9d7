"""The choices that an analyst can make, and how they are kept in a recording's revision."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from analysis.tearing import CONVENTIONS
from rig.errors import InputError, nearest
from rig.records import Rows

RATE_METHODS = ("auto", "step", "secant", "seven-point", "power")


@dataclass(frozen=True)
class GrowthOptions:
    method: str = "auto"  # one of RATE_METHODS; auto suits each step's loading
    convention: str | None = None  # by default the recording's own
    # The `key` of each point to leave out. (step, 0) stands for every point of that step.
    excluded: frozenset[tuple[int, int]] = frozenset()
    corrections: Rows | None = None  # crack rows that replace those of the same cycles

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
        return {"method": self.method, "convention": self.convention, "excluded": excluded}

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
        )


def _is_key(key: object) -> bool:
    return isinstance(key, list | tuple) and [type(part) for part in key] == [int, int]
