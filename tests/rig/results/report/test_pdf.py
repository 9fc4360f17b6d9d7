"""The PDF, read back by another library, and the letterhead."""

import html
import io
import re

import pytest
from matplotlib.figure import Figure
from PIL import Image
from pypdf import PdfReader

from rig.results.letterhead import Letterhead, letterhead_path, load_letterhead, save_letterhead
from rig.results.report.contents import Contents, ReportSection
from rig.results.report.figures.canvas import ReportFigure
from rig.results.report.pdf import pdf_of
from rig.results.report.pdf_text import Typesetter
from rig.results.sheets.sheet import Sheet
from tests.rig.results.recordings import write_strip

LAB = "Лаборатория <b>µ</b> & Co"
ROOM = 510  # points: A4 less the margins


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("FATIGUE_RIG_HOME", str(tmp_path / "home"))


def pages_of(*sections):
    data = pdf_of(Contents("Title", "", list(sections)), Letterhead(), lambda: None)
    return [page.extract_text() for page in PdfReader(io.BytesIO(data)).pages]


def test_the_pdf_has_every_word_of_the_html(cli, tmp_path):
    test, logo = write_strip(tmp_path / "t.h5", simulated=True), tmp_path / "logo.jpg"
    Image.new("RGB", (90, 30), "red").save(logo)
    for name in ("r.html", "r.pdf"):
        done = cli("analyze", test, "--report", tmp_path / name, "--lab", LAB, "--logo", logo)
        assert done.code == 0
    pages = PdfReader(tmp_path / "r.pdf").pages
    texts = [page.extract_text() for page in pages]
    body = (tmp_path / "r.html").read_text("utf-8").partition("<body>")[2]
    words = html.unescape(re.sub("<[^>]*>", " ", body)).split()
    assert {"J/m²", "Signature", *LAB.split()} <= set(words) <= set(" ".join(texts).split())
    assert sum(len(page.images) for page in pages) == body.count("<img ")
    for number, (page, text) in enumerate(zip(pages, texts, strict=True), start=1):
        assert f"Page {number} of {len(pages)}" in text and "SIMULATED" in text
        assert (round(page.mediabox.width), round(page.mediabox.height)) == (595, 842)
    assert not letterhead_path().exists()


def test_a_long_table_repeats_its_heading_and_a_long_note_goes_on():
    rows = [[n, "word " * 3000 + "end" if n == 150 else "short"] for n in range(200)]
    tall = ReportFigure("tall", "Tall.", Figure(figsize=(4, 14)))
    pages = pages_of(ReportSection("Log", [Sheet("", ("Cycle", "Message"), rows)], [tall]))
    assert len(pages) > 4 and all("Message" in p for p in pages if "short" in p or "word" in p)
    assert " ".join(pages).count("word") == 3000 and " ".join(pages).count("short") == 199


def test_a_wide_table_goes_on_below_with_its_numbers_whole():
    numbers = [1_000_000_000 + n for n in range(30)]
    sheet = Sheet("", ["Name", *(f"c{n}" for n in range(31))], [["first", *numbers, "x" * 400]])
    tables = list(Typesetter().tables(sheet, ROOM))
    assert all(table.wrap(ROOM, 800)[0] <= ROOM + 0.01 for table in tables)
    words = " ".join(pages_of(ReportSection("Wide", [sheet]))).split()
    assert {f"{n:,}" for n in numbers} <= set(words) and words.count("first") == len(tables) > 1


def test_a_character_that_the_font_lacks_is_written_as_its_code():
    [page] = pages_of(ReportSection("NBR 胶 א", remark="ρ·c <para> \x00\udc80"))
    assert "NBR [U+80F6] [U+05D0]" in page and "ρ·c <para>" in page and "cannot show" in page
    assert "cannot show" not in pages_of(ReportSection("NBR", remark="ρ·c"))[0]


def test_options_replace_the_stored_letterhead():
    Image.new("RGB", (9, 3)).save(logo := io.BytesIO(), "PNG")
    save_letterhead(Letterhead(LAB, logo.getvalue()))
    assert load_letterhead().name == LAB and load_letterhead("Other").logo
    assert load_letterhead(logo="") == Letterhead(LAB)


@pytest.mark.parametrize(
    ("stored", "options", "words"),
    [
        ("", ["--logo", "gone.png"], "gone.png: there is no such file"),
        ("", ["--logo", "cut.png"], "cut.png: cannot be the logo"),
        ("", ["--logo", "logo.svg"], "Give a PNG or JPEG file"),
        ("", ["--lab", "x" * 201], "more than 200 characters"),
        ('logo = "moved.png"', [], "lab.toml: "),
        ('nmae = "Lab"', [], "'nmae' is not a key"),
        ("name = 3", [], "must be text"),
    ],
)
def test_a_bad_letterhead_is_refused_first(cli, tmp_path, monkeypatch, stored, options, words):
    monkeypatch.chdir(tmp_path)
    Image.effect_noise((50, 50), 50).save(whole := io.BytesIO(), "PNG")
    (tmp_path / "cut.png").write_bytes(whole.getvalue()[:500])
    (tmp_path / "logo.svg").write_text("<svg/>")
    letterhead_path().write_text(stored)
    done = cli("analyze", "unread.h5", "--report", "r.pdf", *options)
    assert done.code == 2 and words in " ".join(done.err.split())
    assert not (tmp_path / "r.pdf").exists()
