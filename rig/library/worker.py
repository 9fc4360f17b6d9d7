"""Reads recordings in a process of its own. Each request and each answer is a line of JSON.

A damaged file can crash HDF5 or hold it for ever, and while HDF5 waits for a slow drive no other
Python thread runs. In the window's process, that would take Stop with it.
"""

import json
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from rig.library.entry import Entry

PATIENCE = 60.0  # s for one file
Description = tuple[Entry, bool]  # and whether it holds for as long as the files do not change
_COMMAND = sys.executable, "-P", "-m", "rig.library.reading"


class ReadingProcess:
    """It starts when it is first needed, and again after a crash or after `close`."""

    def __init__(self, command: Sequence[str] = _COMMAND) -> None:
        self._command = command
        self._process: subprocess.Popen[bytes] | None = None

    def describe(self, path: str) -> Description:
        cause = "reading it crashed the program"
        # Only a second crash is the file's doing: the process may have been ended from outside.
        for _ in range(2):
            began = time.monotonic()
            if description := self._ask(path):
                return description
            self.close()
            if time.monotonic() - began > PATIENCE / 2:
                cause = "reading it took too long"
                break
        return Entry(path, "unreadable", f"{path}: {cause}; it may be damaged."), False

    def _ask(self, path: str) -> Description | None:
        process = self._process = self._process or self._start()
        assert process.stdin and process.stdout
        watchdog = threading.Timer(PATIENCE, process.kill)
        watchdog.daemon = True
        watchdog.start()
        try:
            process.stdin.write(json.dumps(path).encode() + b"\n")
            process.stdin.flush()
            facts, lasting = json.loads(process.stdout.readline())
        except (OSError, ValueError):
            return None
        finally:
            watchdog.cancel()
        return Entry(**facts), lasting

    def _start(self) -> "subprocess.Popen[bytes]":
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NO_WINDOW
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        return subprocess.Popen(
            self._command, stdin=pipe, stdout=pipe, stderr=nowhere, creationflags=flags
        )

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            # Leaving the block closes the pipes, and waits.
            with suppress(OSError), process:
                process.kill()  # it only reads


def serve(describe: Callable[[str], Description]) -> None:
    """Be that process, until its starter ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the starter's to handle
    for line in sys.stdin:
        entry, lasting = describe(json.loads(line))
        print(json.dumps([vars(entry), lasting]), flush=True)
