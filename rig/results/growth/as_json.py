"""A growth result with the keys that scripts rely on."""

from dataclasses import asdict

from analysis import ParisFit
from rig.results.growth.law import Growth
from rig.results.growth.points import Point


def growth_json(growth: Growth) -> dict[str, object]:
    return {
        "convention": growth.convention or None,
        "rate_of": growth.rate_of,
        "paris": None if growth.paris is None else paris_json(growth.paris),
        "paris_reason": growth.reason or None,
        "points": [point_json(point) for point in growth.points],
    }


def point_json(point: Point) -> dict[str, object]:
    return {name: value for name, value in asdict(point).items() if name != "secant"}


def paris_json(paris: ParisFit) -> dict[str, object]:
    return {
        "m": paris.m,
        "log_c": paris.log_c,
        "m_interval": list(paris.m_interval),
        "log_c_interval": list(paris.log_c_interval),
        "convention": paris.convention,
        "points_used": int(paris.used.sum()),
        "converged": paris.converged,
    }
