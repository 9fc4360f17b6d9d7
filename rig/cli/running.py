"""Run a job from the command line: confirm it, show it, and report how it ended."""

import logging
import math
import sys
from contextlib import suppress

import typer

from rig.cli.desktop import check_qt_libraries, has_display, start_window
from rig.cli.growth_table import print_growth
from rig.cli.output import STOPPED_BY_LIMIT_OR_FAULT, print_json, print_table, say
from rig.cli.terminal import Terminal
from rig.engine import Engine, Job
from rig.engine.bench import Bench
from rig.errors import InputError
from rig.logs import logging_to_file, unblocked_output
from rig.plan.histories import history_steps
from rig.plan.levels import duration_text
from rig.recording import open_recording, read_info
from rig.records import Ending, Event
from rig.records.counts import count_text
from rig.results.growth import analyze_growth, growth_json
from rig.units import parse_value

log = logging.getLogger(__name__)


def parse_tare(force: str, displacement: str) -> tuple[float, float]:
    try:
        return parse_value(force, "force"), parse_value(displacement, "length")
    except InputError as error:
        raise InputError(f"--tare: {error}") from None


def print_forecast(job: Job, as_json: bool) -> None:
    expected = job.forecast
    if as_json:
        totals = {
            "seconds": expected.seconds,
            "cycles": expected.cycles,
            "disk_bytes": expected.disk_bytes,
        }
        print_json(
            totals | {"steps": [vars(s) for s in expected.stages], "warnings": job.warnings()}
        )
        return
    rows = [
        (number, stage.label, _count(stage.cycles), _duration(stage.seconds))
        for number, stage in enumerate(expected.stages, start=1)
    ]
    print_table(job.plan.name, ["Step", "What", "Cycles", "Duration"], rows)
    print(f"Duration: {_duration(expected.seconds)} at most, without pauses and warming up")
    disk = expected.disk_bytes
    print(f"Disk: about {disk / 1e6:,.0f} MB" if math.isfinite(disk) else "Disk: open-ended")
    for warning in job.warnings():
        print(f"Warning: {warning}")
    print("The rig can run this plan. Nothing was moved.")


def _count(cycles: float) -> str:
    return f"{cycles:,.0f}" if math.isfinite(cycles) else "open-ended"


def _duration(seconds: float) -> str:
    return duration_text(seconds) if math.isfinite(seconds) else "open-ended"


def run_job(
    job: Job, *, headless: bool, as_json: bool, wait: bool = False, yes: bool = False
) -> None:
    window = not headless and _window_can_open()
    if job.moves_hardware and not (wait or yes):
        _confirm(job)
    engine, ending = run_in_terminal(job, window=window, wait=wait)
    _print_result(job, engine, ending, as_json)
    if ending.status in ("limit", "fault"):
        raise typer.Exit(STOPPED_BY_LIMIT_OR_FAULT)


def run_in_terminal(
    job: Job, *, window: bool = False, wait: bool = False, bench: Bench | None = None
) -> tuple[Engine, Ending]:
    """The caller has had the operator confirm it."""
    terminal = Terminal(job.plan.name, real_time=bool(job.real_roles) or job.speed == 1)

    def tell(event: Event) -> None:
        log.info("%s: %s", event.kind, event.message)
        terminal.tell(event)

    engine = Engine(job, wait=wait, attended=window or wait, bench=bench, on_event=tell)
    with logging_to_file("engine"), terminal.showing(engine), unblocked_output():
        if not job.resumed and len(job.real_roles) < len(job.rig.devices):
            say(f"The simulation's seed is {job.seed}.")
        ending = engine.run(lambda: start_window(["attach", job.out.resolve()]) if window else None)
    return engine, ending


def _window_can_open() -> bool:
    if not has_display():
        return False
    try:
        check_qt_libraries(on_screen=True)
    except InputError as error:
        say(f"{error}\nThe test runs in the terminal instead.")
        return False
    return True


def read_answer() -> str:
    """Return a line of the operator's, or nothing if there is no operator."""
    return sys.stdin.readline().strip() if sys.stdin else ""


def warn_of_real_hardware(job: Job) -> None:
    limits = job.plan.limits
    assert limits
    say(f"'{job.plan.name}' is about to run on REAL hardware ({', '.join(job.real_roles)}).")
    say(f"Limits: {limits.force_max:g} N, {limits.displacement_max:g} mm.")
    for warning in job.warnings():
        say(f"Warning: {warning}")
    say("Check that the guard is closed and that the controller's own limits are set.")


def _confirm(job: Job) -> None:
    warn_of_real_hardware(job)
    say("Type 'yes' to start:")
    if read_answer().casefold() != "yes":
        raise InputError("Not confirmed, so nothing was moved. A script confirms with --yes.")


def cycles_run(job: Job, engine: Engine) -> str:
    passes = 0
    if engine.recording_path and history_steps(job.plan):
        with suppress(InputError, OSError):
            passes = read_info(engine.recording_path).passes
    return count_text(job.progress.cycle, passes)


def _print_result(job: Job, engine: Engine, ending: Ending, as_json: bool) -> None:
    growth = engine.view.tally.result()
    recording = engine.recording_path
    if job.resumed and recording:
        # The engine has worked with the dimensions that the test began with.
        with suppress(InputError, OSError), open_recording(recording) as stored:
            if any(correction.kind == "specimen" for correction in stored.corrections):
                growth = analyze_growth(stored)
    if ending.status in ("limit", "fault"):
        say(f"Error: {ending.reason}")
    if as_json:
        outcome = {"status": ending.status, "reason": ending.reason, "cycles": job.progress.cycle}
        print_json(outcome | {"recording": recording, "seed": job.seed} | growth_json(growth))
        return
    verbs = {"limit": "Stopped by a limit", "fault": "Stopped by a fault"}
    how = verbs.get(ending.status, ending.status.capitalize())
    print(f"{how} after {cycles_run(job, engine)}. {ending.reason}")
    if growth.points:
        print_growth(growth)
    for point in (point for point in growth.passes if math.isfinite(point.rate)):
        print(f"In step {point.step}, the crack grew {point.rate:.2g} mm in each pass.")
    print(f"Recording: {recording}" if recording else "Nothing was recorded.")
