"""A series while it is edited, and what its recordings say."""

from concurrent.futures import Future, ThreadPoolExecutor

from PySide6.QtCore import QObject, QTimer, Signal

from gui.common.errors import message_for
from rig.errors import InputError
from rig.series.file import SpecimenSeries, load_series, save_series
from rig.series.state import SeriesReader, SeriesState

RECHECK_MILLISECONDS = 2000  # the plan, the series and its recordings change without us


class SeriesSession(QObject):
    """Each edit is saved at once. The folder is read on a thread."""

    changed = Signal()

    def __init__(self, parent: QObject, series: SpecimenSeries) -> None:
        super().__init__(parent)
        self.series = series
        self.state: SeriesState | None = None  # the last, perhaps out of date
        self.problem = ""  # why it cannot be read
        self.settled = False  # the state is newer than the last edit and the last test's end
        self.rechecking = False
        self._earlier: list[SpecimenSeries] = []
        self._reader = SeriesReader()
        self._pool = ThreadPoolExecutor(1, "series")
        self._reading: Future[SeriesState] | None = None
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._tick)
        self.refresh()

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    def change(self, series: SpecimenSeries) -> None:
        if series != (before := self.series):
            self._save(series)
            self._earlier.append(before)
            self.changed.emit()

    def undo(self) -> None:
        self._save(self._earlier[-1])
        self._earlier.pop()
        self.changed.emit()

    def forget_edits(self) -> None:
        """Once a specimen has run, going back could take its row away."""
        self._earlier.clear()

    def refresh(self) -> None:
        if self._reading is not None:
            self._reading.cancel()
        self.settled, self._reading = False, None
        self._timer.start(0)

    def close(self) -> None:
        self._timer.stop()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _save(self, series: SpecimenSeries) -> None:
        try:
            if load_series(self.series.path) != self.series:
                raise InputError(f"{series.path}: another program has changed it. Try again.")
            save_series(series)
            self.series = load_series(series.path)
        finally:
            self.refresh()

    def _tick(self) -> None:
        if self._reading is None:
            path = self.series.path
            self._reading = self._pool.submit(lambda: self._reader.read(load_series(path)))
        if not self._reading.done():
            self._timer.start(20)
            return
        done, self._reading = self._reading, None
        if error := done.exception():
            self.problem = message_for(error) or f"The series cannot be read: {error!r}"
        else:
            self.state, self.problem = done.result(), ""
            if self.state.series != self.series:
                self.series, self._earlier = self.state.series, []
        self.settled = True
        if self.rechecking:
            self._timer.start(RECHECK_MILLISECONDS)
        self.changed.emit()
