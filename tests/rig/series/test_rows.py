"""The series file, pasted rows, and each row's plan."""

import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from rig.errors import InputError
from rig.plan import parse_plan
from rig.series.file import load_series, save_series
from rig.series.pasting import pasted_rows, read_rows
from rig.series.plans import SeriesPlan
from rig.series.state import SeriesReader
from tests.rig.series.made import PLAN, make_series

COLUMNS = ["label", "level", "length", "width", "thickness"]


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return SeriesPlan(make_series(tmp_path_factory.mktemp("series")))


@pytest.mark.parametrize(
    "text",
    [
        "Specimen\tStrain (%)\tThickness [µm]\tOven\r\n007\t120,5\t2030\t2,5\r\n",
        "label;level;thickness;Oven\n;%;µm;\n007;120,5;2.030,0;2,5\n\n",
        'ID,Peak,thickness / µm,Oven\n007,120.5%,2030,"2,5"',
    ],
)
def test_rows_under_headings(plan, text):
    row = {"label": "007", "level": "120.5 %", "thickness": "2030 µm", "fields.Oven": "2,5"}
    rows, named = pasted_rows(text, plan, COLUMNS)
    assert named and [{k: v.replace("μ", "µ") for k, v in rows[0].items()}] == [row]


def test_bare_cells_fill_the_columns_in_the_plans_units(plan):
    assert pasted_rows("6,1\t2,030\n\t1,98", plan, COLUMNS[3:])[0] == [
        {"width": "6.1 mm", "thickness": "2.03 mm"},
        {"width": "", "thickness": "1.98 mm"},
    ]
    assert pasted_rows("A1\nA2, spare", plan, COLUMNS)[0] == [
        {"label": "A1"},
        {"label": "A2, spare"},
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("label\tthicknes\nA\t2", "Did you mean thickness"),
        ("label\tDicke (mm)\nA\t2", "call it 'fields.Dicke"),
        ("label\tthickness\nA\t2,030", "line 2, thickness: '2,030' is ambiguous"),
        ("label\twidth\twidth\nA\t2\t3", "second column"),
        ("A\t1\t2\t3\t4\t5", "has 6 cells"),
        ("", "is empty"),
    ],
)
def test_what_could_be_misread_is_refused(plan, text, message):
    with pytest.raises(InputError, match=message):
        pasted_rows(text, plan, COLUMNS)


@given(st.text('label\tlevel\n;,.0123 %m"(µ)', max_size=60))
def test_any_paste_gives_rows_or_a_message(plan, text):
    for start in ("", "label\tlevel\n"):
        try:
            rows, _ = pasted_rows(start + text, plan, COLUMNS)
        except InputError:
            continue
        for row in rows:
            assert tomllib.loads(plan.text_for(row))["specimen"]["fields"]["series"] == "life"


def test_a_workbook_shows_percentages_as_they_look(plan, tmp_path):
    book = Workbook()
    for line in (["Label", "Level", "Width (mm)"], ["A1", 1.2, 6.05]):
        book.active.append(line)
    book.active["B2"].number_format = "0%"
    book.save(tmp_path / "rows.xlsx")
    assert read_rows(tmp_path / "rows.xlsx", plan) == [
        {"label": "A1", "level": "120 %", "width": "6.05 mm"}
    ]


def test_a_row_sets_the_specimen_and_only_the_main_peak(plan):
    row = {"label": "A", "level": "90 %", "thickness": "2.1 mm", "fields.Oven": "2"}
    made = parse_plan(plan.text_for(row))
    assert [step.peak for step in made.step] == [(0.2,), (0.9,)]
    assert (made.specimen.thickness, made.specimen.width) == (2.1, 6)
    assert made.specimen.fields == {"Oven": "2", "series": "life"}


def test_the_file_keeps_rows_and_remarks_and_survives_a_failed_save(tmp_path, monkeypatch):
    series = make_series(tmp_path, {"label": 'A "1"', "fields.Ofen Nr.": "2"}, ("B", "9 %"))
    series.path.write_text("# Mine\n" + series.path.read_text("utf-8"), "utf-8")
    save_series(series)
    assert load_series(series.path) == series and "# Mine" in series.path.read_text("utf-8")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        save_series(series.with_rows([]))
    assert load_series(series.path) == series and len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format_version = 2\nplan = 'p'\nnew = 1", "Update fatigue-rig"),
        ("name = 'n'\nplan = 'p'\nrigg = 'r'", "Did you mean 'rig'"),
        ("name = 'n'\nplan = 'p'\n[[specimen]]\nwidth = 6", r"specimen\[1\].width: must be text"),
        (PLAN, "is no series"),
    ],
)
def test_a_wrong_file_is_refused(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_series(tmp_path / "s.toml")


def test_every_row_is_checked_like_a_plan(tmp_path):
    rows = ("A", "100 %"), ("B", "250 %"), {"width": "6 mm"}, {"label": "a", "width": "-6 mm"}
    state = SeriesReader().read(make_series(tmp_path, *rows))
    beyond, unnamed, negative = state.problem_texts()
    assert beyond.startswith("row 2 (B): level: asks for 62.5 mm")
    assert unnamed == "row 3: label: missing." and negative.startswith("row 4 (a): width: must be")
    assert [row.question for row in state.rows] == [
        *[""] * 3,
        "The label 'a' is used already, by row 1.",
    ]
