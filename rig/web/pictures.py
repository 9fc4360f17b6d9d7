"""The cameras' last pictures, small enough for a phone."""

import math
from dataclasses import dataclass

import cv2

from rig.live import ShownPicture
from rig.live.media import eight_bits, heat_map
from rig.recording.derive import SIDES

LONGEST_SIDE = 1000  # px
_TIP_COLOUR = (0, 159, 230)  # BGR


@dataclass(frozen=True)
class WebPicture:
    jpeg: bytes
    width: int
    height: int
    caption: str
    version: str  # differs from one picture to the next


def web_picture(shot: ShownPicture) -> WebPicture | None:
    picture = shot.picture
    when = f"cycle {picture.cycle:,}" if picture.cycle else "before the first cycle"
    if picture.camera == "thermal":
        if (heat := heat_map(picture.image)) is None:
            return None
        image = cv2.applyColorMap(heat.levels, cv2.COLORMAP_INFERNO)
        caption = (
            f"Thermal camera, {when}: max {heat.hottest:.1f} °C, "
            f"colours from {heat.low} to {heat.high} °C"
        )
    else:
        image, caption = eight_bits(picture.image), f"Crack camera, {when}"
        colour = image.ndim == 3 and image.shape[2] >= 3
        image = image[..., :3].copy() if colour else cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
    scale = min(LONGEST_SIDE / max(image.shape[:2]), 1.0)
    height, width = (max(round(side * scale), 1) for side in image.shape[:2])
    image = cv2.resize(image, (width, height), interpolation=cv2.INTER_AREA)
    for side in SIDES:
        x, y = (shot.row.get(f"{axis}_{side}", math.nan) * scale / shot.stride for axis in "xy")
        if math.isfinite(x + y):
            cv2.circle(image, (round(x), round(y)), 14, _TIP_COLOUR, 3, cv2.LINE_AA)
    jpeg = cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 80])[1].tobytes()
    return WebPicture(jpeg, width, height, caption, f"{picture.number}-{len(shot.row)}")
