"""What the operator has chosen so far, and what the engine's checks say to it."""

from concurrent.futures import Future, ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from gui.common import show_error
from gui.forms.draft import Draft
from gui.setup.files import usual_folder
from gui.setup.model.reviewing import Review, SetupRequest, real_roles, review
from gui.setup.model.steps import has_step
from rig.recording.naming import NAMING_KEYS, free_recording_path

TYPING_MILLISECONDS = 200
RECHECK_MILLISECONDS = 3000  # the disk and the calibration folder change without us


class Session(QObject):
    """Each edit is reviewed on a thread, once the typing pauses."""

    edited = Signal()
    replaced = Signal()  # a draft changed other than through its form
    reviewed = Signal()

    def __init__(self, plan: Draft, rig: Draft, folder: Path | None = None) -> None:
        super().__init__()
        self.plan, self.rig = plan, rig
        self._named_at = datetime.now()
        self._named_by_hand = False
        self._started: Path | None = None  # its file may be still to come
        self.out = self._name_in(folder or (plan.path.parent if plan.path else usual_folder()))
        self.speed = 1.0
        self.seed: int | None = None
        self.rechecking = False
        self.review = Review(SetupRequest("", "", None, self.out))  # the last, perhaps out of date
        self._pool = ThreadPoolExecutor(1, "review")
        self._reviewing: Future[Review] | None = None
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._tick)
        self._timer.start(0)
        plan.on_change, rig.on_change = self._plan_changed, self.touch

    @property
    def request(self) -> SetupRequest:
        folder = self.rig.path.parent if self.rig.path and self.rig.get(("calibration",)) else None
        speed = 1.0 if real_roles(self.rig) else self.speed
        names_a_file = self.plan.get(("model", "material")) or has_step(self.plan, "history")
        plan_path = self.plan.path if names_a_file else None
        texts = self.plan.text, self.rig.text
        return SetupRequest(*texts, folder, self.out, speed, plan_path, self.seed)

    @property
    def settled(self) -> bool:
        """The review is of what the forms now say."""
        return self.review.request == self.request

    def use_rig(self, rig: Draft) -> None:
        self.rig = rig
        rig.on_change = self.touch
        self.replaced.emit()
        self.touch()

    def choose_output(self, out: Path) -> None:
        if out != self.out:
            self._named_by_hand = self._named_by_hand or out.name != self.out.name
            self.out = out
            self.touch()

    def name_next_test(self) -> None:
        """Name the recording after the specimen again, now that the last name is taken."""
        self._named_at, self._named_by_hand = datetime.now(), False
        self._started = self.out
        self._plan_changed()

    def choose_seed(self, seed: int | None) -> None:
        self.seed = seed
        self.touch()

    def choose_speed(self, speed: float) -> None:
        self.speed = speed
        self.touch()

    def undo(self, draft: Draft) -> None:
        draft.undo()
        self.replaced.emit()

    def touch(self) -> None:
        """Review again."""
        self._timer.start(TYPING_MILLISECONDS)
        self.edited.emit()

    def close(self) -> None:
        self._timer.stop()
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _name_in(self, folder: Path) -> Path:
        specimen = {key: self.plan.get(("specimen", key)) for key in NAMING_KEYS}
        name = Path(self.plan.source).stem if self.plan.path else self.plan.source
        return free_recording_path(folder, specimen, name, self._named_at, self._started)

    def _plan_changed(self) -> None:
        if not self._named_by_hand:
            self.out = self._name_in(self.out.parent)
        self.touch()

    def _tick(self) -> None:
        if self._reviewing is None:
            self._reviewing = self._pool.submit(review, self.request)
        if not self._reviewing.done():
            self._timer.start(15)
            return
        done, self._reviewing = self._reviewing, None
        if (error := done.exception()) is not None:
            self.review = Review(SetupRequest("", "", None, self.out))
            show_error(None, error, "The set-up cannot be checked")
        else:
            self.review = done.result()
            if self.rechecking or not self.settled:
                self._timer.start(RECHECK_MILLISECONDS if self.settled else 0)
        self.reviewed.emit()
