"""What all simulated devices do alike: connect, and suffer the injected faults."""

import time
from typing import ClassVar

from drivers.contracts import Clock, Device, DeviceError, DeviceTimeout
from hardware_sim.faults import duration
from hardware_sim.settings import SimulationSettings
from hardware_sim.world import STANDARD_STRIP, World


class SimulatedDevice(Device):
    """Built without a world, a device has a standard NBR strip to itself."""

    simulated = True
    role: ClassVar[str]

    def __init__(self, clock: Clock, world: World | None) -> None:
        self._clock = clock
        self._world = world or World(SimulationSettings(), STANDARD_STRIP, seed=0)
        self._name = f"simulated {self.role.replace('_', ' ')}"
        self._is_open = False

    def open(self) -> None:
        self._check_present(self._now())
        self._is_open = True

    def close(self) -> None:
        was_open, self._is_open = self._is_open, False
        if was_open and self.role not in ("frame", "chamber"):  # these have a stop of their own
            self._check_stops()

    def describe(self) -> str:
        return self._name.capitalize()

    def _now(self) -> float:
        return self._clock.now()

    def _check_present(self, now: float) -> None:
        if self._world.faults.active("lost-device", now, self.role):
            self._is_open = False
            raise DeviceError(f"The {self._name} is unplugged (an injected fault).")

    def _check_link(self) -> None:
        if self._world.faults.faults:
            self._check_present(self._now())
        if not self._is_open:
            raise DeviceError(f"The {self._name} is not open.")

    def _check_stops(self) -> None:
        if self._world.faults.active("fail-to-stop", self._now(), self.role):
            raise DeviceError(f"The {self._name} does not stop (an injected fault).")

    def _check_reading(self) -> None:
        self._check_link()
        faults, now = self._world.faults, self._now()
        if not faults.faults:
            return
        if faults.take("exception", now, self.role):
            raise RuntimeError(f"An unexpected error in the {self._name} (an injected fault).")
        if hang := faults.take("hung-read", now, self.role):
            time.sleep(duration(hang))
        if faults.active("stale-data", now, self.role):
            self._time_out()

    def _time_out(self) -> None:
        raise DeviceTimeout(f"The {self._name} sends no new data (an injected fault).")

    def _frozen(self) -> bool:
        return self._world.faults.active("frozen-data", self._now(), self.role)
