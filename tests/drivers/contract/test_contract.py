"""What every driver owes the engine: the right reading or a DeviceError, and always in time."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from drivers import registry
from drivers.contracts import DeviceError, DeviceTimeout
from tests.drivers.contract.cases import CASES as SENSOR_CASES
from tests.drivers.contract.cases import FAULTS
from tests.drivers.frame.cases import CASES as FRAME_CASES

CASES = SENSOR_CASES | {f"frame/{name}": case for name, case in FRAME_CASES.items()}
HANG_SECONDS = 60  # a call without a deadline, not a slow machine


@pytest.fixture(params=CASES)
def case(request, tmp_path):
    with CASES[request.param](tmp_path) as made, closing(made.device):
        yield made


def in_time(call):
    pool = ThreadPoolExecutor(1)
    try:
        return pool.submit(call).result(HANG_SECONDS)
    finally:
        pool.shutdown(wait=False)


def fails(call):
    """A wrong reading is an AssertionError, and is never forgiven."""
    try:
        in_time(call)
    except DeviceError as error:
        assert len(str(error).split()) >= 3, "the message must say what is wrong"
        return error
    return None


def reconnect_and_read(case):
    """As the engine does. The cases' timeouts are short, so a busy machine may need some tries."""
    deadline = time.monotonic() + HANG_SECONDS
    while True:
        in_time(case.device.close)
        if not (error := fails(case.device.open) or fails(case.read)):
            return
        assert time.monotonic() < deadline, error


def test_every_driver_in_the_registry_has_a_case():
    drivers = {(role, name) for role in registry.ROLES for name in registry.driver_names(role)}
    assert drivers == {tuple(name.split("/")[:2]) for name in CASES}


def test_a_driver_connects_is_unplugged_and_connects_again(case):
    device = case.device
    assert device.describe()
    device.close()
    assert fails(case.read), "it must not connect by itself"
    reconnect_and_read(case)
    assert device.describe()

    case.unplug()
    assert fails(case.read)
    assert fails(case.read), "it must not fall back on an old reading"
    in_time(device.close)
    case.plug_in()
    reconnect_and_read(case)

    device.close()
    device.close()
    assert fails(case.read)


def test_a_spoilt_reply_is_never_taken_for_a_reading(case):
    if case.inject is None:
        pytest.skip("it is reached through its maker's library, with no wire to spoil")
    reconnect_and_read(case)
    for fault in getattr(case, "faults", FAULTS):
        case.inject(fault)
        error = fails(case.read)
        if fault == "split":
            for _ in range(5):
                if isinstance(error, DeviceTimeout):  # a busy machine
                    reconnect_and_read(case)
                    case.inject(fault)
                    error = fails(case.read)
            assert not error, "a reply in pieces is a good reply"
        # Straight away, while a late reply is still on its way.
        if fails(case.read):
            reconnect_and_read(case)
