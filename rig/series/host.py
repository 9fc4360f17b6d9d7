"""The process that holds the rig for a window's series: `python -m rig.series.host`.

Each line of its input names a specimen, for which an engine stands by until it is armed and
started. Once the input ends, as it does with the window, it finishes that test and frees the rig.
"""

import json
import logging
import os
import sys
import threading
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from rig.engine import Engine, Job, new_job
from rig.engine.bench import KeptRig
from rig.live.launch import DetachedProcess, dismiss_engine, start_detached
from rig.logs import logging_to_file, unblocked_output
from rig.records import Event

_DONE = b"fatigue-rig: this specimen is done"


@dataclass(frozen=True)
class Order:
    plan_path: str
    plan_text: str
    rig_path: str
    rig_text: str
    out: str
    speed: float
    seed: int

    def job(self) -> Job:
        return new_job(
            Path(self.plan_path),
            Path(self.rig_path) if self.rig_path else None,
            Path(self.out),
            speed=self.speed,
            seed=self.seed,
            plan_text=self.plan_text,
            rig_text=self.rig_text,
        )


@dataclass(frozen=True)
class HostedEngine(DetachedProcess):
    """One specimen's engine. It ends, though its process goes on."""

    done: threading.Event = field(default_factory=threading.Event)

    def poll(self) -> int | None:
        return 0 if self.done.is_set() else super().poll()


class SeriesHost:
    """The window's end."""

    def __init__(self) -> None:
        self._host = start_detached(__name__, [], piped=True)
        self._released = False
        self._engine: HostedEngine | None = None
        threading.Thread(target=self._listen, name="series host", daemon=True).start()

    @property
    def alive(self) -> bool:
        return not self._released and self._host.poll() is None

    @property
    def busy(self) -> bool:
        return self._engine is not None and self._engine.poll() is None

    def stand_by(self, job: Job, plan_path: Path, rig_path: Path | None) -> HostedEngine:
        """The texts are sent along, so it runs what was checked."""
        files = str(plan_path), job.plan_text, str(rig_path or ""), job.rig_text
        order = Order(*files, str(job.out), job.speed, job.seed)
        self._engine = HostedEngine(self._host.process, self._host.log)
        line = json.dumps(asdict(order)).encode() + b"\n"
        # A pipe holds only a few kilobytes, and a process that is starting reads none.
        threading.Thread(target=self._send, args=[line], name="series order", daemon=True).start()
        return self._engine

    def dismiss(self, out: Path) -> None:
        """End the engine that stands by, and keep the rig."""
        if self._engine:
            dismiss_engine(self._engine, out, "The specimen was put back.")

    def release(self) -> None:
        """A test that is running goes on to its end."""
        self._released = True
        threading.Thread(target=self._send, args=[b""], name="series order", daemon=True).start()

    def _send(self, line: bytes) -> None:
        pipe = self._host.process.stdin
        assert pipe
        with suppress(OSError, ValueError):  # it has ended, which `poll` tells
            if line:
                pipe.write(line)
                pipe.flush()
            else:
                pipe.close()

    def _listen(self) -> None:
        assert self._host.process.stdout
        with self._host.process.stdout as lines:
            for line in lines:
                if _DONE in line and self._engine:
                    self._engine.done.set()
        self._send(b"")


def main() -> None:
    with logging_to_file("engine"), KeptRig() as rig:
        for line in sys.stdin.buffer:
            job = Order(**json.loads(line)).job()
            engine = Engine(job, wait=True, bench=rig.bench_for(job), on_event=_log)
            with unblocked_output():
                engine.run()
            with suppress(OSError):  # the window has gone
                os.write(sys.stdout.fileno(), _DONE + b"\n")


def _log(event: Event) -> None:
    logging.getLogger("rig.series").info("%s: %s", event.kind, event.message)


if __name__ == "__main__":
    try:
        main()
    except (ValueError, OSError) as error:
        sys.exit(f"Error: {error}")
