"""A look at a running test that needs neither HDF5 nor its plan: only its count has changed."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

from rig.recording.disk.lock import lock_purpose
from rig.recording.disk.sharing import open_shared
from rig.recording.disk.sidecars import beside
from rig.recording.journal.entries import EntryKind, entry_at, last_entry, size_of_file


def look_at_running(path: Path) -> tuple[str, int] | None:
    """Return a signature that holds while this test runs, and its last stored cycle."""
    with suppress(OSError, ValueError, LookupError):
        if lock_purpose(path) == "recorded":
            with open_shared(beside(path, "journal")) as journal:
                header = entry_at(journal, 0, size_of_file(journal), EntryKind.HEADER)
                mark = last_entry(journal, EntryKind.MARK)
            if header and mark:
                signature = f"running {hashlib.sha256(header.payload).hexdigest()}"
                return signature, json.loads(mark.payload)["last_cycle"]
    return None
