"""What the window remembers between runs."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings

from rig.home import home_folder

MAX_RECENT_FILES = 12


def settings() -> QSettings:
    return QSettings(str(home_folder("window") / "window.ini"), QSettings.Format.IniFormat)


def stored_bytes(key: str) -> QByteArray:
    value = settings().value(key)
    return value if isinstance(value, QByteArray) else QByteArray()


def stored_texts(key: str) -> list[str]:
    stored = settings().value(key)
    # An ini file gives a list of one back as that one.
    return [str(text) for text in (stored if isinstance(stored, list) else [stored]) if text]


def lab_folders() -> list[Path]:
    """Return the folders whose tests the Start page lists."""
    return list(map(Path, stored_texts("folders")))


def set_lab_folders(folders: list[Path]) -> None:
    settings().setValue("folders", list(dict.fromkeys(map(str, folders))))


def recent_files() -> list[Path]:
    return list(map(Path, stored_texts("recent")))


def remember_file(path: Path) -> None:
    paths = dict.fromkeys([path.resolve(), *recent_files()])
    settings().setValue("recent", [str(p) for p in paths][:MAX_RECENT_FILES])


def last_folder() -> str:
    """Return where a file dialog starts: beside the recording that was last opened."""
    return str(next((path.parent for path in recent_files()), Path.cwd()))
