"""`fatigue-rig` with no command."""

from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.callback(invoke_without_command=True)(open_window)


def open_window(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        from importlib.metadata import version as installed_version

        print(f"fatigue-rig {installed_version('fatigue-rig')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        from rig.cli.desktop import run_window

        raise typer.Exit(run_window([]))
