import base64
import math
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest

from analysis.growth.tally import fit_growth, growth_points
from rig.records import Event, Rows
from rig.results.report.figures.laws import paris_chart
from tests.rig.results import recordings
from tests.rig.results.recordings import loop, picture, strip_plan, strip_records, write
from tests.rig.results.synthetic import LOG_C, M

NAME = "<b>Mix</b> & <script>alert(1)</script>"
MATERIAL = "_$x^{2$ <i>NBR</i> 橡胶"
NOTE = "<img src=a.png> {{ 7 * 7 }}"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    @property
    def images(self):
        return {given["alt"]: given["src"] for tag, given in self.tags if tag == "img"}


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    cycle = np.arange(0, 8000, 10)
    warming = 25 + 8 * (1 - np.exp(-cycle / 100))
    records = [
        *strip_records(),
        *(loop(1000), picture(100), picture(100, "thermal")),
        Rows.of("temperature", time=cycle / 4, cycle=cycle, surface=warming),
        Event(5.0, 20, "note", NOTE),
        Event(9.0, 36, "gap", "12 samples were lost.", "warning"),
    ]
    path = tmp_path_factory.mktemp("report") / "test.h5"
    header = {"name": NAME, "convention": "loading", "simulated": True}
    return write(path, strip_plan(MATERIAL), records, **header)


@pytest.fixture(scope="module")
def page(simulated):
    from rig.results.campaign import campaign_of
    from rig.results.report import write_report
    from rig.results.summary import summarize

    write_report(campaign_of([summarize(simulated)]), simulated.with_suffix(".html"))
    return Page(simulated.with_suffix(".html"))


def test_it_needs_no_other_file(page):
    assert not {tag for tag, _ in page.tags} & {"script", "link", "a", "iframe", "object"}
    assert "url(" not in page.text and "@import" not in page.text
    for source in page.images.values():
        kind, data = source.split(";base64,")
        data = base64.b64decode(data, validate=True)
        if kind == "data:image/jpeg":
            assert cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_GRAYSCALE).std() > 10
        else:
            assert kind == "data:image/svg+xml" and ElementTree.fromstring(data).tag.endswith("svg")


def test_it_holds_the_whole_test(cli, simulated, page):
    paris = cli("analyze", simulated, "--json").json["paris"]
    opening = page.text.partition("Conclusion")[2].partition("What limits trust")[0]
    assert "for G from 600 to 2,000 J/m², measured on one specimen" in opening
    rate, middle, m = map(float, re.search(r"= (\S+)·\(G/(\d+)\)\^(\S+)", opening).groups())
    for energy in (600, 2000):
        assert rate * (energy / middle) ** m == pytest.approx(10**LOG_C * energy**M, rel=0.05)
    assert m == pytest.approx(paris["m"], abs=0.005) and repr(paris["m"]) not in page.text
    assert page.text.index("describes one specimen") < page.text.index("Crack length from")
    for words in ("200 mm", "Calibrations", "12 samples were lost.", "Gaps in the data: 1"):
        assert words in page.text
    assert "33.0 °C" in page.text and "G = U/(t·ligament)" in page.text
    captions = " ".join(page.images)
    for words in ("95 % bands", "Loops", "Crack length", "Cycle 100, 812 N", "Thermal frame"):
        assert words in captions


def test_users_text_stays_text(page):
    assert NAME in page.text and MATERIAL in page.text and NOTE in page.text
    assert not {tag for tag, _ in page.tags} & {"b", "i", "script"}


def test_a_simulated_test_is_marked(page):
    assert page.text.lstrip().startswith("SIMULATED")
    assert "not measurements of a real specimen" in page.text


@pytest.mark.long
def test_a_campaign_with_its_figures(cli, tmp_path):
    folder, report, figures = tmp_path / "tests", tmp_path / "r.html", tmp_path / "figures"
    folder.mkdir()
    recordings.write_strip(folder / "cold.h5", temperature=25)
    recordings.write_strip(folder / "hot.h5", temperature=60, log_c=LOG_C + 0.5)
    recordings.write_strip(folder / "slow.h5", temperature=25, frequency=1, log_c=LOG_C + 0.2)
    recordings.write_strip(folder / "ratio.h5", temperature=25, ratio=0.5, log_c=LOG_C - 0.2)
    for strain in (0.5, 1, 2):
        recordings.write_dumbbell(folder / f"{strain}.h5", strain, math.ceil(99 / strain**3))
    (folder / "bad.h5").touch()
    options = "--report", report, "--figures", figures, "--critical-energy", "10 kJ/m2"
    assert cli("analyze", folder, "--jobs", 1, *options).code == 0

    page = Page(report)
    assert "SIMULATED" not in page.text
    for words in ("Campaign of 7 tests", "Left out", "bad.h5", "Activation energy", "ASTM E739"):
        assert words in page.text
    names = "paris-groups-1", "master-curve-1", "frequency-1", "ratio-1", "woehler-1"
    assert sum("95 % band" in alt for alt in page.images) == len(names)
    names += "crack-lengths-1", "haigh-1"
    assert {file.name for file in figures.iterdir()} == {
        f"{name}.{form}" for name in names for form in ("svg", "png")
    }
    for name in names:
        assert ElementTree.parse(figures / f"{name}.svg").getroot().tag.endswith("svg")
        assert cv2.imread(str(figures / f"{name}.png")).shape[1] > 2000


def test_a_campaign_shows_each_specimen_and_the_cycles_that_were_run(tmp_path, simulated):
    from rig.results.campaign import campaign_of
    from rig.results.report.contents import contents_of
    from rig.results.summary import summarize

    strips = [recordings.write_strip(tmp_path / f"{n}.h5", seed=ord(n)) for n in "ab"]
    sparse = recordings.write_dumbbell(tmp_path / "sparse.h5", 1.0, 86_200, every=100)
    contents = contents_of(campaign_of([summarize(p) for p in (*strips, simulated, sparse)]))
    charts = {chart.name: chart.figure.axes[0] for chart in contents.charts}
    assert {"loops-3", "crack-picture-3"} <= charts.keys()
    growth, points = (
        {line.get_label(): line.get_marker() for line in charts[name].lines}
        for name in ("crack-lengths-1", "paris-groups-2")
    )
    assert growth["a"] == points["a"] != growth["b"] == points["b"] and "test" in growth
    cells = [c for part in contents.sections for s in part.sheets for row in s.rows for c in row]
    assert 862 not in cells and "86,200, of which 862 are stored" in cells


def test_nothing_is_replaced_unasked(cli, tmp_path):
    empty, report = write(tmp_path / "empty.h5", strip_plan(), []), tmp_path / "r.html"
    report.write_text("mine", encoding="utf-8")
    before = empty.read_bytes()
    for options, cause in [
        (("--report", report), "already exists"),
        (("--report", empty, "--overwrite"), "ends in .html"),
        (("--report", tmp_path / "none" / "r.html"), "does not exist"),
        (("--figures", tmp_path), "is not empty"),
    ]:
        result = cli("analyze", empty, *options)
        assert result.code == 2 and cause in result.err
    assert (report.read_text(encoding="utf-8"), empty.read_bytes()) == ("mine", before)
    assert cli("analyze", empty, "--report", report, "--overwrite", "--json").json["cycles"] == 0
    assert "Specimen" in Page(report).text and set(tmp_path.iterdir()) == {empty, report}


@pytest.mark.parametrize("energy", [750.0, 750.74])
def test_a_single_growth_point_gets_an_axis_with_a_width(energy):
    cycles = np.arange(0, 1001, 100)
    growth = fit_growth(growth_points(cycles, 25 + 2e-4 * cycles, energy), "loading")
    low, high = paris_chart("paris", [("", growth)], "loading").figure.axes[0].get_xlim()
    assert low < 0.95 * energy < 1.05 * energy < high
