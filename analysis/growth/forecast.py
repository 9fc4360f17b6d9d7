"""The cycles that a crack still needs, if the present load level is kept."""

import math

from analysis.growth.points import GrowthPoint


def cycles_to_grow(
    point: GrowthPoint | None, ligament: float, growth: float, exponent: float | None = None
) -> float:
    """Return the cycles for `growth` mm more of a `ligament`; infinite with no resolved rate.

    At a fixed displacement the rate of a strip stays that of `point`. At a fixed force G goes
    with 1/ligament², so the crack speeds up: give the Paris `exponent` for that.
    """
    if point is None or not point.rate > 0 or point.rate_low <= 0 or math.isnan(ligament):
        return math.inf
    if ligament <= 0 or growth <= 0:
        return 0.0
    power = 2 * exponent + 1 if exponent and exponent > 0 else 1.0
    return ligament * (1 - math.pow(1 - min(growth / ligament, 1), power)) / (power * point.rate)


def cycles_to_grow_short(
    point: GrowthPoint | None, length: float, growth: float, exponent: float
) -> float:
    """The same for a short crack, whose G rises with its `length`. It needs the Paris exponent."""
    if point is None or point.rate_low <= 0 or not (point.rate > 0 and exponent > 1 and length > 0):
        return math.inf
    rate = point.rate * math.pow(length / point.length, exponent)
    left = 1 - math.pow(length / (length + max(growth, 0.0)), exponent - 1)
    return length * left / ((exponent - 1) * rate)
