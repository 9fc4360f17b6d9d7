"""Run the engine on the simulator, and look at what it recorded and what really happened."""

import math
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from rig import open_recording
from rig.engine import Engine, new_job
from rig.engine.bench import build_bench
from rig.engine.measuring.timing import Pacer
from rig.recording import read_info
from rig.records import Command

STRIP = """
[specimen]
kind = "pure-shear"
width = "100 mm"
height = "16 mm"
thickness = "4 mm"
notch_left = "25 mm"
notch_right = "25 mm"
"""
DUMBBELL = """
[specimen]
kind = "round-dumbbell"
diameter = "15 mm"
length = "20 mm"
"""


def limits(force="3 kN", displacement="5 mm", temperature="90 degC"):
    return table(
        "[limits]", force_max=force, displacement_max=displacement, temperature_max=temperature
    )


def table(title, **keys):
    def spelt(value):
        if isinstance(value, list):
            return f"[{', '.join(map(spelt, value))}]"
        return f"'{value}'" if isinstance(value, str | Path) else str(value).lower()

    lines = [f"{key} = {spelt(value)}" for key, value in keys.items() if value is not None]
    return "\n".join([title, *lines, "", ""])


def step(kind, **keys):
    return table("[[step]]", kind=kind, **keys)


def cycling(**keys):
    return step(
        "cycle", **{"peak": "12 %", "ratio": 0.5, "frequency": "4 Hz", "cycles": 300} | keys
    )


def fault(kind, at, **keys):
    return table("[[simulation.fault]]", kind=kind, at=at, **keys)


def simulated(*roles, frame=None, camera=None, **simulation):
    settings = {"frame": frame or {}, "camera": camera or {}}
    tables = [
        table(f"[{role}]", driver="simulated", **settings.get(role, {}))
        for role in ("frame", *roles)
    ]
    return "".join(tables) + table("[simulation]", **simulation)


@dataclass
class Run:
    engine: Engine
    bench: object
    path: Path
    ending: object = None

    @property
    def truth(self):
        return self.bench.simulation.truth

    def read(self, what):
        with open_recording(self.path) as recording:
            return what(recording)

    def table(self, name):
        return self.read(lambda r: r.table(name).read(0, len(r.table(name))))

    def events(self, kind):
        return [event for event in self.read(lambda r: r.events) if event.kind == kind]


def write_files(folder, plan, rig):
    folder.mkdir(exist_ok=True)
    (folder / "plan.toml").write_text(plan, encoding="utf-8")
    (folder / "rig.toml").write_text(rig or "", encoding="utf-8")
    return folder / "plan.toml", folder / "rig.toml" if rig else None, folder / "test.h5"


def prepare(folder, plan, rig, *, speed=math.inf, seed=0, wait=False, attended=False):
    job = new_job(*write_files(folder, plan, rig), speed=speed, seed=seed)
    return prepare_job(job, wait=wait, attended=attended)


def prepare_job(job, *, wait=False, attended=False):
    bench = build_bench(job)
    return Run(Engine(job, wait=wait, attended=attended, bench=bench), bench, job.out)


def run_test(folder, plan, rig=None, **options):
    run = prepare(folder, plan, rig, **options)
    run.ending = run.engine.run()
    return run


def scripted(run, script, each_read=lambda: None):
    """Run flat out, and send each (time, action[, value]) when the test's time has come."""
    due, frame, read = sorted(script), run.bench.frame, run.bench.frame.read

    def read_and_send(seconds, envelope):
        if opening := run.engine._opening:  # or simulated time would race the disk
            opening.result()
        now = run.bench.virtual_clock.now()
        block = read(min(seconds, max(due[0][0] - now, 0.02)) if due else seconds, envelope)
        while due and due[0][0] <= block.time[-1]:
            _, action, *value = due.pop(0)
            run.engine.send(Command(action, "", *value))
        each_read()
        return block

    frame.read = read_and_send
    with mock.patch.object(Pacer, "wait"):
        run.ending = run.engine.run()
    return run


@contextmanager
def in_background(run):
    thread = threading.Thread(target=lambda: setattr(run, "ending", run.engine.run()))
    thread.start()
    try:
        yield run
    finally:
        run.engine.send(Command("stop"))
        thread.join(120)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return result


@contextmanager
def engine_process(folder, plan, rig, *options):
    """Yield a `run` in a process of its own, and its recording's path, once it stores cycles."""
    plan_path, rig_path, out = write_files(folder, plan, rig)
    command = ["run", plan_path, "--rig", rig_path, "--out", out, "--headless", "--seed", 0]
    command += options
    process = subprocess.Popen(
        [sys.executable, "-m", "rig", *map(str, command)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        wait_until(lambda: process.poll() is not None or stored_cycles(out) > 0)
        yield process, out
    finally:
        process.kill()
        process.communicate()


def stored_cycles(path):
    try:
        return read_info(path).cycles
    except (ValueError, OSError):
        return 0
