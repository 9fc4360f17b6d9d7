"""Where each running engine listens, and its secret, in files that only this user can read."""

import hashlib
import json
import os
import sys
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal

import psutil

from rig.home import home_folder
from rig.outputs import remove_file, retry_while_held, write_private

HOST = "127.0.0.1"


@dataclass(frozen=True)
class RunningTest:
    path: Path  # of the recording, which does not exist before the test starts
    name: str
    simulated: bool
    since: float  # when its engine began, as `time.time` gives it


@dataclass(frozen=True)
class Address:
    recording: str
    name: str
    simulated: bool
    port: int
    secret: str = field(repr=False)
    pid: int = field(default_factory=os.getpid)
    since: float = field(default_factory=time.time)

    @property
    def of_first_release(self) -> bool:
        """Its engines, which may outlive an upgrade, did not say when they began."""
        return not self.since


def _file_for(recording: Path) -> Path:
    key = hashlib.sha256(os.fsencode(os.path.normcase(recording.resolve()))).hexdigest()
    return home_folder("link") / f"{key[:32]}.json"


def publish(address: Address) -> None:
    write_private(_file_for(Path(address.recording)), json.dumps(asdict(address)))


def withdraw(address: Address) -> None:
    file = _file_for(Path(address.recording))
    with suppress(OSError):
        if _read(file) == address:
            remove_file(file)


def find(recording: Path) -> Address | None:
    return _read(_file_for(recording))


def running_tests() -> list[RunningTest]:
    """Return this user's engines on this computer."""
    addresses = filter(None, map(_read, sorted(home_folder("link").glob("*.json"))))
    return [RunningTest(Path(a.recording), a.name, a.simulated, a.since) for a in addresses]


def abandoned_recordings() -> list[Path]:
    """Return the recordings of engines that died, and so never withdrew their address."""
    found = []
    for file in home_folder("link").glob("*.json"):
        with suppress(OSError, ValueError, LookupError, TypeError):
            if _read(file) is None:
                found.append(Path(json.loads(file.read_text(encoding="utf-8"))["recording"]))
    return found


def _read(file: Path) -> Address | None:
    """Return None unless the engine still holds its port, which may now be another program's."""
    try:
        address = Address(**{"since": 0.0, **json.loads(retry_while_held(file.read_bytes))})
        return address if holds_port(address.pid, HOST, address.port) else None
    except (OSError, ValueError, TypeError, psutil.Error):
        return None


def holds_port(pid: int, host: str, port: int) -> bool:
    process, wanted = psutil.Process(pid), ((host, port), psutil.CONN_LISTEN)
    kind: Literal["tcp4", "tcp6"] = "tcp6" if ":" in host else "tcp4"
    if any((tuple(s.laddr), s.status) == wanted for s in process.net_connections(kind)):
        return True
    # Wine names no owner for a port. Windows always does, so there this finds nothing.
    sockets = psutil.net_connections(kind) if sys.platform == "win32" else []
    return any((tuple(s.laddr), s.status) == wanted and not s.pid for s in sockets)
