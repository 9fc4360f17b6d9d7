"""Reads recordings in a process of its own.

A damaged file can crash HDF5 or hold it for ever, and while HDF5 waits for a slow drive no other
Python thread runs. In the window's process, that would take Stop with it.
"""

import multiprocessing
import signal
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from rig.library.entry import Entry

PATIENCE = 60.0  # s for one file
Description = tuple[Entry, bool]  # and whether it holds for as long as the files do not change


def _describe(path: str) -> Description:
    from rig.library.reading import describe  # only the worker loads HDF5

    return describe(path)


class ReadingProcess:
    """It starts when it is first needed, and again after a crash or after `close`."""

    def __init__(self, read: Callable[[str], Description] = _describe) -> None:
        self._read = read
        self._running: tuple[BaseProcess, Any] | None = None

    def describe(self, path: str) -> Description:
        # Only a second crash is the file's doing: the process may have been ended from outside.
        for _ in range(2):
            with suppress(EOFError, OSError):
                pipe = self._pipe()
                pipe.send(path)
                if not pipe.poll(PATIENCE):
                    self.close()
                    reason = f"{path}: was not read in {PATIENCE:g} s; it may be damaged."
                    return Entry(path, "unreadable", reason), False
                description: Description = pipe.recv()
                return description
            self.close()
        reason = f"{path}: reading it crashed the program; it may be damaged."
        return Entry(path, "unreadable", reason), False

    def _pipe(self) -> Any:
        if self._running is None:
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe()
            with theirs:
                process = context.Process(target=_serve, args=(theirs, self._read), daemon=True)
                process.start()
            self._running = process, ours
        return self._running[1]

    def close(self) -> None:
        if self._running is not None:
            (process, pipe), self._running = self._running, None
            pipe.close()
            process.kill()  # it only reads
            process.join(5)


def _serve(pipe: Connection, read: Callable[[str], Description]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    with suppress(EOFError, OSError):
        while True:
            pipe.send(read(pipe.recv()))
