"""From a camera's temperature-linear counts to °C."""

import numpy as np

from drivers.cameras.common.stream import Image
from drivers.contracts import DeviceError

_COLDEST, _HOTTEST = -80.0, 380.0  # °C, of the scene as a whole


def to_celsius(counts: Image, kelvin_per_count: float, name: str) -> Image:
    """Refuse a scene that no test has: the counts are then in another unit, or raw."""
    celsius = (counts * kelvin_per_count - 273.15).astype(np.float32)
    if not _COLDEST <= (middle := float(np.median(celsius))) <= _HOTTEST:
        raise DeviceError(
            f"The {name} shows a scene at {middle:.0f} °C. Check that it is radiometric, and "
            f"set to temperature-linear counts of {kelvin_per_count:g} K."
        )
    return celsius
