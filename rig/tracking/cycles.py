"""The ways to give each picture its cycle number."""

import re
from collections.abc import Callable
from pathlib import Path

from rig.errors import InputError
from rig.tables import read_table

CycleOf = Callable[[int, Path], int]  # from a picture's place in the series, and its file


def evenly(first: int, every: int) -> CycleOf:
    return lambda index, file: first + index * every


def from_option(text: str, pictures: int) -> CycleOf:
    """Read `name`, a list such as `0,1000,2000`, or the path of a table."""
    if text.strip().casefold() == "name":
        return _from_name
    if re.fullmatch(r"\s*[0-9]{1,18}(\s*,\s*[0-9]{1,18})*\s*", text):
        cycles = [int(part) for part in text.split(",")]
    elif Path(text).is_file():
        cycles = _from_table(Path(text))
    else:
        raise InputError(
            f"--cycles: '{text}' is not 'name', a list such as 0,1000,2000, or an existing table."
        )

    def cycle_of(index: int, file: Path) -> int:
        if len(cycles) != pictures or index >= len(cycles):
            count = max(pictures, index + 1)
            raise InputError(f"--cycles: there are {len(cycles)} numbers for {count} pictures.")
        return cycles[index]

    return cycle_of


def _from_name(index: int, file: Path) -> int:
    if numbers := re.findall(r"[0-9]+", file.stem):
        return int(numbers[-1])
    raise InputError(f"{file}: its name has no number to take as the cycle.")


def _from_table(path: Path) -> list[int]:
    table = read_table(path)
    only = table.headings[0] if len(table.headings) == 1 else None
    column = only or table.column("cycle", "cycles", "N")
    numbers = table.numbers(column)
    for row, number in enumerate(numbers):
        if number < 0 or number % 1:
            raise table.error(row, column, f"{number:g} is no cycle number")
    return [int(number) for number in numbers]
