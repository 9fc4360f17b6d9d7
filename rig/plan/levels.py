"""A step's levels in the frame's terms, and in words."""

from drivers.contracts import Mode
from rig.plan.specimens import Specimen
from rig.plan.steps import CycleStep, Hold, Mullins, Pause, Preload, RampStep, SingleStep, Soak

_UNITS = {"displacement": "mm", "force": "N", "tearing-energy": "J/m²"}


def mode_of(control: str) -> Mode:
    return "force" if control == "force" else "displacement"


def frame_level(specimen: Specimen, control: str, level: float) -> float:
    """Return a level in mm or N."""
    return specimen.displacement(level) if control == "strain" else level


def frame_levels(
    specimen: Specimen, control: str, peak: float, ratio: float
) -> tuple[float, float]:
    return frame_level(specimen, control, ratio * peak), frame_level(specimen, control, peak)


def frame_rate(specimen: Specimen, step: RampStep) -> float:
    """Return a ramp's rate in mm/s or N/s. Where strain is not linear in travel, it is the mean."""
    if step.control != "strain":
        return step.rate
    reach = step.to or 1.0
    return step.rate * specimen.displacement(reach) / reach


def level_text(control: str, level: float) -> str:
    return f"{100 * level:g} %" if control == "strain" else f"{level:g} {_UNITS[control]}"


def duration_text(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.3g} s"


def step_label(step: SingleStep) -> str:
    match step:
        case CycleStep():
            peak = level_text(step.control, step.peak[0])
            if step.peak_end is not None:
                peak += f" to {level_text(step.control, step.peak_end)}"
            return f"{peak}, R {step.ratio:g}, {step.frequency:g} Hz {step.waveform}"
        case Preload():
            return f"Preload to {step.force:g} N"
        case RampStep() if step.to is None or step.to_break:
            return "Ramp to break"
        case RampStep() if step.to is not None:
            return f"Ramp to {level_text(step.control, step.to)}"
        case Hold():
            return f"Hold for {duration_text(step.duration)}"
        case Soak() if step.temperature is None:
            return f"Rest for {duration_text(step.duration)}"
        case Soak():
            return f"Soak at {step.temperature:g} °C"
        case Mullins():
            return f"Mullins conditioning to {level_text(step.control, step.peak)}"
        case Pause():
            return "Pause for the operator"
    return "Monitor the controller's program"
