"""Changes to a test that has begun. They are checked on the asker's thread, as that is slow."""

import threading
from collections import deque
from concurrent.futures import Future
from dataclasses import replace

from rig.engine.acquisition import Acquisition
from rig.engine.changes import CheckedChange, Situation, check_change, present_values
from rig.engine.job import Job
from rig.engine.publisher import RecordPublisher
from rig.engine.states import StateMachine
from rig.errors import InputError
from rig.records import CHANGE, Change, ChangeReview

ANSWER_SECONDS = 10.0
_MOVED_ON = "The test has moved on since the change was shown, so nothing was changed."


class Steering:
    """It holds the plan in force. Any thread may `ask`, and only the engine's calls `attend`."""

    def __init__(
        self, job: Job, states: StateMachine, publisher: RecordPublisher, acquisition: Acquisition
    ) -> None:
        self.plan, self.stages, self.forecast = job.plan, job.plan.stages(), job.forecast
        self._job = job
        self._states = states
        self._publisher = publisher
        self._acquisition = acquisition
        self._asking = threading.Lock()  # never taken by the engine's thread
        self._waiting: deque[tuple[CheckedChange, Future[ChangeReview]]] = deque()

    def ask(self, change: Change) -> ChangeReview:
        """Check a change; and if it is confirmed, return once it is in force or refused."""
        with self._asking:
            answer = self.submit(change)
            try:
                return answer.result(ANSWER_SECONDS)
            except TimeoutError:
                if answer.cancel():
                    return ChangeReview(refusal="The engine is busy, so nothing was changed.")
                return answer.result()

    def submit(self, change: Change) -> Future[ChangeReview]:
        answer: Future[ChangeReview] = Future()
        try:
            self._check_state()
            checked = check_change(change, self._situation())
            if change.confirmed and change.confirmed != checked.review.lines:
                raise InputError(_MOVED_ON)
        except InputError as error:
            present = present_values(self.plan, self._job.progress)
            answer.set_result(ChangeReview(present, refusal=str(error)))
            return answer
        checked = replace(checked, review=self._with_remarks(checked))
        if change.confirmed:
            self._waiting.append((checked, answer))
        else:
            answer.set_result(checked.review)
        return answer

    def attend(self) -> None:
        while self._waiting:
            checked, answer = self._waiting.popleft()
            if not answer.set_running_or_notify_cancel():
                continue
            review = ChangeReview(refusal="The engine failed.")
            try:
                self._check_state()
                if checked.stage != self._job.progress.stage:
                    raise InputError(_MOVED_ON)
                self._put_in_force(checked)
                review = checked.review
            except InputError as error:
                review = ChangeReview(refusal=str(error))
            finally:
                answer.set_result(review)

    def _check_state(self) -> None:
        if self._states.state in ("stopping", "ended"):
            raise InputError("The test has ended.")
        if self._states.state in ("idle", "armed") and not self._job.resumed:
            raise InputError("The test has not started yet. Change its plan instead.")

    def _situation(self) -> Situation:
        job, acquisition = self._job, self._acquisition
        rate = None if acquisition.can_resample else acquisition.sample_rate
        load = {limit.key: limit.reached for limit in self._publisher.view.status.limits}
        return Situation(self.plan, job.rig, job.progress, load, rate)

    def _with_remarks(self, checked: CheckedChange) -> ChangeReview:
        review, state = checked.review, self._states.state
        if state == "running":
            return review
        remark = "The change is kept only if the test goes on."
        if state == "paused":
            ends_pause = checked.next_step and checked.stages[checked.stage].step.kind == "pause"
            remark = "The frame moves at once." if ends_pause else "The test stays paused."
        return replace(review, warnings=(*review.warnings, remark))

    def _put_in_force(self, checked: CheckedChange) -> None:
        """The limits hold from the next block on. The step takes the rest up when it is at rest."""
        checked.enter_in(self._job.progress)
        if checked.values:
            self.plan, self.stages, self.forecast = checked.plan, checked.stages, checked.forecast
            self._acquisition.follow(self.plan, self.forecast.sample_rate)
            self._publisher.view.plan = self.plan
        self._publisher.event(CHANGE, checked.message)
        self._publisher.flush()
