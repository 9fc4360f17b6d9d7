"""Run fatigue-rig with nothing installed but Python 3.11 or newer.

    python run.py demo     a simulated test
    python run.py test     the tests, without those marked long; or pytest with further arguments
    python run.py ...      anything else goes to fatigue-rig

The first call makes the virtual environment .venv and installs the pinned versions into it.
"""

from __future__ import annotations

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)


def set_up(command: list[str], failure: str) -> None:
    # Standard output is left to the command's result, which may be JSON.
    if subprocess.call(command, stdout=sys.stderr):
        sys.exit(failure)


def install(extra: str) -> None:
    """Install the project, unless it is there for these very pins and this very folder."""
    files = [ROOT / "pyproject.toml", ROOT / "constraints.txt"]
    wanted = hashlib.sha256(b"".join([bytes(ROOT), *map(Path.read_bytes, files)])).hexdigest()
    stamps = [VENV / f"installed-{name}" for name in {"app", extra or "app"}]
    if PYTHON.exists() and all(s.exists() and s.read_text("ascii") == wanted for s in stamps):
        return
    print(f"Installing into {VENV}. This takes a few minutes, once.", file=sys.stderr)
    if not any(VENV.glob("installed-*")) or not PYTHON.exists():
        set_up(
            [sys.executable, "-m", "venv", str(VENV)],
            "Could not make a virtual environment. On Debian or Ubuntu, install python3-venv.",
        )
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    project = f"{ROOT}[{extra}]" if extra else str(ROOT)
    set_up(
        [*pip, "--constraint", str(files[1]), "--editable", project],
        "The installation failed; pip says why above. Run this again to try again.",
    )
    for stamp in stamps:
        stamp.write_text(wanted, "ascii")


def hand_over(command: list[str]) -> None:
    """Let the command have the signals: the engine stops the frame in order on Ctrl-C."""
    if os.name != "nt":
        os.execv(command[0], command)
    process = subprocess.Popen(command)
    for name in ("SIGINT", "SIGBREAK"):
        signal.signal(getattr(signal, name), signal.SIG_IGN)
    sys.exit(process.wait())


def main(arguments: list[str]) -> None:
    if sys.version_info[:2] < OLDEST_PYTHON:
        sys.exit(f"fatigue-rig needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        install("test")
        os.chdir(ROOT)
        hand_over(
            [
                str(PYTHON),
                "-m",
                "pytest",
                "--numprocesses",
                "logical",
                "--maxprocesses",
                "4",
                "--dist",
                "worksteal",
                *(arguments[1:] or ["-m", "not long"]),
            ]
        )
    else:
        install("")
        hand_over([str(PYTHON), "-P", "-m", "rig", *arguments])


if __name__ == "__main__":
    main(sys.argv[1:])
