import numpy as np
import pytest

from rig.errors import InputError
from rig.io.history import HistoryReader, read_history
from rig.io.tables import lines


@pytest.fixture
def read(tmp_path):
    def read(text, *arguments, **options):
        (tmp_path / "h.csv").write_text(text, encoding="utf-8")
        return read_history(tmp_path / "h.csv", *arguments, **options)

    return read


@pytest.mark.parametrize(
    ("text", "time", "level", "dimension"),
    [
        ("1\n-2\n3\n", None, [1, -2, 3], None),
        ("load\n1\n-2\n3\n", None, [1, -2, 3], None),
        ("Force [kN]\n1\n-2\n", None, [1000, -2000], "force"),
        ("accel [g]\n1\n-2\n", None, [1, -2], None),
        ("5 1\n6 -2\n", [0, 1], [1, -2], None),
        ("t,level\n0,1\n0.5,2\n", [0, 0.5], [1, 2], None),
        ("sample,level\n1,5\n2,3\n3,4\n", None, [5, 3, 4], None),
        ("Zeit [ms];Dehnung [%]\n0;12,5\n500;50\n", [0, 0.5], [0.125, 0.5], "strain"),
        ("time [s],T [°C],stroke [mm]\n0,23,1\n# pause\n1,24,2\n", [0, 1], [1, 2], "length"),
        ("time,level\n0,10 %\n1,20 %\n", [0, 1], [0.1, 0.2], "strain"),
    ],
)
def test_the_columns_are_found(read, text, time, level, dimension):
    history = read(text)
    assert (history.time if time is None else history.time.tolist()) == time
    assert (history.level.tolist(), history.dimension) == (level, dimension)


def test_among_several_columns_one_is_chosen(read):
    text = "time [s],force [N],strain [%]\n0,1,50\n1,2,25\n"
    assert read(text, "force").level.tolist() == read(text, "2").level.tolist() == [1, 2]
    assert read(text, preferred=["strain"]).level.tolist() == [0.5, 0.25]
    with pytest.raises(InputError, match=r"several columns.*2 'force"):
        read(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("level\n1\n2\n", "no column of times"),
        ("time,level\n0,1\n1,2\n1,3\n", "line 4.*not later"),
        ("time,level\n0,1\n1,\n2,3\n", "line 3.*missing"),
        ("time,level\n0,1\n1,high\n2,3\n3,1\n", "line 3"),
        ("time,level\n0,1\n1,inf\n2,3\n3,1\n", "line 3"),
        ("time,level\n" + "".join(f"{n},1\n" for n in range(9)), "more than 8 rows"),
    ],
)
def test_what_cannot_be_played_is_refused(read, text, cause):
    with pytest.raises(InputError, match=rf"h\.csv.*{cause}"):
        read(text, timed=True, most_rows=8)


@pytest.mark.parametrize("bad", ["oops", "NaN", "1..2", "#DIV/0!"])
@pytest.mark.parametrize("heading", ["", "level\n", "force [N]\n"])
def test_a_bad_line_in_a_single_column_is_never_passed_over(read, heading, bad):
    with pytest.raises(InputError, match=r"h\.csv: line \d"):
        read(f"{heading}1\n5\n{bad}\n2\n7\n3\n")


def test_counting_needs_no_good_times(read):
    history = read("time,level\n0,1\n2,2\n1,3\n")
    assert history.time is None and len(history.level) == 3 and "line 4" in history.notes[0]


def test_a_long_table_comes_in_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "BLOCK_BYTES", 20_000)
    monkeypatch.setattr(lines, "_FIRST_BLOCK_BYTES", 20_000)
    rows = (f"{n},{n % 7}" for n in range(10_000))
    (tmp_path / "h.csv").write_text("\n".join(["time [ms],force [N]", *rows]), encoding="utf-8")
    reader = HistoryReader(tmp_path / "h.csv")
    levels = [level for _, level in reader.blocks()]
    assert len(levels) > 2 and (np.concatenate(levels) == np.arange(10_000) % 7).all()
    assert reader.duration == pytest.approx(9.999)
