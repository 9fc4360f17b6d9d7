"""Where the application keeps its own small files: locks, link secrets, settings, logs."""

import os
from pathlib import Path

import platformdirs


def home_folder(name: str) -> Path:
    """Return a folder that only this user can read. FATIGUE_RIG_HOME moves its parent."""
    root = os.environ.get("FATIGUE_RIG_HOME") or platformdirs.user_state_dir("fatigue-rig", False)
    folder = Path(root, name)
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder
