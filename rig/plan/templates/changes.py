"""Change keys of a template, and keep its comments."""

import tomllib
from collections.abc import Iterator, Sequence
from typing import Any

import tomlkit

from rig.errors import InputError
from rig.plan.specimens import written_key


def with_changes(text: str, changes: Sequence[str]) -> str:
    """Apply each TABLE.KEY=VALUE. A step is named by its number, or else by having the key."""
    document = tomlkit.parse(text)
    for change in changes:
        path, _, typed = (part.strip() for part in change.partition("="))
        *tables, key = path.split(".")
        if not (typed and key and all(tables)):
            raise InputError(f"--set takes KEY=VALUE, as in step.peak=50%, not '{change}'.")
        if len(tables) == 1 and tables[0] not in document:
            document[tables[0]] = tomlkit.table()
        found = list(_tables(document, tables, key))
        if not found:
            raise InputError(
                f"--set: the template has no '{path}'. Name a step by its number, as in "
                "step.1.peak, to give it a key that it lacks."
            )
        for table in found:
            table[written_key(table, key)] = _value(typed)
    return tomlkit.dumps(document)


def _tables(node: Any, path: Sequence[str], key: str) -> Iterator[Any]:
    if isinstance(node, list):
        if path and path[0].isdecimal():
            if 1 <= int(path[0]) <= len(node):
                yield from _tables(node[int(path[0]) - 1], path[1:], key)
            return
        for step in node:
            yield from (table for table in _tables(step, path, key) if key in table)
            if not path and isinstance(step, dict):  # the steps that a repeat holds
                yield from _tables(step.get("step", []), path, key)
    elif isinstance(node, dict):
        yield from _tables(node.get(path[0]), path[1:], key) if path else [node]


def _value(typed: str) -> Any:
    """What is no number, list or the like is text, so a quantity needs no quotes."""
    try:
        return tomllib.loads(f"value = {typed}")["value"]
    except (ValueError, RecursionError):
        return typed
