"""The link between an engine and its windows: loopback only, behind a secret, with no pickles."""

from rig.link.addresses import RunningTest, abandoned_recordings, running_tests
from rig.link.client import LinkClient
from rig.link.server import LinkServer
from rig.link.wire import LinkError

__all__ = [
    "LinkClient",
    "LinkError",
    "LinkServer",
    "RunningTest",
    "abandoned_recordings",
    "running_tests",
]
