"""A plan or rig file while it is edited. Its comments and its order survive."""

import copy
import os
import re
import tempfile
import tomllib
from collections import deque
from collections.abc import Callable, Mapping, MutableMapping
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import tomlkit
from tomlkit.exceptions import TOMLKitError

from rig.outputs import replace_file
from rig.plan import read_text
from rig.plan.loading import parse_toml
from rig.plan.specimens import written_key

Place = tuple[str | int, ...]  # keys, and indexes from 0
MAX_UNDOS = 200


class Draft:
    """`table` is what `text` says, valid or not. Keys match in any letter case, as in a file."""

    def __init__(self, text: str, source: str, path: Path | None = None) -> None:
        self.table: dict[str, Any] = parse_toml(text, source)
        self.text = text
        self.source = source
        self.path = path
        self.on_change: Callable[[], object] = lambda: None
        self._saved_text = text
        self._earlier: deque[str] = deque(maxlen=MAX_UNDOS)
        self._typing_at: Place | None = None
        self._parsed: tomlkit.TOMLDocument | None = None  # parsing at each key would be slow

    @classmethod
    def open(cls, path: Path) -> Self:
        return cls(read_text(path), str(path), path.resolve())

    @property
    def modified(self) -> bool:
        return self.text != self._saved_text

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    def get(self, place: Place) -> Any:
        """Return None where there is nothing. A lone value is also its own list's first."""
        node: Any = self.table
        for part in place:
            if isinstance(part, str):
                node = node.get(written_key(node, part)) if isinstance(node, Mapping) else None
            else:
                items = as_list(node)
                node = items[part] if part < len(items) else None
        return node

    def set(self, place: Place, value: object) -> None:
        """None takes the key away, so that its default holds."""
        *parents, last = place
        old = self.get(place)
        if value == old and type(value) is type(old):
            return

        def change(root: Any) -> None:
            parent = _reach(root, place)
            if isinstance(last, int):
                parent[last] = "" if value is None else copy.deepcopy(value)
            elif value is None:
                del parent[written_key(parent, last)]
            else:
                parent[written_key(parent, last)] = copy.deepcopy(value)

        if isinstance(last, int) and not isinstance(self.get(tuple(parents)), list):
            self.set(tuple(parents), "" if value is None else value)
        else:
            typed = not any(isinstance(v, dict | list) for v in (old, value))
            self._edit(change, place if typed else None)

    def update(self, place: Place, table: Mapping[str, object]) -> None:
        """Make a table equal to `table`, in one step. Keys that stay keep their comments."""

        def change(root: Any) -> None:
            target = _reach(root, (*place, ""))
            for key in [key for key in target if key not in table]:
                del target[key]
            for key, value in table.items():
                if key not in target or target[key] != value:
                    target[key] = copy.deepcopy(value)

        self._edit(change)

    def insert(self, place: Place, index: int, value: object) -> None:
        items = self.get(place)
        if isinstance(items, list) and items:
            self._edit(lambda root: _reach(root, (*place, 0)).insert(index, copy.deepcopy(value)))
        else:
            items = as_list(items)
            self.set(place, [*items[:index], value, *items[index:]])

    def remove(self, place: Place, index: int) -> None:
        if len(as_list(self.get(place))) == 1:
            self.set(place, None)
        else:
            self._edit(lambda root: _reach(root, (*place, 0)).__delitem__(index))

    def move(self, place: Place, index: int, to: int) -> None:
        def change(root: Any) -> None:
            items = _reach(root, (*place, 0))
            item = items[index]
            del items[index]
            items.insert(to, item)

        self._edit(change)

    def undo(self) -> None:
        if self._earlier:
            self.text, self._typing_at = self._earlier.pop(), None
            self.table = tomllib.loads(self.text)
            self.on_change()

    def save(self, path: Path, *, overwrite: bool = False) -> None:
        """A file that is replaced is never left half written."""
        path = path.resolve()
        if overwrite and path.exists():
            with tempfile.TemporaryDirectory(dir=path.parent) as folder:
                _write_new(new := Path(folder, path.name), self.text)
                new.chmod(path.stat().st_mode)
                replace_file(new, path)
        else:
            _write_new(path, self.text)
        self.path, self.source, self._saved_text = path, str(path), self.text
        self.on_change()

    def _edit(self, change: Callable[[Any], object], typing_at: Place | None = None) -> None:
        table = copy.deepcopy(self.table)
        change(table)
        text = self._rewritten(change, table)
        if typing_at is None or typing_at != self._typing_at:
            self._earlier.append(self.text)
        self.text, self.table, self._typing_at = text, table, typing_at
        self.on_change()

    def _rewritten(self, change: Callable[[Any], object], table: dict[str, Any]) -> str:
        kept, self._parsed = self._parsed, None
        for document in [kept, None] if kept and kept.as_string() == self.text else [None]:
            # tomlkit cannot edit every layout in place, so what it wrote is read back.
            with suppress(TOMLKitError, ValueError, LookupError, TypeError, AttributeError):
                document = document or tomlkit.parse(self.text)
                change(document)
                text = document.as_string()
                if _same(tomllib.loads(text), table):
                    self._parsed = document
                    return text
        remarks = re.findall(r"""^(?:[^#"'\n]|"[^"\n]*"|'[^'\n]*')*(#.*)$""", self.text, re.M)
        return "\n".join([*remarks, "", tomlkit.dumps(table)]).lstrip()


def as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _same(a: object, b: object) -> bool:
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(_same(a[key], b[key]) for key in a)
    if isinstance(a, list) and isinstance(b, list):
        return len(a) == len(b) and all(map(_same, a, b))
    return repr(a) == repr(b)


def _reach(root: Any, place: Place) -> Any:
    """Return what holds the last part of `place`, and make the tables on the way."""
    node = root
    for part, following in pairwise(place):
        key = part if isinstance(part, int) else written_key(node, part)
        child = node[key] if isinstance(key, int) or key in node else None
        if isinstance(following, str) and not isinstance(child, MutableMapping):
            node[key] = {}
        elif isinstance(following, int) and not isinstance(child, list):
            node[key] = as_list(child)
        node = node[key]
    return node


def _write_new(path: Path, text: str) -> None:
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
