"""What the terminal and the operating system can do to an engine."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest

from rig import open_recording
from rig.engine.safety.host import keep_awake
from rig.live.link import LinkClient, addresses
from rig.recording import read_info
from rig.records import Command
from tests.rig.engine.harness import (
    STRIP,
    cycling,
    limits,
    simulated,
    stored_cycles,
    table,
    wait_until,
    write_files,
)

PLAN = table("[record]", raw=True) + STRIP + limits() + cycling(cycles=None)
windows_only = pytest.mark.skipif(sys.platform != "win32", reason="is about Windows")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX terminal")

# Stands for a driver or library that says something on the engine's own thread.
TALKATIVE_ENGINE = """
import logging, sys
from rig.cli import main
from rig.engine.operator import Operator

def attend(self, original=Operator.attend):
    logging.getLogger("drivers.frame").error("logged " * 20)
    print("printed " * 20)
    print("warned " * 20, file=sys.stderr)
    original(self)

Operator.attend = attend
logging.basicConfig()
main()
"""


@contextmanager
def engine(folder, rig, program=("-m", "rig"), **options):
    plan, rig, out = write_files(folder, PLAN, rig)
    command = [sys.executable, *program, "run", plan, "--rig", rig, "--out", out, "--headless"]
    command += ["--speed", "2", "--seed", "0"]
    with subprocess.Popen(command, **options) as process:
        try:
            wait_until(lambda: process.poll() is not None or stored_cycles(out) > 0, 60)
            yield process, out
        finally:
            process.kill()


def assert_goes_on_and_stops(out):
    cycles = stored_cycles(out)
    wait_until(lambda: stored_cycles(out) > cycles + 4, 30)
    LinkClient(out).send(Command("stop"))
    wait_until(lambda: read_info(out).status != "running", 60)
    assert_ramped_down(out, "the operator")


def assert_ramped_down(out, cause):
    with open_recording(out) as recording:
        assert recording.ending.status == "stopped" and cause in recording.ending.reason
        assert abs(recording.samples["displacement"][-1]) < 0.01


@posix_only
def test_neither_ctrl_z_nor_ctrl_s_freezes_the_engine(tmp_path):
    import termios

    near, far = os.openpty()
    os.set_blocking(near, False)
    termios.tcflow(far, termios.TCOOFF)
    # A process group of its own, as a shell gives it: Linux suspends no orphaned group.
    options = {"stdout": far, "stderr": far, "process_group": 0}
    try:
        with engine(tmp_path, simulated(), ["-c", TALKATIVE_ENGINE], **options) as (process, out):
            for number in (signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU):
                process.send_signal(number)
                time.sleep(0.05)
                assert psutil.Process(process.pid).status() != psutil.STATUS_STOPPED
            assert_goes_on_and_stops(out)
    finally:
        os.close(near)
        os.close(far)


@windows_only
def test_output_that_nobody_reads_does_not_freeze_the_engine(tmp_path):
    """A full pipe blocks its writer as a console does while text is selected."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with engine(tmp_path, simulated(), ["-c", TALKATIVE_ENGINE], **pipes) as (_, out):
        assert_goes_on_and_stops(out)


def close_the_console(pid):
    """As Windows does it: start a thread in the process, at the routine that calls its handlers."""
    kernel32, pointer = ctypes.WinDLL("kernel32"), ctypes.c_void_p
    process = pointer(kernel32.OpenProcess(0x1FFFFF, False, pid))
    routine, close_event = ctypes.WinDLL("kernelbase").CtrlRoutine, pointer(2)
    thread = pointer(
        kernel32.CreateRemoteThread(process, None, None, routine, close_event, 0, None)
    )
    assert kernel32.WaitForSingleObject(thread, 60_000) == 0
    for handle in (thread, process):
        kernel32.CloseHandle(handle)


def end_the_session(pid, flags):
    from rig.engine.safety.win32 import WINDOW_CLASS

    user32, pointer = ctypes.WinDLL("user32"), ctypes.c_void_p
    window, owner = pointer(), ctypes.c_ulong()
    while owner.value != pid:
        window = pointer(user32.FindWindowExW(None, window, WINDOW_CLASS, None))
        assert window, "the engine has no window that could hear it"
        user32.GetWindowThreadProcessId(window, ctypes.byref(owner))
    query_end_session, end_session = 0x11, 0x16
    assert user32.SendMessageW(window, query_end_session, None, pointer(flags))
    user32.SendMessageW(window, end_session, pointer(1), pointer(flags))


@windows_only
@pytest.mark.parametrize(
    ("end", "cause"),
    [
        (close_the_console, "the console closing"),
        (lambda pid: end_the_session(pid, 0x80000000), "signing out"),
        (lambda pid: end_the_session(pid, 0), "shutting down"),
    ],
    ids=["console", "sign-out", "shutdown"],
)
def test_the_frame_is_at_rest_before_windows_ends_the_process(tmp_path, end, cause):
    with engine(tmp_path, simulated()) as (_, out):  # which kills it, once it has answered
        end(addresses.find(out).pid)
    assert_ramped_down(out, cause)


@windows_only
def test_windows_is_asked_to_keep_the_display_on_and_the_process_running(monkeypatch):
    from rig.engine.safety import win32

    states, requests = [], []
    monkeypatch.delenv("WAKEPY_FAKE_SUCCESS")
    monkeypatch.setattr(
        ctypes.windll.kernel32, "SetThreadExecutionState", lambda state: states.append(state) or 1
    )
    monkeypatch.setattr(win32._kernel32, "PowerSetRequest", lambda _, need: requests.append(need))
    with keep_awake() as granted:
        assert granted and states == [0x80000003]  # continuous, display and system
        assert requests == [3]  # PowerRequestExecutionRequired
