"""`analyze` on one recording."""

import shutil

import numpy as np
import pytest
from pytest import approx

from rig.recording import Recorder, read_info
from rig.records import Ending, Event, Header, Rows, StepStart
from tests.rig.engine.harness import wait_until
from tests.rig.io.importing import made
from tests.rig.results import recordings
from tests.rig.results.recordings import CYCLES, LEVELS, strip_plan, strip_records, write
from tests.rig.results.synthetic import LOG_C, M


@pytest.fixture(scope="module")
def strip(tmp_path_factory):
    return recordings.write_strip(tmp_path_factory.mktemp("analyze") / "strip.h5")


def test_the_json_has_the_law_and_its_points(cli, strip):
    result = cli("analyze", strip, "--json")
    paris, points = result.json["paris"], result.json["points"]
    assert (result.code, result.err) == (0, "")
    assert (paris["m"], paris["log_c"]) == approx((M, LOG_C), rel=0.01)
    assert paris["m_interval"][0] < M < paris["m_interval"][1]
    assert (paris["convention"], paris["points_used"], paris["converged"]) == ("loading", 4, True)
    assert [point["tearing_energy"] for point in points] == approx(LEVELS)
    assert [point["rate"] for point in points] == approx(10**LOG_C * np.array(LEVELS) ** M, 0.03)
    assert [step["strain"] for step in result.json["steps"]] == approx(np.arange(1, 5) / 16)
    assert (result.json["cycles"], result.json["warnings"]) == (4 * CYCLES, [])


def test_the_text_has_the_same_law(cli, strip):
    paris, text = cli("analyze", strip, "--json").json["paris"], cli("analyze", strip).out
    assert f"{paris['m']:.3f}" in text and f"{paris['log_c']:.2f} " in text
    assert "'loading' convention" in text and "SIMULATED" not in text


def test_another_convention_is_worked_out_from_the_cycles(cli, strip):
    result = cli("analyze", strip, "--convention", "Unloading", "--json").json
    assert result["paris"]["convention"] == "unloading"
    assert [p["tearing_energy"] for p in result["points"]] == approx(0.8 * np.array(LEVELS), 1e-4)


def test_an_excluded_step_stays_in_sight(cli, strip):
    result = cli("analyze", strip, "--exclude-step", 2, "--compare", "--json").json
    assert [point["excluded"] for point in result["points"]] == ["", "excluded by hand", "", ""]
    assert result["warnings"] == ["Growth points left out of the fit: 1 of 4."]
    assert set(result["other_methods"]) == {"step", "secant", "seven-point", "power"}
    assert result["other_methods"]["secant"]["paris"]["m"] == approx(M, rel=0.05)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--method", "secnt"), "secant"),
        (("--convention", "round-bar"), "does not suit a pure-shear"),
        (("--exclude-step", 9), "has no step 9"),
        (("--revision", "later"), "has no revision 'later'"),
        (("--density", "1130 kg/m3"), "go together"),
        (("--density", "1130 mm", "--specific-heat", "1600 J/(kg K)"), "not a unit of density"),
        (("--activation-energy", "17.7"), "needs a unit"),
    ],
)
def test_bad_options(cli, strip, options, cause):
    result = cli("analyze", strip, *options)
    assert result.code == 2 and cause in result.err


@pytest.mark.parametrize(
    "content", [None, b"", b"cycle,force\n1,2\n", b"\x89HDF\r\n\x1a\n" + bytes(99)]
)
def test_what_is_no_recording_is_refused_by_name(cli, tmp_path, content):
    path = tmp_path / "odd.h5"
    if content is not None:
        path.write_bytes(content)
    result = cli("analyze", path, "--json")
    assert result.code == 2 and "odd.h5" in result.json["error"]


@pytest.mark.parametrize(
    ("levels", "reason"), [((), "No crack length"), ((900,), "needs at least 3 points")]
)
def test_too_short_a_test_has_no_law_and_says_why(cli, tmp_path, levels, reason):
    records, ending = strip_records(levels) if levels else [], Ending(1, "stopped", "By hand.")
    path = write(tmp_path / "short.h5", strip_plan(), records, ending, convention="loading")
    result = cli("analyze", path, "--json").json
    assert result["paris"] is None and reason in result["paris_reason"]
    assert len(result["points"]) == len(levels)
    assert "did not finish (stopped): By hand." in result["warnings"][0]
    assert reason in cli("analyze", path).out


def test_an_interrupted_test_gives_what_was_stored_once_it_is_recovered(cli, strip, tmp_path):
    header = Header("Cut", "2026-01-01T00:00:00Z", "0", strip_plan(), convention="loading")
    with Recorder.create(tmp_path / "live.h5", header) as recorder:
        recorder.submit([*strip_records(), Event(9.0, 36, "gap", "12 samples lost.", "warning")])
        wait_until(lambda: read_info(tmp_path / "live.h5").gaps, 60)
        for suffix in ("", ".journal"):  # what a crash would leave
            shutil.copy(tmp_path / f"live.h5{suffix}", tmp_path / f"cut.h5{suffix}")
    refused = cli("analyze", tmp_path / "cut.h5")
    assert refused.code == 2 and "fatigue-rig recover" in refused.err
    assert cli("recover", tmp_path / "cut.h5").code == 0
    result = cli("analyze", tmp_path / "cut.h5", "--json").json
    assert (result["status"], result["gaps"]) == ("interrupted", 1)
    assert result["paris"] == cli("analyze", strip, "--json").json["paris"]
    assert "did not finish" in result["warnings"][0] and "Gaps" in result["warnings"][1]


def test_a_law_from_a_narrow_range_is_doubted(cli, tmp_path):
    path = recordings.write_strip(tmp_path / "narrow.h5", levels=(1000, 1100, 1200))
    assert "only 1.20 in G" in cli("analyze", path, "--json").json["warnings"][0]


def test_analysing_changes_no_byte(cli, strip, tmp_path):
    copy = shutil.copy(strip, tmp_path / "copy.h5")
    assert cli("analyze", copy, "--exclude-step", 1).code == 0
    assert copy.read_bytes() == strip.read_bytes() and list(tmp_path.iterdir()) == [copy]


def test_heat_build_up_with_the_heat_capacity(cli, tmp_path):
    records = []
    for block, strain in enumerate((0.5, 1.0, 1.5, 2.0)):
        first, step = 30 * block + 1, 2 * block + 2
        at = {"cycle": first + np.arange(30), "time": 300 * block + np.arange(30.0)}
        records += [
            StepStart(step - 1, 0.0, first, "hold", ""),
            StepStart(step, 0.0, first, "cycle", "", "strain", strain, frequency=1.0),
            Rows.of("cycles", **at, step=step, displacement_max=20 * strain, displacement_min=0),
            Rows.of("temperature", **at, surface=20 + 0.1 * strain**2 * np.arange(30)),
        ]
    path = write(tmp_path / "blocks.h5", recordings.DUMBBELL, records)
    properties = "--density", "1.25 g/cm3", "--specific-heat", "1600 J/(kg K)"
    found = cli("analyze", path, *properties, "--json").json["heat_build_up"]
    assert [c["value"] for c in found["curve"]["coefficients"]] == approx([0, 0.2], abs=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_imports_strain_counts_from_its_zero(cli, tmp_path, sign):
    time, force, travel, _ = made.sine(np.full(60, 2.0))
    columns = time, force, 17.2 + sign * travel
    export = made.write(tmp_path / "a.csv", "Time [s],Force [N],Displacement [mm]", columns)
    cycles = np.arange(5, 60, 5)
    crack = made.write(tmp_path / "c.csv", "Cycle,Crack length [mm]", [cycles, 25 + cycles / 50])
    plan, out = tmp_path / "plan.toml", tmp_path / "a.h5"
    plan.write_text(made.PLAN, encoding="utf-8")
    cli("import", export, "--out", out, "--plan", plan, "--crack", crack, "--zero", "17.2 mm")

    result = cli("analyze", out, "--json").json
    [step], [point] = result["steps"], result["points"]
    assert (step["strain"], step["ratio"], step["frequency"]) == approx((2 / 16, 0.5, 4))
    assert result["loops"][3]["area"] == approx(made.loop_area(2.0), rel=0.01)
    [edge] = cli("analyze", out, "--convention", "edge-crack", "--json").json["points"]
    lindley = (2.95 - 0.08 / 8) / np.sqrt(1 + 1 / 8)
    assert edge["tearing_energy"] == approx(2 * lindley * point["tearing_energy"] / 16 * 25.6, 0.01)


@pytest.mark.long
def test_every_real_export_can_be_analysed(cli, shared, tmp_path):
    exports = [path for path in (shared / "data/exports").iterdir() if path.suffix != ".md"]
    for path in exports:
        assert cli("import", path, "--out", tmp_path / f"{path.name}.h5").code == 0
    result = cli("analyze", tmp_path, "--jobs", 1, "--json").json
    assert (len(result["recordings"]), result["failed"]) == (len(exports), [])
    assert (result["paris"], result["woehler"]) == (None, [])
