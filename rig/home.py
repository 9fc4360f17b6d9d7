"""Where the application keeps its own small files: locks, link secrets, settings, logs."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import platformdirs


def home_folder(name: str) -> Path:
    """Return a folder that only this user can read. FATIGUE_RIG_HOME moves its parent."""
    root = os.environ.get("FATIGUE_RIG_HOME") or platformdirs.user_state_dir("fatigue-rig", False)
    folder = Path(root, name)
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


@contextmanager
def any_home() -> Iterator[None]:
    """Lend a temporary home to an account that has none, for the rest of its process.

    It is only for work that starts no test: the locks on a rig hold within one home.
    """
    with ExitStack() as stack:
        try:
            usable = os.access(home_folder("window").parent, os.W_OK)
        except OSError:
            usable = False
        if not usable:
            lent = tempfile.TemporaryDirectory(prefix="fatigue-rig-", ignore_cleanup_errors=True)
            os.environ["FATIGUE_RIG_HOME"] = stack.enter_context(lent)
        yield
