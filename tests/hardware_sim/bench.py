"""A simulated rig, opened and ready to move, for tests."""

import numpy as np

from drivers import registry
from drivers.contracts import Cycles, Envelope, Mounting, VirtualClock, Waveform
from hardware_sim import SimulatedRig, SimulationSettings

STRIP = Mounting("pure-shear", 16, 100, 4, 25, 25)
ONE_NOTCH = Mounting("pure-shear", 16, 100, 4, 25, 0)
FLAT = Mounting("flat-dumbbell", 25, 6, 2)
ROUND = Mounting("round-dumbbell", 20, 15)
HOURGLASS = Mounting("hourglass", 24, 14.6, strain_table=((5, 0.3), (10, 0.55), (20, 1.0)))
BAR = Mounting("cracked-round-bar", 20, 15, 0, 1, 1)
QUIET = {"force_noise": 0, "displacement_noise": 0}


class Bench:
    def __init__(self, mounting=STRIP, *, frame=None, frequency=4, seed=0, start=0.0, **simulation):
        self.clock = VirtualClock(start)
        self.rig = SimulatedRig(SimulationSettings(**simulation), mounting, self.clock, seed)
        self.frequency = frequency
        self.frame = self.add("frame", **frame or {})
        self.frame.start(frequency)
        self.frame.permit()

    @property
    def truth(self):
        return self.rig.truth

    def add(self, role, **settings):
        model = registry.driver_class(role, "simulated").settings_model
        device = self.rig.device(role, model(**settings))
        device.open()
        return device

    def read(self, seconds, envelope=None):
        self.frame.feed_watchdog()
        block = self.frame.read(seconds, envelope or Envelope())
        self.clock.time = block.time[-1]
        return block

    def run(self, *motions, block=100.0):
        """Return time, force and displacement until the motions end or the specimen breaks."""
        for motion in motions:
            self.frame.submit(motion)
        blocks = []
        while (left := self.frame.pending_seconds()) and not self.truth.broken:
            blocks.append(self.read(min(left, block)))
        names = ("time", "force", "displacement")
        return [np.concatenate([getattr(part, name) for part in blocks]) for name in names]

    def cycles(self, count, peak, ratio=0.0, mode="displacement"):
        return Cycles(mode, Waveform(), self.frequency, count, ratio * peak, peak)

    def cycle(self, count, peak, ratio=0.0, mode="displacement"):
        return self.run(self.cycles(count, peak, ratio, mode))
