"""The options of `rainflow`, for the command and the window. They load for --help."""

from rig.options import Option

RAINFLOW_SUMMARY = "Count the cycles of a load history by ASTM E1049."
COLUMN = Option("column", "The history's column of levels, by name or number.", metavar="COLUMN")
RAINFLOW_OPTIONS = (
    COLUMN,
    Option("repeating", "It repeats: join its half cycles.", kind="flag"),
)
