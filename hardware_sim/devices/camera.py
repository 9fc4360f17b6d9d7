"""The crack camera."""

from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from drivers.contracts import Camera, CameraSettings, Clock, Exposure, Unit
from drivers.contracts.settings import Frequency, Length
from hardware_sim.devices.base import SimulatedDevice
from hardware_sim.devices.scene import CameraView, left_tip
from hardware_sim.world import World

if TYPE_CHECKING:
    from hardware_sim.devices.picture import Grey, Painter

_Pixels = Annotated[int, Field(ge=32, le=8192)]


class SimulatedCameraSettings(CameraSettings):
    size: tuple[_Pixels, _Pixels] | None = None
    """Width and height in pixels. By default, what the specimen needs."""
    frame_rate: Annotated[Frequency, Field(gt=0)] | None = None
    """Of a free-running camera. By default it exposes exactly when asked."""
    blur: Annotated[float, Field(ge=0, le=10)] = 0.8
    """Standard deviation in pixels."""
    noise: Annotated[float, Field(ge=0, le=30)] = 2.5
    """Standard deviation in grey levels."""
    light_drift: Annotated[float, Unit("fraction"), Field(ge=0, le=0.4)] = 0.08
    """How far the light wanders, over minutes."""
    strands: Annotated[int, Field(ge=0, le=12)] = 0
    """Thin strands of rubber that span the opening within 3.4 mm of each tip."""
    gloss: Annotated[float, Unit("fraction"), Field(ge=0, le=1)] = 0.0
    """Light from the front: how brightly the crack's lips shine, and the lamp's two reflections."""
    dust: Annotated[float, Field(ge=0, le=200)] = 0.0
    """Dark and bright specks on each cm² of the specimen."""
    pen_line: Annotated[Length, Field(gt=0)] | None = None
    """A pen line crosses the crack's path at this distance from each edge."""
    front_slant: Annotated[Length, Field(ge=0, le=10)] = 0.0
    """How far the crack on the camera's side runs ahead of where it goes right through."""
    smudge: bool = False
    """A dark mark of a notch's shape lies on each edge, away from the crack's path."""
    hole: Annotated[Length, Field(gt=0)] | None = None
    """The diameter of a hole with two short cracks in the specimen's middle. It is only drawn."""
    translucency: Annotated[float, Unit("fraction"), Field(ge=0, le=0.9)] = 0.0
    """How much of the background shows through the specimen, unevenly."""


class SimulatedCamera(SimulatedDevice, Camera):
    settings_model = SimulatedCameraSettings
    role = "camera"

    def __init__(
        self, settings: SimulatedCameraSettings, clock: Clock, world: World | None = None
    ) -> None:
        super().__init__(clock, world)
        self.settings = settings
        self._upright = settings.left_edge in ("top", "bottom")
        size = settings.size[::-1] if settings.size and self._upright else settings.size
        self.view = CameraView.fitted(self._world.mounting, size, settings.pixel_size)
        self.pixel_size = self.view.pixel_size
        self._painter: Painter | None = None
        self._last: Grey | None = None
        self._number = -1

    def capture(self, at: float) -> Exposure:
        self._check_reading()
        settings = self.settings
        self._number += 1
        if settings.frame_rate and settings.sync != "trigger":
            self._number = max(self._number, round(at * settings.frame_rate))
            at = self._number / settings.frame_rate
        if self._last is None or not self._frozen():
            hidden = self._world.faults.active("crack-hidden", at, self.role)
            self._last = self._paint(at, hidden)
        image = self._last[:, ::-1] if settings.left_edge in ("right", "bottom") else self._last
        return Exposure(np.array(image.T if self._upright else image, order="C"), at, self._number)

    def true_tips(self, at: float) -> dict[str, tuple[float, float]]:
        """Return where the left and right tips are in the picture. For tests only."""
        view, (displacement, condition, _) = self.view, self._world.moment(at)
        tips = {}
        for side, length, x in (
            ("left", condition.left, left_tip(view.mounting, condition.left, displacement)),
            ("right", condition.right, view.mounting.width - condition.right),
        ):
            column, row = view.column(x), view.crack_row(displacement)
            if self.settings.left_edge in ("right", "bottom"):
                column = view.width - 1 - column
            if length:
                tips[side] = (row, column) if self._upright else (column, row)
        return tips

    def _paint(self, at: float, hidden: bool) -> "Grey":
        settings = self.settings
        if self._painter is None:
            from hardware_sim.devices.picture import Painter  # OpenCV is slow to import

            random = self._world.random("camera")
            marks = self._world.settings.mark_spacing
            self._painter = Painter(self.view, settings, random, marks)
        return self._painter.paint(self._world.moment(at), at, settings.light_drift, hidden)
