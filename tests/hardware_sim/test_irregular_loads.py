import numpy as np
import pytest

from drivers.contracts import DeviceError, MotionQueue, Trace
from tests.hardware_sim.bench import QUIET, Bench

ELASTIC_NR = {"material": "nr", "smooth": True, "self_heating": 0, "softening": 0, "hysteresis": 0}


def growth(turns, repeats=40):
    """Return the growth in each round through these levels, once it is steady."""
    bench = Bench(frame=QUIET | {"lag": 0}, **ELASTIC_NR)
    trace = Trace("displacement", np.tile(np.array(turns, float), repeats), 0.125)
    bench.run(trace)
    before = bench.truth.length_left
    bench.run(*[trace] * 10)
    return (bench.truth.length_left - before) / (10 * repeats)


def test_a_dip_on_the_way_up_does_not_split_the_large_cycle():
    # Crystals slow a cycle that stays loaded, so 0-6 and 3-8 would give less than two thirds.
    assert growth([6, 3, 8, 0]) == pytest.approx(growth([8, 0]) + growth([6, 3]), rel=0.04)


def test_a_trace_is_the_same_in_blocks_of_any_size():
    def played(size):
        queue = MotionQueue(100, level=1.0)
        queue.add(Trace("displacement", np.array([2.0, 0.0, 4.0]), 0.04))
        return np.concatenate([queue.take(size) for _ in range(15 // size)])

    expected = [1, 1.25, 1.5, 1.75, 2, 1.5, 1, 0.5, 0, 1, 2, 3, 4, 4, 4]
    assert played(15) == pytest.approx(expected)
    assert played(1) == pytest.approx(expected)


def test_a_trace_beyond_the_stroke_is_refused_whole():
    with pytest.raises(DeviceError, match="beyond"):
        Bench().frame.submit(Trace("displacement", np.array([1.0, 60.0, 1.0]), 1.0))
