"""Run a series in the terminal."""

import sys
from collections.abc import Sequence
from pathlib import Path

from rig.cli.output import say
from rig.cli.running import cycles_run, read_answer, run_in_terminal, warn_of_real_hardware
from rig.engine import Job
from rig.engine.bench import KeptRig
from rig.errors import InputError, nearest
from rig.series.file import load_series
from rig.series.state import RowState, SeriesReader, SeriesState, same_label

SKIP = "skip"


class SeriesRun:
    """The file is read again before each specimen, so rows may be added and measured meanwhile."""

    def __init__(
        self, path: Path, speed: float, seed: int | None, tare: tuple[float, float] | None
    ) -> None:
        self._path, self._speed, self._seed, self._tare = path, speed, seed, tare
        self._reader = SeriesReader()
        self._skipped: set[str] = set()
        self._accepted: set[str] = set()  # questions about labels

    def read(self) -> SeriesState:
        return self._reader.read(load_series(self._path))

    def run(self, labels: Sequence[str]) -> str:
        """Return how the last test ended. One that does not finish ends the run."""
        self._check_labels(self.read(), labels)
        status = "finished"
        with KeptRig() as rig:
            while status == "finished" and (rows := self._to_do(state := self.read(), labels)):
                state.check()
                if running := state.with_status("running"):
                    raise InputError(f"{running[0].recording}: is still running.")
                self._question_labels(rows)
                job = state.job_for(row := rows[0], self._speed, self._seed)
                rig.claim(job)
                say(f"{'Resuming' if job.resumed else 'Next:'} {row.description}.")
                answer = self._await_operator(row, job) if job.real_roles else row.label
                if answer == SKIP:
                    self._skipped.add(row.label)
                elif answer != row.label:
                    say("Not confirmed, so nothing was moved. Run the series again to go on.")
                    break
                elif job.real_roles and not self._is_unchanged(row, job):
                    say("The series has changed while it waited, so it is checked again.")
                else:
                    status = self._run_one(row, job, rig)
        return status

    def _run_one(self, row: RowState, job: Job, rig: KeptRig) -> str:
        bench = rig.bench_for(job)
        if self._tare and not job.resumed:
            job.progress.tare_force, job.progress.tare_displacement = self._tare
        engine, ending = run_in_terminal(job, bench=bench)
        say(f"{row.label}: {ending.reason} It ran for {cycles_run(job, engine)}.")
        return ending.status

    def _is_unchanged(self, row: RowState, job: Job) -> bool:
        """A specimen is often measured just before it is mounted."""
        now = self.read()
        if row.recording:
            return any(r.recording == row.recording and r.resumable for r in now.rows)
        if now.problem_texts() or row not in now.rows:
            return False
        again = now.job_for(row, self._speed, job.seed)
        return all(
            getattr(again, name) == getattr(job, name) for name in ("plan_text", "rig_text")
        ) and (again.calibrations.texts == job.calibrations.texts)

    def _to_do(self, state: SeriesState, labels: Sequence[str]) -> list[RowState]:
        rows = [*state.with_status("interrupted"), *state.with_status("waiting")]
        if labels:
            rows = [row for label in labels for row in state.rows if same_label(row.label, label)]
        possible = (row for row in rows if row.status == "waiting" or row.resumable)
        return [row for row in possible if row.label not in self._skipped]

    def _check_labels(self, state: SeriesState, labels: Sequence[str]) -> None:
        for label in labels:
            if not any(same_label(row.label, label) for row in state.rows):
                hint = nearest(label, [row.label for row in state.rows])
                raise InputError(f"{self._path}: no specimen is labelled '{label}'. {hint}")
            if not self._to_do(state, [label]):
                raise InputError(f"{self._path}: '{label}' can be neither run nor resumed.")

    def _question_labels(self, rows: Sequence[RowState]) -> None:
        if questions := [r.question for r in rows if r.question not in ("", *self._accepted)]:
            say("\n".join([*questions, "Type 'yes' to use a label twice:"]))
            if read_answer().casefold() != "yes":
                raise InputError(f"{self._path}: {questions[0]} Give the specimen another.")
            self._accepted.update(questions)

    def _await_operator(self, row: RowState, job: Job) -> str:
        """The label is asked for, since a stray "yes" must not start a frame with hands in it."""
        say("The permit line is open." + " Mount the specimen." * (not job.resumed))
        warn_of_real_hardware(job)
        while True:
            say(f"Type '{row.label}' to start, '{SKIP}' to pass it by, or nothing to leave:")
            answer = read_answer()
            if same_label(answer, row.label):
                return row.label
            if answer.casefold() in (SKIP, ""):
                return answer.casefold()
            if not sys.stdin.isatty():
                return ""
