"""Keep files of today's formats: python -m tests.release.make_fixtures FOLDER

Run it once for each new format version. The folders of earlier versions never change.
"""

import math
import os
import shutil
import sys
import tempfile
from contextlib import chdir, suppress
from pathlib import Path

import cv2
import numpy as np

from rig.cli import main
from rig.engine import Engine, new_job
from rig.plan.templates import template_files, template_names, template_text

PLAN = """\
name = "Fixture: Prüfkörper №1"

[specimen]
kind = "pure-shear"
material = "NBR"
width = "100 mm"
height = "16 mm"
thickness = "4 mm"
notch_left = "25 mm"
notch_right = "25 mm"

[limits]
force_max = "3 kN"
displacement_max = "5 mm"
temperature_max = "90 degC"

[record]
picture_every = 5
keep_picture_every = 1000
last_seconds = "1 s"
raw = true

[[step]]
kind = "ramp"
to = "5 %"
rate = "10 %/s"

[[step]]
kind = "cycle"
peak = ["10 %", "12 %", "14 %", "16 %"]
ratio = 0.5
frequency = "4 Hz"
cycles = 50
"""
HISTORY_STEP = """\
[[step]]
kind = "history"
file = "road.csv"
passes = 3
"""
RIG = """\
[frame]
driver = "simulated"
sample_rate = "80 Hz"
extra_channels = 1

[camera]
driver = "simulated"
size = [400, 100]
noise = 0.3

[pyrometer]
driver = "simulated"

[thermal_camera]
driver = "simulated"
size = [32, 24]

[chamber]
driver = "simulated"

[calibration]
folder = "calibrations"

[simulation]
paris_m = 2.0
paris_log_c = -7.5

[[simulation.fault]]  # so that the recording can be resumed
kind = "force-spike"
at = "44 s"
"""


def command(*arguments):
    with suppress(SystemExit):
        main(arguments)


def calibrate():
    folder = "--folder", "calibrations"
    for channel, unit in (("force", "N"), ("displacement", "mm")):
        points = [f"--point={1.002 * level:g} {unit} = {level} {unit}" for level in (0, 5, 10)]
        command("calibrate", channel, *points, *folder)
    command("calibrate", "tare", "--force", "0.1 N", *folder)
    command("calibrate", "frame", "--mass", "0.1 kg", *folder)
    warm = "--setting", "0.95", "--reflected", "25 degC", "--point", "59.5 degC = 60 degC"
    command("calibrate", "emissivity", *warm, *folder)
    command("calibrate", "camera", "--points", "0,50,379,50", "--distance", "100 mm", *folder)


def make():
    Path("plan.toml").write_text(PLAN, encoding="utf-8")
    Path("rig.toml").write_text(RIG, encoding="utf-8")
    Path("templates").mkdir()
    for name in template_names():
        Path("templates", f"{name}.toml").write_text(template_text(name), encoding="utf-8")
        for file in template_files(name):
            shutil.copy(file, "templates")
    calibrate()
    job = new_job(Path("plan.toml"), Path("rig.toml"), Path("recording.h5"), speed=math.inf)
    # A second name for the journal outlives its removal at the clean close.
    Engine(job).run(lambda: os.link("recording.h5.journal", "interrupted.h5.journal"))
    command("track", "recording.h5")
    Path("series").mkdir()
    with chdir("series"):
        make_series()


def make_series():
    """The first of two specimens has played a history, and was revised afterwards."""
    Path("plan.toml").write_text(PLAN.partition("[record]")[0] + HISTORY_STEP, encoding="utf-8")
    Path("road.csv").write_text("time [s],strain [%]\n0,2\n0.5,12\n1,5\n1.5,9\n2,2\n", "utf-8")
    Path("rig.toml").write_text(RIG.partition("extra_channels")[0], encoding="utf-8")
    Path("rows.csv").write_text("label,thickness [mm],Oven\nA1,4.1,2\nA2,3.9,3\n", "utf-8")
    cv2.imwrite("grip.png", np.arange(256, dtype=np.uint8).reshape(16, 16))
    files = "--plan", "plan.toml", "--rig", "rig.toml", "--table", "rows.csv"
    command("series", "new", "series.toml", *files)
    command("series", "run", "series.toml", "A1", "--speed", "max", "--seed", "0")
    [recording] = map(str, Path().glob("*.h5"))
    revise = "revise", recording, "--by", "Fixture"
    command(*revise, "--set", "thickness=4.2 mm", "--why", "Measured again")
    command(*revise, "--photograph", "grip.png", "--invalid", "It slipped in the grip")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        with chdir(scratch):
            make()
        shutil.copytree(scratch, sys.argv[1])
