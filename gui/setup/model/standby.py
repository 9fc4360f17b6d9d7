"""An engine that waits for Arm and Start, and its end if no test comes of it."""

import shutil
import tempfile
from pathlib import Path

from gui.forms.draft import Draft
from gui.setup.model.histories import name_histories_in_full
from gui.setup.model.reviewing import Review
from rig.errors import InputError
from rig.home import home_folder
from rig.live.launch import dismiss_engine, start_engine
from rig.live.link import LinkClient


class Standby:
    """The engine reads private copies, so it runs what was reviewed, saved or not."""

    def __init__(self, reviewed: Review, tare: tuple[float, float] | None = None) -> None:
        self.reviewed = reviewed
        self.request = request = reviewed.request
        if LinkClient(request.out).engine_running:
            raise InputError(f"{request.out}: another test is about to record into this file.")
        rig = Draft(request.rig_text, "rig file")
        if reviewed.calibration_folder:
            rig.set(("calibration", "folder"), str(reviewed.calibration_folder))
        plan = Draft(request.plan_text, "plan")
        if request.plan_path and reviewed.plan:
            folder = request.plan_path.absolute().parent
            if material := reviewed.plan.model.material:
                plan.set(("model", "material"), str(folder / material))
            name_histories_in_full(plan, folder)
        self._folder = Path(tempfile.mkdtemp(dir=home_folder("set-up")))
        self._has_copies = True
        paths = self._folder / "plan.toml", self._folder / "rig.toml"
        try:
            for path, text in zip(paths, (plan.text, rig.text), strict=True):
                path.write_text(text, encoding="utf-8")
            self.engine = start_engine(*paths, request.out, request.speed, request.seed, tare)
        except OSError:
            self.drop_copies()
            raise

    def drop_copies(self) -> None:
        """Once the engine answers, it has read them."""
        if self._has_copies:
            self._has_copies = False
            shutil.rmtree(self._folder, ignore_errors=True)

    def dismiss(self) -> None:
        dismiss_engine(self.engine, self.request.out, "Set-up was left.", self.drop_copies)
