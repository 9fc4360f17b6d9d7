"""Listen on a port, and serve the page there."""

import errno
import ipaddress
import logging
import os
import secrets
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import psutil
from waitress import wasyncore
from waitress.server import create_server

from rig.errors import InputError
from rig.web.addresses import ServedPage, announced, network_addresses
from rig.web.app import make_app
from rig.web.watching import Watcher


@dataclass(frozen=True)
class WebServer:
    page: ServedPage
    run: Callable[[], None]  # until Ctrl-C or `stop`
    stop: Callable[[], None]  # from any thread


@contextmanager
def web_server(host: str, port: int) -> Iterator[WebServer]:
    """Visitors can connect at once, and are answered once the server runs."""
    token = secrets.token_urlsafe(18)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns of each busy moment
    with _listen(host, port) as listener, Watcher() as watcher:
        host, port = listener.getsockname()[:2]
        page = ServedPage(f"http://{_reachable(host)}:{port}/?token={token}", host, port)
        channels: dict[int, Any] = {}
        server: Any = create_server(
            make_app(watcher.sightings, token),
            channels,
            sockets=[listener],
            threads=2,
            ident="fatigue-rig",
            channel_timeout=20,
            cleanup_interval=5,
            max_request_header_size=16_384,
            max_request_body_size=16_384,
        )

        def hang_up() -> None:
            server.task_dispatcher.shutdown()
            wasyncore.close_all(channels)

        try:
            with announced(page):
                yield WebServer(page, server.run, lambda: server.trigger.pull_trigger(hang_up))
        finally:
            hang_up()


def run_at_low_priority(server: WebServer) -> None:
    """However many visit, an engine gets the processor first."""
    with suppress(psutil.Error, OSError):
        if sys.platform == "win32":
            psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
        else:
            # On Linux each thread has a priority of its own.
            threads = psutil.Process().threads() if sys.platform == "linux" else []
            for thread in [thread.id for thread in threads] or [0]:
                os.setpriority(os.PRIO_PROCESS, thread, 10)
    server.run()


def _listen(host: str, port: int) -> socket.socket:
    if not host.strip():  # to a socket, that would mean every network
        raise InputError("--host: is empty. Give one of this PC's addresses.")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        code = getattr(error, "errno", None)
        if code in (errno.EADDRINUSE, errno.EACCES):
            cause = "is in use" if code == errno.EADDRINUSE else "is not open to this user"
            message = f"--port: {port} {cause}. Choose another, or 0 for any that is free."
        else:
            choices = ", ".join(["127.0.0.1", *network_addresses()])
            message = f"--host: '{host}' is not an address of this PC. Choose from: {choices}."
        raise InputError(message) from None


def _reachable(host: str) -> str:
    """Return what a browser needs, to reach a server that listens on `host`."""
    if not ipaddress.ip_address(host).is_unspecified:
        return f"[{host}]" if ":" in host else host
    return socket.gethostname() if ":" in host else next(iter(network_addresses()), "127.0.0.1")
