"""Long work, off the window's thread, with progress and Cancel."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from time import monotonic
from typing import Generic, TypeVar

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QDialog, QProgressBar, QWidget

from gui.common.errors import show_error
from gui.common.widgets import Label, button, column, row

Progress = Callable[[float, float], None]  # done, total; raises once Cancel has been pressed
Result = TypeVar("Result")
QUIET_SECONDS = 0.4  # work that is over by then shows no dialog


class Cancelled(Exception):
    """Raised inside the work, by its progress callback."""


class Task(QDialog, Generic[Result]):
    """The dialog blocks nothing. The thread touches no Qt object: the dialog polls it."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        work: Callable[[Progress], Result],
        on_done: Callable[[Result], object] | None,
        on_failure: Callable[[], object] | None,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("fatigue-rig")
        self.setMinimumWidth(380)
        self._title, self._on_done, self._on_failure = title, on_done, on_failure
        self._label = Label(f"{title}…", wrap=True)
        self._bar = QProgressBar(textVisible=False, maximum=0)
        self.cancel_button = button("Cancel", self.reject)
        layout = column(self, 16, 10)
        layout.addWidget(self._label)
        layout.addWidget(self._bar)
        layout.addLayout(row(None, self.cancel_button))
        self._job = _Job(work)
        self._started = monotonic()
        self._timer = QTimer(self, interval=20)
        self._timer.timeout.connect(self._poll)
        self._timer.start()
        self.destroyed.connect(self._job.cancel)

    def reject(self) -> None:
        """Ask the work to end. The dialog stays until it has."""
        self._job.cancel()
        self._label.setText(f"{self._title}: cancelling…")
        self.cancel_button.setEnabled(False)

    def _poll(self) -> None:
        outcome = self._job.outcome
        if not outcome.done():
            if (share := self._job.share) is not None:
                self._bar.setMaximum(1000)
                self._bar.setValue(round(1000 * share))
            if monotonic() - self._started > QUIET_SECONDS:
                self.show()
            return
        self._timer.stop()
        self.hide()
        self.deleteLater()
        error = outcome.exception()
        if error is None:
            if self._on_done:
                self._on_done(outcome.result())
            return
        if not isinstance(error, Cancelled):
            show_error(self.parentWidget(), error, f"{self._title} failed")
        if self._on_failure:
            self._on_failure()


class _Job(Generic[Result]):
    def __init__(self, work: Callable[[Progress], Result]) -> None:
        self.outcome: Future[Result] = Future()
        self.share: float | None = None
        self._cancelled = False
        # No daemon: a file that is being written is finished or cleared away before we exit.
        threading.Thread(target=self._run, args=[work], name="task").start()

    def cancel(self) -> None:
        self._cancelled = True

    def _run(self, work: Callable[[Progress], Result]) -> None:
        try:
            self.outcome.set_result(work(self._progress))
        except BaseException as error:
            self.outcome.set_exception(error)

    def _progress(self, done: float, total: float) -> None:
        if self._cancelled:
            raise Cancelled
        self.share = min(done / total, 1.0) if total else None


def run_task(
    parent: QWidget,
    title: str,
    work: Callable[[Progress], Result],
    on_done: Callable[[Result], object] | None = None,
    on_failure: Callable[[], object] | None = None,
) -> Task[Result]:
    """Run `work(progress)` on a thread, then `on_done(result)` on the window's.

    An error becomes a dialog. After an error or a Cancel, `on_failure()` is called instead.
    """
    return Task(parent, title, work, on_done, on_failure)
