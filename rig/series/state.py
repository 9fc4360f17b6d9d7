"""How far a series has come. Only its recordings say so, so there is nothing else to lose."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from rig.engine import Job, resumed_job
from rig.errors import InputError
from rig.plan import Problem, SettingsError, parse_plan, parse_rig, read_text
from rig.recording import Info, read_info
from rig.recording.access import open_ended
from rig.recording.corrected import OWN_FIELD
from rig.recording.naming import free_recording_path
from rig.recording.run_again import SERIES_FIELD
from rig.records.counts import count_text
from rig.results.fits.reading.files import is_recording
from rig.results.summary import RecordingResults, summarize
from rig.series.curves import SeriesCurve, curves_of, why_no_point
from rig.series.file import SpecimenRow, SpecimenSeries
from rig.series.plans import LABEL, LEVEL, SeriesPlan, column_of

_RESUMABLE = ("interrupted", "stopped", "limit", "fault")


@dataclass(frozen=True)
class RowState:
    number: int  # from 1
    row: SpecimenRow
    status: str = "waiting"  # or "invalid", or a recording's status
    recording: Path | None = None
    cycles: int = 0
    broke: bool = False
    reason: str = ""  # of the status
    problems: tuple[Problem, ...] = ()  # why it cannot run
    question: str = ""  # why its label is in doubt
    needs_recovery: bool = False
    passes: int = 0  # those of `cycles` that are passes of a history

    @property
    def cycles_text(self) -> str:
        return count_text(self.cycles, self.passes, unit="") if self.recording else ""

    @property
    def label(self) -> str:
        return self.row.get(LABEL, "")

    @property
    def description(self) -> str:
        sizes = [f"{k.removeprefix(OWN_FIELD)} {v}" for k, v in self.row.items() if k != LABEL]
        return self.label + f" ({', '.join(sizes)})" * bool(sizes)

    @property
    def resumable(self) -> bool:
        return self.status in _RESUMABLE and not self.broke

    @property
    def result(self) -> str:
        words = {"limit": "stopped by a limit", "fault": "stopped by a fault"}
        broke = self.broke and self.status != "invalid"
        return "broke" if broke else words.get(self.status, self.status)

    def problem_texts(self) -> list[str]:
        places = (column_of(problem) or problem.place for problem in self.problems)
        return [
            f"{p}: {x.cause}" if p else x.cause for p, x in zip(places, self.problems, strict=True)
        ]


@dataclass(frozen=True)
class SeriesState:
    plan: SeriesPlan
    rows: list[RowState]
    curves: list[SeriesCurve] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    real_roles: list[str] | None = None  # None if the rig file cannot be read

    @property
    def series(self) -> SpecimenSeries:
        return self.plan.series

    def with_status(self, *statuses: str) -> list[RowState]:
        return [row for row in self.rows if row.status in statuses]

    def problem_texts(self) -> list[str]:
        """Nothing may move while there is one."""
        return [
            f"row {row.number}{f' ({row.label})' * bool(row.label)}: {text}"
            for row in self.rows
            for text in row.problem_texts()
        ]

    def check(self, source: Path | None = None) -> None:
        if texts := self.problem_texts():
            raise InputError("\n".join(f"{source or self.series.path}: {text}" for text in texts))

    def job_for(self, row: RowState, speed: float = 1.0, seed: int | None = None) -> Job:
        """Each row has a seed of its own: `seed` is the first's. This recovers what it resumes."""
        if row.recording:
            return resumed_job(row.recording, speed=speed)
        # Recordings go to the rows of their label in order.
        first = next(r for r in self.with_status("waiting") if same_label(r.label, row.label))
        if first.number != row.number:
            raise InputError(f"Row {first.number} has the label '{row.label}' too. Run it first.")
        seed = None if seed is None else (seed + row.number - 1) % 2**63
        job = self.plan.job_for(row.row, self.series.folder, speed, seed)
        out = free_recording_path(self.series.folder, vars(job.plan.specimen), self.series.name)
        return replace(job, out=out)


@dataclass(frozen=True)
class _FolderTest:
    path: Path
    info: Info
    series: str
    label_as_run: str
    label: str  # as corrected since
    simulated: bool  # its frame
    invalid: str | None = None
    moved: bool = True
    results: RecordingResults | None = None

    @property
    def ended(self) -> bool:
        return self.info.status != "running" and not self.info.needs_recovery


class SeriesReader:
    """Reads a recording, and checks a row, only when it has changed. One thread at a time."""

    def __init__(self) -> None:
        self._tests: dict[Path, tuple[object, _FolderTest | None]] = {}
        self._sound: set[tuple[str, str]] = set()

    def read(self, series: SpecimenSeries) -> SeriesState:
        plan, warnings = SeriesPlan(series), list[str]()
        rig_text, real = _rig_of(series, warnings.append)
        tests = sorted(self._tests_beside(series, warnings.append), key=_start)
        # A rehearsal on the simulator uses up no specimen of the real series.
        others = [] if real is None else [t for t in tests if t.simulated == ("frame" in real)]
        tests = [test for test in tests if test not in others]
        if any(test.series == series.name for test in others):
            kind = "simulated" if others[0].simulated else "real"
            warnings.append(f"The series' {kind} tests are left out: its frame is not {kind} now.")
        placed = _place([test for test in tests if test.series == series.name], series, warnings)
        rows: list[RowState] = []
        for number, row in enumerate(series.rows, start=1):
            state = RowState(number, row)
            if test := placed.get(number):
                rows.append(_with_test(state, test))
            else:
                problems = self._problems(plan, row, rig_text)
                rows.append(replace(state, problems=problems, question=_doubt(state, rows, tests)))
        counted = {row.recording for row in rows if row.status != "invalid"}
        results = [test.results for test in tests if test.results and test.path in counted]
        example = next((r for r in reversed(series.rows) if LABEL in r), {LABEL: "next"})

        def can_run(level: str) -> bool:
            return not self._problems(plan, {**example, LEVEL: level}, rig_text)

        curves = curves_of(results, plan.control, can_run)
        drawn = {point.file for curve in curves for point in curve.points}
        warnings += [
            f"{each.path.name} gives no point of the curve. {why_no_point(each)}"
            for each in results
            if each.path not in drawn and each.ending.status == "finished"
        ]
        return SeriesState(plan, rows, curves, warnings, real)

    def _problems(self, plan: SeriesPlan, row: SpecimenRow, rig_text: str) -> tuple[Problem, ...]:
        key = plan.text + repr(row), rig_text
        try:
            if key not in self._sound:
                plan.job_for(row, plan.series.folder)
        except SettingsError as error:
            return error.problems
        except (ValueError, OSError) as error:  # of the rig, its calibrations or a history
            return (Problem((), str(error)),)
        self._sound.add(key)
        return ()

    def _tests_beside(
        self, series: SpecimenSeries, warn: Callable[[str], None]
    ) -> Iterator[_FolderTest]:
        names = {Path(str(path).removesuffix(".journal")) for path in series.folder.iterdir()}
        for path in sorted(p for p in names if is_recording(p) and not p.name.startswith(".")):
            try:
                if (test := self._known(path, series.name)) and test.moved:
                    yield test
            except (InputError, OSError) as error:
                warn(f"{path.name} cannot be read, so it counts for no row. {error}")

    def _known(self, path: Path, series: str) -> _FolderTest | None:
        stamp = None
        if not path.with_name(f"{path.name}.journal").exists():
            stat = path.stat()
            stamp = stat.st_mtime_ns, stat.st_size, series
        if stamp is None or self._tests.get(path, (None,))[0] != stamp:
            test = _read_test(path, series)
            ended = test is not None and test.ended
            self._tests[path] = stamp if ended else None, test
        return self._tests[path][1]


def _rig_of(series: SpecimenSeries, warn: Callable[[str], None]) -> tuple[str, list[str] | None]:
    """Return its text and its real devices. Results can be seen on a PC that lacks the file."""
    if series.rig is None:
        return "", []
    try:
        devices = parse_rig(text := read_text(series.rig), str(series.rig)).devices
    except (InputError, OSError) as error:
        warn(f"The rig file cannot be used. {error}")
        return "unreadable", None
    return text, [role for role, choice in devices.items() if not choice.simulated]


def _read_test(path: Path, series: str) -> _FolderTest | None:
    info = read_info(path)
    if info.header is None or not info.header.plan:
        return None
    specimen = parse_plan(info.header.plan, f"{path} (its plan)", recorded=True).specimen
    own = specimen.fields.get(SERIES_FIELD, "")
    simulated = info.header.simulated
    if simulated and info.header.rig:
        simulated = parse_rig(info.header.rig, str(path), recorded=True).frame.simulated
    test = _FolderTest(path, info, own, specimen.label, specimen.label, simulated)
    if not test.ended:
        return test
    with open_ended(path) as recording:
        label = recording.plan.specimen.label if recording.plan else ""
        # A test that ended before the frame moved has not used up its specimen.
        moved = bool(recording.checkpoint or info.cycles or info.status == "finished")
        test = replace(test, label=label, invalid=recording.invalid, moved=moved)
    return replace(test, results=summarize(path)) if own == series and moved else test


def _place(
    tests: list[_FolderTest], series: SpecimenSeries, warnings: list[str]
) -> dict[int, _FolderTest]:
    """Give each test to a row of its label: of several, the first whose cells it ran with."""
    placed: dict[int, _FolderTest] = {}
    for test in tests:
        rows = {
            number: row
            for number, row in enumerate(series.rows, start=1)
            if number not in placed and same_label(row.get(LABEL, ""), test.label_as_run)
        }
        if len(rows) > 1 and test.info.header:
            as_run = SeriesPlan(series, test.info.header.plan)
            rows = {number: row for number, row in rows.items() if as_run.agrees(row)} or rows
        if rows:
            placed[min(rows)] = test
        else:
            warnings.append(f"{test.path.name} is of this series, but has no row. It is left out.")
    return placed


def _with_test(state: RowState, test: _FolderTest) -> RowState:
    info = test.info
    status, reason = (
        (info.status, info.reason) if test.invalid is None else ("invalid", test.invalid)
    )
    if test.label != test.label_as_run:
        reason += f" Its label has been corrected to '{test.label}'."
    found = status, test.path, info.last_cycle, info.broke, reason
    return RowState(
        state.number, state.row, *found, needs_recovery=info.needs_recovery, passes=info.passes
    )


def _doubt(state: RowState, above: Sequence[RowState], tests: Sequence[_FolderTest]) -> str:
    users = [f"row {row.number}" for row in above if same_label(row.label, state.label)]
    users = users or [test.path.name for test in tests if same_label(test.label, state.label)]
    return f"The label '{state.label}' is used already, by {users[0]}." if users else ""


def same_label(label: str, other: str) -> bool:
    return bool(label) and label.casefold().split() == other.casefold().split()


def _start(test: _FolderTest) -> str:
    return test.info.header.started if test.info.header else ""
