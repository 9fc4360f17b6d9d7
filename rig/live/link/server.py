"""The engine's end of the link."""

import hmac
import logging
import math
import secrets
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Self, get_args, get_type_hints

from rig.live import LiveView, Snapshot
from rig.live.link import addresses
from rig.live.link.wire import LARGEST_REPLY, LARGEST_REQUEST, ONLOOKER, LinkError, pack, receive
from rig.records import Change, ChangeReview, Command

MAX_CONNECTIONS = 64
MAX_WINDOWS = 16  # fewer than the connections, so that a Stop always finds room
GREETING_SECONDS = 2.0
FAREWELL_SECONDS = 1.0
SHORTEST_ANSWER = 1 / 60  # s: a window that asks without pause must not take the engine's time
_ACTIONS = get_args(get_type_hints(Command)["action"])
_log = logging.getLogger(__name__)


class LinkServer:
    """Answers each window on a thread of its own, and only when asked: nothing queues for it.

    `on_command` is called on such a thread, and must not block. So is `on_change`, which may.
    """

    def __init__(
        self,
        view: LiveView,
        recording_path: Path,
        on_command: Callable[[Command], None],
        on_change: Callable[[Change], ChangeReview] | None = None,
    ) -> None:
        self._view = view
        self._path = Path(recording_path).resolve()
        self._on_command = on_command
        self._on_change = on_change
        self._closing = threading.Event()
        self._changed = threading.Condition()
        self._connections: set[socket.socket] = set()
        self._windows: set[socket.socket] = set()
        self._attending: set[socket.socket] = set()  # the windows from which one can stop the rig
        self._window_left = math.inf

    def was_deserted(self, seconds: float) -> bool:
        """Tell, once, that the last window has been gone for this long. Onlookers do not count."""
        if self._attending or time.monotonic() - self._window_left < seconds:
            return False
        self._window_left = math.inf
        return True

    def __enter__(self) -> Self:
        self._listener = socket.create_server((addresses.HOST, 0))
        self._listener.settimeout(0.25)
        header, port = self._view.header, self._listener.getsockname()[1]
        self._address = addresses.Address(
            str(self._path), header.name, header.simulated, port, secrets.token_hex(32)
        )
        try:
            addresses.publish(self._address)
        except OSError:
            self._listener.close()
            raise
        for work in (self._accept, self._digest):
            threading.Thread(target=work, name="link", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        """Give the windows a moment to fetch the last state, then hang up."""
        self._closing.set()
        addresses.withdraw(self._address)
        with self._changed:
            self._changed.wait_for(lambda: not self._windows, FAREWELL_SECONDS)
            for connection in (self._listener, *self._connections):
                with suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _digest(self) -> None:
        while not self._closing.wait(0.5):
            self._view.digest()

    def _accept(self) -> None:
        while not self._closing.is_set():
            try:
                connection, _ = self._listener.accept()
            except OSError:
                self._closing.wait(0.001)
                continue
            with self._changed:
                if len(self._connections) >= MAX_CONNECTIONS:
                    connection.close()
                    continue
                self._connections.add(connection)
            threading.Thread(target=self._serve, args=[connection], daemon=True).start()

    def _serve(self, connection: socket.socket) -> None:
        try:
            connection.settimeout(GREETING_SECONDS)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if self._knows_secret(connection):
                request = receive(connection, LARGEST_REQUEST)
                if isinstance(request, Command):
                    self._obey(connection, request)
                elif isinstance(request, Change):
                    self._review(connection, request)
                else:
                    self._serve_window(connection, attends=request != ONLOOKER)
        except (OSError, LinkError):
            pass  # The window has gone, or was none.
        except Exception:
            _log.exception("The link to a window failed; the test goes on.")
        finally:
            with self._changed:
                self._connections.discard(connection)
                if connection in self._attending:
                    self._window_left = time.monotonic()
                self._attending.discard(connection)
                self._windows.discard(connection)
                connection.close()
                self._changed.notify_all()

    def _knows_secret(self, connection: socket.socket) -> bool:
        """Nothing is parsed before this."""
        secret, offered = self._address.secret.encode(), b""
        while len(offered) < len(secret) and (more := connection.recv(len(secret) - len(offered))):
            offered += more
        return hmac.compare_digest(offered, secret)

    def _obey(self, connection: socket.socket, command: Command) -> None:
        valid = (
            command.action in _ACTIONS
            and isinstance(command.text, str)
            and all(
                isinstance(number, int | float) and math.isfinite(number)
                for number in (command.value, command.x, command.y)
            )
        )
        if valid:
            self._on_command(command)
        connection.sendall(pack(valid, LARGEST_REPLY))

    def _review(self, connection: socket.socket, change: Change) -> None:
        review = ChangeReview(refusal="The engine does not understand this change.")
        if self._on_change and isinstance(change.values, dict):
            texts = (*change.values, *change.values.values(), change.who)
            if all(isinstance(text, str) for text in texts):
                review = self._on_change(change)
        connection.sendall(pack(review, LARGEST_REPLY))

    def _serve_window(self, connection: socket.socket, *, attends: bool) -> None:
        with self._changed:
            if len(self._windows) >= (MAX_WINDOWS if attends else MAX_WINDOWS // 2):
                return
            self._windows.add(connection)
            if attends:
                self._attending.add(connection)
        connection.settimeout(None)
        sent: Snapshot | None = None
        while True:
            last, began = self._closing.is_set(), time.monotonic()
            snapshot = self._view.snapshot(exact=last)
            changes = {
                part.name: getattr(snapshot, part.name)
                for part in fields(snapshot)
                if sent is None or getattr(snapshot, part.name) is not getattr(sent, part.name)
            }
            connection.sendall(pack(changes, LARGEST_REPLY))
            if last:
                return
            sent = snapshot
            receive(connection, LARGEST_REQUEST)
            self._closing.wait(began + SHORTEST_ANSWER - time.monotonic())
