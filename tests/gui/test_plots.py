"""Reading a plot with the pointer, and taking it elsewhere."""

import csv
import io

import numpy as np
import pyqtgraph as pg
import pytest
from PySide6.QtCore import QEvent, QLocale, QPoint, Qt, QTimer
from PySide6.QtGui import QContextMenuEvent, QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox

from gui.plots import Chart
from gui.plots.copying import PlotMenu
from gui.plots.pointer import value_text

NAME = '=1+1\t"<b>A</b>"'
ENERGY = np.array([500.0, 1000.0, 2000.0])


@pytest.fixture
def chart(qtbot):
    qtbot.addWidget(made := Chart("", ""))
    made.set_axis(0, "G (J/m²)", log=True)
    made.set_axis(1, "da/dN (mm/cycle)", log=True)
    x, y = made.scaled(0, ENERGY), made.scaled(1, 1e-10 * ENERGY**2)
    made.item.addItem(points := pg.ScatterPlotItem(x, y))
    made.name_data(points, [NAME, NAME, "B"])
    made.add_curve().setData(x, y + 0.01)  # such as error bars, which are not data
    made.set_span(0, (2, 4))
    made.set_span(1, (-6, -2))
    made.resize(600, 400)
    with qtbot.waitExposed(made):
        made.show()
    QApplication.processEvents()
    return made


def place_of(chart, x, y):
    return chart.widget.mapFromScene(chart.item.vb.mapViewToScene(pg.Point(x, y)))


def choose(chart, text):
    place = QPoint(200, 200)
    click = QContextMenuEvent(QContextMenuEvent.Reason.Mouse, place, chart.mapToGlobal(place))
    QApplication.sendEvent(chart.widget.viewport(), click)
    [menu] = [each for each in chart.findChildren(PlotMenu) if each.isVisible()]
    menu.close()
    next(action for action in menu.actions() if action.text() == text).trigger()


def test_the_pointer_gives_a_point_or_its_own_place_on_log_axes(chart):
    label, surface = chart.readout.label, chart.widget.viewport()
    QTest.mouseMove(surface, place_of(chart, 3, -4) + QPoint(4, -3))
    assert label.text() == f"{NAME}\nG: 1,000 J/m²\nda/dN: 1.000×10⁻⁴ mm/cycle"
    assert label.isVisible() and label.textFormat() == Qt.TextFormat.PlainText
    QTest.mouseMove(surface, place_of(chart, np.log10(200), -2.5))
    energy, rate = (line.split()[1] for line in label.text().splitlines())
    assert float(energy) == pytest.approx(200, rel=0.02) and rate[:2] + rate[5:] == "3.×10⁻³"
    QApplication.sendEvent(surface, QEvent(QEvent.Type.Leave))
    assert not label.isVisible()


def test_a_chart_that_nobody_points_at_reads_nothing(chart, monkeypatch):
    monkeypatch.setattr(chart, "plotted", lambda: pytest.fail("The data were read."))
    chart.set_span(0, (1, 5))
    chart.repaint()
    assert not chart.readout.findChild(QTimer).isActive()


@pytest.mark.parametrize(
    ("label", "value", "step", "text"),
    [
        ("Cycles", 1234567.4, 5000, "Cycles: 1,234,567"),
        ("tan δ (1)", 0.020751, 0.001, "tan δ: 0.02075"),
        ("Time (s)", 12345.678, 0.02, "Time: 12,345.68 s"),
        ("Force (N)", -12.5, 1, "Force: −12.50 N"),
        ("Force (N)", 0.0, 1, "Force: 0 N"),
    ],
)
def test_values_read_with_their_unit(label, value, step, text):
    assert value_text(label, value, step) == text


@pytest.mark.parametrize(("language", "rate"), [("en_GB", "0.0001"), ("de_DE", "0,0001")])
def test_copied_data_are_in_the_units_of_the_axes_and_text_stays_text(chart, language, rate):
    before = QLocale()
    QLocale.setDefault(QLocale(language))
    try:
        choose(chart, "Copy data")
    finally:
        QLocale.setDefault(before)
    header, first, second = csv.reader(io.StringIO(QApplication.clipboard().text()), delimiter="\t")
    QApplication.clipboard().clear()
    assert header[0] == f"'{NAME}: G (J/m²)" and header[3] == "B: da/dN (mm/cycle)"
    assert [float(cell.replace(",", ".")) for cell in first] == [500, 2.5e-5, 2000, 4e-4]
    assert second[1:] == [rate, "", ""]


def test_pictures_and_data_are_saved_but_never_over_a_file_unasked(chart, dialogs, tmp_path):
    choose(chart, "Copy picture")
    assert QApplication.clipboard().image().size() == chart.size()
    QApplication.clipboard().clear()
    dialogs.save_as = tmp_path / "law"
    choose(chart, "Save picture…")
    assert QImage(str(tmp_path / "law.png")).size() == chart.size()
    (table := tmp_path / "law.csv").write_text("mine")
    choose(chart, "Save data…")
    assert table.read_text() == "mine" and "law.csv exists" in dialogs.question
    dialogs.answer = "Replace"
    choose(chart, "Save data…")
    assert table.read_text("utf-8-sig").splitlines()[2] == "1000.0,0.0001,,"
    dialogs.save_as = tmp_path / "gone" / "law"
    choose(chart, "Save picture…")
    assert any("was not saved" in text and "law.png" in text for text in dialogs.errors)
    chart.findChild(QMessageBox).close()
