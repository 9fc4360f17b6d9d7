"""The options with which `control set` and `resume` change a test, and their confirmation."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.output import say
from rig.errors import InputError

if TYPE_CHECKING:
    from rig.records import Change, ChangeReview


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


Text = str | None
NewCycles = Annotated[Text, _option("N", "The count at which the present step ends.")]
NewPeak = Annotated[
    Text, _option("LEVEL", 'The present step\'s level, such as "14 %".', "--peak", "--level")
]
NewFrequency = Annotated[Text, _option("F", 'The present step\'s frequency, such as "5 Hz".')]
NewRunOut = Annotated[Text, _option("N", "The count at which the whole test ends.")]
NewForceMax = Annotated[Text, _option("FORCE", 'The upper limit of the force, such as "2 kN".')]
NewForceMin = Annotated[Text, _option("FORCE", "The lower limit of the force.")]
NewDisplacementMax = Annotated[Text, _option("LENGTH", "The upper limit of the displacement.")]
NewDisplacementMin = Annotated[Text, _option("LENGTH", "The lower limit of the displacement.")]
NewTemperatureMax = Annotated[Text, _option("T", 'The limit of the temperature: "80 degC".')]
By = Annotated[str, _option("NAME", "Who makes the change. By default this account.")]


def change_of(options: dict[str, Any], *, next_step: bool) -> "Change":
    """Return the change that a command's `options`, by their names, ask for."""
    from rig.records import CHANGEABLE, Change

    values = {key: options[key] for key in CHANGEABLE if options[key] is not None}
    return Change(values, next_step, options["by"])


def confirm_change(review: "ChangeReview", *, yes: bool) -> None:
    """Show the change, and raise InputError unless it is agreed to."""
    for line in review.lines:
        say(line)
    for warning in review.warnings:
        say(f"Warning: {warning}")
    if yes:
        return
    if sys.stdin is not None and sys.stdin.isatty():
        say("Type 'yes' to make this change:")
        if sys.stdin.readline().strip().casefold() not in ("yes", "y"):
            raise InputError("Not confirmed, so nothing was changed.")
    elif review.real_hardware:
        raise InputError("This rig is real, so nothing was changed. A script confirms with --yes.")
