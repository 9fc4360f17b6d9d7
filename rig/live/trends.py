"""Which curves share a chart, in the window and on the web page."""

from collections.abc import Mapping
from dataclasses import dataclass

from rig.live.snapshot import Series


@dataclass(frozen=True)
class Trend:
    title: str
    axis: str
    curves: Mapping[str, str]  # column -> its name in the key


TREND_CHARTS = {
    "crack": Trend("Crack length", "a (mm)", {"length_left": "left", "length_right": "right"}),
    "temperature": Trend(
        "Temperature", "T (°C)", {"surface": "surface", "chamber": "chamber", "tip": "tip"}
    ),
    "stiffness": Trend("Stiffness", "k (N/mm)", {"stiffness": ""}),
    "energy": Trend(
        "Energy", "U (mJ)", {"energy_stored": "stored", "energy_dissipated": "dissipated"}
    ),
    "tearing": Trend("Tearing energy", "G (J/m²)", {"tearing_energy": ""}),
    "force": Trend("Force", "F (N)", {"force_max": "peak", "force_min": "valley"}),
    "displacement": Trend(
        "Displacement", "s (mm)", {"displacement_max": "peak", "displacement_min": "valley"}
    ),
    "gauge": Trend(
        "Gauge strain", "ε (mm/mm)", {"gauge_strain_max": "peak", "gauge_strain_min": "valley"}
    ),
    "set": Trend("Permanent set", "set (mm)", {"permanent_set": ""}),
    "peak_error": Trend("Peak error", "of the range (1)", {"peak_error": ""}),
    "modulus": Trend("Dynamic modulus", "E (MPa)", {"dynamic_modulus": ""}),
    "damping": Trend("Loss factor", "tan δ (1)", {"tan_delta": ""}),
}


def has_curve(history: Mapping[str, Series], name: str) -> bool:
    """A side with no notch has a length of 0 throughout, which is no curve."""
    return name in history and (not name.startswith("length") or bool(history[name].value.any()))
