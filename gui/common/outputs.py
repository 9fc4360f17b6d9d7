"""Asking where to write."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from gui.common.errors import ask
from rig.outputs import is_input


def choose_output(
    parent: QWidget,
    title: str,
    suggestion: Path,
    inputs: Iterable[Path] = (),
    other_suffixes: Sequence[str] = (),
) -> Path | None:
    """Return a path with one of these suffixes, which is free or which may be replaced.

    A suggestion with no suffix is for a folder.
    """
    suffix = suggestion.suffix
    filters = {f"{each[1:].upper()} (*{each})": each for each in (suffix, *other_suffixes)}
    kinds = ";;".join(filters) if suffix else "Folder (*)"
    # The dialog would ask about the name as typed, before it has its suffix.
    unasked = QFileDialog.Option.DontConfirmOverwrite
    name, kind = QFileDialog.getSaveFileName(parent, title, str(suggestion), kinds, options=unasked)
    if not name:
        return None
    typed = Path(name).suffix.casefold()
    suffix = typed if typed in filters.values() and typed else filters.get(kind, suffix)
    path = Path(name if name.casefold().endswith(suffix) else name + suffix)
    if not path.exists():
        return path
    if is_input(path, inputs):
        ask(parent, f"{path.name} is what is being read. Choose another name.")
        return None
    what = "the files in it that have the same names" if path.is_dir() else "it"
    return path if ask(parent, f"{path.name} exists. Replace {what}?", "Replace") else None


def beside(source: Path, ending: str) -> Path:
    """Suggest the name of an output. Only the ending may bring a suffix."""
    return source.absolute().parent / (source.stem.replace(".", "_") + ending)
