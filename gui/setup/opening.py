"""Begin a set-up from a template, a file, or a recording that is run again."""

from contextlib import suppress
from pathlib import Path

from PySide6.QtWidgets import QWidget

from gui.common import show_error
from gui.forms.draft import Draft, Place
from gui.setup.files import SIMULATOR, last_rig, simulator_for
from gui.setup.model.histories import name_histories_in_full, name_recorded_histories
from gui.setup.model.reviewing import is_rig_file, real_roles
from gui.setup.page import SetupPage
from gui.setup.session import Session
from rig.engine.alarms.private import with_kept_notify, without_kept_notify
from rig.errors import InputError
from rig.plan.templates import template_files, template_path, template_text
from rig.recording.naming import safe_name
from rig.recording.run_again import run_again_from
from rig.results.fits.reading.files import is_recording


def open_session(parent: QWidget, chosen: str | Path, current: SetupPage | None) -> Session | None:
    """Return the session to show, or None if the file or the operator refuses.

    A plan begins a new session. A rig file goes into the `current` page's.
    """
    if isinstance(chosen, Path) and is_recording(chosen):
        return _run_again(parent, chosen, current)
    try:
        draft = (
            Draft.open(chosen) if isinstance(chosen, Path) else Draft(template_text(chosen), chosen)
        )
        if isinstance(chosen, str) and template_files(chosen):
            name_histories_in_full(draft, template_path(chosen).parent)
            draft = Draft(draft.text, chosen)
        if is_rig_file(draft.text):
            if current is None:
                raise InputError(f"{chosen}: this is a rig file. Choose a test first.")
            current.rig.use(draft)
            return current.session
    except (InputError, OSError) as error:
        show_error(parent, error, "The plan cannot be opened")
        return None
    if current is not None and not current.may_close():
        return None
    rig = None
    try:
        # Whoever tries the demonstration does not expect the lab's frame to move.
        rig = None if chosen == "demo" else last_rig()
    except (InputError, OSError) as error:
        show_error(parent, error, "The last rig cannot be opened, so the simulator is chosen")
    return Session(draft, rig or simulator_for(draft))


def _run_again(parent: QWidget, path: Path, current: SetupPage | None) -> Session | None:
    try:
        again = run_again_from(path)
        plan = Draft(again.plan, "plan")
        name = safe_name(str(plan.get(("name",)) or "")) or "plan"
        name_recorded_histories(plan, again.histories)
        plan = _found_beside(path, Draft(plan.text, name), ("model", "material"))
        rig = _rig_of(parent, path, again.rig) if again.rig else simulator_for(plan)
    except (InputError, OSError) as error:
        show_error(parent, error, "The test cannot be run again")
        return None
    if current is not None and not current.may_close():
        return None
    return Session(plan, rig, path.resolve().parent)


def _rig_of(parent: QWidget, recording: Path, text: str) -> Draft:
    """The rig's own file is better than its copy: it says where its calibrations are."""
    try:
        text = with_kept_notify(text, str(recording))
    except InputError as error:
        show_error(parent, error, "The rig is taken without its alarms")
        text = without_kept_notify(text)
    rig = Draft(text, "rig")
    with suppress(InputError, OSError):
        if (last := last_rig()) and last.table == rig.table:
            return last
    rig.source = "Rig of the recording" if real_roles(rig) else SIMULATOR
    return _found_beside(recording, rig, ("calibration", "folder"))


def _found_beside(recording: Path, draft: Draft, place: Place) -> Draft:
    """Give a relative path in full. One that is not there stays, for the review to refuse."""
    if (named := draft.get(place)) and (found := recording.resolve().parent / named).exists():
        draft.set(place, str(found))
    return Draft(draft.text, draft.source)
