"""Close the circle on the scattering simulator: strips, their law, and a life under a history."""

import json
from dataclasses import dataclass

import numpy as np

import rig
from rig.results.fits.life import predict_life
from tests.rig.engine.harness import cycling, limits, prepare, run_test, simulated, step, table

STRIP = {"kind": "pure-shear", "width": "140 mm", "height": "10 mm", "thickness": "2 mm"}
DUMBBELL = {"kind": "flat-dumbbell", "length": "10 mm", "width": "6 mm", "thickness": "2 mm"}
LIMITS = limits(force="10 kN", displacement="40 mm", temperature="150 degC")
SECONDS = 20  # of a pass


@dataclass(frozen=True)
class Compound:
    name: str
    strip_peaks: tuple[int, ...]  # %
    ratios: tuple[float, ...]  # one strip for each
    mean: float  # of the history, in %
    deviation: float
    flaw: float  # mm: the compound's mean, around which the specimens scatter
    growth_factor: float = 10

    def rig(self, *roles):
        settings = {"growth_factor": self.growth_factor, "flaw_size": f"{self.flaw} mm"}
        return simulated(*roles, material=self.name.lower(), **settings)

    def plan(self, shape, **notch):
        return table("[specimen]", material=self.name, **shape, **notch) + LIMITS


NBR = Compound("NBR", (10, 12, 14, 17), (0, 0), mean=35, deviation=12, flaw=0.05)
NR = Compound("NR", (40, 55, 70), (0, 0.2, 0.4), mean=70, deviation=30, flaw=0.04)


def measure_law(folder, compound, seed, cycles=3000):
    """Test strips, and return the path of what `analyze --json` prints, with their recordings."""
    strip = compound.plan(STRIP, notch_left="25 mm") + table("[analysis]", convention="stored")
    peaks, paths = [f"{peak} %" for peak in compound.strip_peaks], []
    for number, ratio in enumerate(compound.ratios):
        steps = cycling(peak=peaks, ratio=ratio, frequency="2 Hz", cycles=cycles, growth="3 mm")
        plan = strip + table("[record]", picture_every=cycles // 100) + steps
        own, camera = folder / f"strip-{number}", compound.rig("camera")
        paths.append(run_test(own, plan, camera, seed=100 * seed + number).path)
    if len(set(compound.ratios)) > 1:
        pull = strip + step("ramp", control="strain", rate="10 %/s", to_break=True)
        paths.append(run_test(folder / "tear", pull, compound.rig(), seed=100 * seed + 9).path)
    (folder / "law.json").write_text(json.dumps(rig.analyze(paths).to_dict()), encoding="utf-8")
    return folder / "law.json", paths[: len(compound.ratios)]


def measure_energy(folder, compound, seed):
    """Cycle a dumbbell briefly at the strains of the history."""
    peaks = [f"{compound.mean + n * compound.deviation} %" for n in (0, 1, 2, 3)]
    plan = compound.plan(DUMBBELL) + cycling(peak=peaks, ratio=0, frequency="2 Hz", cycles=12)
    return run_test(folder / "energy", plan, compound.rig(), seed=100 * seed + 10).path


def write_history(path, compound, seed):
    """Write Gaussian strains of 0.5 to 3 Hz, which end as they begin."""
    random, count = np.random.default_rng(seed), 50 * SECONDS
    hertz = np.fft.rfftfreq(count, 1 / 50)
    wave = np.fft.irfft(np.exp(2j * np.pi * random.random(len(hertz))) * (abs(hertz - 1.75) < 1.25))
    strain = compound.mean + compound.deviation * np.append(wave, wave[0]) / wave.std()
    rows = np.column_stack([np.arange(count + 1) / 50, strain])
    np.savetxt(path, rows, "%.4f", ",", header="time [s],strain [%]", comments="")
    return path


def play_to_break(folder, compound, history, seed):
    """Return the passes that a dumbbell lasts, and its true first flaw."""
    plan = compound.plan(DUMBBELL) + step("history", file=history, passes=100_000)
    run = prepare(folder / "dumbbell", plan, compound.rig(), seed=100 * seed + 11)
    flaw, ending = run.truth.flaw, run.engine.run()
    assert ending.broke, ending.reason
    return len(run.table("cycles")["cycle"]) + 0.5, flaw


def predict(law, history, material, flaw):
    return predict_life({"law": law, "history": history, "material": material, "flaw": [flaw]})
