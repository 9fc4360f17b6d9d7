from dataclasses import replace

import pytest

from tests.rig.results import service_life as lab

pytestmark = pytest.mark.long


def test_a_law_from_a_strip_predicts_a_dumbbells_life_under_a_random_history(tmp_path):
    compound = replace(lab.NBR, ratios=(0,), growth_factor=30)
    law, _ = lab.measure_law(tmp_path, compound, seed=1, cycles=600)
    history = lab.write_history(tmp_path / "history.csv", compound, seed=1)
    passes, flaw = lab.play_to_break(tmp_path, compound, history, seed=1)
    predicted = lab.predict(law, history, [lab.measure_energy(tmp_path, compound, 1)], flaw)
    assert passes > 10 and 1 / 2 < predicted["passes"] / passes < 2
