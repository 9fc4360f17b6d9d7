"""What a driver must provide. Simulated and real devices meet the same contracts."""

from drivers.contracts.device import (
    Clock,
    Device,
    DeviceError,
    DeviceTimeout,
    MonotonicClock,
    VirtualClock,
)
from drivers.contracts.frame import BLOCK_SECONDS, Block, ControllerState, Envelope, Frame
from drivers.contracts.motion import Cycles, Mode, Motion, MotionQueue, Ramp, Trace, Waveform
from drivers.contracts.sensors import (
    Camera,
    CameraSettings,
    Chamber,
    CrackGauge,
    CrackLengths,
    Exposure,
    PyrometerSettings,
    ThermalCamera,
    ThermalSettings,
    Thermometer,
)
from drivers.contracts.settings import Settings, Unit
from drivers.contracts.simulation import Mounting, Simulation

__all__ = [
    "BLOCK_SECONDS",
    "Block",
    "Camera",
    "CameraSettings",
    "Chamber",
    "Clock",
    "ControllerState",
    "CrackGauge",
    "CrackLengths",
    "Cycles",
    "Device",
    "DeviceError",
    "DeviceTimeout",
    "Envelope",
    "Exposure",
    "Frame",
    "Mode",
    "MonotonicClock",
    "Motion",
    "MotionQueue",
    "Mounting",
    "PyrometerSettings",
    "Ramp",
    "Settings",
    "Simulation",
    "ThermalCamera",
    "ThermalSettings",
    "Thermometer",
    "Trace",
    "Unit",
    "VirtualClock",
    "Waveform",
]
