"""Finding recordings, and analysing them side by side."""

import logging
import multiprocessing
import os
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from rig.errors import InputError
from rig.recording.running import is_running
from rig.results.summary import Choices, RecordingResults, summarize

Progress = Callable[[float, float], None]
_SUFFIXES = (".h5", ".hdf5")
_FILES_PER_WORKER = 4  # starting a process costs as much as a few recordings
_MAX_WORKERS = 8


@dataclass(frozen=True)
class Failure:
    path: Path
    error: str


def find_recordings(paths: Iterable[Path]) -> list[Path]:
    """Open up folders, subfolders included. A file that is named twice counts once."""
    found: dict[Path, Path] = {}
    for path in paths:
        inside = [path]
        if path.is_dir():
            inside = sorted(
                file
                for file in path.rglob("*")
                if file.suffix.lower() in _SUFFIXES and not file.name.startswith(".")
            )
            if not inside:
                raise InputError(f"{path}: the folder holds no recording (*.h5).")
        for file in inside:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def summarize_all(
    paths: Sequence[Path],
    choices: Choices | None = None,
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> tuple[list[RecordingResults], list[Failure]]:
    """Analyse each file. One that fails is reported, and stops no other."""
    if jobs is None:
        jobs = min(os.cpu_count() or 1, len(paths) // _FILES_PER_WORKER, _MAX_WORKERS)
    jobs = min(jobs, len(paths))
    done: dict[Path, RecordingResults | Failure] = {}
    with closing(_each_result(paths, choices, jobs)) as pending:
        for path, result in pending:
            done[path] = result
            if progress:
                progress(len(done), len(paths))
    results = [done[path] for path in paths]
    summaries = [result for result in results if isinstance(result, RecordingResults)]
    return summaries, [result for result in results if isinstance(result, Failure)]


def _each_result(
    paths: Sequence[Path], choices: Choices | None, jobs: int
) -> Generator[tuple[Path, RecordingResults | Failure], None, None]:
    # A running test is read in this process, where a report finds the same moment of it.
    here = [path for path in paths if jobs <= 1 or _runs(path)]
    yield from ((path, _summary_or_failure(path, choices)) for path in here)
    if jobs > 1:
        yield from _in_parallel([path for path in paths if path not in here], choices, jobs)


def _runs(path: Path) -> bool:
    with suppress(OSError):  # which its analysis will report
        return is_running(path)
    return False


def _in_parallel(
    paths: Sequence[Path], choices: Choices | None, jobs: int
) -> Generator[tuple[Path, RecordingResults | Failure], None, None]:
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    lost = []
    try:
        futures = {pool.submit(_summary_or_failure, path, choices): path for path in paths}
        for future in as_completed(futures):
            if isinstance(future.exception(), BrokenProcessPool):
                lost.append(futures[future])
            else:
                yield futures[future], future.result()
    finally:
        pool.shutdown(cancel_futures=True)
    # A damaged file can crash HDF5 and the whole pool with it. Alone, it shows which it was.
    for path in lost:
        if len(paths) == 1:
            yield path, Failure(path, f"{path}: reading it crashed the program; it may be damaged.")
        else:
            yield from _in_parallel([path], choices, 1)


def _summary_or_failure(path: Path, choices: Choices | None) -> RecordingResults | Failure:
    try:
        return summarize(path, choices)
    except (InputError, OSError) as error:
        return Failure(path, str(error))
    except Exception as error:
        logging.getLogger(__name__).debug("Analysing %s failed", path, exc_info=True)
        return Failure(path, f"{path}: could not be analysed: {error!r}")
