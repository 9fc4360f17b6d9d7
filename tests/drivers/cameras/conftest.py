from contextlib import ExitStack

import pytest

from tests.drivers.contract.cases import make


@pytest.fixture
def stack():
    with ExitStack() as held:
        yield held


@pytest.fixture
def connect(stack):
    def to(driver, **settings):
        camera = make("camera", driver, **{"timeout": 30} | settings)
        stack.callback(camera.close)
        camera.open()
        return camera

    return to
