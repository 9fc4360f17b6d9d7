"""Messages on a socket: a length, and then a value as `rig.records.codec` encodes it.

Only the records, and the dataclasses that a Snapshot can hold, are ever built from a message.
"""

import dataclasses
import json
import socket
import struct
from typing import Any, get_args, get_type_hints

from rig.errors import InputError, RecordingError
from rig.live import Snapshot
from rig.records import Change, ChangeReview, Command
from rig.records.codec import decode, encode_parts

LARGEST_REQUEST = 100_000  # bytes
LARGEST_REPLY = 128_000_000
ONLOOKER = "look"  # asks for a snapshot, for someone who does not attend the rig
_LENGTH = struct.Struct("<Q")


class LinkError(InputError):
    """The engine cannot be reached, or a message is not what it should be."""


class EarlierEngineError(LinkError):
    """The engine is of the first release, with which we share only the commands."""


def _classes_in(hint: object, found: dict[str, type]) -> dict[str, type]:
    parts = get_args(hint)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint) and hint.__name__ not in found:
        found[hint.__name__] = hint
        parts = tuple(get_type_hints(hint).values())
    for part in parts:
        _classes_in(part, found)
    return found


_CLASSES = _classes_in(Snapshot | Command | Change | ChangeReview, {})


def pack(value: object, largest: int) -> bytes:
    try:
        parts = encode_parts(value, largest)
    except RecordingError:
        raise LinkError("A message is too long for the link.") from None
    size = sum(map(len, parts))
    if size > largest:
        raise LinkError(f"A message of {size:,} bytes is too long for the link.")
    return b"".join([_LENGTH.pack(size), *parts])


def receive(connection: socket.socket, largest: int) -> Any:
    (size,) = _LENGTH.unpack(_read(connection, _LENGTH.size))
    if size > largest:
        raise LinkError("A message is too long for the link.")
    data = _read(connection, size)
    try:
        # Copies, so that a small array does not keep a whole message alive.
        return decode(data, _CLASSES.values(), max_description=largest, copy=True)
    except RecordingError as error:
        raise LinkError("A message on the link is not of this version of the program.") from error


def send_to_first_release(connection: socket.socket, command: Command) -> bool:
    """Return whether it is accepted. Stop has to reach a test that began before an upgrade."""
    fields = {"action": command.action, "text": command.text, "value": command.value}
    text = json.dumps(["Command", fields]).encode()
    connection.sendall(_LENGTH.pack(len(text)) + text)
    return _read(connection, _LENGTH.size + len("true")).endswith(b"true")


def _read(connection: socket.socket, size: int) -> bytearray:
    data = bytearray(size)
    rest = memoryview(data)
    while rest:
        count = connection.recv_into(rest)
        if not count:
            raise ConnectionError("the other side has closed the link")
        rest = rest[count:]
    return data
