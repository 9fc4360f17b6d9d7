"""`control`: what the window's buttons do, from a terminal."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from rig.cli import changing
from rig.errors import InputError

if TYPE_CHECKING:
    from rig.records import Change


class Action(StrEnum):
    pause = "pause"
    resume = "resume"
    stop = "stop"
    next_step = "next-step"
    set = "set"
    note = "note"
    tare = "tare"
    arm = "arm"
    start = "start"
    tip = "tip"
    strike_out = "strike-out"


class Side(StrEnum):
    left = "left"
    right = "right"


def register(app: typer.Typer) -> None:
    app.command()(control)


def control(
    action: Annotated[Action, typer.Argument(help="What to ask of the test.")],
    recording: Annotated[
        Path | None, typer.Argument(metavar="[F.h5]", help="Needed if several tests run.")
    ] = None,
    text: Annotated[str, typer.Option(help="The note, or the reason for stopping.")] = "",
    side: Annotated[Side | None, typer.Option(help="For 'tip': the notch that it ends.")] = None,
    at: Annotated[
        str | None, typer.Option(metavar="X,Y", help="For 'tip': its pixel in the picture.")
    ] = None,
    cycle: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="For 'strike-out': the reading's cycle.")
    ] = None,
    time: Annotated[
        float | None,
        typer.Option(
            min=0,
            metavar="S",
            help="For 'strike-out' under a held load: the reading's test time, in seconds.",
        ),
    ] = None,
    cycles: changing.NewCycles = None,
    peak: changing.NewPeak = None,
    frequency: changing.NewFrequency = None,
    run_out: changing.NewRunOut = None,
    force_max: changing.NewForceMax = None,
    force_min: changing.NewForceMin = None,
    displacement_max: changing.NewDisplacementMax = None,
    displacement_min: changing.NewDisplacementMin = None,
    temperature_max: changing.NewTemperatureMax = None,
    by: changing.By = "",
    yes: Annotated[bool, typer.Option("--yes", help="Make a change without asking.")] = False,
) -> None:
    """Steer a running test: pause, stop or change it, go to its next step, or add a note."""
    change = changing.change_of(locals(), next_step=action is Action.next_step)
    from rig.io.tracking.options import parse_point
    from rig.live.link import LinkClient
    from rig.records import Command

    if action is Action.set and cycle is not None:
        raise InputError("--cycle names a reading to strike out. Did you mean --cycles?")
    if action is Action.set and not change.values:
        raise InputError('Say what to set, as in --peak "14 %". --help lists what can be changed.')
    if action is Action.set or action is Action.next_step:
        _make(change, recording or _only_running_test(), yes)
        return
    if change.values:
        raise InputError(f"'{action.value}' changes nothing in the plan. Use 'control set'.")
    if action is Action.note and not text:
        raise InputError("A note needs --text.")
    command = Command(cast(Any, action.value), text)
    if action is Action.tip:
        if side is None or at is None:
            raise InputError("A tip needs --side left or right, and --at X,Y.")
        x, y = parse_point(at, "--at")
        command = Command("tip", side.value, x=x, y=y)
    elif action is Action.strike_out:
        if (cycle is None) == (time is None):
            raise InputError(
                "To strike out a reading, give its --cycle, or under a held load its --time."
            )
        command = Command("strike-out", "" if time is None else "time", cycle or time or 0.0)
    recording = recording or _only_running_test()
    with LinkClient(recording) as client:
        client.send(command)
    print(f"Sent '{action.value}' to {recording}.")


def _only_running_test() -> Path:
    from rig.live.link import running_tests

    running = [test.path for test in running_tests()]
    if len(running) != 1:
        listed = "".join(f"\n  {path}" for path in running)
        raise InputError(
            f"Name one of the running tests:{listed}" if running else "No test is running."
        )
    return running[0]


def _make(change: "Change", recording: Path, yes: bool) -> None:
    from rig.live.link import LinkClient

    client = LinkClient(recording)
    review = client.ask(change)
    if not review.refusal:
        changing.confirm_change(review, yes=yes)
        review = client.ask(replace(change, confirmed=review.lines))
    if review.refusal:
        raise InputError(f"{recording}: {review.refusal}")
    print(f"Changed the test of {recording}.")
