"""A growth result with the keys that scripts rely on."""

from dataclasses import asdict

from analysis import ParisFit
from rig.results.growth.law import Growth


def growth_json(growth: Growth) -> dict[str, object]:
    points = [asdict(point) for point in growth.points]
    for point in points:
        del point["secant"]
    return {
        "convention": growth.convention or None,
        "rate_of": growth.rate_of,
        "paris": None if growth.paris is None else paris_json(growth.paris),
        "paris_reason": growth.reason or None,
        "points": points,
    }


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
