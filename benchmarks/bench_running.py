"""Opening a running test: its time beside decoding each entry by itself, and its memory."""

import json
import multiprocessing
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import psutil

from benchmarks import Figure
from rig.recording import open_recording
from rig.recording.disk.lock import WriterLock
from rig.recording.disk.sidecars import beside
from rig.recording.journal.routine import RoutineEntries
from rig.recording.journal.writer import JournalWriter
from rig.records import Checkpoint, Header, Loop, Record, Rows

SYNCS_AN_HOUR, HERTZ = 4 * 3600, 5


def run(quick: bool) -> list[Figure]:
    hours = 1 if quick else 24
    with tempfile.TemporaryDirectory() as scratch:
        short, long = (write_journal(Path(scratch, f"{h}.h5"), h) for h in (hours / 8, hours))
        size = beside(long, "journal").stat().st_size / 1e6
        # A process for each, so that one's memory says nothing about the next.
        with ProcessPoolExecutor(
            1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
        ) as pool:
            results = pool.map(measure, (short, long, long), (True, True, False))
            (_, least), (seconds, memory), (one_by_one, _) = results
    work = f"Opening a running test of {hours} h, a journal of {size:,.0f} MB"
    return [
        Figure(f"{work}: CPU time", f"{seconds:.1f} s", f"{one_by_one:.1f} s", "", None),
        Figure(
            f"{work}: peak memory",
            f"{memory:.0f} MB",
            f"{least:.0f} MB for an eighth",
            "within 1.5 times",
            memory <= 1.5 * least,
        ),
    ]


def write_journal(path: Path, hours: float) -> Path:
    """As the engine fills it at 5 Hz, but for the pictures."""
    state, angle = np.random.default_rng(0).random(40), np.linspace(0, 6.28, 200)
    with mock.patch("os.fsync"):
        journal = JournalWriter(path, Header("Long", "2026-01-01T00:00:00Z", "0", ""))
        for sync in range(int(hours * SYNCS_AN_HOUR)):
            now = sync / 4
            cycle = np.arange(int(now * HERTZ), int((now + 0.25) * HERTZ)) + 1
            records: list[Record] = [Rows.of("cycles", cycle=cycle, time=now, force_max=now)]
            if sync % 4 == 0:
                records.append(Rows.of("temperature", cycle=cycle[0], time=now, surface=30))
            if sync % 80 == 0:
                records.append(Rows.of("crack", cycle=cycle[0], time=now, length_left=25))
            if sync % 800 == 0:
                records.append(Loop(int(cycle[0]), 1, angle, angle, angle))
            journal.append([*records, Checkpoint(json.dumps([now, *state]))])
            journal.sync()
        journal.close()
    return path


def measure(path: Path, in_bulk: bool) -> tuple[float, float]:
    """Return the CPU seconds and the peak memory in MB."""
    process, done, memory = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not done.wait(0.05):
            memory[0] = max(memory[0], process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    take = RoutineEntries.take if in_bulk else lambda *_: False
    with WriterLock(path, "recorded"), mock.patch.object(RoutineEntries, "take", take):
        began = time.process_time()
        open_recording(path).close()
    done.set()
    return time.process_time() - began, memory[0] / 1e6
