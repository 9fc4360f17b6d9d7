import os
import random
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from rig.library import Library, index, worker
from rig.recording import Recorder, corrections, open_recording, read_info, recover
from rig.records import Ending
from tests.rig.library.made import (
    dumbbell_header,
    dumbbell_records,
    read_in_this_process,
    write_dumbbell,
)
from tests.rig.live.streams import cycle_rows
from tests.rig.recording.streams import wait_until

FORMAT_1 = Path(__file__).parents[2] / "release" / "format_1"


@pytest.fixture(autouse=True)
def own_index(tmp_path, monkeypatch):
    monkeypatch.setenv("FATIGUE_RIG_HOME", str(tmp_path / "home"))


@pytest.fixture
def read(monkeypatch):
    return read_in_this_process(monkeypatch)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    lab = tmp_path_factory.mktemp("original")
    write_dumbbell(
        lab / "a.h5", 135, 1200, material="Weißer NR", label="A1", **{"fields.oven": "3"}
    )
    write_dumbbell(
        lab / "2025" / "b.H5", 80, 90, False, material="SBR 50%", started="2025-06-30T12:00:00Z"
    )
    return lab


@pytest.fixture
def lab(original, tmp_path):
    return shutil.copytree(original, tmp_path / "lab")


def listed(folder):
    with closing(Library()) as library:
        return {Path(path).name: e for path, e in library.search([folder]).entries.items()}


def test_the_command_gives_each_test_and_then_needs_no_heavy_library(lab, cli):
    first, second = cli("list", lab, "--json").json["tests"]
    assert first.items() >= {"material": "Weißer NR", "label": "A1", "level": 1.35}.items()
    assert first.items() >= {"outcome": "failed", "life": 1200, "fields": {"oven": "3"}}.items()
    assert second.items() >= {"outcome": "run-out", "cycles": 90, "invalid": None}.items()
    script = (
        "import sys, contextlib, rig.cli\n"
        "with contextlib.suppress(SystemExit): rig.cli.main(['list', sys.argv[1]])\n"
        "assert not {'numpy', 'h5py'} & set(sys.modules)"
    )
    shown = subprocess.run([sys.executable, "-c", script, lab], capture_output=True, check=True)
    assert shown.stdout.splitlines()[1].split()[-6:] == b"A1 135 % Failed 1,200 a.h5".split()


def test_a_material_matches_in_part_in_any_case_and_as_plain_text(lab, cli, read):
    def found(*options):
        return [test["material"] for test in cli("list", lab, *options, "--json").json["tests"]]

    assert found("--material", "WEISSER") == found("--material", "r n") == ["Weißer NR"]
    assert found("--material", "%") == found("--material", "ｓｂｒ") == ["SBR 50%"]
    assert found("--material", "_") == found("--material", "S%0") == []
    assert found("--since", "2025-07-02") == ["Weißer NR"]
    assert len(found("--since", "2025-06-30T14:00+02:00")) == 2
    assert len(found("--since", "2025-06-30T12:00:01Z")) == 1


def test_bad_input_is_named(lab, cli):
    for arguments, words in (
        ([lab, "--since", "3/4/26"], "is not a date"),
        ([lab / "a.h5"], "not a folder"),
        ([lab / "nowhere"], "no such folder"),
    ):
        result = cli("list", *arguments)
        assert result.code == 2 and words in result.err


def test_a_label_cannot_steer_the_terminal(tmp_path, cli, read):
    write_dumbbell(tmp_path / "t.h5", label="A\x1b[2J\n[b]1")
    assert "A [2J [b]1" in cli("list", tmp_path).out


def test_only_what_has_changed_is_read_again(lab, read):
    before = sorted(lab.rglob("*"))
    assert listed(lab) == listed(lab) and len(read) == 2
    assert sorted(lab.rglob("*")) == before
    corrections.correct_specimen(lab / "a.h5", {"label": "A7"}, "misread")
    corrections.mark_invalid(lab / "a.h5", "broke in the grip")
    entry = listed(lab)["a.h5"]
    assert (entry.label, entry.result, entry.invalid) == ("A7", "Invalid", "broke in the grip")
    assert len(read) == 3
    (lab / "a.h5").rename(lab / "2025" / "moved.h5")
    (lab / "2025" / "b.H5").unlink()
    assert list(listed(lab)) == ["moved.h5"]
    assert list(index.load([str(lab)])) == [str(lab / "2025" / "moved.h5")]


@pytest.mark.skipif(sys.platform == "win32", reason="its listings give no time of change")
def test_a_replacement_of_the_same_size_and_date_is_noticed(tmp_path, read):
    path, other = (write_dumbbell(tmp_path / n / "t.h5", label=n) for n in ("A1", "B2"))
    stat = path.stat()
    assert listed(path.parent)["t.h5"].label == "A1" and other.stat().st_size == stat.st_size
    shutil.copyfile(other, path)
    os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert listed(path.parent)["t.h5"].label == "B2"


def test_a_file_is_not_trusted_within_the_tick_of_a_coarse_clock(lab, read):
    os.utime(lab / "a.h5", (int(time.time()) + 1,) * 2)
    assert listed(lab / "2025") and listed(lab) == listed(lab)
    assert read.count(str(lab / "a.h5")) == 2


def test_no_damage_to_the_index_changes_a_listing(lab, monkeypatch, read):
    truth, file, chance = listed(lab), index.index_path(), random.Random(1)
    known = {entry.path: (entry, True) for entry in truth.values()}
    monkeypatch.setattr(worker.ReadingProcess, "describe", lambda self, path: known[path])
    sound = file.read_bytes()
    damaged = [b"", b"no database" * 99, sound[:5000], sound.replace(b"A1", b"B2")]
    for place in chance.sample([n for n, byte in enumerate(sound) if byte], 150):
        damaged.append(sound[:place] + chance.randbytes(3) + sound[place + 3 :])
    for content in damaged:
        file.write_bytes(content)
        assert listed(lab) == truth
    file.write_bytes(damaged[1])
    listed(lab)
    assert len(index.load([str(lab)])) == 2
    file.unlink()
    file.mkdir()
    assert listed(lab) == truth


def test_an_index_that_another_process_holds_is_left_alone(lab, read, monkeypatch):
    truth = listed(lab)
    monkeypatch.setattr(index, "_PATIENCE", 0.01)
    with closing(sqlite3.connect(index.index_path())) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert listed(lab) == truth
    assert listed(lab) == truth and len(read) == 4


def test_every_sort_of_file_is_listed_or_named(lab, cli, read, tmp_path):
    for name in ("recording.h5", "interrupted.h5.journal"):
        shutil.copy(FORMAT_1 / name, lab)
    (lab / "cut.h5").write_bytes((lab / "a.h5").read_bytes()[:3000])
    (lab / "empty.h5").touch()
    (lab / "._a.h5").touch()
    (lab / "folder.h5").mkdir()
    (lab / "$RECYCLE.BIN").mkdir()
    (lab / "$RECYCLE.BIN" / "deleted.h5").touch()
    h5py.File(lab / "foreign.hdf5", "w").close()
    with h5py.File(shutil.copy(lab / "a.h5", lab / "altered.h5"), "r+") as file:
        file["cycles/force_max"][3] = 7
    rows = "".join(f"{n / 20},{n % 10},{n % 10}\n" for n in range(100))
    (tmp_path / "x.csv").write_text(f"time [s],force [N],displacement [mm]\n{rows}")
    assert cli("import", tmp_path / "x.csv", "--out", lab / "imported.h5").code == 0
    result = cli("list", lab, "--json")
    tests = {Path(test["path"]).name: test for test in result.json["tests"]}
    assert (tests["recording.h5"]["status"], tests["recording.h5"]["life"]) == ("limit", None)
    assert tests["interrupted.h5"].items() >= {"status": "interrupted", "material": "NBR"}.items()
    assert tests["imported.h5"]["imported"] and tests["altered.h5"]["label"] == "A1"
    named = [Path(file["path"]).name for file in result.json["unreadable"]]
    assert named == ["cut.h5", "empty.h5", "foreign.hdf5"]
    assert result.code == 0 and all(name in result.err for name in [*named, "altered.h5"])
    recover(lab / "interrupted.h5")
    assert not listed(lab)["interrupted.h5"].needs_recovery


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege, and names are text")
def test_links_neither_loop_nor_count_twice_and_any_name_will_do(lab, read, cli):
    (lab / "2025" / "up").symlink_to(lab)
    (lab / "again.h5").symlink_to(lab / "a.h5")
    (lab / "dangling.h5").symlink_to(lab / "nothing")
    os.mkfifo(lab / "pipe.h5")
    shutil.copy(lab / "a.h5", lab / os.fsdecode(b"\xff.h5"))
    assert len(listed(lab)) == len(cli("list", lab).out.splitlines()) - 1 == len(read) == 3


def test_a_refusal_is_named_and_not_remembered(lab, read, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refuse)
        assert "Permission denied" in listed(lab)["a.h5"].reason
    assert listed(lab)["a.h5"].label == "A1"
    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", refuse)
        assert "cannot be searched" in Library().search([lab]).warnings[0]
    assert listed(lab) and len(read) == 2


def test_a_running_test_is_listed_as_it_goes_and_is_not_disturbed(tmp_path, read):
    path, header = tmp_path / "t.h5", dumbbell_header(60, material="NR")
    with Recorder.create(path, header) as live:
        live.submit(dumbbell_records(60, 30))
        wait_until(lambda: read_info(path).cycles == 30)
        entry = listed(tmp_path)["t.h5"]
        assert (entry.result, entry.material, entry.level_text) == ("Running", "NR", "60 %")
        assert entry.cycles == 30
        live.submit([cycle_rows(np.arange(31, 41))])
        wait_until(lambda: read_info(path).cycles == 40)
        assert listed(tmp_path)["t.h5"] == replace(entry, cycles=40) and len(read) == 1
        light = "import sys, rig.library; sys.exit('numpy' in sys.modules)"
        assert subprocess.call([sys.executable, "-c", light]) == 0
        live.submit([Ending(8.0, "stopped", "Stopped.")])
    assert live.problem is None and listed(tmp_path)["t.h5"].resumable
    with open_recording(path) as recording:
        assert recording.verify()
