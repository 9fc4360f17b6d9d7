"""Kills of the real engine, on the simulator."""

import random
import time

import numpy as np
import pytest

from rig.recording import open_recording, read_info, recover
from rig.recording.disk.sidecars import beside
from tests.rig.engine.harness import STRIP, cycling, limits, simulated, table, write_files
from tests.rig.recording import victims
from tests.rig.recording.streams import wait_until

pytestmark = pytest.mark.long

PLAN = STRIP + limits() + table("[record]", keep_picture_every=100) + cycling(cycles=1_000_000)


def test_one_test_survives_a_series_of_kills(tmp_path):
    plan, rig, path = write_files(tmp_path, PLAN, simulated("camera", "pyrometer"))
    command, earlier = ["run", plan, "--rig", rig, "--out", path, "--seed", 0], np.empty(0)
    for seed in range(4):
        rng = random.Random(seed)
        target = len(earlier) + rng.randrange(50, 150)
        with victims.started(victims.command, *command, "--headless", "--speed", 50) as engine:
            wait_until(lambda: beside(path, "journal").exists() or not engine.is_alive())
            wait_until(lambda n=target: read_info(path).cycles > n or not engine.is_alive())
            time.sleep(rng.uniform(0, 0.25))
            running = read_info(path)
        assert (running.status, read_info(path).status) == ("running", "interrupted")
        victims.harm(path, rng)
        after = recover(path)
        assert after.cycles >= running.cycles
        assert after.gaps == 0
        with open_recording(path) as recording:
            cycles = recording.cycles.read()
            assert recording.pictures("crack")[-1].image.any()
        np.testing.assert_array_equal(cycles["cycle"], np.arange(1, after.cycles + 1))
        np.testing.assert_array_equal(cycles["force_max"][: len(earlier)], earlier)
        command, earlier = ["resume", path], cycles["force_max"]
