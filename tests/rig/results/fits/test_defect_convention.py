"""A defect's size comes from the energy density in which its law was measured."""

import json

import numpy as np
import pytest

from rig.recording import open_recording
from rig.records import Rows, StepStart
from rig.results.fits.reading.recordings import life_row
from tests.rig.engine.harness import DUMBBELL, cycling, fault, limits, run_test, simulated
from tests.rig.results import recordings as made


def test_a_stored_law_takes_the_stored_energy(tmp_path, cli):
    plan = DUMBBELL + limits() + cycling(peak="10 %", ratio=0.5, cycles=None)
    rig = simulated(hysteresis=0, softening=0)
    paths = [
        run_test(tmp_path / at, plan, rig + fault("sudden-break", at)).path for at in ("20s", "30s")
    ]
    densities = {}
    for convention in ("loading", "stored"):
        law = tmp_path / f"{convention}.json"
        law.write_text(json.dumps({"fit": "paris", "m": 3, "log_c": -10, "convention": convention}))
        points = cli("fit", "defect", *paths, "--law", law, "--json").json["points"]
        densities[convention] = points[0]["energy_density"]
    # An elastic specimen's "loading" energy is 1 + R² times its stored energy.
    assert densities["loading"] / densities["stored"] == pytest.approx(1.25, rel=0.03)


@pytest.mark.parametrize(
    ("convention", "work"), [("loading", 100), ("stored", 90), ("unloading", 80)]
)
def test_a_recording_with_marks_gives_the_density_between_them(tmp_path, convention, work):
    """The marks stretch by 0.8 over 10 mm of travel, on a section of 10 mm²."""
    cycle = np.arange(1, 101)
    ends = {"force_max": 20, "force_min": 0, "displacement_max": 10, "displacement_min": 0}
    ends |= {"gauge_strain_max": 0.8, "gauge_strain_min": 0}
    energies = {"energy_loading_tensile": 100, "energy_stored_tensile": 80, "energy_retraction": 90}
    records = [
        StepStart(1, 0.0, 1, "cycle", "", "strain", 0.5),
        Rows.of("cycles", cycle=cycle, time=cycle, step=1, **ends, **energies),
    ]
    with open_recording(made.write(tmp_path / "test.h5", made.DUMBBELL, records)) as recording:
        density = life_row(recording, convention=convention)["energy_density"]
    assert density == pytest.approx([work * 0.08 / 10])
