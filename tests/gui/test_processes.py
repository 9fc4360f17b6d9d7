"""The window as a process of its own."""

import os
import shutil
import struct
import subprocess
import sys

import numpy as np
import psutil
import pytest
from PySide6.QtGui import QColor

from gui.common.theme import LIGHT
from rig.cli.desktop import check_qt_libraries
from rig.errors import InputError
from rig.live.launch import module_command, start_engine
from rig.live.link import LinkClient
from rig.recording import read_info
from rig.records import Command
from tests.rig.live.streams import ENDLESS, PLAN_TEXT

pytestmark = pytest.mark.long


def test_a_killed_window_leaves_the_test_running_and_the_next_gets_all_of_it(
    window, tmp_path, until, end_engines
):
    plan, rig, out = tmp_path / "plan.toml", tmp_path / "rig.toml", tmp_path / "t.h5"
    plan.write_text(PLAN_TEXT + ENDLESS, encoding="utf-8")
    rig.write_text('[frame]\ndriver = "simulated"\n', encoding="utf-8")
    engine, client = start_engine(plan, rig, out, speed=5), LinkClient(out)
    first = psutil.Popen(module_command("gui", ["attach", out]), stderr=subprocess.DEVNULL)
    until(lambda: client.engine_running)
    for command in (Command("arm"), Command("start"), Command("note", "Before the kill")):
        client.send(command)
    until(lambda: any(link.status == "ESTABLISHED" for link in first.net_connections()))
    until(lambda: out.exists() and read_info(out).cycles > 20)
    first.kill()
    first.wait()
    at_the_kill = read_info(out).cycles
    until(lambda: read_info(out).cycles > at_the_kill + 50)

    window.open_recording(out)
    until(lambda: window.board and window.feed.state == "running")
    until(lambda: window.feed.snapshot.history["force_max"].cycle[-1] > at_the_kill + 50)
    snapshot = window.feed.snapshot
    assert snapshot.history["force_max"].cycle[0] == 1
    assert np.diff(snapshot.history["force_max"].cycle).max() < snapshot.status.cycle / 20
    assert "Before the kill" in [event.message for event in snapshot.events]
    window.bar.stop.click()
    until(lambda: engine.poll() is not None)
    assert (read_info(out).status, read_info(out).gaps) == ("stopped", 0)


@pytest.fixture
def x_server(tmp_path):
    """Yield the display of a private X server, and a function that returns its pixels."""
    if sys.platform != "linux" or not shutil.which("Xvfb"):
        pytest.skip("there is no Xvfb, which is the X server for this test")
    try:
        check_qt_libraries(on_screen=True)
    except InputError as error:
        pytest.skip(str(error))
    options = ["-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp", "-fbdir"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}

    def pixels():
        dump = (tmp_path / "Xvfb_screen0").read_bytes()  # in the XWD format
        header = struct.unpack_from(">25I", dump)
        return np.frombuffer(dump, "<u4", 1366 * 768, header[0] + 12 * header[19]) & 0xFFFFFF

    with subprocess.Popen(["Xvfb", *options, tmp_path], **pipes) as server:
        try:
            yield f":{int(server.stdout.readline())}", pixels
        finally:
            server.terminate()


def test_it_draws_a_replay_on_a_real_x_server(x_server, recording, tmp_path, until):
    display, pixels = x_server
    changed = {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb", "FATIGUE_RIG_HOME": str(tmp_path)}

    def count(colour):
        return np.count_nonzero(pixels() == QColor(colour).rgb() & 0xFFFFFF)

    command = module_command("gui", ["replay", recording])
    with subprocess.Popen(command, env=os.environ | changed, stderr=subprocess.PIPE) as process:
        try:
            # The stripe of a simulation, and the curves' second colour.
            until(
                lambda: (
                    process.poll() is not None
                    or (count(LIGHT.simulation) > 10_000 and count(LIGHT.curves[1]) > 300)
                )
            )
            alive = process.poll() is None
        finally:
            process.terminate()
        said = process.stderr.read().decode()
    assert alive and "Traceback" not in said, said
    assert not [log for log in tmp_path.glob("logs/*") if "ERROR" in log.read_text("utf-8")]
