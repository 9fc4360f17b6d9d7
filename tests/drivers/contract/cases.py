"""Each driver, wired to a peer whose truth the test knows.

A case is a context manager that takes a folder and yields a `Case`. Its name is the role, the
driver's name in the registry, and any variant.
"""

import itertools
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from unittest import mock

import cv2
import numpy as np
import pytest

from drivers import registry
from drivers.contracts import Device, MonotonicClock, VirtualClock
from hardware_sim import SimulatedRig, SimulationSettings
from hardware_sim.emulators.ports import PtyPort, TcpPort
from hardware_sim.emulators.sensors import (
    EurothermEmulator,
    KeyenceEmulator,
    OptrisEmulator,
    WatlowF4Emulator,
)
from hardware_sim.world import STANDARD_STRIP
from tests.drivers.cameras import peers

FAULTS = ("split", "late", "garbled", "missing")
TIMEOUT = 0.15
CLOCK = MonotonicClock()


@dataclass
class Case:
    device: Device
    read: Callable[[], None]  # changes the truth, reads, and asserts that the reading is it
    unplug: Callable[[], None]
    plug_in: Callable[[], None]
    inject: Callable[[str], None] | None = None
    faults: tuple[str, ...] = FAULTS  # that can happen to this kind of device
    timeout: float = TIMEOUT


def make(role, driver, **settings):
    model = registry.driver_class(role, driver).settings_model
    return registry.make_device(role, driver, model(**settings), CLOCK)


class Truth:
    """A value that is far from its last few."""

    def __init__(self):
        self._values = itertools.cycle(range(30, 180, 20))
        self.value = next(self._values)

    def change(self):
        self.value = next(self._values)
        return self.value


def on_wire(device, port, read):
    inject = partial(port.inject, delay=1.5 * TIMEOUT)
    return Case(device, read, port.unplug, port.plug_in, inject)


@contextmanager
def thermometer(role, driver, emulate, folder, server=False):
    truth = Truth()
    instrument = emulate(lambda: truth.value)
    with TcpPort(instrument) if server else PtyPort(instrument, folder / "port") as port:
        name = f"socket://{port.host}:{port.port}" if server else str(port.path)
        device = make(role, driver, port=name, timeout=TIMEOUT)

        def read():
            assert pytest.approx(truth.change()) == device.read()

        yield on_wire(device, port, read)


def controller(emulator):
    return lambda celsius: emulator(celsius, lambda setpoint: None)


@contextmanager
def keyence(family, folder):
    truth, over_tcp = Truth(), family == "cv-x"
    instrument = KeyenceEmulator(lambda: [truth.value, truth.value + 0.125], family)
    with TcpPort(instrument) if over_tcp else PtyPort(instrument, folder / "port") as port:
        link = {"host": port.host, "tcp_port": port.port} if over_tcp else {"port": str(port.path)}
        device = make("camera", "keyence-cv", family=family, timeout=TIMEOUT, **link)

        def read():
            left, found = truth.change(), device.measure(CLOCK.now())
            assert (found.left, found.right) == (left, left + 0.125)

        yield on_wire(device, port, read)


@contextmanager
def opencv(folder):
    truth, film = Truth(), peers.Film()
    with film.port as port:
        address = f"http://{port.host}:{port.port}/film.mjpg"
        device = make("camera", "opencv", device=address, sync="hold", latency=0.15, timeout=0.5)

        def read():
            film.level = truth.change()
            assert device.capture(CLOCK.now()).image.mean() == pytest.approx(film.level, abs=5)

        yield on_wire(device, port, read)


def read_any_picture(device, shape):
    at = CLOCK.now()
    exposure = device.capture(at)
    assert exposure.image.shape == shape and exposure.image.any()
    assert at <= exposure.time <= CLOCK.now()


@contextmanager
def basler(folder):
    pytest.importorskip("pypylon")
    size = ("Width = 64", "Height = 48")
    device = make("camera", "basler", interface="emulator", sync="hold", features=size)

    def unplug():
        peers.features_of(device).execute("FirePnPCallback")
        device._stream.thread.join(30)  # the emulator sends a few more frames

    def inject(fault):
        peers.features_of(device).set("ForceFailedBufferCount", "3")
        peers.features_of(device).execute("ForceFailedBuffer")

    read = partial(read_any_picture, device, (48, 64))
    yield Case(device, read, unplug, lambda: None, inject, ("garbled",))


@contextmanager
def genicam(folder):
    device = make("camera", "genicam", producer=peers.viky(), serial_number="1", sync="hold")
    from genicam.gentl import IoException
    from harvesters.core import ImageAcquirer

    fetch, upsets = ImageAcquirer.try_fetch, []

    def try_fetch(self, *, timeout):
        return upsets.pop()() if upsets else fetch(self, timeout=timeout)

    def unplug():
        upsets.append(mock.Mock(side_effect=IoException("the device is gone")))
        device._stream.thread.join(30)

    def inject(fault):  # harvesters turns a garbled frame into a missing one
        upsets.append(lambda: time.sleep(2 * TIMEOUT if fault == "late" else 0))

    with mock.patch.object(ImageAcquirer, "try_fetch", try_fetch):
        read = partial(read_any_picture, device, (400, 400))
        yield Case(device, read, unplug, lambda: None, inject, ("late", "missing"))


@contextmanager
def watched_folder(parent):
    truth, folder, faults, numbers = Truth(), parent / "pictures", [], itertools.count()
    folder.mkdir()
    device = make("camera", "folder", folder=str(folder), settle=0.02, timeout=0.3, sync="hold")

    def save(level, fault):
        data = cv2.imencode(".png", peers.picture(level))[1].tobytes()
        time.sleep(0.6 if fault == "late" else 0.03)
        if fault != "missing":
            with suppress(OSError), (folder / f"{next(numbers)}.png").open("wb", 0) as file:
                file.write(data[:200] if fault != "garbled" else data[:50] + bytes(150))
                time.sleep(0.08 if fault == "split" else 0)
                file.write(data[200:])

    def read():
        at, level = CLOCK.now(), truth.change()
        writer = threading.Thread(target=save, args=(level, faults.pop() if faults else None))
        writer.start()
        try:
            assert device.capture(at).image.mean() == pytest.approx(level, abs=1)
        finally:
            writer.join()

    yield Case(device, read, partial(shutil.rmtree, folder), folder.mkdir, faults.append)


def of_thermal_camera(device, peer, truth, inject, faults):
    def read():
        # Past the frames that were on their way when the truth changed.
        celsius, at = truth.change(), CLOCK.now() + 0.15
        peer.celsius = celsius
        image = device.capture(at).image
        assert image.dtype == np.float32
        assert image.max() == pytest.approx(celsius, abs=0.05)

    plug = partial(setattr, peer, "plugged")
    return Case(device, read, partial(plug, False), partial(plug, True), inject, faults)


@contextmanager
def flir(folder):
    with peers.fake_flir(peers.AX5) as peer:
        device = make(
            "thermal_camera", "flir-genicam", producer=peers.viky(), serial_number="0", latency=0
        )
        yield of_thermal_camera(
            device, peer, Truth(), lambda fault: setattr(peer, "skipped", 20), ("missing",)
        )


@contextmanager
def lepton(folder):
    truth, spoilt = Truth(), []

    def draw(number):
        return spoilt.pop() if spoilt else peers.lepton_frame(truth.value * 100 + 27315, number)

    with peers.fake_video(draw) as video:

        def inject(fault):
            if fault == "late":
                video.stall = 2 * TIMEOUT
            else:
                spoilt.append(np.ones((1, 999), np.uint8) if fault == "garbled" else None)

        device = make("thermal_camera", "lepton", device=0, latency=0)
        yield of_thermal_camera(device, video, truth, inject, ("late", "garbled", "missing"))


@contextmanager
def simulated(role, folder):
    """Its faults are on a timetable, so the clock is moved to them."""
    clock = VirtualClock()
    timetable = [
        {"kind": "stale-data", "at": 100.0, "duration": 1.0, "device": role},
        {"kind": "lost-device", "at": 200.0, "duration": 1.0, "device": role},
    ]
    rig = SimulatedRig(SimulationSettings(fault=timetable), STANDARD_STRIP, clock)
    device = rig.device(role, registry.driver_class(role, "simulated").settings_model())
    go_to = partial(setattr, clock, "time")

    def read():
        with ExitStack() as afterwards:
            if clock.time == 100:
                afterwards.callback(go_to, 150)
            if role == "frame":
                assert device.measure() == pytest.approx((0, 0), abs=2)
            elif role == "camera":
                assert device.capture(clock.now()).image.std() > 10
            elif role == "thermal_camera":
                celsius = device.capture(clock.now()).image.mean()
                assert celsius == pytest.approx(rig.truth.temperature, abs=1)
            else:
                assert device.read() == pytest.approx(rig.truth.temperature, abs=0.3)

    unplug, plug_in = partial(go_to, 200), partial(go_to, 300)
    yield Case(device, read, unplug, plug_in, lambda fault: go_to(100), ("missing",))


optris = partial(thermometer, "pyrometer", "optris-ct", OptrisEmulator)
chamber = partial(thermometer, "chamber")

CASES = {
    **{f"{role}/simulated": partial(simulated, role) for role in registry.ROLES},
    "pyrometer/optris-ct": optris,
    "pyrometer/optris-ct/device-server": partial(optris, server=True),
    "chamber/eurotherm": partial(chamber, "eurotherm", controller(EurothermEmulator)),
    "chamber/watlow-f4": partial(chamber, "watlow-f4", controller(WatlowF4Emulator)),
    "camera/keyence-cv/cv-5000-serial": partial(keyence, "cv-5000"),
    "camera/keyence-cv/cv-x-tcp": partial(keyence, "cv-x"),
    "camera/opencv": opencv,
    "camera/basler": basler,
    "camera/genicam": genicam,
    "camera/folder": watched_folder,
    "thermal_camera/flir-genicam": flir,
    "thermal_camera/lepton": lepton,
}
