"""Numbers as an operator reads them."""

from rig.live.formats import NOTHING, duration, number, power_of_ten, scientific

__all__ = ["NOTHING", "duration", "number", "power_of_ten", "scientific"]
