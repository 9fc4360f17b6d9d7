"""A specimen with physics, and simulated devices on the same contracts as the real ones."""

from hardware_sim.devices.camera import SimulatedCamera
from hardware_sim.devices.temperature import (
    SimulatedChamber,
    SimulatedPyrometer,
    SimulatedThermalCamera,
)
from hardware_sim.frame.driver import SimulatedFrame
from hardware_sim.settings import SimulationSettings
from hardware_sim.simulated_rig import SimulatedRig

__all__ = [
    "SimulatedCamera",
    "SimulatedChamber",
    "SimulatedFrame",
    "SimulatedPyrometer",
    "SimulatedRig",
    "SimulatedThermalCamera",
    "SimulationSettings",
]
