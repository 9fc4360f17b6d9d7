"""The menu of a plot: copy or save its picture or its numbers."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QBuffer, QLocale, QRect, Qt
from PySide6.QtGui import QColor, QGuiApplication, QImage, QPainter
from PySide6.QtWidgets import QMenu, QWidget

from gui.common import settings, show_error, theme
from gui.common.outputs import choose_output
from gui.common.settings import recent_files
from gui.common.simulation import SimulationStripe
from rig.outputs import replacing
from rig.results.sheets.sheet import Sheet

_FOLDER = "plots/folder"


class PlotMenu(QMenu):
    """It holds the plot as it was at the click, since a live one moves on."""

    def __init__(
        self, plot: QWidget, picture: QImage, sheet: Callable[[], Sheet] | None = None
    ) -> None:
        super().__init__(plot)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        window, clipboard = plot.window(), QGuiApplication.clipboard()
        self.addAction("Copy picture", lambda: clipboard.setImage(picture))
        self.addAction("Save picture…", lambda: _save(window, ".png", _write_picture(picture)))
        if sheet:
            self.addSeparator()
            self.addAction("Copy data", lambda: clipboard.setText(_pasteable(sheet())))
            self.addAction("Save data…", lambda: _save(window, ".csv", _write_data(sheet())))


def marked_picture(widget: QWidget, area: QRect) -> QImage:
    """Where the window says that a test is simulated, so does a picture that is taken from it."""
    picture, top = widget.grab(area).toImage(), widget
    while parent := top.parentWidget():  # `window` would stop at a floating panel
        top = parent
    if not any(stripe.isVisible() for stripe in top.findChildren(SimulationStripe)):
        return picture
    stripe = QRect(0, area.height(), area.width(), widget.fontMetrics().height() + 2)
    added = round(stripe.height() * picture.devicePixelRatio())
    marked = picture.copy(0, 0, picture.width(), picture.height() + added)
    with QPainter(marked) as painter:
        painter.fillRect(stripe.adjusted(0, 0, 1, 1), QColor(theme().simulation))
        painter.drawText(stripe, Qt.AlignmentFlag.AlignCenter, "SIMULATED")
    return marked


def _decimal_comma() -> bool:
    """A spreadsheet reads numbers as the desktop writes them."""
    return QLocale().decimalPoint() == ","


def _pasteable(sheet: Sheet) -> str:
    from rig.results.export.text_tables import tab_separated  # the export loads slowly

    return tab_separated(sheet, _decimal_comma())


def _write_data(sheet: Sheet) -> Callable[[Path], object]:
    from rig.results.export.text_tables import write_sheet

    return lambda path: write_sheet(path, sheet, _decimal_comma())


def _write_picture(picture: QImage) -> Callable[[Path], object]:
    # Through memory, since Qt does not say why a file could not be written.
    buffer = QBuffer()
    picture.save(buffer, "PNG")  # type: ignore[call-overload]
    return lambda path: path.write_bytes(buffer.data().data())


def _save(window: QWidget, suffix: str, write: Callable[[Path], object]) -> None:
    usual = next((path.parent for path in recent_files()), Path.cwd())
    folder = Path(str(settings().value(_FOLDER, str(usual))))
    if (path := choose_output(window, "Save", folder / f"plot{suffix}")) is None:
        return
    try:
        with replacing(path) as partial_file:
            write(partial_file)
    except OSError as error:
        show_error(window, error, "The plot was not saved")
    else:
        settings().setValue(_FOLDER, str(path.parent))
