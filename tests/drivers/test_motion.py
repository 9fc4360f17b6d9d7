import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.contracts import Cycles, MotionQueue, Ramp, Waveform

SHAPES = ["sine", "triangle", "square", "pulse"]


def queued(shape):
    queue = MotionQueue(1000.0)
    queue.add(Ramp("displacement", 1.0, 0.2505))
    queue.add(Cycles("displacement", Waveform(shape, 0.2), 7.0, 3, 1.1, 2.0))
    queue.add(Cycles("displacement", Waveform(shape, 0.2), 7.0, 2, 1.0, 2.1))
    return queue


def test_a_sine_is_the_closed_form():
    queue = MotionQueue(1000.0, level=1.0)
    queue.add(Cycles("displacement", Waveform(), 4.0, 2, 1.0, 3.0))
    assert queue.pending_samples == 500
    np.testing.assert_allclose(queue.take(500), 2 - np.cos(2 * np.pi * 4 * np.arange(500) / 1000))


@given(st.sampled_from(SHAPES), st.lists(st.integers(0, 200), max_size=12))
def test_the_samples_do_not_depend_on_the_blocks(shape, sizes):
    queue = queued(shape)
    blocks = [queue.take(size) for size in [*sizes, 1000]]
    whole = queued(shape).take(sum(sizes) + 1000)
    np.testing.assert_allclose(np.concatenate(blocks), whole, atol=1e-9)
    assert whole[-1] == 1.0 and queue.pending_samples == 0


@pytest.mark.parametrize("shape", SHAPES)
def test_the_command_has_no_step(shape):
    steepest = np.pi * 1.1 * 7 / 0.2 / 1000  # of a pulse that takes a fifth of the period
    assert np.abs(np.diff(queued(shape).take(1000))).max() <= steepest
