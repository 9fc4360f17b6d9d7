import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from PIL import Image

from analysis.cycles.measure import CycleMeasures
from rig.errors import InputError
from rig.plan import parse_plan
from rig.recording import Recorder, Revision, add_revision, corrections, open_recording, recover
from rig.recording import patch as patch_module
from rig.recording.derive import crack_energies, cycle_rows
from rig.records import CrackFlag, Rows, StepStart
from rig.results.summary import summarize
from tests.rig.recording.streams import HEADER
from tests.rig.results.recordings import strip_plan, write, write_strip

FORMAT_1 = Path(__file__).parents[2] / "release" / "format_1" / "recording.h5"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return write_strip(tmp_path_factory.mktemp("strip") / "strip.h5")


@pytest.fixture
def strip(original, path):
    return shutil.copy(original, path)


@pytest.fixture
def photograph(tmp_path):
    Image.new("RGB", (40, 30), "orange").save(tmp_path / "grip.jpg")
    return tmp_path / "grip.jpg"


def measured(path):
    with h5py.File(path) as file:
        columns = {
            f"{t}/{n}": file[t][n][:].tobytes() for t in ("cycles", "crack") for n in file[t]
        }
        return columns, file["plan"][()], file.attrs["format_version"]


@pytest.mark.parametrize("version", [1, 2])
def test_each_correction_is_kept_with_who_why_and_when(version, original, path, photograph):
    shutil.copy(FORMAT_1 if version == 1 else original, path)
    before = measured(path)
    corrections.add_note(path, "Smelt of sulphur µ", by="Ada")
    corrections.add_photograph(path, photograph, "The grip", by="Ada")
    corrections.mark_invalid(path, "broke in the grip", by="Bo")
    values = {"Label": "A7", "thickness": "2,5 mm", "fields.oven": "3"}
    corrections.correct_specimen(path, values, "measured again")
    with open_recording(path) as recording:
        recording.verify()
        note, picture, mark, specimen = recording.corrections
        assert (note.text, note.by, mark.by) == ("Smelt of sulphur µ", "Ada", "Bo")
        assert specimen.by == corrections.account_name()
        assert specimen.created.endswith("+00:00")
        assert recording.photograph(picture) == photograph.read_bytes()
        assert recording.invalid == "broke in the grip"
        now = recording.plan.specimen
        assert (now.label, now.thickness, now.fields) == ("A7", 2.5, {"oven": "3"})
    corrections.mark_valid(path, "it was another specimen")
    corrections.correct_specimen(path, {"fields.oven": ""}, "not known")
    with open_recording(path) as recording:
        assert recording.invalid is None
        assert (recording.plan.specimen.label, recording.plan.specimen.fields) == ("A7", {})
    assert measured(path) == before


def made_with(plan_text, path):
    """The same forces and travels, worked out as a test with this plan would have."""
    plan, cycle = parse_plan(plan_text), np.arange(1, 20_001)
    values = dict.fromkeys(CycleMeasures.__dataclass_fields__, np.full(len(cycle), 40.0))
    values |= {"time": cycle / 4, "force_max": 900 - cycle / 100, "force_min": 0.0 * cycle}
    values |= {"displacement_max": 2 + cycle / 1e4, "displacement_min": 0.5 + 0.0 * cycle}
    values["permanent_set"] = 0.3 + 0.0 * cycle
    length = 25 + cycle / 400
    cycles = cycle_rows(plan, CycleMeasures(**values), cycle, 1, length, length)
    energies = crack_energies(plan, cycles.columns, length, length)
    flags = plan.specimen.outside_valid_zone(length, length) * CrackFlag.OUTSIDE_VALID_ZONE
    lengths = {"length_left": length, "length_right": length}
    crack = Rows.of("crack", cycle=cycle, time=cycle, step=1, flags=flags, **lengths, **energies)
    step = StepStart(1, 0.0, 1, "cycle", "", "strain", 2 / plan.specimen.height)
    return write(path, plan_text, [step, cycles, crack], convention=plan.convention)


@pytest.mark.parametrize("convention", ["loading", "edge-crack"])
def test_a_corrected_test_reads_as_one_that_had_the_right_dimensions(convention, tmp_path):
    wrong = strip_plan() + f'[analysis]\nconvention = "{convention}"\nremove_set = true\n'
    right = wrong.replace('"200 mm"', '"180 mm"').replace('"16 mm"', '"20 mm"')
    expected = made_with(right.replace('"4 mm"', '"5 mm"'), tmp_path / "right.h5")
    path = made_with(wrong, tmp_path / "wrong.h5")
    corrections.correct_specimen(path, {"width": 180, "thickness": 3}, "typed wrongly")
    corrections.correct_specimen(path, {"height": "2 cm", "thickness": 5}, "and again")
    with open_recording(path) as corrected, open_recording(expected) as truth:
        assert corrected.steps[0].peak == pytest.approx(0.1)
        assert truth.crack["flags"].any()
        for table in ("cycles", "crack"):
            for name, column in truth.table(table).items():
                np.testing.assert_allclose(corrected.table(table)[name], column, 1e-6, err_msg=name)
        ours, theirs = (
            r.cycles.envelope("tearing_energy", 0, None, 50) for r in (corrected, truth)
        )
        np.testing.assert_allclose(ours, theirs, rtol=2e-3)


def test_a_modelled_specimen_is_solved_again_and_keeps_its_tables(path, monkeypatch):
    from analysis.finite_elements.tables import ModelTables
    from rig.plan import modelling

    def solved(body, material, reach):
        strokes = np.array([reach / 2, reach])
        strain = strokes[None] / max(place for place, _ in body.outline)
        return ModelTables(material, strokes, np.zeros(1), {"local_strain": strain})

    monkeypatch.setattr(modelling, "_solved", solved)
    text = '[specimen]\nkind = "hourglass"\nlength = "20 mm"\ndiameter = "10 mm"\n'
    text += 'profile_radius = "40 mm"'
    plan = modelling.with_model(parse_plan(text))
    write(path, text, [], model=modelling.model_text(plan))
    corrections.correct_specimen(path, {"length": 25}, "measured again")
    monkeypatch.undo()
    with open_recording(path) as recording:
        assert recording.plan.specimen.strain(5) == pytest.approx(0.8 * plan.specimen.strain(5))


def test_a_correction_does_not_undo_the_analysts_choices(strip):
    add_revision(strip, Revision("replay-1", "now", settings={"excluded": [[2, 0]]}))
    corrections.add_note(strip, "Later")
    summary = summarize(strip)
    assert (summary.revision, summary.options.excluded) == ("replay-1", {(2, 0)})


def test_a_resumed_test_keeps_its_corrections_and_is_corrected_once(strip, photograph):
    corrections.correct_specimen(strip, {"thickness": 5}, "measured again")
    corrections.add_photograph(strip, photograph)
    remains = strip.with_name("remains.h5")
    with Recorder.resume(strip):
        shutil.copy(f"{strip}.journal", f"{remains}.journal")
    recover(remains)
    for path in (strip, remains):
        with open_recording(path) as recording:
            assert recording.cycles["tearing_energy"][0] == pytest.approx(600 * 4 / 5)
            assert recording.photograph(recording.corrections[1]) == photograph.read_bytes()


def test_a_crash_while_storing_loses_nothing(strip, photograph, monkeypatch):
    before = measured(strip)

    def half_done(path):
        with path.open("ab") as file:
            file.write(bytes(100))
        raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr(patch_module, "finish_patch", half_done)
        with pytest.raises(KeyboardInterrupt):
            corrections.add_photograph(strip, photograph)
    recover(strip)
    with open_recording(strip) as recording:
        assert recording.photograph(recording.corrections[0]) == photograph.read_bytes()
    assert measured(strip) == before


def test_a_damaged_photograph_is_noticed(strip, photograph):
    corrections.add_photograph(strip, photograph)
    with h5py.File(strip, "r+") as file:
        file["revisions/1/photograph"][200] ^= 1
    with open_recording(strip) as recording, pytest.raises(InputError, match="photograph"):
        recording.verify()


def test_a_running_test_is_not_revised(path, cli):
    with Recorder.create(path, HEADER):
        for option in (["--note", "x"], ["--invalid", "x"], ["--set", "label=A", "--why", "x"]):
            result = cli("revise", path, *option)
            assert (result.code, "still running" in result.err) == (2, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Give --note"),
        (["--note", " "], "the note is empty"),
        (["--invalid", ""], "say why"),
        (["--valid", "x"], "is not marked invalid"),
        (["--set", "label=A"], "needs --why"),
        (["--why", "x", "--set", "label"], "KEY=VALUE"),
        (["--why", "x", "--set", "thicknes=2mm"], "Did you mean 'thickness'"),
        (["--why", "x", "--set", "kind=hourglass"], "has no 'kind' to correct"),
        (["--why", "x", "--set", "thickness=2"], "thickness"),
        (["--why", "x", "--set", "thickness=0 mm"], "above zero"),
        (["--why", "x", "--set", "thickness=4 mm"], "already"),
        (["--why", "x", "--set", "width=40 mm"], "leave no ligament"),
        (["--invalid", "x", "--photograph", __file__], "is not a whole picture"),
        (["--photograph", "none.jpg"], "none.jpg: cannot be read"),
    ],
)
def test_bad_input_changes_nothing(original, cli, options, message):
    before = original.read_bytes()
    result = cli("revise", original, *options)
    assert (result.code, original.read_bytes() == before) == (2, True)
    assert message in result.err
