"""Choosing and saving the files of a set-up."""

from pathlib import Path

from PySide6.QtCore import QStandardPaths
from PySide6.QtWidgets import QFileDialog, QWidget

from gui.common import settings, show_error
from gui.common.errors import ask
from gui.forms.draft import Draft
from gui.setup.model.steps import has_step
from rig.plan import SIMULATED_RIG
from rig.plan.rig_file import HISTORY_LAG

TOML = "Settings (*.toml)"
SIMULATOR = "simulated-rig"


def last_rig() -> Draft | None:
    name = settings().value("setup/rig")
    return Draft.open(Path(str(name))) if name else None


def remember_rig(rig: Draft) -> None:
    settings().setValue("setup/rig", str(rig.path or ""))


def simulator_for(plan: Draft) -> Draft:
    """A plan that only watches needs a frame that runs by itself."""
    rig = Draft(SIMULATED_RIG, SIMULATOR)
    if has_step(plan, "monitor"):
        rig.set(("frame", "control"), "monitor-only")
    elif has_step(plan, "history"):
        rig.set(("frame", "lag"), HISTORY_LAG)
    return Draft(rig.text, SIMULATOR)


def usual_folder() -> Path:
    documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    choices = str(settings().value("setup/folder") or ""), documents
    return next((Path(name) for name in choices if name and Path(name).is_dir()), Path.home())


def remember_folder(folder: Path) -> None:
    settings().setValue("setup/folder", str(folder))


def choose_new_file(parent: QWidget, title: str, start: Path, kinds: str) -> Path | None:
    """The dialog does not ask about replacing: the ending may be added only afterwards."""
    options = QFileDialog.Option.DontConfirmOverwrite
    name, _ = QFileDialog.getSaveFileName(parent, title, str(start), kinds, options=options)
    if not name:
        return None
    return Path(name if name.lower().endswith(start.suffix) else name + start.suffix)


def save_draft(parent: QWidget, draft: Draft, what: str, path: Path | None = None) -> bool:
    """Ask where, unless `path` says, and always ask before a file is replaced."""
    start = draft.path or usual_folder() / f"{draft.source}.toml"
    path = path or choose_new_file(parent, f"Save the {what}", start.with_suffix(".toml"), TOML)
    if path is None:
        return False
    try:
        replacing = path.exists()
        if replacing and not ask(parent, f"Replace {path} with this {what}?", "Replace"):
            return False
        draft.save(path, overwrite=replacing)
    except OSError as error:
        show_error(parent, error, f"The {what} is not saved")
        return False
    return True
