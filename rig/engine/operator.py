"""The operator's requests, from a window, a terminal or a signal, and pausing for them."""

from collections import deque

from rig.engine.acquisition import Acquisition
from rig.engine.progress import Progress
from rig.engine.publisher import RecordPublisher
from rig.engine.states import StateMachine, TestEnded
from rig.errors import InputError
from rig.records import Command

MAX_WAITING = 100
_ACTION_WORDS = {"tip": "set the tip", "strike-out": "strike out the reading"}


class Requests:
    """Any thread may send, and never waits. Only the engine's thread takes."""

    def __init__(self) -> None:
        self.stop_reason = ""
        self.waiting: deque[Command] = deque()

    def stop(self, reason: str) -> None:
        self.stop_reason = self.stop_reason or reason

    def send(self, command: Command) -> None:
        if command.action == "stop":
            self.stop(command.text or "Stopped by the operator.")
        elif len(self.waiting) < MAX_WAITING:
            self.waiting.append(command)

    def raise_if_stopped(self) -> None:
        if self.stop_reason:
            raise TestEnded("stopped", self.stop_reason)


class Operator:
    def __init__(
        self,
        requests: Requests,
        states: StateMachine,
        publisher: RecordPublisher,
        acquisition: Acquisition,
        progress: Progress,
        *,
        simulated: bool,
    ) -> None:
        """A `simulated` operator does at once what a plan's pause asks for."""
        self.prompt = ""
        self.pause_wanted = False
        self.set_up_commands: deque[Command] = deque()
        self._requests = requests
        self._states = states
        self._publisher = publisher
        self._acquisition = acquisition
        self._progress = progress
        self._simulated = simulated

    def attend(self) -> None:
        while self._requests.waiting:
            command, state = self._requests.waiting.popleft(), self._states.state
            if command.action in ("note", "acknowledge"):
                self._publisher.event(command.action, command.text)
            elif command.action in ("tip", "strike-out") and state not in ("stopping", "ended"):
                self._help_tracker(command)
            elif command.action in ("pause", "resume") and state in ("running", "paused"):
                self.pause_wanted = command.action == "pause"
            elif state in ("idle", "armed") and len(self.set_up_commands) < MAX_WAITING:
                self.set_up_commands.append(command)
            else:
                self.refuse(command)

    def _help_tracker(self, command: Command) -> None:
        crack = self._acquisition.sensors.crack
        try:
            if crack is None:
                raise InputError("this rig measures no crack")
            if command.action == "tip":
                crack.start_at(command.text, command.x, command.y)
            elif command.text == "time":
                crack.strike_out_held(command.value)
            else:
                crack.strike_out(command.value)
        except InputError as error:
            self.refuse(command, str(error))

    def refuse(self, command: Command, why: str = "") -> None:
        why = why or f"the engine is {self._states.state}"
        what = _ACTION_WORDS.get(command.action, command.action)
        self._publisher.event("warning", f"Cannot {what}: {why}.", "warning")

    def hold_paused(self, prompt: str = "") -> None:
        acquisition = self._acquisition
        self.prompt = prompt
        self.pause_wanted = not (prompt and self._simulated)
        self._states.enter("paused")
        self._publisher.event(
            "pause",
            prompt or "Paused by the operator.",
            "alarm" if prompt and self.pause_wanted else "info",
        )
        began, speed, acquisition.speed = acquisition.now, acquisition.speed, 1.0
        try:
            # The next step ends a plan's pause, but never the operator's own.
            while self.pause_wanted and not (prompt and self._progress.skip_wanted):
                acquisition.pump()
        finally:
            self.pause_wanted = False
            acquisition.speed, self.prompt = speed, ""
        self._states.enter("running")
        self._publisher.event(
            "resume", f"Resumed after a pause of {acquisition.now - began:.0f} s."
        )
