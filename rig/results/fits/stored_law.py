"""A law, read back from the JSON that a fit or `analyze` printed."""

import json
import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from analysis.arrays import Floats, Interval
from analysis.errors import AnalysisError
from analysis.growth.tips import TIP_COUNTS, per_tip
from rig.errors import InputError
from rig.results.fits import campaign_law

_LARGEST = 200_000_000  # bytes
TYPED = "The options"  # the source of a law whose constants were typed in
# The constants in the order of each law's covariance. That of a "log " one is of its log10.
_CONSTANTS = {
    "paris": ("log_c", "m"),
    "arrhenius": ("log_c", "m", "activation_energy"),
    "frequency": ("dynamic_log_c", "dynamic_m", "static_log_c", "static_m"),
    "ratio": ("log rc", "f4", "f0", "activation_energy"),
    "lake-lindley": ("m", "log threshold", "log a0", "log transition", "log rz"),
    "sn": ("a", "b"),
    "j-n": ("a", "b"),
    "luo": ("log a", "n"),
}
_RANGES = "tearing_energy temperature frequency ratio load j rise dissipation strain"


@dataclass(frozen=True)
class StoredLaw:
    source: str
    kind: str  # the name of its fit
    values: dict[str, object]

    @classmethod
    def load(cls, path: Path, over: Collection[str] = ()) -> Self:
        """A recording's model `over` ratio or temperature, if so named, beats its pooled law."""
        if path.suffix.casefold() in (".h5", ".hdf5") and path.is_file():
            raise InputError(
                f"{path}: --law takes JSON, not a recording. "
                "Write it with `fatigue-rig analyze F.h5 --json > law.json`."
            )
        if path.stat().st_size > _LARGEST:
            raise InputError(f"{path}: is too large to be the result of a fit.")
        try:
            values = json.loads(path.read_bytes())  # bytes: PowerShell redirects as UTF-16
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: is not the JSON of a fit ({error}).") from None
        if isinstance(values, dict) and "fit" not in values:
            tests = _rows(values.get("recordings")) or [values]
            values = _law_of_analysis(path, values, over)
            values = values and values | {"simulated": any(t.get("simulated") for t in tests)}
        if not isinstance(values, dict):
            raise InputError(f"{path}: holds no law. Save one with `fit ... --json > FILE`.")
        if values.get("fit") == "sn" and values.get("groups"):
            raise InputError(f"{path}: holds several lines. Save one with `fit sn --only N`.")
        if values.get("converged") is False:
            raise InputError(f"{path}: this fit did not converge, so it predicts nothing.")
        return cls(str(path), str(values.get("fit", "paris")), values)

    def number(self, key: str, default: float | None = None) -> float:
        value = self.values.get(key)
        if value is None and default is not None:
            return default
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
            raise InputError(f"{self.source}: '{key}' of the {self.kind} law is not a number.")
        return float(value)

    def text(self, key: str) -> str:
        return str(self.values.get(key) or "")

    def of_one_tip(self, tips: int | None = None) -> tuple[Self, str]:
        """Return the law by which a single flaw grows, and a sentence that says how it was found.

        `tips` is how many the law sums, for one that does not say so itself.
        """
        stated = TIP_COUNTS.get(self.text("rate_of"))
        if stated and tips and tips != stated:
            raise InputError(f"{self.source}: its rate is '{self.text('rate_of')}', not of {tips}.")
        count = stated or tips
        if count is None:
            return self, "The law does not say how many tips it sums. It is taken to be of one."
        if count == 1:
            return self, "The law is of one tip, and is taken as it is."
        halved = replace(self, values=self.values | per_tip(self.values, count))
        return halved, "The law sums two tips. A flaw has one, and grows at half that rate."

    @property
    def critical_energy(self) -> float:
        return self.number("critical_energy", math.inf)

    @property
    def typed(self) -> bool:
        return self.source == TYPED

    @cached_property
    def measured(self) -> dict[str, Interval]:
        """The range of each load and condition that the law's points name."""
        rows = [*_rows(self.values.get("points")), *_rows(self.values.get("conditions"))]
        rows = [row for row in rows if not row.get("excluded")]
        known = {
            key: [row[key] for row in rows if _is_number(row.get(key))] for key in _RANGES.split()
        }
        return {key: (min(values), max(values)) for key, values in known.items() if values}

    @property
    def covariance(self) -> Floats | None:
        """Of the constants that `changed` takes; None if the law does not give all of it."""
        given, names = self.values.get("covariance"), _CONSTANTS.get(self.kind)
        if given is None or not names:
            return None
        try:
            matrix = np.array(given, float)
        except (TypeError, ValueError):
            matrix = np.zeros(0)
        if matrix.ndim != 2 or len(matrix) != len(matrix.T) or (matrix.diagonal() < 0).any():
            raise InputError(f"{self.source}: 'covariance' is not that of the {self.kind} law.")
        matrix = matrix[: len(names), : len(names)]
        return matrix if np.isfinite(matrix).all() else None

    def changed(self, changes: Floats) -> Self:
        values = dict(self.values)
        for name, change in zip(_CONSTANTS[self.kind], changes, strict=False):
            key = name.removeprefix("log ")
            value = self.number(key)
            moved = value + change if key == name else value * 10**change
            if not abs(moved) < 1e300:
                raise AnalysisError("The constant has no bound.")
            values[key] = float(moved)
        return replace(self, values=values)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _rows(value: object) -> list[dict[str, Any]]:
    return [row for row in value if isinstance(row, dict)] if isinstance(value, list) else []


def _rows_of_analysis(analysis: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the points that were fitted, at the rubber's own temperature where it is known."""
    rows = []
    for test in _rows(analysis.get("recordings")) or [analysis]:
        surface = {
            str(s.get("number")): s.get("surface_temperature") for s in _rows(test.get("steps"))
        }
        for point in _rows(test.get("points")):
            own = surface.get(str(point.get("step")))
            chamber = point.get("temperature")
            rows.append(
                point | {"chamber": chamber, "temperature": own if _is_number(own) else chamber}
            )
    return rows


def _law_of_analysis(
    path: Path, analysis: dict[str, Any], over: Collection[str]
) -> dict[str, Any] | None:
    groups, paris, rows = analysis.get("groups"), analysis.get("paris"), _rows_of_analysis(analysis)
    several = isinstance(groups, list) and len(groups) > 1
    models = {
        "ratio": campaign_law.ratio_model(analysis, rows),
        "temperature": campaign_law.master_curve(analysis),
    }
    for name, law in models.items():
        if several and law and (name in over or not paris):
            return {"points": rows} | law
    if several and not paris:
        raise InputError(
            f"{path}: holds {len(_rows(groups))} laws that make no single master curve or "
            "load-ratio model. Analyse or fit only the recordings that you mean. "
            f"{campaign_law.why_no_ratio_model(analysis)}".strip()
        )
    if not isinstance(paris, dict):
        return None
    return {"rate_of": campaign_law.rate_of(analysis), **paris, "points": rows}
