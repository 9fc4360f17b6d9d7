"""The devices of one rig, and the clocks that they live on."""

from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from dataclasses import dataclass, replace
from typing import Self, cast

from drivers import registry
from drivers.contracts import Device, DeviceError, Frame, MonotonicClock, Simulation, VirtualClock
from rig.engine.job import Job
from rig.engine.safety.locks import claim_rig
from rig.plan import RigFile


@dataclass(frozen=True)
class Bench:
    devices: dict[str, Device]
    clock: MonotonicClock
    virtual_clock: VirtualClock | None = None  # only where the frame is simulated
    simulation: Simulation | None = None
    # Only between the tests of a KeptRig: the sensors that are open, and the clock that began
    # with this test. `clock` is then the sensors', which must never run backwards.
    open_sensors: dict[str, Device] | None = None
    test_clock: MonotonicClock | None = None

    def claim(self, rig: RigFile) -> AbstractContextManager[None]:
        return claim_rig(rig) if self.open_sensors is None else nullcontext()

    def test_time(self) -> float:
        return (self.test_clock or self.clock).now()

    @property
    def frame(self) -> Frame:
        return cast(Frame, self.devices["frame"])

    @property
    def has_real_device(self) -> bool:
        return not all(device.simulated for device in self.devices.values())


class KeptRig:
    """Holds a rig from one specimen to the next: its claim, its real sensors and its tare.

    The frame is opened for each specimen, since one that has stopped moves only after that.
    """

    def __init__(self) -> None:
        self._claim = ExitStack()
        self._last: Job | None = None
        self._sensors: dict[str, Device] = {}
        self._clock = MonotonicClock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close_sensors()
        self._claim.close()

    def claim(self, job: Job) -> None:
        """Another rig, or other settings, take the place of the last."""
        last, rig = self._last, job.rig
        if last and (last.rig.name, last.rig.device_settings) == (rig.name, rig.device_settings):
            return
        self.__exit__()
        self._last = None
        self._claim.enter_context(claim_rig(rig))
        self._last = job

    def bench_for(self, job: Job) -> Bench:
        self.claim(job)
        last, self._last = self._last, job
        assert last
        if job.resumed:
            self._close_sensors()
        elif last.calibrations.texts == job.calibrations.texts:
            job.progress.tare_force = last.progress.tare_force
            job.progress.tare_displacement = last.progress.tare_displacement
        if not self._sensors:
            self._clock = MonotonicClock(job.progress.time)
        return build_bench(job, self._sensors, self._clock)

    def _close_sensors(self) -> None:
        while self._sensors:
            with suppress(DeviceError):
                self._sensors.popitem()[1].close()


def build_bench(
    job: Job, open_sensors: dict[str, Device] | None = None, clock: MonotonicClock | None = None
) -> Bench:
    """Make the rig's devices, and connect none. The `open_sensors` live on `clock`."""
    progress, choices, specimen = job.progress, job.rig.devices, job.plan.specimen
    test_clock = MonotonicClock(progress.time)
    clock = clock or test_clock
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
        else registry.make_device(
            role, choice.driver, choice.settings, test_clock if role == "frame" else clock
        )
        for role, choice in choices.items()
    } | (open_sensors or {})
    if simulation and progress.simulation:
        simulation.restore(progress.simulation)
    return Bench(devices, clock, virtual_clock, simulation, open_sensors, test_clock)
