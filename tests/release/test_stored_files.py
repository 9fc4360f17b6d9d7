"""What users stored with any released format opens whole, as h5py and tomllib see it."""

import shutil
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest

import rig
from calibration import CalibrationError, CalibrationSet
from rig.plan import load_plan, load_rig
from rig.recording import FORMAT_VERSION
from rig.records import TABLES

FORMATS = sorted(Path(__file__).parent.glob("format_*"))


@pytest.fixture(params=FORMATS, ids=lambda folder: folder.name)
def folder(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def assert_holds_all(path, original):
    with rig.open_recording(path) as recording, h5py.File(original) as file:
        assert recording.header.name == "Fixture: Prüfkörper №1"
        assert recording.header.plan == file["plan"].asstr()[()]
        assert recording.header.calibrations.keys() == file["calibrations"].keys()
        assert (recording.ending.status, recording.ending.reason) == ("limit", file.attrs["reason"])
        assert [step.label for step in recording.steps] == list(file["steps/label"].asstr())
        assert [event.message for event in recording.events] == list(file["events/message"].asstr())
        for name in TABLES:
            for column, values in file[name].items():
                assert len(values)
                np.testing.assert_array_equal(recording.table(name)[column], values)
        forces = np.concatenate([loop.force for loop in recording.loops])
        np.testing.assert_array_equal(forces, file["loops/samples/force"])
        for camera in ("crack", "thermal"):
            images = [picture.image for picture in recording.pictures(camera)]
            np.testing.assert_array_equal(images, file[f"pictures/{camera}/stack_0"])


def test_the_present_format_has_its_fixtures():
    assert FORMATS[-1].name == f"format_{FORMAT_VERSION}"


def test_the_recording_opens_whole(folder, cli):
    path = folder / "recording.h5"
    assert_holds_all(path, path)
    with rig.open_recording(path) as recording:
        assert [len(revision.crack) > 0 for revision in recording.revisions] == [True]
    hidden = tomllib.loads((folder / "rig.toml").read_text("utf-8"))["simulation"]
    paris = cli("analyze", path, "--json").json["paris"]
    assert paris["m"] == pytest.approx(hidden["paris_m"], rel=0.1)


def test_the_journal_alone_gives_the_recording_back(folder, cli):
    path = folder / "interrupted.h5"
    assert cli("recover", path).code == 0
    assert_holds_all(path, folder / "recording.h5")


def test_the_stopped_test_can_be_resumed(folder, cli):
    result = cli("resume", folder / "recording.h5", "--headless", "--speed", "max", "--json").json
    assert (result["status"], result["cycles"]) == ("finished", 200)


def test_plans_and_rig_files_load(folder):
    assert load_plan(folder / "plan.toml").step[1].peak == pytest.approx((0.1, 0.12, 0.14, 0.16))
    assert len(load_rig(folder / "rig.toml").devices) == 5
    for path in (folder / "templates").glob("*.toml"):
        written = tomllib.loads(path.read_text("utf-8"))
        if "frame" in written:
            assert load_rig(path).frame.driver == written["frame"]["driver"]
        else:
            assert [s.kind for s in load_plan(path).step] == [s["kind"] for s in written["step"]]


@pytest.mark.parametrize("folder", FORMATS[1:], indirect=True, ids=lambda folder: folder.name)
def test_a_series_opens_with_its_history_and_its_revisions(folder, cli):
    series, recording = folder / "series" / "series.toml", folder / "series" / "NBR_A1.h5"
    first, second = cli("series", "show", series, "--json").json["specimens"]
    assert (first["reason"], second["status"]) == ("It slipped in the grip", "waiting")
    assert second["cells"] == {"label": "A2", "thickness": "3.9 mm", "fields.Oven": "3"}
    info = cli("info", recording, "--json").json
    assert (info["passes"], info["specimen"]["thickness"]) == (3, 4.2)
    assert [each["kind"] for each in info["corrections"]] == ["specimen", "invalid", "photograph"]
    (folder / "series" / "road.csv").unlink()
    again = "--out", folder / "again.h5", "--headless", "--speed", "max", "--seed", "0"
    assert cli("run", recording, *again).code == 0
    with rig.open_recording(folder / "again.h5") as played:
        assert played.table("cycles")["displacement_max"][-1] == pytest.approx(0.12 * 16, rel=0.02)


def test_calibrations_load(folder):
    calibrations = CalibrationSet.load(folder / "calibrations")
    assert len(calibrations.texts) == len(list((folder / "calibrations").iterdir()))
    force, displacement = calibrations.scale(np.array([10.12]), np.array([10.02]))
    assert (force, displacement) == (pytest.approx([10]), pytest.approx([10]))


@pytest.mark.parametrize("name", ["plan.toml", "rig.toml"])
def test_a_newer_plan_or_rig_file_is_refused_as_such(folder, cli, name):
    path, text = folder / name, (folder / name).read_text("utf-8")
    dry_run = "run", folder / "plan.toml", "--rig", folder / "rig.toml", "--dry-run"
    path.write_text(f"format_version = 1\n{text}", "utf-8")
    assert cli(*dry_run).code == 0
    path.write_text(f"format_version = 99\nnew_key = 1\n{text}", "utf-8")
    result = cli(*dry_run)
    assert result.code == 2 and f"{name}: format_version: 99 is newer" in result.err


def test_a_newer_calibration_is_refused(folder):
    path = next((folder / "calibrations").glob("force-*"))
    path.write_text(path.read_text("utf-8").replace("_version = 1", "_version = 99"), "utf-8")
    with pytest.raises(CalibrationError, match="newer"):
        CalibrationSet.load(path.parent)
