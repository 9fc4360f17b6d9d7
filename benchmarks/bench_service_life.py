"""A law from strips against the life of a dumbbell under a random history, on the simulator.

Each seed has its own strips, dumbbell and history, with all the simulator's scatter. A
prediction knows the compound's mean flaw. It is also made with the dumbbell's own flaw, as after
tomography, which tells the method's error from the scatter of the flaws.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import Figure
from tests.rig.results import service_life as lab

WAYS = "its own flaw", "the compound's mean flaw", "its own flaw, and W from the strips alone"


def _predicted_over_measured(compound: lab.Compound, seed: int) -> list[float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        law, strips = lab.measure_law(folder, compound, seed)
        dumbbell = [lab.measure_energy(folder, compound, seed)]
        history = lab.write_history(folder / "history.csv", compound, seed)
        passes, flaw = lab.play_to_break(folder, compound, history, seed)
        ways = (dumbbell, flaw), (dumbbell, compound.flaw), (strips, flaw)
        ratios = [lab.predict(law, history, *way)["passes"] / passes for way in ways]
    print(f"{compound.name}, seed {seed}: {passes} passes, {np.round(ratios, 2)}", file=sys.stderr)
    return ratios


def run(quick: bool) -> list[Figure]:
    figures, seeds = [], range(1, 2 if quick else 6)
    for compound in (lab.NBR, lab.NR):
        found = np.array([_predicted_over_measured(compound, seed) for seed in seeds])
        for way, ratios in zip(WAYS, found.T, strict=True):
            within = int((abs(np.log2(ratios)) <= 1).sum())
            figures.append(
                Figure(
                    f"Predicted over measured life of {compound.name} under a history, with {way}",
                    f"{ratios.min():.2f} to {ratios.max():.2f}, geometric mean "
                    f"{np.exp(np.log(ratios).mean()):.2f}; {within} within a factor of 2",
                    f"{len(ratios)} simulated dumbbells",
                    "each within a factor of 2",
                    within == len(ratios),
                )
            )
    return figures
