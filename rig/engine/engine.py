"""One test from connecting to closing: whatever happens, it ends in the safe stop."""

import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from drivers.contracts import Chamber, DeviceError
from rig.engine.acquisition import Acquisition
from rig.engine.alarms.notify import Notifier
from rig.engine.bench import Bench, build_bench
from rig.engine.job import Job
from rig.engine.operator import Operator, Requests
from rig.engine.program.mover import Mover
from rig.engine.program.runner import Program
from rig.engine.publisher import RecordPublisher
from rig.engine.reporting import StatusMaker, announce_start, new_header
from rig.engine.safety.host import keep_awake, short_pauses, stop_on_signals
from rig.engine.sensing.workers import SensorWorker
from rig.engine.set_up import SetUp
from rig.engine.shutdown import Attempts, FrameStop
from rig.engine.states import StateMachine, TestEnded
from rig.engine.steering import Steering
from rig.errors import InputError
from rig.live import LiveView
from rig.live.link import LinkServer
from rig.recording import Recorder
from rig.recording.access import open_ended
from rig.recording.corrections import MAX_TEXT, add_note
from rig.records import Command, Ending, Event, Loop, State, Status

log = logging.getLogger(__name__)
STATUS_SECONDS = 0.05
DESERTED_SECONDS = 10.0


class Engine:
    """`run` once, on the main thread. Other threads may read `status` and call `send`."""

    def __init__(
        self,
        job: Job,
        *,
        wait: bool = False,
        attended: bool = True,
        bench: Bench | None = None,
        on_event: Callable[[Event], None] = lambda event: None,
    ) -> None:
        """With `wait`, stay idle until told to arm and start. `on_event` must not block."""
        self.status = Status()
        self.recorded = False  # whether there is a recording
        self._job = job
        self._wait = wait
        self._bench = bench or build_bench(job)
        self._on_event = on_event
        self._requests = Requests()
        self._notifier: Notifier | None = None
        self._opening: Future[Recorder] | None = None
        self._header = job.resumed or new_header(job, self._bench)
        self.view = LiveView(self._header, job.plan)
        self._publisher = RecordPublisher(
            self.view, job.progress, self._bench.simulation, self._heard
        )
        self._states = StateMachine(self._state_changed)
        self._acquisition = acquisition = Acquisition(job, self._bench, self._publisher)
        simulated = job.rig.frame.simulated and not attended
        self._operator = Operator(
            self._requests,
            self._states,
            self._publisher,
            acquisition,
            job.progress,
            simulated=simulated,
        )
        self.steering = Steering(job, self._states, self._publisher, acquisition)
        self._link = LinkServer(self.view, job.out, self.send, self.steering.ask)
        self._mover = Mover(job.plan, job.rig.safety, acquisition)
        self._program = Program(
            self.steering,
            job.progress,
            self._publisher,
            acquisition,
            self._mover,
            self._operator,
            self._bench.simulation,
        )
        self._descriptions = dict(self._header.devices)
        self._status_maker = StatusMaker(job, self.steering, acquisition, self._descriptions)
        self._reported = 0.0
        acquisition.before_read = self._before_read
        acquisition.after_read = self._after_read
        force, displacement = job.progress.tare_force, job.progress.tare_displacement
        if (force or displacement) and not job.resumed:
            zero = f"{force:.2f} N and {displacement:.4f} mm"
            self.send(Command("note", f"An earlier tare is in force: the zero is at {zero}."))

    def send(self, command: Command) -> None:
        self._requests.send(command)

    def run(self, on_ready: Callable[[], None] = lambda: None) -> Ending:
        """Run the test. `on_ready` is called once a window can attach."""
        job = self._job
        with ExitStack() as stack:
            if job.rig.notify:  # closed last: no slow server may keep the rig claimed
                label = job.plan.specimen.label
                self._notifier = Notifier(job.rig.notify, job.plan.name, job.out, label)
                stack.callback(self._finish_alarms, self._notifier)
            stack.enter_context(self._bench.claim(job.rig))
            stack.enter_context(stop_on_signals(self._requests.stop))
            if job.resumed:
                self._take_in_history()
            if self._bench.has_real_device:
                stack.enter_context(short_pauses())
            if (
                math.isfinite(job.speed)
                and not stack.enter_context(keep_awake())
                and job.real_roles
            ):
                message = "The PC could not be kept awake. Turn off its sleep mode."
                self._publisher.event("warning", message, "warning")
            refusal = None
            try:
                self._connect()
                if not self._wait:
                    self._record_to(self._open_recorder())
                stack.enter_context(self._link)
                on_ready()
                self._run_test()
                cause = TestEnded("finished", "All steps are done.")
            except TestEnded as ended:
                cause = ended
            except DeviceError as error:
                cause = TestEnded("fault", f"The frame failed: {str(error).rstrip('.')}.")
            except BaseException as error:
                cause = TestEnded("fault", f"Internal error: {type(error).__name__}: {error}")
                if isinstance(error, InputError | OSError) and not self.recorded:
                    refusal = error
                cause.__cause__ = error
            ending = self._shut_down(cause)
            if refusal:
                raise refusal
            return ending

    def _take_in_history(self) -> None:
        crack, step = self._acquisition.sensors.crack, self._job.progress.step
        # The test goes on with the dimensions that it began with. Readers correct all of it.
        with open_ended(self._job.out, corrected=False) as recording:
            self.view.preload(recording)
            if unnotched := self._acquisition.sensors.unnotched:
                unnotched.take_in_history(recording)
            if crack and self._job.progress.begun:
                crack.take_in_history(recording, step)

    def _connect(self) -> None:
        workers = self._acquisition.sensors.workers.values()
        for worker in workers:
            worker.keep_open_in(self._bench.open_sensors)
        self._bench.frame.open()
        for worker in workers:
            try:
                worker.connect()
            except DeviceError as error:
                if worker.needed and not self._wait:
                    raise TestEnded("fault", f"The {worker.name} cannot be used: {error}") from None
        self._descriptions |= {role: d.describe() for role, d in self._bench.devices.items()}

    def _open_recorder(self) -> Recorder:
        job, simulation = self._job, self._bench.simulation
        before_write = simulation.before_write if simulation else None
        if job.resumed:
            return Recorder.resume(job.out, before_write=before_write)
        self.view.header = header = replace(self._header, devices=self._descriptions)
        return Recorder.create(job.out, header, overwrite=job.overwrite, before_write=before_write)

    @property
    def recording_path(self) -> Path | None:
        """Where the recording is, if there is one. Its folder may have been renamed."""
        recorder = self._publisher.recorder
        return recorder.path.resolve() if recorder else None

    def _record_to(self, recorder: Recorder) -> None:
        self._publisher.recorder, self.recorded = recorder, True

    def _open_recorder_while_armed(self) -> None:
        """Resuming a long test copies its file, and the frame must be watched all the while."""
        pool = ThreadPoolExecutor(1, "recording-opener")
        self._opening = pool.submit(self._open_recorder)
        pool.shutdown(wait=False)
        while not self._opening.done():
            self._acquisition.pump()
            if any(command.action == "disarm" for command in self._operator.set_up_commands):
                raise TestEnded("stopped", "Disarmed before the test had started.")
        self._await_recorder()

    def _await_recorder(self) -> None:
        opening, self._opening = self._opening, None
        if opening:
            self._record_to(opening.result())

    def _run_test(self) -> None:
        job, acquisition = self._job, self._acquisition
        acquisition.speed = 1.0 if self._wait else job.speed
        acquisition.start()
        set_up = SetUp(job, self._states, self._operator, self._publisher, self._mover)
        if self._wait:
            set_up.wait_for_start()
            self._open_recorder_while_armed()
        else:
            set_up.arm()
        set_up.await_ready()
        acquisition.begin_test(job.speed)
        self._bench.frame.set_running(True)
        self._states.enter("running")
        announce_start(job, self._publisher)
        self._publisher.flush()
        self._program.run()

    def _before_read(self) -> None:
        recorder = self._publisher.recorder
        self._requests.raise_if_stopped()
        # Simulated time can wait for the disk. A real frame never does.
        while recorder and recorder.busy and not self._bench.has_real_device:
            self._requests.raise_if_stopped()
            if recorder.problem:
                break
            if self._acquisition.permitted:
                self._bench.frame.feed_watchdog()
            time.sleep(0.005)
        for message, severity in recorder.take_notices() if recorder else ():
            self._publisher.event("recording", message, severity)
        if recorder and (problem := recorder.problem):
            raise TestEnded("fault", f"The recording cannot go on: {problem.rstrip('.')}.")

    def _after_read(self) -> None:
        if self._link.was_deserted(DESERTED_SECONDS) and self._states.state == "armed":
            self._publisher.event(
                "warning", "The window has gone, so the rig is disarmed.", "warning"
            )
            self.send(Command("disarm"))
        self._operator.attend()
        self.steering.attend()
        for report in self._notifier.take_reports() if self._notifier else ():
            self._publisher.event("note", report, "warning")
        self._publisher.flush_if_due()
        if time.monotonic() - self._reported > STATUS_SECONDS:
            self._report()

    def _report(self) -> None:
        self._reported = time.monotonic()
        recorder = self._publisher.recorder
        self.status = self._status_maker.status(
            self._states.state,
            self._program.label,
            self._operator.prompt,
            recorder.stored_cycles if recorder else 0,
        )
        self.view.set_status(self.status)

    def _state_changed(self, state: State) -> None:
        if state != "stopping":  # that is reported once the frame is safe
            self._report()

    def _heard(self, event: Event) -> None:
        self._on_event(event)
        urgent = event.severity == "alarm" or event.kind == "break"
        if self._notifier and urgent and self.recorded:
            self._notifier.send(event.kind, event.message)

    def _finish_alarms(self, notifier: Notifier) -> None:
        """The recording is closed by now, so what became of the last alarms is a revision."""
        notifier.close()
        reports, progress = notifier.take_reports(), self._job.progress
        for report in reports:
            self._on_event(Event(progress.time, progress.cycle, "note", report, "warning"))
        if reports and self.recording_path:
            try:
                add_note(self.recording_path, "\n".join(reports)[-MAX_TEXT:], by="fatigue-rig")
            except (InputError, OSError) as error:
                log.warning("What became of the last alarms is not recorded: %s", error)

    def _shut_down(self, cause: TestEnded) -> Ending:
        acquisition, attempt = self._acquisition, Attempts()
        was_running = self._states.state in ("running", "paused")
        if was_running:
            catch_up = partial(acquisition.catch_up_simulation, last_pictures=cause.is_mishap)
            attempt("read the simulated sensors", catch_up)
        last_of_test = acquisition.blocks_held_back
        self._states.enter("stopping")
        stop = FrameStop(acquisition, self._job.rig.safety, attempt)
        if acquisition.permitted:
            stop.run(cause, unload=was_running)
        attempt("close the frame", self._bench.frame.close)
        attempt("report the stop", self._report)
        # The chamber first: another sensor's stuck driver must not leave it hot.
        workers = sorted(acquisition.sensors.workers.values(), key=lambda w: w.name != "chamber")
        heated = was_running and not math.isnan(self._job.progress.setpoint)
        for worker in workers:
            attempt(f"stop the {worker.name}", partial(_finish, worker, heated))
        if was_running:
            attempt("ask the controller", self._note_controller)  # slow, so after all is safe
            attempt("store the last seconds", lambda: self._store_last(cause, last_of_test))
        attempt("open the recording", self._await_recorder)
        if stop.left_loaded and not cause.broke:
            message = f"The permit line opened with no ramp to rest: {stop.left_loaded}."
            self._publisher.event("trip", f"{message} The specimen may be under load.", "warning")
        ending = self._conclude(cause, attempt)
        self._states.enter("ended")
        # Only now: a log that blocks must hold up neither the stop nor the recording.
        if cause.__cause__:
            log.error("the engine failed", exc_info=cause.__cause__)
        for what, error in attempt.errors:
            log.error("could not %s", what, exc_info=error)
        if self._notifier and self.recorded:
            self._notifier.send("end", f"{self._job.plan.name}: {ending.status}. {ending.reason}")
        return ending

    def _note_controller(self) -> None:
        try:
            state = self._bench.frame.ask_controller()
        except DeviceError as error:  # it is only for the record, so the test is no worse for it
            self._publisher.event("warning", f"The controller does not answer: {error}", "warning")
        else:
            if state:
                self._publisher.event("controller", f"After the end: {state.description}")

    def _store_last(self, cause: TestEnded, last_of_test: int) -> None:
        acquisition, progress = self._acquisition, self._job.progress
        acquisition.pass_on(to_sensors=False, blocks=last_of_test)
        stopped_at = acquisition.now
        acquisition.sensors.drain()
        if cause.is_mishap:
            acquisition.sensors.store_last_pictures(broke=cause.broke)
        acquisition.cycles.stop_counting(at_valley=False)
        self._program.close_step(cause)
        acquisition.pass_on(to_sensors=False)
        last = acquisition.signals.since(stopped_at - self._job.plan.record.last_seconds)
        self._publisher.add(
            Loop(
                progress.cycle,
                progress.step,
                last.time,
                last.force,
                last.displacement,
                "last-seconds",
            )
        )

    def _conclude(self, cause: TestEnded, attempt: Attempts) -> Ending:
        """Record why the test ended, and close the recording."""
        if cause.broke:
            self._publisher.event("break", cause.reason)
        elif cause.is_mishap:
            self._publisher.event(cause.status, cause.reason, "alarm")
        for failure in attempt.failures:
            self._publisher.event("fault", failure, "alarm")
        attempt("take the last notes", self._operator.attend)
        self.steering.attend()

        def ending() -> Ending:
            status = "fault" if attempt.failures and cause.status != "limit" else cause.status
            reason = " ".join([cause.reason, *attempt.failures])
            return Ending(self._job.progress.time, status, reason, cause.broke)

        if recorder := self._publisher.recorder:
            attempt("store the last records", lambda: self._publisher.flush(ending()))
            attempt("close the recording", recorder.close)
        self.view.add(ending())
        return ending()


def _finish(worker: SensorWorker, heated: bool) -> None:
    device = worker.device

    def last_act() -> None:
        if isinstance(device, Chamber) and heated:
            worker.reconnect_if_lost()
            device.make_safe()

    worker.finish(last_act)
