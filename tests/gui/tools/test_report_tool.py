"""The report in the window: its preview, its letterhead and its PDF."""

from PIL import Image
from pypdf import PdfReader
from PySide6.QtWidgets import QFileDialog

from gui.tools.letterhead import LetterheadDialog
from rig.results.sheets.sheet import Sheet
from tests.rig.results.recordings import write_dumbbell


def test_the_preview_breaks_no_word_and_no_number(show):
    view = show("report").document
    header = ["Temperature (°C)", "da/dN (mm/cycle)"] * 7
    cells = [1234567, -2.5e-5, "200 mm", "seven-point", "The specimen broke at last."] * 3
    view.show_blocks([Sheet("Wide", header, [cells[:14]])])
    lines, block = [], view.document().begin()
    while block.isValid():
        view.document().documentLayout().blockBoundingRect(block)  # lays it out
        for line in map(block.layout().lineAt, range(block.layout().lineCount())):
            lines.append(block.text()[line.textStart() :][: line.textLength()].strip())
        block = block.next()
    assert {"1,234,567", "-2.500e-05", "200 mm", "seven-point"} <= set(lines)
    whole = " ".join([*header, *cells[2:5], "Wide 1,234,567 -2.500e-05"]).split()
    assert set(" ".join(lines).split()) == set(whole)


def test_the_lab_is_set_once_and_heads_the_pdf(show, press, dialogs, tmp_path, monkeypatch):
    monkeypatch.setenv("FATIGUE_RIG_HOME", str(tmp_path / "home"))
    logo = tmp_path / "logo.png"
    monkeypatch.setattr(QFileDialog, "getOpenFileName", staticmethod(lambda *_: (str(logo), "")))
    tool = show("report", write_dumbbell(tmp_path / "bell.h5", 1.0, 50))
    tool.letterhead.click()
    dialog = tool.findChild(LetterheadDialog)
    logo.write_text("no picture")
    dialog.choose.click()
    assert "logo.png: cannot be the logo" in dialog.error.text()
    Image.new("RGB", (90, 30), "red").save(logo)
    dialog.choose.click()
    dialog.name.setText("Gummi & Söhne")
    dialog.save.click()
    logo.unlink()
    press(tool)
    press(tool, "Save PDF…")
    first = PdfReader(tmp_path / "bell.pdf").pages[0]
    assert "Gummi & Söhne" in first.extract_text()
    assert (90, 30) in [picture.image.size for picture in first.images]
