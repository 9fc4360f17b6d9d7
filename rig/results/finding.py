"""A result that the data may not allow, and how any result turns into JSON."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Generic, TypeVar

import numpy as np

from analysis import AnalysisError
from analysis.regression import Solution

T = TypeVar("T", covariant=True)


@dataclass(frozen=True)
class Finding(Generic[T]):
    value: T | None = None
    reason: str = ""  # why there is no value


def attempt(fit: Callable[[], T]) -> Finding[T]:
    try:
        return Finding(fit())
    except AnalysisError as error:
        return Finding(reason=str(error))


def plain(value: object) -> object:
    """Return dictionaries and lists in place of dataclasses and tuples."""
    if is_dataclass(value) and not isinstance(value, type):
        return plain_fields({field.name: getattr(value, field.name) for field in fields(value)})
    if isinstance(value, Mapping):
        return plain_fields(value)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def plain_fields(named: Mapping[str, object]) -> dict[str, object]:
    """A finding gives `name`, which may be None, and `name_reason`. A mask gives its count."""
    result: dict[str, object] = {}
    for name, value in named.items():
        if isinstance(value, Finding):
            result |= {name: plain(value.value), f"{name}_reason": value.reason or None}
        elif isinstance(value, np.ndarray) and value.dtype == bool:
            result[f"points_{name}"] = int(value.sum())
        elif not isinstance(value, Solution):
            result[name] = plain(value)
    return result
