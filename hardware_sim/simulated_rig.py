"""One simulated specimen, and the devices around it."""

import copy
import errno
import json
import math
import time
from collections.abc import Callable

from drivers.contracts import Clock, Device, Mounting, Settings
from hardware_sim.devices.camera import SimulatedCamera
from hardware_sim.devices.temperature import (
    SimulatedChamber,
    SimulatedPyrometer,
    SimulatedThermalCamera,
)
from hardware_sim.faults import duration
from hardware_sim.frame.driver import SimulatedFrame
from hardware_sim.settings import SimulationSettings
from hardware_sim.truth import Truth
from hardware_sim.world import World

_DEVICES: dict[str, Callable[..., Device]] = {
    "frame": SimulatedFrame,
    "camera": SimulatedCamera,
    "pyrometer": SimulatedPyrometer,
    "thermal_camera": SimulatedThermalCamera,
    "chamber": SimulatedChamber,
}


class SimulatedRig:
    """Meets `drivers.contracts.Simulation`."""

    def __init__(
        self, settings: SimulationSettings, mounting: Mounting, clock: Clock, seed: int = 0
    ) -> None:
        self._world = World(settings, mounting, seed)
        self._clock = clock
        self._devices: dict[str, Device] = {}

    def device(self, role: str, settings: Settings) -> Device:
        device = self._devices[role] = _DEVICES[role](settings, self._clock, self._world)
        camera, thermal = self._devices.get("camera"), self._devices.get("thermal_camera")
        if isinstance(camera, SimulatedCamera) and isinstance(thermal, SimulatedThermalCamera):
            thermal.stand_beside(camera)
        return device

    def cut_notches(self) -> None:
        with self._world.lock:
            self._world.specimen.cut_notches()

    def save(self) -> str:
        with self._world.lock:
            return json.dumps({"time": self._now(), **self._world.specimen.save()})

    def restore(self, state: str) -> None:
        saved = json.loads(state)
        with self._world.lock:
            self._world.specimen.restore(saved)
            self._world.forget(everything=True)
            self._world.faults.forget_until(max(saved["time"], self._clock.now()))

    def before_write(self) -> None:
        faults, now = self._world.faults, self._now()
        if stall := faults.take("stalled-writer", now):
            time.sleep(duration(stall))
        if faults.active("disk-full", now):
            raise OSError(errno.ENOSPC, "No space left on device (an injected fault)")

    @property
    def truth(self) -> Truth:
        """The hidden state now. For tests only."""
        world, specimen = self._world, self._world.specimen
        device = self._devices.get("frame")
        frame = device if isinstance(device, SimulatedFrame) else None
        with world.lock:
            # The rubber keeps the last energy it worked out, and a look must not change that.
            specimen = copy.copy(specimen)
            specimen.rubber = copy.copy(specimen.rubber)
            now, cracks = self._now(), specimen.cracks
            count, loop = specimen.cycles()
            density = loop.loading if loop else math.nan
            volume = cracks.area * specimen.length_at(loop.peak if loop else 0.0)
            factor = cracks.energy_factor(loop.peak if loop else 0.0)
            return Truth(
                law=specimen.material.law,
                specimen_law=cracks.law,
                critical_energy=specimen.material.critical_energy,
                first_flaw=cracks.first_flaw,
                time=now,
                cycles=count,
                length_left=cracks.left,
                length_right=cracks.right,
                flaw=cracks.flaw,
                broken=specimen.broken,
                tearing_energy=factor * specimen.driving_energy(loop) if loop else math.nan,
                stored_tearing_energy=factor * specimen.stored_energy(loop) if loop else math.nan,
                energy_density=density,
                energy_loading=density * volume,
                energy_dissipated=loop.dissipated * volume if loop else math.nan,
                strain_max=loop.peak if loop else math.nan,
                strain_min=loop.valley if loop else math.nan,
                permanent_set=specimen.set,
                temperature=world.moment(now).condition.celsius,
                air_temperature=world.air.at(now),
                setpoint=world.air.setpoint,
                permit=frame.permitted() if frame else False,
                force=frame.actuator.force if frame else 0.0,
                position=frame.actuator.position if frame else 0.0,
                position_min=frame.actuator.position_min if frame else 0.0,
                position_max=frame.actuator.position_max if frame else 0.0,
                fastest=frame.actuator.fastest if frame else 0.0,
                largest_snap=frame.actuator.largest_snap if frame else 0.0,
            )

    def _now(self) -> float:
        return max(self._clock.now(), self._world.time)
