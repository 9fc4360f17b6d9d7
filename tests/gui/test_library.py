import shutil
import threading

import pytest
from PIL import Image
from PySide6.QtCore import Qt

from gui.common.settings import lab_folders
from gui.library import RevisionsDialog
from rig.library.worker import ReadingProcess
from rig.recording import open_recording
from tests.rig.library.made import read_in_this_process, write_dumbbell


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    lab = tmp_path_factory.mktemp("lab")
    for day, (material, label, percent, cycles) in enumerate(
        [("NR", "A10", 100, 900), ("nr", "A2", 80, 1100), ("<b>SBR", "", 9, 30)], start=1
    ):
        facts = {"material": material, "label": label, "fields.oven": f"O{day}"}
        started = f"2026-03-0{day}T12:00:00Z"
        write_dumbbell(lab / f"{day}.h5", percent, cycles, day < 3, started=started, **facts)
    return lab


@pytest.fixture
def lab(original, tmp_path, monkeypatch):
    monkeypatch.setenv("FATIGUE_RIG_HOME", str(tmp_path / "home"))
    return shutil.copytree(original, tmp_path / "lab")


@pytest.fixture
def start(lab, window, until, monkeypatch):
    read_in_this_process(monkeypatch)
    window.start.add_folder(lab)
    until(lambda: len(window.start.table.rows) == 3)
    return window.start


def cells(table, title):
    model, section = table.model(), table.titles.index(title)
    return [model.index(place, section).data() for place in range(model.rowCount())]


def sort(table, title):
    table.horizontalHeader().sectionClicked.emit(table.titles.index(title))
    return cells(table, title)


def test_the_table_sorts_searches_and_filters_and_keeps_its_selection(start, lab, until):
    table, filters = start.table, start.filters
    assert cells(table, "Material") == ["<b>SBR", "nr", "NR"]
    table.selectRow(1)
    assert sort(table, "Cycles") == ["30", "900", "1,100"]
    assert sort(table, "Level") == ["9 %", "80 %", "100 %"]
    assert (sort(table, "Label"), sort(table, "Label")) == (["A2", "A10", ""], ["A10", "A2", ""])
    filters.search.setText("o2 FAILED")
    assert cells(table, "Label") == [entry.label for entry in table.selected] == ["A2"]
    filters.search.clear()
    filters.material.setCurrentIndex(filters.material.findData("nr"))
    table.show_column("oven", True)
    assert cells(table, "oven") == ["O1", "O2"] and start.count.text() == "2 of 3"
    filters.result.setCurrentText("Run-out")
    assert start.details.text() == "No test matches." and not start.open.isEnabled()
    start.remove_folder(lab)
    until(start.invitation.isVisible)
    assert lab_folders() == [] and len(list(lab.iterdir())) == 3


def test_several_tests_are_compared_and_reported_on(start, window, lab, until, monkeypatch):
    reported = []
    monkeypatch.setattr(window.tools, "report_on", lambda *paths: reported.extend(paths))
    assert not start.compare.isEnabled()
    start.table.selectAll()
    assert not (start.revise.isEnabled() or start.run_again.isEnabled())
    start.report.click()
    start.compare.click()
    until(lambda: window.replay and len(window.replay.paths) == 3)
    assert sorted(window.replay.paths) == sorted(reported) == sorted(lab.iterdir())
    window.replay.again_button.click()
    until(lambda: window.page_name == "setup")


def test_revisions_show_in_the_dialog_the_table_and_replay(start, window, lab, until, dialogs):
    def save(form, text):
        dialog.forms.setCurrentWidget(form)
        form.text.setPlainText(text)
        dialog.save.click()
        until(dialog.save.isEnabled)
        return dialog.notice.label.text()

    start.open.click()
    until(lambda: window.replay)
    window.replay.revise_button.click()
    until(lambda: window.findChild(RevisionsDialog))
    dialog = window.findChild(RevisionsDialog)
    assert dialog.windowModality() == Qt.WindowModality.NonModal
    dialog.by.setText("Ana")
    assert "Say why" in save(dialog.validity, " ")
    assert "is stored" in save(dialog.validity, "broke in the grip")
    until(lambda: "broke in the grip" in window.replay.standing.label.text())
    window.show_page("start")
    dialog.specimen.fields["thickness"].setText("2 kg")
    assert "thickness" in save(dialog.specimen, "measured again")
    dialog.specimen.fields["thickness"].setText("2,5 mm")
    dialog.specimen.fields["label"].setText("B1")
    dialog.specimen.new_name.setText("label")
    assert "a name and a text" in save(dialog.specimen, "measured again")
    dialog.specimen.new_text.setText("3")
    assert "already" in save(dialog.specimen, "measured again")
    dialog.specimen.new_name.setText("Press")
    assert "is stored" in save(dialog.specimen, "measured again")
    Image.new("RGB", (40, 30), "red").save(lab / "grip.png")
    dialog.photograph.file.setText(str(lab / "grip.png"))
    save(dialog.photograph, "")
    until(dialog.picture.isVisible)
    save(dialog.note, "smelt of ozone")
    assert dialog.history.topLevelItemCount() == 4
    assert dialog.history.topLevelItem(0).text(3) == "smelt of ozone"
    start.filters.search.setText("ozone")
    until(lambda: cells(start.table, "Label") == ["B1"])
    assert cells(start.table, "Result") == ["Invalid"] and window.page_name == "start"
    with open_recording(lab / "3.h5") as recording:
        assert recording.plan.specimen.thickness == 2.5
        assert recording.plan.specimen.fields["Press"] == "3"
        assert {correction.by for correction in recording.corrections} == {"Ana"}
    dialog.note.text.setPlainText("half a thought")
    assert not window.close() and "not stored" in dialogs.question


def test_a_file_that_is_slow_to_read_holds_up_nothing(start, lab, until, monkeypatch):
    reading, free, read = threading.Event(), threading.Event(), ReadingProcess.describe

    def slowly(reader, path):
        reading.set()
        free.wait(60)
        return read(reader, path)

    monkeypatch.setattr(ReadingProcess, "describe", slowly)
    shutil.copy(lab / "1.h5", lab / "4.h5")
    start.finder.refresh()
    until(reading.is_set)
    assert sort(start.table, "Cycles") == ["30", "900", "1,100"]
    free.set()
    until(lambda: cells(start.table, "Cycles") == ["30", "900", "900", "1,100"])
