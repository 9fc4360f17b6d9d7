"""A history step on the simulator: its peaks by pass, and its growth beside the prediction."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import rig
from benchmarks import Figure
from rig.plan.templates import template_files, template_text
from tests.rig.engine.harness import run_test, simulated
from tests.rig.engine.test_history_trim import peak_errors, random_history, servo

TEMPLATE = "pure-shear-history"


def run(quick: bool) -> list[Figure]:
    text = template_text(TEMPLATE)
    head, _, history = text.split("[[step]]")
    short = f"{head}[[step]]{history}".replace("passes = 200", "passes = 4")
    short = short.replace('crack_length = "80 mm"', "")
    figures, ratios = [], []
    with tempfile.TemporaryDirectory() as name:
        for lag in ("2 ms", "15 ms", "40 ms"):
            folder = with_sample(Path(name, lag))
            errors = run_test(folder, short, simulated(frame={"lag": lag})).table("cycles")
            figures.append(third_pass(f"a lag of {lag}", errors["peak_error"]))
        for name_of_servo, damping in (("a damped", 1.0), ("a ringing", 0.4)):
            errors, _ = peak_errors(random_history(0), servo(12, damping))
            figures.append(third_pass(f"{name_of_servo} second-order servo of 12 Hz", errors))
        for seed in range(1 if quick else 6):
            devices = simulated("camera", frame={"lag": "15 ms"})
            test = run_test(with_sample(Path(name, str(seed))), text, devices, seed=seed)
            [found] = rig.analyze(test.path).histories
            ratios.append(found.growth / found.predicted)
    measured = f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
    return [*figures, Figure("Measured over predicted growth per pass", measured, "1", "-", None)]


def third_pass(actuator: str, errors: Sequence[float]) -> Figure:
    first, third = 100 * errors[0], 100 * errors[2]
    work = f"Peak error of the third pass, with {actuator}"
    return Figure(work, f"{third:.2f} %", f"first: {first:.1f} %", "2 %", third < 2)


def with_sample(folder: Path) -> Path:
    folder.mkdir()
    shutil.copy(*template_files(TEMPLATE), folder)
    return folder
