"""The state of a recording, whether it is running, interrupted or closed."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from rig.errors import RecordingError
from rig.recording.access import PathLike, foreign_journal, recovery_advice
from rig.recording.disk.lock import lock_purpose
from rig.recording.disk.sharing import open_shared
from rig.recording.disk.sidecars import beside
from rig.recording.hdf5.reader import Recording
from rig.recording.journal.reader import final_records, read_header, read_summary
from rig.recording.summary import StoredTally
from rig.records import Ending, Header


@dataclass(frozen=True)
class Info:
    status: str  # running, finished, stopped, limit, fault or interrupted
    reason: str
    cycles: int  # rows of the cycles table that are safely on disk
    gaps: int
    last_cycle: int  # differs from `cycles` if an import or a gap left some out
    samples: int
    seconds: float
    broke: bool
    needs_recovery: bool
    header: Header | None  # None only if the recording is too damaged to tell
    kept: tuple[Path, ...] = ()  # from `recover`: files that hold what it could not read
    warnings: tuple[str, ...] = ()
    latest: Mapping[str, float] = field(default_factory=dict)  # readings, if there is a journal
    passes: int = 0  # those of `cycles` that are whole passes of a load history


def read_info(path: PathLike) -> Info:
    """Describe a recording, in a time that does not depend on its size."""
    path = Path(path)
    if not path.is_dir():
        # The lock is looked at on both sides, as a test may start or end in between.
        purpose = lock_purpose(path)
        try:
            with open_shared(beside(path, "journal")) as journal:
                header, summary = read_header(journal, path), read_summary(journal)
        except (FileNotFoundError, NotADirectoryError):
            if purpose == "recorded":
                with suppress(RecordingError):
                    if not (info := describe_file(path)).needs_recovery:
                        return info
                return _info("running", "The test is starting.", StoredTally(), None)
        else:
            purpose = purpose or lock_purpose(path)
            if not purpose and (other := foreign_journal(path)):
                warning = (
                    f"The journal beside it is that of another test, {other.name!r}, started "
                    f"{other.started}. `fatigue-rig recover` gives it a name of its own."
                )
                return replace(describe_file(path), warnings=(warning,))
            return _from_journal(path, purpose, summary, header)
        if beside(path, "patch").exists() and purpose is None:
            reason = f"A revision was not stored to its end. {recovery_advice(path)}"
            try:
                with Recording(path) as recording:
                    summary, header = summarize(recording), recording.header
            except RecordingError:
                summary, header = StoredTally(), None
            return _info("interrupted", reason, summary, header, needs_recovery=True)
    try:
        info = describe_file(path)
    except RecordingError:
        if path.is_dir() or not beside(path, "journal").exists():
            raise
    else:
        if not (info.needs_recovery and beside(path, "journal").exists()):
            return info
    return read_info(path)  # a test began while we looked


def _from_journal(
    path: Path, purpose: str | None, summary: StoredTally, header: Header | None
) -> Info:
    if purpose == "recorded":
        return _info("running", "The test is running.", summary, header)
    reason = f"The program stopped without closing the file. {recovery_advice(path)}"
    if purpose:
        reason = f"The file is being {purpose}."
    elif ending := next((r for r in final_records(path, header) if isinstance(r, Ending)), None):
        reason = f"{ending.reason} {recovery_advice(path)}"
    return _info("interrupted", reason, summary, header, needs_recovery=True)


def describe_file(path: Path) -> Info:
    with Recording(path) as recording:
        summary, ending, header = summarize(recording), recording.ending, recording.header
        if recording.complete:
            return _info(ending.status, ending.reason, summary, header, broke=ending.broke)
    reason = f"The file was never closed, and has no journal beside it. {recovery_advice(path)}"
    return _info("interrupted", reason, summary, header, needs_recovery=True)


def summarize(recording: Recording) -> StoredTally:
    last = recording.cycles.read(-1, None, ["cycle", "time"])
    return StoredTally(
        cycles=len(recording.cycles),
        last_cycle=int(last["cycle"].sum()),
        passes=_passes(recording),
        samples=len(recording.samples),
        gaps=sum(event.kind == "gap" for event in recording.events),
        time=recording.ending.time if recording.complete else float(last["time"].sum()),
    )


def _passes(recording: Recording) -> int:
    starts = list({start.number: start for start in recording.steps}.values())
    ends = [start.first_cycle for start in starts[1:]]
    ends.append(int(recording.cycles.read(-1, None, ["cycle"])["cycle"].sum()) + 1)
    spans = zip(starts, ends, strict=False)
    return sum(max(end - start.first_cycle, 0) for start, end in spans if start.kind == "history")


def _info(
    status: str,
    reason: str,
    summary: StoredTally,
    header: Header | None,
    *,
    broke: bool = False,
    needs_recovery: bool = False,
) -> Info:
    counts = summary.cycles, summary.gaps, summary.last_cycle, summary.samples
    state = summary.time, broke, needs_recovery, header
    return Info(status, reason, *counts, *state, latest=summary.latest, passes=summary.passes)
