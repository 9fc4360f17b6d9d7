"""A campaign's load-ratio model: its Haigh diagram, and its lives. All comes from closed forms."""

import json
import math

import numpy as np
import pytest
from pytest import approx

import rig
from rig.results.report.figures.haigh import haigh_charts
from tests.rig.results.recordings import write_dumbbell, write_strip

FLAW, CRITICAL, ACTIVATION = 0.1, 1e4, 17_700


def exponent(ratio):
    return 2.5 * math.exp(0.4 * ratio)


def shift(celsius):
    return math.exp(ACTIVATION / 8.314462618 * (1 / (celsius + 273.15) - 1 / 298.15))


def true_life(strain, ratio, celsius=25):
    """One tip grows by 0.25·(G/Tc)^m, and W in MPa equals the strain."""
    slope, m = 2000 * (2.95 - 0.08 * strain) / math.sqrt(1 + strain) * strain, exponent(ratio)
    span = FLAW ** (1 - m) - (CRITICAL / slope) ** (1 - m)
    return span / (m - 1) / (0.25 * (slope / CRITICAL / shift(celsius)) ** m)


def strip(path, ratio, **settings):
    m = exponent(ratio)
    log_c = math.log10(0.5) - m * math.log10(CRITICAL * shift(settings.get("temperature", 25)))
    return write_strip(
        path, levels=(300, 450, 700, 1000), ratio=ratio, m=m, log_c=log_c, **settings
    )


def analysed(paths):
    return rig.analyze(paths, critical_energy=CRITICAL, jobs=1)


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    folder = tmp_path_factory.mktemp("haigh")
    strips = [strip(folder / f"strip{ratio}.h5", ratio) for ratio in (0, 0.5)]
    dumbbells = [
        write_dumbbell(folder / f"{s}-{r}.h5", s, round(true_life(s, r)), ratio=r, every=5)
        for s in (0.5, 0.75, 1.2)
        for r in (0, 0.5)
    ]
    (folder / "law.json").write_text(json.dumps(analysed(strips).to_dict()), encoding="utf-8")
    return strips, dumbbells, folder / "law.json"


def lives_along(mean, amplitude):
    ends = zip(np.add(mean, amplitude), np.subtract(mean, amplitude), strict=True)
    return [true_life(peak / 100, valley / peak) for peak, valley in ends]


def test_the_lines_of_lives_and_of_the_law_are_of_equal_life(cli, campaign, tmp_path):
    _, dumbbells, law = campaign
    lives = "--life", 2600, "--life", 1e9, "--figure", tmp_path / "haigh.png"
    found = cli("fit", "haigh", *dumbbells, "--law", law, *lives, "--json").json
    assert found["flaw"] == approx(FLAW, rel=0.05)
    assert [(line["cycles"], line["basis"], len(line["mean"])) for line in found["lines"]] == [
        (2600, "lives", 2),
        (2600, "law, extrapolated", 13),
        (1e9, "law, extrapolated", 13),
    ]
    for line in found["lines"][:2]:
        assert lives_along(line["mean"], line["amplitude"]) == approx(
            [2600] * len(line["mean"]), 0.06
        )
        assert line["amplitude"][-1] == approx(line["mean"][-1] / 3)  # it ends at the last ratio


def test_the_report_draws_lives_and_law_and_says_what_is_assumed(campaign):
    strips, dumbbells, _ = campaign
    [both] = haigh_charts(analysed([*strips, *dumbbells]).campaign)
    drawn = [line for line in both.figure.axes[0].lines if len(line.get_xdata())]
    assert {"-", "None"} < {line.get_ls() for line in drawn} and "fits these lives" in both.caption
    for line in (line for line in drawn if line.get_ls() != "None"):
        lives = lives_along(*line.get_data())
        assert max(lives) < 1.1 * min(lives)
    [alone] = haigh_charts(analysed(strips).campaign)
    assert {line.get_ls() for line in alone.figure.axes[0].lines if len(line.get_xdata())} == {":"}
    assert "assume a flaw" in alone.caption


def test_a_history_takes_the_campaigns_models_of_ratio_and_temperature(cli, campaign, tmp_path):
    _, dumbbells, _ = campaign
    conditions = (0, 25), (0.5, 25), (0, 45)
    strips = [strip(tmp_path / f"{r}-{t}.h5", r, temperature=t) for r, t in conditions]
    (tmp_path / "law.json").write_text(json.dumps(analysed(strips).to_dict()), encoding="utf-8")
    (tmp_path / "h.csv").write_text("strain [%]\n22.5\n75\n", encoding="utf-8")
    question = "life", "--law", tmp_path / "law.json", "--material", dumbbells[2]
    question += "--flaw", f"{FLAW} mm", "--temperature", "40 degC", "--json"
    found = cli(*question, "--history", tmp_path / "h.csv").json
    assert found["ratio_model"] and found["temperature_model"]
    assert found["passes"] == approx(true_life(0.75, 0.3, 40), rel=0.05)
    plain = cli(*question, "--strain", "75 %", "--ratio", 0.3).json
    assert found["passes_interval"] == approx(plain["cycles_interval"], rel=1e-6)


def write(folder, header, rows):
    np.savetxt(folder / "lives.csv", rows, "%g", ",", header=header, comments="")
    return folder / "lives.csv"


def test_tests_at_constant_means_give_lines_only_where_they_reach(cli, tmp_path):
    amplitudes = {0: (10, 20, 40), 20: (10, 15, 20), 40: (5, 10, 40), 60: (5, 10, 40)}
    rows = [(m, a, 8e8 / a**3) for m, each in amplitudes.items() for a in each]
    table = write(tmp_path, "mean [%],amplitude [%],cycles", rows)
    found = cli("fit", "haigh", table, "--life", 8e8 / 30**3, "--life", 10, "--json").json
    assert [line["mean"] for line in found["lines"]] == [[0], [40, 60]]
    assert found["lines"][1]["amplitude"] == approx([30, 30], rel=1e-4)
    assert any("No line of 10 cycles" in text for text in found["warnings"])


@pytest.mark.parametrize(
    ("header", "other", "cause"),
    [
        ("load,cycles,ratio", [0] * 6, "two ratios"),
        ("load,cycles,ratio", [0, 0, 0, 1, 1, 1], "line 5"),
        ("load,cycles,temperature", [20, 20, 20, 60, 60, 60], "several conditions"),
        ("load,cycles,note", [1] * 6, "no column of the load ratio"),
    ],
)
def test_lives_that_make_no_diagram_are_refused(cli, tmp_path, header, other, cause):
    rows = np.column_stack([[1, 2, 3] * 2, [9e5, 1e5, 4e4, 8e5, 1.2e5, 3e4], other])
    outcome = cli("fit", "haigh", write(tmp_path, header, rows))
    assert outcome.code == 2 and cause in outcome.err
