import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.errors import InputError
from rig.plan import load_plan, load_rig, parse_plan, parse_rig
from rig.plan.templates import is_rig_template, template_names, template_text
from tests.rig.engine.harness import STRIP, cycling, limits, simulated, step, table, write_files

PLAN = STRIP + limits() + cycling(peak=["8 %", "10 %"])


def test_a_plan_and_a_rig_file_that_are_swapped_are_told_apart():
    with pytest.raises(InputError, match="is a rig file, not a plan"):
        parse_plan(simulated())
    with pytest.raises(InputError, match="is a plan, not a rig file"):
        parse_rig(PLAN)


def test_the_shared_files_load_as_they_stand(shared):
    plan = load_plan(shared / "plans" / "pure_shear_steps.toml")
    assert [stage.step.peak for stage in plan.stages()] == [
        (p,) for p in (0.08, 0.1, 0.12, 0.14, 0.16)
    ]
    assert (plan.limits.force_max, plan.specimen.notches) == (3000, (25, 25))
    assert list(load_rig(shared / "plans" / "simulated_rig.toml").devices) == [
        "frame",
        "camera",
        "pyrometer",
    ]
    assert load_rig(shared / "plans" / "optris_rig.toml").pyrometer.driver == "optris-ct"


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("thickness", "thikness", "specimen.thikness: unknown key. Did you mean 'thickness'?"),
        ("[limits]", "[limit]", "limit: unknown key. Did you mean 'limits'?"),
        ("kind = 'cycle'", "knd = 'cycle'", "step[1].knd: unknown key. Did you mean 'kind'?"),
        ("pure-shear", "pure-sheer", "Did you mean 'pure-shear'?"),
        ("'4 Hz'", "'4 mm'", "step[1].frequency: 'mm' in \"4 mm\" is not a unit of frequency"),
        ("'4 Hz'", "4", "step[1].frequency: 4 needs a unit of frequency"),
        ("'4 Hz'", "'400 Hz'", "step[1].frequency: must be less than or equal to 50"),
        ("'10 %'", "'10 N'", "step[1].peak[2]: 'N'"),
        ('"25 mm"', '"55 mm"', "specimen.notch_left: notch_left and notch_right (55 and 55 mm)"),
        ('"4 mm"', '"-4 mm"', "specimen.thickness: must be greater than 0"),
        ("cycles = 300", "cycles = true", "step[1].cycles: must be a number"),
        ("ratio = 0.5", "ratio = 0,5", "decimal point"),
        ("'10 %'", "'40 %'", "step[1].peak: asks for 6.4 mm, and limits.displacement_max is 5 mm"),
        ("'3 kN'", "'30 kN'", "limits.force_max: is beyond what the frame can measure"),
    ],
)
def test_a_wrong_plan_is_refused_before_anything_moves(tmp_path, cli, right, wrong, message):
    plan, _, out = write_files(tmp_path, PLAN.replace(right, wrong), None)
    result = cli("run", plan, "--out", out, "--headless")
    assert result.code == 2 and f"{plan}: " in result.err and message in result.err
    assert not out.exists()


@pytest.mark.parametrize(
    ("steps", "rig", "message"),
    [
        (
            cycling(control="force", peak="1 kN"),
            simulated(frame={"control": "displacement"}),
            "force control",
        ),
        (cycling(), simulated(frame={"control": "monitor-only"}), 'kind = "monitor"'),
        (step("monitor"), simulated(), "needs a monitor-only frame"),
        (cycling(cycles=None, growth="1 mm"), simulated(), "would never end"),
        (cycling(control="tearing-energy", peak="1 kJ/m2"), simulated(), "needs a camera"),
        (step("soak", temperature="60 degC"), simulated(), "needs a [chamber]"),
        (step("soak", temperature="95 degC"), simulated("chamber"), "temperature_max"),
        (
            cycling(),
            table("[frame]", driver="simulted"),
            "frame.driver: 'simulted' is not known. Did you mean 'simulated'?",
        ),
        (
            cycling(),
            simulated(paris_n=3),
            "simulation.paris_n: unknown key. Did you mean 'paris_m'?",
        ),
    ],
)
def test_a_plan_that_the_rig_cannot_run_is_refused(tmp_path, cli, steps, rig, message):
    plan, rig_path, _ = write_files(tmp_path, STRIP + limits() + steps, rig)
    result = cli("run", plan, "--rig", rig_path, "--dry-run")
    assert result.code == 2 and message in result.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encoding_line_ends_and_letter_case_change_nothing(tmp_path, encoding):
    text = PLAN.replace("degC", "°C").upper().replace("\n", "\r\n")
    (tmp_path / "plan.toml").write_bytes(text.encode(encoding))
    assert load_plan(tmp_path / "plan.toml") == parse_plan(PLAN)


@given(st.integers(0, len(PLAN)), st.integers(0, 12), st.text(max_size=6))
def test_a_mangled_plan_loads_or_gets_a_message(start, length, text):
    try:
        plan = parse_plan(PLAN[:start] + text + PLAN[start + length :])
    except InputError as error:
        assert str(error).startswith("plan: ")
    else:
        assert plan.specimen.width > 0


def test_a_dry_run_foretells_duration_and_disk_use_and_writes_nothing(tmp_path, cli):
    plan, _, out = write_files(
        tmp_path, STRIP + limits() + cycling(peak=["8 %", "9 %"], cycles=2000), None
    )
    foretold = cli("run", plan, "--out", out, "--dry-run", "--json").json
    assert (foretold["seconds"], foretold["cycles"]) == (1000, 4000) and not out.exists()
    assert "Duration: 16.7 min" in cli("run", plan, "--dry-run").out
    assert cli("run", plan, "--out", out, "--speed", "max", "--seed=0", "--headless").code == 0
    assert 1 < foretold["disk_bytes"] / out.stat().st_size < 8  # it allows for the journal
    again = cli("run", plan, "--out", out, "--speed", "max", "--headless")
    assert again.code == 2 and "--overwrite" in again.err


def test_new_writes_each_template_once(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in template_names():
        assert cli("new", name).code == 0
        text = (tmp_path / f"{name}.toml").read_text(encoding="utf-8")
        assert text == template_text(name)
        (parse_rig if is_rig_template(name) else parse_plan)(text)
    assert cli("new", "demo").code == 2
    assert "Did you mean 'static-tear'?" in cli("new", "statik-tear").err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('waveform = "sine"', 'waveform = "square"', "waveform: this frame gives only sine and"),
        ('force_max = "8 kN"', 'force_max = "8 kN"\nforce_min = "-80 kN"', "force_min: is beyond"),
    ],
)
def test_what_the_frame_cannot_do_is_refused_before_it_moves(tmp_path, cli, old, new, words):
    plan, rig = tmp_path / "plan.toml", tmp_path / "rig.toml"
    plan.write_text(template_text("pure-shear-steps").replace(old, new), encoding="utf-8")
    rig.write_text(template_text("keysight-rig"), encoding="utf-8")
    result = cli("run", plan, "--rig", rig, "--dry-run")
    assert result.code == 2 and words in result.err
