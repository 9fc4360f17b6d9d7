"""Show a running test in the terminal, from a thread: a blocked terminal cannot stall it."""

import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.text import Text

from rig.engine import Engine
from rig.plan.levels import duration_text
from rig.records import Event, Status

_STYLES = {"info": "", "warning": "yellow", "alarm": "bold red"}
PLAIN_BAR_WIDTH = 20


class Terminal:
    def __init__(self, name: str, *, real_time: bool = True) -> None:
        self._name = name
        self._real_time = real_time
        # The real stream: `sys.stderr` is a queue while the test runs.
        self._console = Console(file=sys.stderr, highlight=False, soft_wrap=True)
        self._events: deque[Event] = deque(maxlen=1000)
        self._done = threading.Event()

    def tell(self, event: Event) -> None:
        if event.kind not in ("limit", "fault", "break"):  # the result says these
            self._events.append(event)

    @contextmanager
    def showing(self, engine: Engine) -> Iterator[None]:
        thread = threading.Thread(target=self._show, args=[engine], name="terminal", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._done.set()
            thread.join(5)

    def _show(self, engine: Engine) -> None:
        live = self._console.is_terminal
        columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
        bar = Progress(
            *columns,
            console=self._console,
            auto_refresh=False,
            transient=True,
            disable=not live,
            # Otherwise any thread that prints would wait for this one, and for the terminal.
            redirect_stdout=False,
            redirect_stderr=False,
        )
        # The test goes on if the terminal has gone away.
        with suppress(OSError, SystemExit), bar:
            task, tenths = bar.add_task(self._name, total=1.0), 0
            while True:
                finished = self._done.wait(0.2)
                status = engine.status
                self._print_events(status)
                summary = _summary(status, self._real_time)
                bar.update(task, completed=status.progress, description=summary, refresh=True)
                if not live and int(10 * status.progress) > tenths:
                    tenths = int(10 * status.progress)
                    filled = "#" * round(PLAIN_BAR_WIDTH * status.progress)
                    line = f"[{filled:-<{PLAIN_BAR_WIDTH}}] {status.progress:4.0%} {summary}"
                    self._console.print(Text(line))
                if finished:
                    return

    def _print_events(self, status: Status) -> None:
        while self._events:
            event = self._events.popleft()
            self._console.print(
                Text(f"cycle {event.cycle:,}: {event.message}", _STYLES[event.severity])
            )
            if event.kind == "pause" and status.state == "paused":
                self._console.print("Go on from the window, or with: fatigue-rig control resume")


def _summary(status: Status, real_time: bool) -> str:
    if status.state != "running":
        return f"{status.state}, cycle {status.cycle:,}"
    parts = [f"step {status.step}/{status.step_count}", f"cycle {status.cycle:,}"]
    for name, form in (("crack", "crack {:.2f} mm"), ("surface", "{:.1f} °C")):
        if name in status.readings:
            parts.append(form.format(status.readings[name].value))
    if real_time and status.seconds_left > 0:  # a minute's demo would claim to have hours left
        parts.append(f"up to {duration_text(status.seconds_left)} left")
    return ", ".join(parts)
