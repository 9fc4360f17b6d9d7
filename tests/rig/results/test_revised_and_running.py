"""The commands on tests that were revised after their end, or that have not ended yet."""

import csv
import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from PIL import Image

from rig.recording import Recorder, corrections
from rig.records import Header, Rows
from rig.results.campaign import campaign_of
from rig.results.report.contents import contents_of
from rig.results.summary import summarize
from tests.rig.recording.streams import wait_until
from tests.rig.results.recordings import strip_plan, strip_records, write_dumbbell, write_strip
from tests.rig.results.synthetic import LOG_C, M

# All is done once as root, since another account may be unable to import from root's Python.
AS_NOBODY = """
import json, os, pwd, sys
from contextlib import redirect_stdout
from rig.cli import main

test, desk = sys.argv[1:]
for account in ("root", "nobody"):
    own, ids = os.path.join(desk, account), pwd.getpwnam(account)
    os.setgroups([]), os.setgid(ids.pw_gid), os.setuid(ids.pw_uid)
    os.mkdir(own), os.chdir(own)
    os.environ["FATIGUE_RIG_HOME"] = own
    for command, *options in (
        ["info"], ["analyze"], ["export", "--out", "tables", "--format", "csv"], ["fit", "paris"]
    ):
        named = [*options, test] if command == "fit" else [test, *options]
        with open(f"{command}.json", "w") as file, redirect_stdout(file):
            try:
                main([command, *named, "--json"])
            except SystemExit as end:
                assert not end.code, command
assert not os.access(os.path.dirname(test), os.W_OK)
main(["export", test])
"""


def first_row(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return next(csv.DictReader(file))


@pytest.fixture(scope="module")
def revised(tmp_path_factory):
    folder = tmp_path_factory.mktemp("revised")
    path = write_strip(folder / "strip.h5")
    Image.new("RGB", (40, 30), "orange").save(folder / "grip.png")
    values = {"thickness": "5 mm", "batch": "B<7>", "fields.Oven": "=3"}
    corrections.correct_specimen(path, values, "measured again", by="Ada")
    corrections.add_photograph(path, folder / "grip.png", "The grip")
    return path


def test_a_corrected_thickness_changes_g_alike_everywhere(revised, cli, tmp_path):
    """G = U / (thickness · ligament), so it falls to 4/5, and the rates stay."""
    result = cli("analyze", revised, "--json").json
    assert result["points"][0]["tearing_energy"] == pytest.approx(480, rel=1e-5)
    assert result["steps"][0]["tearing_energy"] == pytest.approx(480, rel=1e-5)
    assert result["steps"][0]["peak"] == pytest.approx(480)
    law = result["paris"]
    assert law["log_c"] + law["m"] * math.log10(800) == pytest.approx(LOG_C + 3 * M, abs=0.02)
    assert cli("fit", "paris", revised, "--json").json["log_c"] == pytest.approx(law["log_c"])
    assert cli("export", revised, "--out", tmp_path, "--format", "csv,images").code == 0
    for table in ("cycles", "crack", "points"):
        row = first_row(tmp_path / f"{table}.csv")
        assert float(row["tearing_energy (J/m²)"]) == pytest.approx(480, rel=1e-5)
    assert first_row(tmp_path / "revisions.csv")["what"].startswith("Thickness: 4 mm → 5 mm")
    assert (tmp_path / "photograph_2.png").read_bytes() == revised.with_name(
        "grip.png"
    ).read_bytes()
    assert "Oven,'=3" in (tmp_path / "about.csv").read_text(encoding="utf-8-sig")


def test_the_report_and_info_show_the_revisions(revised, cli):
    contents = contents_of(campaign_of([summarize(revised)]))
    rows = [list(row) for part in contents.sections for sheet in part.sheets for row in sheet.rows]
    assert ["Batch", "B<7>"] in rows
    assert ["Oven", "=3"] in rows
    assert any("Ada" in row and "measured again" in row for row in rows)
    assert "grip.png: The grip" in [chart.caption for chart in contents.charts]
    shown = cli("info", revised).out
    assert all(words in shown for words in ("B<7>", "measured again", "grip.png"))
    facts, (*_, cycles, crack) = cli("info", revised, "--json").json, strip_records()
    assert facts["force_max"] == pytest.approx(cycles["force_max"][-1], rel=1e-5)
    assert facts["length_left"] == pytest.approx(crack["length_left"][-1], rel=1e-5)


def test_stress_and_energy_density_follow_and_an_invalid_test_is_left_out(cli, tmp_path):
    paths = [write_dumbbell(tmp_path / f"{n}.h5", n / 2, 800 // n**2) for n in (1, 2, 3, 4)]
    corrections.correct_specimen(paths[0], {"thickness": 2.5}, "measured again")
    corrections.mark_invalid(paths[1], "broke in the grip")
    campaign = cli("analyze", tmp_path, "--json", "--jobs", 1).json
    assert [Path(each["file"]).stem for each in campaign["recordings"]] == ["1", "3", "4"]
    assert "broke in the grip" in campaign["failed"][0]["error"]
    # 100 mJ in 20 × 5 × 2.5 mm³, and 100 N on 5 × 2.5 mm².
    assert campaign["recordings"][0]["steps"][0]["energy_density"] == pytest.approx(0.4)
    fit = cli("fit", "sn", *paths, "--load", "stress", "--json").json
    assert [point["load"] for point in fit["points"]] == pytest.approx([8, 30, 40])
    assert any("2.h5 is marked invalid, and left out: broke" in words for words in fit["warnings"])
    alone = cli("analyze", paths[1], "--json").json
    assert alone["invalid"] == "broke in the grip"
    assert alone["warnings"][0] == "The test is marked invalid: broke in the grip."
    corrections.mark_invalid(paths[2], "too")
    for command in (["analyze"], ["fit", "sn"]):
        assert cli(*command, *paths[1:3]).code == 2


@pytest.mark.skipif(
    not hasattr(os, "geteuid") or os.geteuid() != 0, reason="only root can become another account"
)
def test_an_account_that_may_only_read_gets_the_results_of_a_running_test():
    with tempfile.TemporaryDirectory() as name:
        lab, desk = Path(name) / "lab", Path(name) / "desk"
        for folder, mode in ((Path(name), 0o755), (lab, 0o755), (desk, 0o777)):
            folder.mkdir(exist_ok=True)
            folder.chmod(mode)
        header = Header("Strip", "2026-01-01T00:00:00Z", "0", strip_plan(), convention="loading")
        with Recorder.create(lab / "test.h5", header) as recorder:
            recorder.submit([*strip_records(), Rows.of("temperature", time=1, surface=31.5)])
            wait_until(lambda: recorder.stored_cycles == 8000)
            before = sorted(lab.iterdir())
            for file in before:
                file.chmod(0o644)
            done = subprocess.run(
                [sys.executable, "-c", AS_NOBODY, lab / "test.h5", desk],
                env=os.environ | {"TMPDIR": str(desk)},
                capture_output=True,
                text=True,
                check=False,
            )
            assert "Choose another folder with --out" in done.stderr, done.stderr
            assert (recorder.problem, sorted(lab.iterdir())) == (None, before)
        assert sorted(path.name for path in desk.iterdir()) == ["nobody", "root"]
        info, analysis, export, fit = (
            json.loads((desk / "nobody" / f"{command}.json").read_text())
            for command in ("info", "analyze", "export", "fit")
        )
    assert (info["status"], info["surface_temperature"]) == ("running", 31.5)
    assert (analysis["status"], analysis["last_cycle"]) == ("running", 8000)
    assert analysis["paris"]["m"] == fit["m"] == pytest.approx(M, abs=0.1)
    for remarks in (analysis["warnings"], export["notes"], fit["warnings"]):
        assert any("still running. What is shown goes up to cycle 8,000" in r for r in remarks)
