"""Devices that, like real ones, go on against the PC's clock whether or not they are read."""

import math
import time

import numpy as np

from drivers.contracts import (
    BLOCK_SECONDS,
    Block,
    Camera,
    DeviceTimeout,
    Exposure,
    Frame,
    MonotonicClock,
    MotionQueue,
    Ramp,
)
from rig.engine import Engine, new_job
from rig.engine.bench import Bench
from tests.rig.engine.harness import Run, write_files

STIFFNESS = 100.0  # N/mm


class RealTimeFrame(Frame):
    """A spring in a perfect actuator. The digitizer's buffer holds `buffer_seconds`."""

    modes = frozenset({"displacement"})
    lead_seconds = 0.3

    def __init__(self, clock, rate, *, extra=0, drift=0.0, first_number=0, buffer_seconds=2.0):
        self.extra_channels = {f"aux_{n}": "V" for n in range(extra)}
        self.spike_at = math.inf  # the sample at which the force reads 20 kN
        self.spike_arrived = self.halted = None  # on the PC's clock
        self.lost = 0
        self._clock = clock
        self._rate = rate
        self._true_rate = rate * (1 + drift)
        self._first_number = first_number
        self._buffer = round(buffer_seconds * rate)
        self._queue = MotionQueue(rate)
        self._noise = np.random.default_rng(0).normal(size=2 * self._buffer + 1000)
        self.samples_read = 0

    def open(self):
        pass

    close = permit = feed_watchdog = trip = open

    def describe(self):
        return "real-time frame"

    def sample_rate(self, highest_frequency):
        return self._rate

    def measure(self):
        return 0.0, 0.0

    def start(self, highest_frequency):
        self._started = self._clock.now()

    def level(self, mode):
        return self._queue.level

    def submit(self, motion):
        self._queue.add(motion)

    def pending_seconds(self):
        return self._queue.pending_samples / self._rate

    def halt(self, seconds, level=0.0):
        self.halted = self.halted or self._clock.now()
        self._queue.clear()
        self._queue.add(Ramp("displacement", level, seconds))

    def read(self, seconds, envelope):
        size = round(BLOCK_SECONDS * self._rate)
        time.sleep(max(0.0, self._arrival(self.samples_read + size) - self._clock.now()))
        taken = (self._clock.now() - self._started) * self._true_rate
        count = max(1, int(taken - self.samples_read) // size) * size
        if count > self._buffer:
            self._queue.take(count - self._buffer)
            self.lost += count - self._buffer
            self.samples_read += count - self._buffer
            count = self._buffer
        first, self.samples_read = self.samples_read, self.samples_read + count
        noise = self._noise[first % 997 :]
        position = self._queue.take(count)
        force = STIFFNESS * position + 0.2 * noise[:count]
        if first <= self.spike_at < self.samples_read:
            force[self.spike_at - first] = 20_000.0
            self.spike_arrived = self._arrival((self.spike_at // size + 1) * size)
        return Block(
            first + self._first_number,
            self._started + np.arange(first, first + count) / self._rate,
            force,
            position + 5e-4 * noise[count : 2 * count],
            {name: noise[n : n + count] for n, name in enumerate(self.extra_channels)},
        )

    def _arrival(self, samples):
        return self._started + samples / self._true_rate


class RealTimeCamera(Camera):
    """Shows prepared pictures in turn, and like a real one keeps only the last second's."""

    def __init__(self, clock, pictures, pixel_size):
        self.pixel_size = pixel_size
        self.exposures = []  # on the PC's clock
        self._clock = clock
        self._pictures = pictures

    def open(self):
        pass

    close = open

    def describe(self):
        return "real-time camera"

    def capture(self, at):
        if self._clock.now() - at > 1:
            raise DeviceTimeout("the frame has been overwritten")
        time.sleep(max(0.0, at - self._clock.now()))
        self.exposures.append(at)
        number = len(self.exposures)
        return Exposure(self._pictures[number % len(self._pictures)].copy(), at, number)


def strip_pictures(count, size):
    """Return simulated pictures of the harness's strip at 12 % strain, and their pixel size."""
    from drivers import registry
    from drivers.contracts import Envelope, Mounting, VirtualClock

    clock = VirtualClock()
    mounting = Mounting("pure-shear", 16, 100, 4, 25, 25)
    rig = registry.make_simulation(registry.simulation_settings_model()(), mounting, clock, 0)
    frame = rig.device("frame", registry.driver_class("frame", "simulated").settings_model())
    camera = rig.device(
        "camera", registry.driver_class("camera", "simulated").settings_model(size=size)
    )
    frame.open()
    camera.open()
    frame.start(1.0)
    frame.permit()
    frame.submit(Ramp("displacement", 1.92, 0.5))
    pictures = []
    for _ in range(count):
        clock.time = frame.read(1.0, Envelope()).time[-1]
        pictures.append(camera.capture(clock.time).image)
    return pictures, camera.pixel_size


def prepare_real_time(folder, plan, rate, *, pictures=None, start=0.0, **frame_options):
    rig = '[frame]\ndriver = "simulated"\n' + (
        '[camera]\ndriver = "simulated"\n' if pictures else ""
    )
    job = new_job(*write_files(folder, plan, rig), overwrite=True)
    job.progress.time = start
    clock = MonotonicClock(start)
    devices = {"frame": RealTimeFrame(clock, rate, **frame_options)}
    if pictures:
        devices["camera"] = RealTimeCamera(clock, *pictures)
    bench = Bench(devices, clock)
    return Run(Engine(job, bench=bench), bench, job.out)
