"""What was read from each recording, kept in SQLite in the user's own folder.

It is only a cache. Whatever goes wrong with it costs time, and never an error or a wrong entry.
No connection stays open, so the file can be deleted at any moment, also on Windows.
"""

import json
import logging
import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import fields
from functools import cache
from importlib.metadata import version
from pathlib import Path

from rig.home import home_folder
from rig.library.entry import Entry

Known = tuple[str, Entry]  # a file's signature, and what it held when it had that
_PATIENCE = 2.0  # s, for another process's write
_TABLE = "CREATE TABLE IF NOT EXISTS tests (path BLOB PRIMARY KEY, facts BLOB, checksum INTEGER)"
# A damaged name gives the third, and a damaged length the fourth.
_DATABASE_ERRORS = sqlite3.Error, OSError, UnicodeDecodeError, MemoryError
log = logging.getLogger(__name__)


def index_path() -> Path:
    return home_folder("library") / "index.sqlite"


def load(prefixes: Iterable[str]) -> dict[str, Known]:
    """Return what is known of the files whose paths begin with one of these."""
    rows = []
    with _opened() as database:
        for prefix in map(os.fsencode, prefixes):
            query = "SELECT path, facts, checksum FROM tests WHERE path BETWEEN ? AND ?"
            rows += database.execute(query, (prefix, prefix + b"\xff" * 4)).fetchall()
    sound = [
        facts
        for path, facts, checksum in rows
        if type(path) is type(facts) is bytes and _checksum(path, facts) == checksum
    ]
    decoded = json.loads(b"[%s]" % b",".join(sound))
    return {values[0]: (signature, Entry(*values)) for signature, *values in decoded}


def store(learnt: Iterable[Known], gone: Iterable[str] = ()) -> None:
    rows = []
    for signature, entry in learnt:
        path = os.fsencode(entry.path)
        facts = json.dumps([signature, *vars(entry).values()]).encode()
        rows.append((path, facts, _checksum(path, facts)))
    removed = [(os.fsencode(path),) for path in gone]
    if rows or removed:
        with _opened() as database:
            database.executemany("INSERT OR REPLACE INTO tests VALUES (?, ?, ?)", rows)
            database.executemany("DELETE FROM tests WHERE path = ?", removed)


def _checksum(path: bytes, facts: bytes) -> int:
    """SQLite notices damage to its structure, but not to the values."""
    return zlib.crc32(path + facts, _edition())


@cache
def _edition() -> int:
    """Another version may read a file otherwise, so its rows fail the checksum."""
    return zlib.crc32(repr([version("fatigue-rig"), *(f.name for f in fields(Entry))]).encode())


@contextmanager
def _opened() -> Iterator[sqlite3.Connection]:
    """Yield a transaction. An error of the database ends the block quietly."""
    try:
        with closing(_connect()) as database, database:
            yield database
    except _DATABASE_ERRORS as error:
        _give_up(error)


def _connect() -> sqlite3.Connection:
    """Fall back on an empty database in memory."""
    database = None
    try:
        database = sqlite3.connect(index_path(), timeout=_PATIENCE)
        database.execute("PRAGMA synchronous = OFF")  # a test may be syncing to the same disk
        database.execute(_TABLE)
    except _DATABASE_ERRORS as error:
        if database is not None:
            database.close()
        _give_up(error)
        database = sqlite3.connect(":memory:")
        database.execute(_TABLE)
    return database


def _give_up(error: Exception) -> None:
    """Unless it is only busy, remove the index, so that the next use starts a sound one."""
    log.info("The library's index is not used: %s", error)
    if getattr(error, "sqlite_errorcode", None) != sqlite3.SQLITE_BUSY:
        with suppress(OSError):
            index_path().unlink()
