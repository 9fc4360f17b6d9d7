"""A short load history, and the step that plays it."""

import numpy as np

from tests.rig.engine.harness import step

PERIOD = 4.0
TIME = np.linspace(0, PERIOD, 401)
WAVES = sum(np.sin(2 * np.pi * f * TIME + f * f) / f**0.5 for f in (1.25, 2.5, 3.75, 5.5))
LEVEL = 0.5 + 2 * (WAVES - WAVES.min()) / np.ptp(WAVES)  # mm


def write_history(folder, time=TIME, level=LEVEL, heading="displacement [mm]"):
    folder.mkdir(exist_ok=True)
    rows = [f"{t:.10g},{value:.10g}" for t, value in zip(time, level, strict=True)]
    (folder / "road.csv").write_text("\n".join([f"time [s],{heading}", *rows]), encoding="utf-8")
    return folder


def playing(**keys):
    return step("history", **{"file": "road.csv", "control": "displacement", "passes": 4} | keys)
