"""Find the secrets that alarms need, and keep them out of recordings.

No message here quotes a value of the rig file: a secret may have been typed in its place.
"""

import os
import re
import secrets
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import tomlkit

from rig.errors import InputError
from rig.home import home_folder
from rig.outputs import write_private
from rig.plan import Problem, SettingsError, read_text
from rig.plan.loading import parse_toml
from rig.plan.notify import LOOKS_SECRET, Mail, Notify, Webhook

_KEPT = "# The notify table is not recorded. The account that ran the test keeps it as "
_KEPT_LINE = re.compile(rf"^{re.escape(_KEPT)}([0-9a-f]+)\.$", re.MULTILINE)
_TEXT_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\])*"|\'[^\']*\'|(#[^\n]*)', re.DOTALL
)


def secret_path(name: str) -> Path:
    """A bare name does not depend on the rig file's folder, which a resumed test does not know."""
    return home_folder("secrets") / Path(name).expanduser()


def store_secret(table: str, secret: str) -> str:
    """Return the name of its new file. An older one may still serve another rig or test."""
    name = f"{table}-{secrets.token_hex(4)}.txt"
    write_private(secret_path(name), secret.strip())
    return name


def secret_error(table: Mail | Webhook, cause: str) -> SettingsError:
    key = f"{table.secret}_{'env' if table.secret_variable else 'file'}"
    place = "notify", type(table).__name__.lower(), key
    return SettingsError("rig file", [Problem(place, cause)])


def read_secret(table: Mail | Webhook) -> str:
    if table.secret_variable:
        if secret := os.environ.get(table.secret_variable, "").strip():
            return secret
        raise secret_error(
            table,
            "no environment variable of that name is set. "
            "This takes a variable's name, not the secret itself.",
        )
    try:
        secret = read_text(secret_path(table.secret_file)).strip()
    except (OSError, ValueError, RuntimeError):
        raise secret_error(
            table,
            "no file of that name can be read. This takes a full path, or the name of a file in "
            f"{home_folder('secrets')}, not the secret itself.",
        ) from None
    if not secret or "\n" in secret:
        raise secret_error(table, "the file must hold the secret alone, on one line.")
    return secret


def recordable(rig_text: str, notify: Notify | None) -> str:
    """Return the rig file as a recording may hold it.

    Any argument of a command may be a secret, and so may any comment near one. So the whole
    notify table stays behind in the user's own folder, where `with_kept_notify` finds it.
    """
    tables = (notify.mail, notify.webhook) if notify else ()
    known = [read_secret(t) for t in tables if t and (t.secret_file or t.secret_variable)]

    def unless_secret(found: re.Match[str]) -> str:
        comment = found[1] or ""
        risky = LOOKS_SECRET.search(comment) or any(secret in comment for secret in known)
        return "# (not recorded)" if risky or comment.startswith(_KEPT) else found[0]

    if notify is None:
        return _TEXT_OR_COMMENT.sub(unless_secret, rig_text)
    text = _TEXT_OR_COMMENT.sub(unless_secret, "".join(_outside_notify(rig_text)))
    table = tomlkit.dumps({k: v for k, v in tomllib.loads(rig_text).items() if _is_notify(k)})
    return f"{text.rstrip()}\n\n{_KEPT}{_keep(table)}.\n"


def with_kept_notify(rig_text: str, source: str) -> str:
    """Give a recording's rig file the notify table back that `recordable` took from it."""
    found = _KEPT_LINE.search(rig_text)
    if not found or any(map(_is_notify, parse_toml(rig_text, source))):
        return rig_text
    try:
        table = (home_folder("notify") / f"{found[1]}.toml").read_text(encoding="utf-8")
    except OSError:
        raise InputError(
            f"{source}: the alarms were set up under another account or on another PC, and a "
            "recording does not hold them. Use the rig's own file: a command takes it with --rig."
        ) from None
    return f"{without_kept_notify(rig_text)}\n{table}"


def without_kept_notify(rig_text: str) -> str:
    return _KEPT_LINE.sub("", rig_text)


def _keep(table: str) -> str:
    """Return its name. That is no hash, from which a weak password could be guessed."""
    folder = home_folder("notify")
    for file in folder.glob("*.toml"):
        with suppress(OSError, ValueError):
            if file.read_text(encoding="utf-8") == table:
                return file.stem
    name = secrets.token_hex(8)
    write_private(folder / f"{name}.toml", table)
    return name


def _is_notify(key: str) -> bool:
    return key.strip().casefold() == "notify"


def _outside_notify(text: str) -> Iterator[str]:
    """Yield the file without its notify tables and keys, and without the comments around them."""
    table, after_notify, comments = "", False, ""
    for statement, key in _statements(text):
        if key is None:
            comments += statement
            continue
        if statement.lstrip().startswith("["):
            table = key
        private = _is_notify(table or key)
        if not private:
            yield ("\n" if after_notify else comments) + statement
        after_notify, comments = private, ""
    if not after_notify:
        yield comments


def _statements(text: str) -> Iterator[tuple[str, str | None]]:
    """Yield each heading, each key with its value and each other line, with its first key."""
    statement = ""
    for line in text.split("\n"):
        statement += line + "\n"
        with suppress(tomllib.TOMLDecodeError):  # the value goes on in the next line
            yield statement, next(iter(tomllib.loads(statement)), None)
            statement = ""
