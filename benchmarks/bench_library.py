"""Listing a lab's recordings: the first time, from the index, and in the window."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import median
from unittest import mock

from benchmarks import Figure
from rig.library import Entry, Library
from rig.live.launch import module_command
from rig.recording import Recorder
from tests.rig.library.made import dumbbell_header, write_dumbbell

REPEATS = 5


def run(quick: bool) -> list[Figure]:
    count = 200 if quick else 5000
    with (
        tempfile.TemporaryDirectory() as scratch,
        mock.patch.dict(os.environ, FATIGUE_RIG_HOME=str(Path(scratch, "home"))),
    ):
        lab = make_lab(Path(scratch), count)
        return [*listing(lab, count), *window(lab, count)]


def make_lab(scratch: Path, count: int) -> Path:
    """Hard links to 50 recordings spare the disk. Each has its own row in the index."""
    originals = [
        write_dumbbell(
            scratch / f"{n}.h5",
            60 + 10 * (n % 9),
            300 + 97 * n,
            material=f"Compound {n % 7}",
            label=f"A{n}",
            started=f"2026-{1 + n % 12:02}-{1 + n % 28:02}T12:00:00Z",
        )
        for n in range(50)
    ]
    for n in range(count):
        (folder := scratch / "lab" / f"project-{n // 50}").mkdir(parents=True, exist_ok=True)
        os.link(originals[n % 50], folder / f"test-{n}.h5")
    return scratch / "lab"


def seconds(work: Callable[[], object], times: int = REPEATS) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return median(once() for _ in range(times))


def fill_index(lab: Path) -> float:
    """Read one folder, and return the seconds for each file. The others are its twins."""
    with closing(Library()) as library:
        library.search([], [lab.parent / "0.h5"])  # starts the reader
        start = time.perf_counter()
        entries = library.search([lab / "project-0"]).entries
        each = (time.perf_counter() - start) / len(entries)
        twins = {Path(path).stat().st_ino: entry for path, entry in entries.items()}

        def twin(_: object, path: str) -> tuple[Entry, bool]:
            return replace(twins[Path(path).stat().st_ino], path=path), True

        with mock.patch("rig.library.worker.ReadingProcess.describe", twin):
            library.search([lab])
    return each


def listing(lab: Path, count: int) -> list[Figure]:
    def search() -> None:
        with closing(Library()) as library:
            assert sum(e.broke for e in library.search([lab]).entries.values()) == count

    def command(work: str, *arguments: object) -> Figure:
        def timed(*words: object) -> tuple[float, float]:
            line, before = module_command("rig", words), sum(os.times()[2:4])
            wall = seconds(lambda: subprocess.run(line, check=True, capture_output=True))
            return wall, (sum(os.times()[2:4]) - before) / REPEATS  # Windows gives no CPU time

        (idle, _), (wall, cpu) = timed("--help"), timed("list", lab, *arguments)
        against = f"{wall / idle:.1f} times `--help`, {idle:.2f} s"
        return Figure(work, f"{wall:.2f} s, with {cpu:.2f} s of CPU", against, "1 s", wall < 1)

    each, indexed = fill_index(lab), seconds(search)
    bare = seconds(lambda: [file.stat() for file in lab.rglob("*.h5")])
    against = (
        f"{indexed / bare:.1f} times pathlib's rglob and stat, {bare:.3f} s; "
        f"1/{each * count / indexed:.0f} of reading each, at {1000 * each:.0f} ms a file"
    )
    work = f"{count:,} recordings, from the index"
    figures = [Figure(work, f"{indexed:.2f} s", against, "1 s", indexed < 1)]
    figures.append(command("The whole command `list`, imports included"))
    figures.append(command("The same with `--json`", "--json"))
    with Recorder.create(lab / "running.h5", dumbbell_header()):
        figures.append(command("The same with a running test", "--json"))
    (lab / "running.h5").unlink()
    return figures


def window(lab: Path, count: int) -> list[Figure]:
    from PySide6.QtCore import QEventLoop, QTimer
    from PySide6.QtWidgets import QApplication

    from gui.app import draw_without_a_display
    from gui.shell import MainWindow

    draw_without_a_display()
    app = QApplication.instance() or QApplication([])
    (shown := MainWindow()).show()
    page, table, loop, timer = shown.start, shown.start.table, QEventLoop(), QTimer(interval=5)
    app.processEvents()
    ticks = [time.perf_counter()]
    timer.timeout.connect(lambda: ticks.append(time.perf_counter()))
    timer.timeout.connect(lambda: len(table.rows) == count and loop.quit())
    timer.start()
    page.add_folder(lab)
    loop.exec()
    timer.stop()

    def drawn(work: Callable[[], object]) -> float:
        return seconds(lambda: (work(), shown.repaint()), 1)

    redraw = seconds(shown.repaint)
    sort = table.horizontalHeader().sectionClicked.emit
    pauses = {
        "while it fills": max(later - earlier for earlier, later in pairwise(ticks)),
        "to sort": max(drawn(lambda n=n: sort(n)) for n in range(len(table.titles))),
        "to search": max(drawn(lambda t=t: page.filters.search.setText(t)) for t in ("a1", "")),
        "to select all": drawn(table.selectAll),
    }
    shown.close()
    filled, against = ticks[-1] - ticks[0], f"a redraw, {1000 * redraw:.0f} ms"
    return [
        Figure(
            f"The window's table fills with {count:,}", f"{filled:.2f} s", "-", "1 s", filled < 1
        ),
        *(
            Figure(f"Its longest pause {work}", f"{1000 * pause:.0f} ms", against, "-", None)
            for work, pause in pauses.items()
        ),
    ]
