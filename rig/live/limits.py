"""Each limit in force and the margin to it, in words."""

import math
from dataclasses import dataclass

from rig.live.formats import number
from rig.records import LimitState, Status

NEAR = 0.05  # of a channel's upper limit
NEAR_KELVIN = 3.0
_NAMES = {"force": "Force", "displacement": "Displ.", "temperature": "Temp."}


@dataclass(frozen=True)
class LimitText:
    limit: str
    margin: str
    near: bool


def limit_texts(status: Status) -> dict[str, LimitText]:
    limits = {state.key: state.limit for state in status.limits}
    return {state.key: _text(state, limits) for state in status.limits}


def _text(state: LimitState, limits: dict[str, float]) -> LimitText:
    channel, _, end = state.key.partition("_")
    value = f"{state.limit:z,.10g}".replace("-", "−")
    limit = f"{_NAMES[channel]} {'≤' if end == 'max' else '≥'} {value} {state.unit}"
    unit, near = state.unit, NEAR * limits[f"{channel}_max"]
    if channel == "temperature":
        unit, near = "K", NEAR_KELVIN
    if math.isnan(state.margin):
        return LimitText(limit, "not measured", False)
    word = "margin" if state.margin >= 0 else "passed by"
    return LimitText(limit, f"{word} {number(abs(state.margin), 3)} {unit}", state.margin < near)
