"""Collect the commands, and turn their errors into messages and exit codes."""

import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from typing import NoReturn

import typer

from rig.cli import commands
from rig.cli.output import BAD_INPUT, print_json, say

_PACKAGES = {"analysis", "calibration", "drivers", "hardware_sim", "rig", "vision"}
# As --help lists them: in the order of a test's life. Any other module follows.
_FIRST = ("run", "new", "check", "attach", "control", "info", "recover", "replay", "analyze")


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Run, record and analyse rubber fatigue tests. With no command, open the window.",
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    found = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in dict.fromkeys([*_FIRST, *found]):
        importlib.import_module(f"{commands.__name__}.{name}").register(app)
    return app


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run one command and exit with its code."""
    for stream in (sys.stdout, sys.stderr):
        # A redirected stream on Windows has a legacy code page, without "²" or "µ".
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    code, message = _run(arguments)
    try:
        if message and "--json" in (sys.argv if arguments is None else arguments):
            print_json({"error": message})
        print(end="", flush=True)
    except OSError as error:
        # Python flushes once more as it exits, and would print that failure too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not (code or isinstance(error, BrokenPipeError)):
            say(f"Error: the result could not be written: {error.strerror}.")
            code = BAD_INPUT
    sys.exit(code)


def _run(arguments: Sequence[str] | None) -> tuple[int | str | None, str | None]:
    """Return the exit code, and the error that was shown if the input was refused."""
    try:
        # Given no arguments, Typer takes the process's own, and expands "*.h5" on Windows.
        build_app()(arguments, prog_name="fatigue-rig")
    except SystemExit as end:
        # Typer exits while it handles a wrong option, whose class it does not export.
        describe = getattr(end.__context__, "format_message", None)
        return end.code, describe() if describe else None
    except (ValueError, OSError) as error:
        message = _message_for(error)
        if message is None:
            raise
        say(f"Error: {message}")
        return BAD_INPUT, message
    return 0, None


def _message_for(error: ValueError | OSError) -> str | None:
    """Return what to tell the user, or None for a bug, which keeps its traceback."""
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    return str(error) if type(error).__module__.partition(".")[0] in _PACKAGES else None
