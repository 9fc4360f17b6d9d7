"""Emulated pyrometer, chambers and crack sources. All look at the stage's one specimen."""

from hardware_sim.emulators.sensors.chambers import EurothermEmulator, WatlowF4Emulator
from hardware_sim.emulators.sensors.keyence import KeyenceEmulator
from hardware_sim.emulators.sensors.optris import OptrisEmulator
from hardware_sim.emulators.sensors.wiring import emulate_sensors

__all__ = [
    "EurothermEmulator",
    "KeyenceEmulator",
    "OptrisEmulator",
    "WatlowF4Emulator",
    "emulate_sensors",
]
