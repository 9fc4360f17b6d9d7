"""Whole recordings made from closed forms."""

import numpy as np

from rig.recording import write_recording
from rig.records import Ending, Header, Loop, Picture, Rows, StepStart
from tests.rig.results.synthetic import STRIP, stepped

LEVELS = (600, 900, 1300, 2000)  # J/m²
CYCLES = 2000  # of each step
SECTION = 4 * 150  # mm² of the strip's ligament, before the cracks grow
DUMBBELL = """
[specimen]
kind = "flat-dumbbell"
material = "NBR"
length = "20 mm"
width = "5 mm"
thickness = "2 mm"
"""
FINISHED = Ending(1e4, "finished", "All steps are done.")


def write(path, plan, records, ending=FINISHED, *, name="Test", **header):
    with write_recording(path, Header(name, "2026-01-01T00:00:00Z", "0", plan, **header)) as writer:
        for record in [*records, ending]:
            writer.add(record)
    return path


def strip_plan(material="NBR"):
    return STRIP.format(name="Strip", material=material)


def strip_records(levels=LEVELS, **settings):
    """The stored energy is 80 % of the loading one, and the step's number is its peak in mm."""
    *starts, crack = stepped(levels, CYCLES, **settings)
    cycle = np.arange(len(levels) * CYCLES) + 1
    step, energy = (cycle - 1) // CYCLES + 1, np.repeat(np.array(levels, float), CYCLES)
    lengths = np.interp(cycle, crack["cycle"], crack["length_left"] + crack["length_right"])
    work = energy * 4 * (200 - lengths) / 1000
    cycles = Rows.of(
        "cycles",
        cycle=cycle,
        time=cycle / 4,
        step=step,
        force_max=2 * work / step,
        force_min=0,
        displacement_max=step,
        displacement_min=0,
        energy_loading=work,
        energy_loading_tensile=work,
        energy_stored_tensile=0.8 * work,
        energy_dissipated=0.2 * work,
        tearing_energy=energy,
    )
    return [*starts, cycles, crack]


def write_strip(path, material="NBR", levels=LEVELS, *, simulated=False, **settings):
    records = strip_records(levels, **settings)
    return write(path, strip_plan(material), records, convention="loading", simulated=simulated)


def write_dumbbell(path, strain, life, *, broke=True, waveform="sine", every=1, ratio=0.0):
    cycle = np.arange(every, life + 1, every)
    peaks = {
        "force_max": 200 * strain,
        "energy_loading_tensile": 200 * strain,
        "displacement_max": 20 * strain,
    }
    records = [
        StepStart(
            1, 0.0, 1, "cycle", f"1 Hz {waveform}", "strain", strain, ratio=ratio, frequency=1.0
        ),
        Rows.of(
            "cycles", cycle=cycle, time=cycle, step=1, force_min=0, displacement_min=0, **peaks
        ),
    ]
    return write(path, DUMBBELL, records, Ending(life, "finished", "", broke))


def picture(cycle, camera="crack"):
    noise = np.random.default_rng(cycle).random((30, 120))
    image = (noise * 65535).astype(np.uint16) if camera == "crack" else noise.astype(np.float32)
    return Picture(camera, cycle, cycle / 4, cycle, image, force=812.4, displacement=1.5)


def loop(cycle):
    angle = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    travel = 1 - np.cos(angle)
    return Loop(cycle, 1, cycle / 4 + angle / 25, 100 * travel + 15 * np.sin(angle), travel)
