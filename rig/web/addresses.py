"""Where the page can be served, and where it is being served. Nothing here sends a packet."""

import ipaddress
import json
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field

import psutil

from rig.home import home_folder
from rig.live.link.addresses import holds_port
from rig.outputs import remove_file, write_private

NOT_ENCRYPTED = (
    "The link is not encrypted. Whoever has the address, or can listen in on the network, "
    "can see your tests. Nobody can control them through it."
)


@dataclass(frozen=True)
class ServedPage:
    url: str = field(repr=False)
    host: str  # the numeric address on which it listens
    port: int
    pid: int = field(default_factory=os.getpid)

    @property
    def shared(self) -> bool:
        """Whether other computers can reach it."""
        return not ipaddress.ip_address(self.host).is_loopback

    def is_served(self) -> bool:
        with suppress(psutil.Error):
            return holds_port(self.pid, self.host, self.port)
        return False

    def stop(self) -> None:
        with suppress(psutil.NoSuchProcess):
            if self.is_served():  # or the number may be another program's by now
                psutil.Process(self.pid).terminate()


def network_addresses() -> dict[str, str]:
    """Return this PC's IPv4 addresses, each with its adapter's name, as the system lists them."""
    adapters, found = psutil.net_if_stats(), {}
    for name, entries in psutil.net_if_addrs().items():
        for entry in entries:
            if entry.family == socket.AF_INET and name in adapters and adapters[name].isup:
                address = ipaddress.ip_address(entry.address)
                # A link-local address is a camera's cable, or an adapter without a network.
                if not (address.is_loopback or address.is_link_local):
                    found[entry.address] = name
    return found


@contextmanager
def announced(page: ServedPage) -> Iterator[None]:
    """Let this user's windows find the page, in a file that nobody else can read."""
    file = home_folder("web") / f"{page.pid}-{page.port}.json"
    write_private(file, json.dumps(asdict(page)))
    try:
        yield
    finally:
        with suppress(OSError):
            remove_file(file)


def served_pages() -> list[ServedPage]:
    found = []
    for file in sorted(home_folder("web").glob("*.json")):
        with suppress(OSError, ValueError, TypeError):
            page = ServedPage(**json.loads(file.read_bytes()))
            if page.is_served():
                found.append(page)
            elif not psutil.pid_exists(page.pid):
                file.unlink()
    return found
