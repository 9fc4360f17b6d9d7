"""Make a series, or open one."""

from contextlib import suppress
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from gui.common import settings, show_error
from gui.forms.draft import Draft
from gui.setup.files import TOML, choose_new_file, last_rig, remember_folder, usual_folder
from gui.setup.model.histories import name_histories_in_full
from rig.errors import InputError
from rig.plan.templates import template_path, template_text
from rig.series.file import SpecimenSeries, load_series, save_series
from rig.series.plans import SeriesPlan

_LAST = "series/last"


def new_series(parent: QWidget, plan: str | Path, rig: Path | None = None) -> SpecimenSeries | None:
    """Ask where it is kept. A template becomes a plan beside it, and runs on the last rig."""
    folder = plan.parent if isinstance(plan, Path) else usual_folder()
    path = choose_new_file(
        parent, "Keep the series and its recordings", folder / "series.toml", TOML
    )
    if path is None:
        return None
    path = path.resolve()
    plan_path = plan if isinstance(plan, Path) else path.with_suffix(".plan.toml")
    try:
        for new in (path, plan_path) if isinstance(plan, str) else (path,):
            if new.exists():
                raise InputError(f"{new}: exists, and is never replaced. Choose another name.")
        if isinstance(plan, str):
            # Whoever tries the demonstration does not expect the lab's frame to move.
            rig = last.path if plan != "demo" and (last := last_rig()) else None
            draft = Draft(template_text(plan), plan)
            name_histories_in_full(draft, template_path(plan).parent)
            draft.save(plan_path)
        series = SpecimenSeries(path, path.stem, plan_path, rig)
        SeriesPlan(series)
        save_series(series)
    except (InputError, OSError) as error:
        show_error(parent, error, "The series cannot be made")
        return None
    remember_folder(path.parent)
    return open_series(parent, path)


def choose_series(parent: QWidget) -> SpecimenSeries | None:
    name, _ = QFileDialog.getOpenFileName(parent, "Open a series", str(usual_folder()), TOML)
    return open_series(parent, Path(name)) if name else None


def open_series(parent: QWidget, path: Path) -> SpecimenSeries | None:
    try:
        series = load_series(path)
    except (InputError, OSError) as error:
        show_error(parent, error, "The series cannot be opened")
        return None
    settings().setValue(_LAST, str(series.path))
    return series


def last_series() -> SpecimenSeries | None:
    """Return the series that was open when the window was last closed."""
    with suppress(InputError, OSError):
        if name := settings().value(_LAST):
            return load_series(Path(str(name)))
    return None


def forget_series() -> None:
    settings().remove(_LAST)
