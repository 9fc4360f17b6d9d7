"""`fatigue-rig check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.output import BAD_INPUT, STOPPED_BY_LIMIT_OR_FAULT, JsonFlag, print_json, say

if TYPE_CHECKING:
    from rig.engine.checking import RigCheck

_FACTS = ("ok", "driver", "description", "reading", "unit", "problem", "notes")


def register(app: typer.Typer) -> None:
    app.command("check")(check)


def check(
    rig: Annotated[Path, typer.Argument(metavar="RIG", help="A rig file.")],
    test_alarm: Annotated[
        bool,
        typer.Option(
            "--test-alarm", help="Also send a test by each way that the notify table names."
        ),
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Connect to each device of a rig and read it. Nothing moves."""
    from rig.engine.alarms.channels import alarm_channels, send_test_alarm
    from rig.engine.checking import check_file
    from rig.plan import load_rig

    settings = load_rig(rig)
    if settings.notify:
        alarm_channels(settings.notify, str(rig))  # a missing secret would refuse a test
    found = check_file(rig)
    alarms = send_test_alarm(settings, str(rig)) if test_alarm else {}
    unsent = [f"notify.{name}" for name, problem in alarms.items() if problem]
    if as_json:
        devices = {
            role: {fact: getattr(device, fact) for fact in _FACTS}
            for role, device in found.devices.items()
        }
        sent = {name: {"ok": not problem, "problem": problem} for name, problem in alarms.items()}
        print_json(
            {"ok": found.ok and not unsent, "devices": devices, "warnings": found.warnings}
            | ({"notify": sent} if test_alarm else {})
            | ({"error": found.problem} if found.problem else {})
        )
    else:
        _print(found)
        for name, problem in alarms.items():
            print(f"Test alarm by {name}: {f'FAILED: {problem}' if problem else 'sent.'}")
    if found.problem:
        say(f"Error: {found.problem}")
    if failed := [role for role, device in found.devices.items() if not device.ok] + unsent:
        say(f"Not working: {', '.join(failed)}.")
        raise typer.Exit(STOPPED_BY_LIMIT_OR_FAULT)
    if found.problem:
        raise typer.Exit(BAD_INPUT)


def _print(found: "RigCheck") -> None:
    width = max(map(len, found.devices)) + 2
    for role, device in found.devices.items():
        print(f"{role:<{width}}{'ok' if device.ok else 'FAILED':<8}{device.description}")
        for line in (device.problem or device.text, *device.notes):
            print(" " * (width + 8) + line)
    print("\nReadings are uncalibrated, as 'fatigue-rig calibrate' asks for them.")
    for warning in found.warnings:
        print(f"Warning: {warning}")
