import math

import pytest

from drivers.contracts import DeviceError
from hardware_sim.emulators.ports import TcpPort
from hardware_sim.emulators.sensors import KeyenceEmulator
from tests.drivers.contract.cases import CLOCK
from tests.drivers.temperature.wires import Table


def spelt(text):
    return text.encode("latin-1").hex(" ").upper()


@pytest.fixture
def gauge(stack, connect):
    def to(instrument, **settings):
        port = stack.enter_context(TcpPort(instrument))
        return connect("keyence-cv", host=port.host, tcp_port=port.port, **settings)

    return to


def answering(reply, ending="\r"):
    return Table({spelt(f"R0{ending}"): spelt(f"R0{ending}"), spelt(f"T1{ending}"): spelt(reply)})


@pytest.mark.parametrize(
    ("reply", "settings", "lengths"),
    [
        (bytes.fromhex("54 31 2C 2B 31 31 2C 2B 31 32 0D").decode(), {}, (11, 12)),
        ("T1\r+0000025.125,  26.5\r", {"family": "cv-x"}, (25.125, 26.5)),
        ("T1,+11,+12\r", {"family": "cv-x"}, (11, 12)),
        ("T1,OK,+7\r\n", {"delimiter": "CRLF", "left_field": 2, "right_field": 0}, (7, math.nan)),
        (
            "T1,+500,+1400\r",
            {"left_scale": 0.05, "right_scale": -0.05, "right_offset": 100},
            (25, 30),
        ),
        ("T1,+0000000.000,+9999999.999\r", {"left_offset": 20}, (math.nan, math.nan)),
    ],
)
def test_values_become_lengths(gauge, reply, settings, lengths):
    ending = "\r\n" if "delimiter" in settings else "\r"
    found = gauge(answering(reply, ending), **settings).measure(CLOCK.now())
    assert (found.left, found.right) == pytest.approx(lengths, nan_ok=True)


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ("ER,T1,03\r", "error 03: it is busy, not in run mode"),
        ("T1\r", "sent 0 values"),
        ("T1,+1_1,nan\r", "not expected"),
        ("\xff\x1b[2J\r", r"\\xff\\x1b"),
    ],
)
def test_a_bad_reply_is_explained(gauge, reply, words):
    with pytest.raises(DeviceError, match=words):
        gauge(answering(reply)).measure(CLOCK.now())


def test_it_is_put_in_run_mode_and_triggered_no_sooner_than_asked(gauge):
    triggers = []
    emulator = KeyenceEmulator(lambda: triggers.append(CLOCK.now()) or [25.0, 26.0])
    device = gauge(emulator, program=3, program_store="2", latency=0.02)
    at = CLOCK.now() + 0.1
    found = device.measure(at)
    assert (emulator.running, emulator.program) == (True, ("2", 3))
    assert at - 1e-3 <= found.time <= triggers[0] + 0.02
