"""A step's levels in the frame's terms, and in words."""

from drivers.contracts import Mode
from rig.plan.specimens import Specimen

STRAINS = "strain", "gauge-strain"
_UNITS = {"displacement": "mm", "force": "N", "tearing-energy": "J/m²"}


def mode_of(control: str) -> Mode:
    return "force" if control == "force" else "displacement"


def frame_level(specimen: Specimen, control: str, level: float) -> float:
    """Return a level in mm or N. Of a gauge strain, that is only a first guess."""
    return specimen.displacement(level) if control in STRAINS else level


def frame_levels(
    specimen: Specimen, control: str, peak: float, ratio: float
) -> tuple[float, float]:
    return frame_level(specimen, control, ratio * peak), frame_level(specimen, control, peak)


def level_text(control: str, level: float) -> str:
    return f"{100 * level:g} %" if control in STRAINS else f"{level:g} {_UNITS[control]}"


def duration_text(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.3g} s"
