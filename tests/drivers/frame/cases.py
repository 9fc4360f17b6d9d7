"""Each real frame, for the contract suite that every driver runs."""

from contextlib import contextmanager
from functools import partial
from itertools import count

import numpy as np
import pytest

from drivers.contracts import Envelope
from tests.drivers.frame.wiring import KEYSIGHT, MM_PER_VOLT, wired

TIMEOUT = 0.4


class FrameCase:
    """`measure` of an actuator that has been moved by hand since the last reading."""

    timeout = TIMEOUT

    def __init__(self, rig, faulty):
        self.device = rig.frame()
        self._controller = rig.controller
        self._part, self._port = rig.parts[faulty], rig.ports.get(faulty)
        self._positions = (0.5 + step % 7 * 0.25 for step in count())
        if self._port is None:
            self.inject = None

    def read(self):
        position = self._move()
        assert self.device.measure()[1] == pytest.approx(position, abs=0.01)

    def inject(self, fault):
        self._port.inject(fault, delay=1.5 * TIMEOUT)

    def unplug(self):
        self._plug(False)

    def plug_in(self):
        self._plug(True)

    def _plug(self, plugged):
        if self._port:
            (self._port.plug_in if plugged else self._port.unplug)()
        else:
            self._part.plugged = plugged

    def _move(self):
        controller, position = self._controller, next(self._positions)
        with controller.stage.now():
            before = controller.command, controller.permit
            controller.command = lambda times: np.full(len(times), position / MM_PER_VOLT)
            controller.permit = True
        while abs(controller.stage.moment().displacement - position) > 1e-4:
            pass
        with controller.stage.now():
            controller.command, controller.permit = before
        return position


class StreamCase(FrameCase):
    """A whole start and a block, which is what makes the generator talk."""

    def read(self):
        position = self._move()
        if self.device.sample_rate(0.1) != self.device.sample_rate(50):  # not yet started
            self.device.start(1.0)
        else:
            self.device.close()
            self.device.open()
            self.device.start(1.0)
        assert self.device.read(0.02, Envelope()).displacement == pytest.approx(position, abs=0.01)


@contextmanager
def case(kind, digitizer, source, faulty, tmp_path):
    with wired(digitizer, source, timeout=TIMEOUT) as rig:
        yield kind(rig, faulty)


CASES = {
    "analog/ni": partial(case, FrameCase, "ni", "ni", "ni"),
    "analog/keysight-33500b": partial(case, StreamCase, "labjack", KEYSIGHT, "generator"),
    "monitor-only/u2542a": partial(case, FrameCase, "u2542a", None, "u2542a"),
    "monitor-only/labjack": partial(case, FrameCase, "labjack", None, "labjack"),
}
