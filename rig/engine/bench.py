"""The devices of one rig, and the clocks that they live on."""

from dataclasses import dataclass, replace
from typing import cast

from drivers import registry
from drivers.contracts import Device, Frame, MonotonicClock, Simulation, VirtualClock
from rig.engine.job import Job


@dataclass(frozen=True)
class Bench:
    devices: dict[str, Device]
    clock: MonotonicClock
    virtual_clock: VirtualClock | None = None  # only where the frame is simulated
    simulation: Simulation | None = None

    @property
    def frame(self) -> Frame:
        return cast(Frame, self.devices["frame"])

    @property
    def has_real_device(self) -> bool:
        return not all(device.simulated for device in self.devices.values())


def build_bench(job: Job) -> Bench:
    """Make the rig's devices. None is connected yet."""
    progress, choices, specimen = job.progress, job.rig.devices, job.plan.specimen
    clock = MonotonicClock(progress.time)
    virtual_clock = VirtualClock(progress.time) if job.rig.frame.simulated else None
    simulation = None
    if any(choice.simulated for choice in choices.values()):
        simulation = registry.make_simulation(
            job.rig.simulation or registry.simulation_settings_model()(),
            replace(
                specimen.mounting(), notches_cut=progress.notches_cut, material=specimen.material
            ),
            virtual_clock or clock,
            job.seed,
        )
    devices = {
        role: simulation.device(role, choice.settings)
        if simulation and choice.simulated
        else registry.make_device(role, choice.driver, choice.settings, clock)
        for role, choice in choices.items()
    }
    if simulation and progress.simulation:
        simulation.restore(progress.simulation)
    return Bench(devices, clock, virtual_clock, simulation)
