from contextlib import ExitStack

import pytest


@pytest.fixture
def stack():
    with ExitStack() as held:
        yield held
