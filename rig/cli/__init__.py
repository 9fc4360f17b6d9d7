"""The `fatigue-rig` command line."""

from rig.cli.app import main

__all__ = ["main"]
