"""Start an engine or a window as a process of its own, which outlives its starter."""

import math
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rig.home import home_folder
from rig.live.link import LinkClient, LinkError
from rig.records import Command

PATIENCE = 45.0  # s; more than the longest ramp to the safe state


def module_command(module: str, arguments: Sequence[object]) -> list[str]:
    # -P: a folder named "rig" or "analysis" where the user works must not shadow ours.
    return [sys.executable, "-P", "-m", module, *map(str, arguments)]


def start_detached(
    module: str, arguments: Sequence[object], *, piped: bool = False
) -> "DetachedProcess":
    """Standard error goes to a file among the logs. If `piped`, the caller closes the pipes."""
    flags, stream = 0, subprocess.PIPE if piped else subprocess.DEVNULL
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    with tempfile.NamedTemporaryFile(
        prefix=f"{module}-", suffix=".txt", dir=home_folder("logs"), delete=False
    ) as log:
        process = subprocess.Popen(
            module_command(module, arguments),
            stdin=stream,
            stdout=stream,
            stderr=log.file,
            start_new_session=sys.platform != "win32",
            creationflags=flags,
        )
    # Python warns of a process that is dropped before anything has waited for it.
    threading.Thread(target=process.wait, name="reaper", daemon=True).start()
    return DetachedProcess(process, Path(log.name))


@dataclass(frozen=True)
class DetachedProcess:
    process: "subprocess.Popen[bytes]"
    log: Path

    def poll(self) -> int | None:
        """Return the exit code, or None while the process runs."""
        return self.process.returncode

    def error_text(self) -> str:
        """Return the last that the process said, which is why it ended."""
        said = self.log.read_text(encoding="utf-8", errors="replace")[-4000:].strip()
        return said.rpartition("Error: ")[2] if "Error: " in said else said.rpartition("\n")[2]


def start_engine(
    plan_path: Path,
    rig_path: Path | None,
    out: Path,
    speed: float = 1.0,
    seed: int | None = 0,
    tare: tuple[float, float] | None = None,
) -> DetachedProcess:
    """Start an engine that stays idle until a window arms and starts it. No `seed` draws one."""
    options: list[object] = ["--rig", rig_path.resolve()] if rig_path else []
    if tare:
        options += ["--tare", f"{tare[0]:.9f} N", f"{tare[1]:.9f} mm"]
    if seed is not None:
        options += ["--seed", seed]
    return _start(["run", plan_path.resolve(), *options, "--out", out.resolve()], speed)


def resume_engine(recording: Path, speed: float = 1.0) -> DetachedProcess:
    return _start(["resume", recording.resolve()], speed)


def dismiss_engine(
    engine: DetachedProcess, out: Path, reason: str, then: Callable[[], None] = lambda: None
) -> None:
    """End an engine that stands by. The thread is no daemon, so the program waits for that."""

    def end() -> None:
        deadline, told = time.monotonic() + PATIENCE, False
        while engine.poll() is None and time.monotonic() < deadline:
            with suppress(LinkError):  # it may not be listening yet
                if not told:
                    LinkClient(out).send(Command("stop", reason))
                    told = True
            time.sleep(0.05)
        if engine.poll() is None:
            engine.process.kill()
            engine.process.wait()
        then()

    threading.Thread(target=end, name="dismiss engine").start()


def _start(arguments: list[object], speed: float) -> DetachedProcess:
    arguments += ["--headless", "--wait", "--speed", "max" if math.isinf(speed) else speed]
    return start_detached("rig", arguments)
