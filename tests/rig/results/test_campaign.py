"""`analyze` on many recordings."""

import math
import shutil

import numpy as np
import pytest
from pytest import approx

from rig.results.campaign import find_recordings, summarize_all
from tests.rig.results.recordings import LEVELS, write_dumbbell, write_strip
from tests.rig.results.synthetic import LOG_C, M

ACTIVATION_ENERGY = 17_700
SHIFTS = {25: 1.0, 40: 0.7103, 60: 0.4723}  # Schieppati's


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    for celsius, shift in SHIFTS.items():
        law = {"log_c": LOG_C - M * math.log10(shift), "seed": celsius}
        levels = tuple(shift * level for level in LEVELS)
        write_strip(folder / f"nbr{celsius}.h5", "NBR", levels, temperature=celsius, **law)
    (folder / "more").mkdir()
    write_strip(folder / "more" / "again.H5", " nbr", temperature=25, seed=1)
    write_strip(folder / "sbr.h5", "SBR", temperature=25, log_c=LOG_C + math.log10(3))
    (folder / "bad.h5").write_bytes((folder / "sbr.h5").read_bytes()[:5000])
    (folder / "notes.txt").write_text("No recording.", encoding="utf-8")
    return folder


def test_groups_laws_and_compounds_in_spite_of_a_bad_file(cli, folder):
    outcome = cli("analyze", folder, "--jobs", 1, "--json")
    result = outcome.json
    assert outcome.code == 0 and "Left out" in outcome.err and "bad.h5" in outcome.err
    assert [failure["file"] for failure in result["failed"]] == [str(folder / "bad.h5")]
    groups = [
        (g["conditions"]["material"].upper(), g["conditions"]["temperature"], len(g["files"]))
        for g in result["groups"]
    ]
    assert groups == [("NBR", 25, 2), ("NBR", 40, 1), ("NBR", 60, 1), ("SBR", 25, 1)]
    assert [group["paris"]["m"] for group in result["groups"]] == approx([M] * 4, rel=0.02)
    assert result["paris"] is None and len(result["points"]) == 20

    [master] = [model["fit"] for model in result["master_curves"]]
    assert master["activation_energy"]["value"] == approx(ACTIVATION_ENERGY, rel=0.02)
    [comparison] = result["comparisons"]
    assert [c["relative_rate"] for c in comparison["compounds"]] == approx([1, 3], rel=0.02)

    text = cli("analyze", folder, "--jobs", 1).out
    assert all(words in text for words in ("Arrhenius master curve", "Compounds at G", "SBR"))


def test_processes_give_what_one_gives_and_report_progress(folder):
    paths, seen = find_recordings([folder, folder / "sbr.h5"]), []
    alone = summarize_all(paths, jobs=1)
    together = summarize_all(paths, jobs=2, progress=lambda *done: seen.append(done))
    assert seen == [(done, 6) for done in range(1, 7)]
    assert together[1] == alone[1]
    assert [s.growth.paris.m for s in together[0]] == [s.growth.paris.m for s in alone[0]]


def test_one_group_has_the_keys_of_one_test(cli, folder):
    result = cli("analyze", folder / "nbr25.h5", folder / "more", "--json").json
    assert (result["paris"]["m"], result["paris"]["log_c"]) == approx((M, LOG_C), rel=0.01)
    assert [point["tearing_energy"] for point in result["points"]] == approx(LEVELS * 2)


def test_a_given_activation_energy(cli, folder):
    given = "--activation-energy", "17.7 kJ/mol"
    [model] = cli("analyze", folder / "nbr60.h5", *given, "--json").json["master_curves"]
    assert model["fit"]["log_c"]["value"] == approx(LOG_C, rel=0.01)


def test_life_does_not_choose_among_the_laws_of_two_compounds(cli, folder, tmp_path):
    law = tmp_path / "law.json"
    law.write_text(cli("analyze", folder, "--jobs", 1, "--json").out, encoding="utf-8")
    assert "holds 4 laws" in cli("life", "--law", law, "--flaw", "9 um").err


def test_fit_takes_a_folder(cli, folder):
    assert cli("fit", "paris", folder / "more", "--json").json["m"] == approx(M, rel=0.02)


def test_simulated_tests_and_copies_are_not_pooled_silently(cli, folder, tmp_path):
    write_strip(tmp_path / "simulated.h5", temperature=25, simulated=True)
    for name in ("a.h5", "b.h5"):
        shutil.copy(folder / "nbr25.h5", tmp_path / name)
    result = cli("analyze", tmp_path, "--json").json
    assert [group["conditions"]["simulated"] for group in result["groups"]] == [False, True]
    assert "simulated and real" in result["warnings"][0] and "copies" in result["warnings"][1]


def test_frequency_and_ratio_models(cli, tmp_path):
    for hertz in (0.5, 2, 10):
        log_c = LOG_C + math.log10(1 + 2 / hertz)
        write_strip(tmp_path / f"{hertz}.h5", frequency=hertz, log_c=log_c)
    for ratio in (0, 0.5):
        m = 2.5 * math.exp(0.4 * ratio)
        write_strip(
            tmp_path / f"r{ratio}.h5", "NR", ratio=ratio, m=m, log_c=math.log10(0.5) - 4 * m
        )
    result = cli("analyze", tmp_path, "--jobs", 1, "--json").json
    [frequency] = [model["fit"] for model in result["frequency_models"]]
    logs = frequency["dynamic_log_c"]["value"], frequency["static_log_c"]["value"]
    assert logs == approx((LOG_C, LOG_C + math.log10(2)), abs=0.15)
    assert "--critical-energy" in result["ratio_models"][0]["fit_reason"]
    strips = sorted(tmp_path.glob("r*"))
    [ratio] = cli("analyze", *strips, "--critical-energy", "10 kJ/m2", "--json").json[
        "ratio_models"
    ]
    assert [ratio["fit"][key]["value"] for key in ("rc", "f0", "f4")] == approx(
        [0.5, 2.5, 0.4], 0.05
    )


def test_dumbbells_give_a_woehler_line_with_their_run_out(cli, tmp_path):
    scatter = np.tile([0.9, 1 / 0.9], 3)
    for number, strain in enumerate(np.repeat([0.5, 1.0, 2.0], 2)):
        write_dumbbell(tmp_path / f"{number}.h5", strain, round(1000 * scatter[number] / strain**3))
    write_dumbbell(tmp_path / "run-out.h5", 0.25, 2000, broke=False)
    [group] = cli("analyze", tmp_path, "--jobs", 1, "--json").json["woehler"]
    assert [test["outcome"] for test in group["tests"]] == ["failed"] * 6 + ["run-out"]
    assert (group["line"]["a"]["value"], group["line"]["b"]["value"]) == approx((3, -3), abs=0.01)


def test_nothing_to_analyse(cli, tmp_path):
    assert "holds no recording" in cli("analyze", tmp_path).err
    (tmp_path / "a.h5").touch()
    result = cli("analyze", tmp_path)
    assert result.code == 2 and "No file could be analysed" in result.err and "a.h5" in result.err
