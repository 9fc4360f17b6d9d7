"""A window's end of the link."""

import socket
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Self

from rig.live import Snapshot
from rig.live.link import addresses
from rig.live.link.wire import (
    LARGEST_REPLY,
    LARGEST_REQUEST,
    ONLOOKER,
    EarlierEngineError,
    LinkError,
    pack,
    receive,
    send_to_first_release,
)
from rig.records import Change, ChangeReview, Command

PATIENCE = 5.0  # s
CHANGE_PATIENCE = 60.0  # s: longer than the engine takes to give a change up


class LinkClient:
    """Connects on first use, and again after a failure. Every failure is a LinkError.

    `send` and `ask` may be called from any thread, `snapshot` from one at a time. An `onlooker` is
    nobody at the rig, so an armed rig disarms itself as if that client were not there.
    """

    def __init__(self, recording_path: Path, *, onlooker: bool = False) -> None:
        self.path = Path(recording_path)
        self._request = ONLOOKER if onlooker else "snapshot"
        self._connection: socket.socket | None = None
        self._address: addresses.Address | None = None
        self._snapshot: Snapshot | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def engine_running(self) -> bool:
        """True while the engine holds the link open, even if it does not answer."""
        return addresses.find(self.path) is not None

    def snapshot(self) -> Snapshot:
        """Fetch what has changed. The other parts stay the same objects."""
        try:
            if self._connection is None:
                self._connection, self._snapshot = self._connect(), None
            connection = self._connection
            connection.sendall(pack(self._request, LARGEST_REQUEST))
            changes = receive(connection, LARGEST_REPLY)
        except (OSError, LinkError) as error:
            self.close()
            raise self._failure(error) from error
        previous = self._snapshot
        if previous is not None and not changes:
            return previous
        self._snapshot = replace(previous, **changes) if previous else Snapshot(**changes)
        return self._snapshot

    def send(self, command: Command) -> None:
        """Return once the engine has the command. It never waits behind a picture."""
        message = pack(command, LARGEST_REQUEST)
        try:
            address = self._find()
            with _connected(address) as connection:
                if address.of_first_release:
                    accepted = send_to_first_release(connection, command)
                else:
                    connection.sendall(message)
                    accepted = receive(connection, LARGEST_REQUEST)
        except OSError as error:
            raise self._failure(error) from error
        if not accepted:
            raise LinkError(f"{self.path}: the engine does not understand {command}.")

    def ask(self, change: Change) -> ChangeReview:
        """Have the engine check a change; and if it is confirmed, wait until it is in force."""
        message = pack(change, LARGEST_REQUEST)
        try:
            with self._connect() as connection:
                connection.settimeout(CHANGE_PATIENCE)
                connection.sendall(message)
                review: ChangeReview = receive(connection, LARGEST_REPLY)
        except OSError as error:
            raise self._failure(error) from error
        return review

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            connection.close()

    def _find(self) -> addresses.Address:
        # While snapshots flow the address is known to be good, and a Stop needs no look-up.
        address = self._address if self._connection else addresses.find(self.path)
        self._address = address
        if address is None:
            raise LinkError(f"{self.path}: no test of yours is running into this file.")
        return address

    def _connect(self) -> socket.socket:
        if (address := self._find()).of_first_release:
            raise EarlierEngineError(
                f"{self.path}: an earlier release runs this test. This one can stop it "
                "and read its recording. To watch it live or change it, stop it and resume it."
            )
        return _connected(address)

    def _failure(self, error: Exception) -> LinkError:
        if isinstance(error, LinkError):
            return type(error)(str(error))
        return LinkError(f"{self.path}: the engine does not answer ({error}).")


def _connected(address: addresses.Address) -> socket.socket:
    connection = socket.create_connection((addresses.HOST, address.port), PATIENCE)
    try:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.sendall(address.secret.encode())
    except OSError:
        connection.close()
        raise
    return connection
