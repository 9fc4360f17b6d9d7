"""Seeds, file names, and running a recording's plan again."""

import re
from datetime import datetime
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig import open_recording
from rig.recording.naming import free_recording_path, recording_stem
from tests.rig.engine.harness import DUMBBELL, cycling, limits, simulated, write_files

NOON = datetime(2026, 3, 1, 12)
FAST = "--headless", "--speed=max", "--json"


def forces(path):
    with open_recording(path) as recording:
        return recording.cycles["force_max"].tolist(), recording.header.seed


def test_replicates_differ_and_a_seed_repeats_one(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own = "label = 'A/1'\nmaterial = 'NR 50'\nfields = { series = 'Life', oven = '2' }\n"
    plan, rig, _ = write_files(
        tmp_path, DUMBBELL + own + limits() + cycling(cycles=10), simulated()
    )
    first = cli("run", plan, "--rig", rig, *FAST)
    plan.unlink()
    second = cli("run", "NR-50_A-1.h5", *FAST).json
    third = cli("run", "NR-50_A-1.h5", "--seed", first.json["seed"], *FAST).json
    assert [Path(r["recording"]).stem for r in (second, third)] == ["NR-50_A-1_2", "NR-50_A-1_3"]
    one, other, repeated = (forces(r["recording"]) for r in (first.json, second, third))
    assert f"seed is {one[1]}" in first.err
    assert one == repeated and one[0] != other[0] and one[1] != other[1]
    with open_recording(second["recording"]) as recording:
        assert recording.header.rig == rig.read_text()
        assert recording.plan.specimen.fields == {"oven": "2"}


def test_a_recording_is_not_run_again_without_its_calibrations(cli, tmp_path):
    rig_text = simulated() + "[calibration]\nfolder = 'cal'\n"
    plan, rig, out = write_files(tmp_path, DUMBBELL + limits() + cycling(cycles=5), rig_text)
    (tmp_path / "cal").mkdir()
    assert cli("run", plan, "--rig", rig, "--out", out, "--seed=0", *FAST).code == 0
    assert cli("run", out, "--dry-run").code == 0
    assert "is an input" in cli("run", out, "--out", out, "--overwrite").err
    (tmp_path / "cal").rmdir()
    assert "Give the rig file with --rig" in cli("run", out, "--dry-run").err


@pytest.mark.parametrize(
    ("specimen", "stem"),
    [
        ({"project": "P 7", "material": "NR", "batch": "12/3", "label": "Ä1"}, "P-7_NR_12-3_Ä1"),
        ({"material": "NR"}, "plan-20260301-120000"),
        ({"material": "NR", "batch": "B"}, "NR_B-20260301-120000"),
        ({"label": "con"}, "_con"),
        ({"label": "../.."}, "plan-20260301-120000"),
    ],
)
def test_a_name_is_made_from_the_specimen(specimen, stem):
    assert recording_stem(specimen, "plan", NOON) == stem


@given(st.dictionaries(st.sampled_from(["project", "material", "batch", "label"]), st.text()))
def test_any_name_suits_windows(specimen):
    stem = recording_stem(specimen, "plan", NOON)
    assert not re.search(r'[<>:"/\\|?*\x00-\x20]|^\.|\.$', stem) and 0 < len(stem.encode()) < 200


def test_no_name_is_taken_twice_in_any_letter_case(tmp_path):
    for name in ("a1.H5", "A1_2.h5.journal"):
        (tmp_path / name).touch()
    assert free_recording_path(tmp_path, {"label": "A1"}, "").name == "A1_3.h5"
