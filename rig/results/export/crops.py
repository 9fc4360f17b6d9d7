"""The crops around a tip, side by side on sheets. A long test has too many for a file each."""

import math
from collections.abc import Callable
from itertools import count, islice
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from rig.recording import Recording
from rig.recording.readings import ReadingIndex
from rig.records import TIP_CAMERAS, Picture
from rig.records.readings import KEY_COLUMNS, reading_keys
from rig.results.export.images import write_image
from rig.results.sheets.sheet import Cell, Sheet

_COLUMNS, _ROWS = 20, 20
_MARGIN, _CAPTION, _NARROWEST = 6, 12, 64  # px; a cycle's number needs that width
_HEADER = ["file", "cycle", "sheet_x (px)", "sheet_y (px)", "x0 (px)", "y0 (px)"]


def write_crops(
    recording: Recording, side: str, folder: Path, advance: Callable[[], None]
) -> Sheet:
    """Write the sheets, and return where each crop lies on them and in its whole picture."""
    folder.mkdir()
    read = recording.crack.read(columns=[*KEY_COLUMNS, f"x_{side}", f"y_{side}"])
    places = zip(read[f"x_{side}"].tolist(), read[f"y_{side}"].tolist(), strict=True)
    tips = dict(zip(reading_keys(read).tolist(), places, strict=True))
    keys = iter(ReadingIndex(recording).picture_keys(TIP_CAMERAS[side]).tolist())
    crops, rows = iter(recording.pictures(TIP_CAMERAS[side])), list[list[Cell]]()
    for number in count(1):
        if not (batch := list(islice(crops, _COLUMNS * _ROWS))):
            break
        name = f"{number:04d}_cycle{batch[0].cycle}.png"
        sheet, (width, height) = _blank_sheet(batch)
        for place, crop in enumerate(batch):
            left, top = place % _COLUMNS * width + _MARGIN, place // _COLUMNS * height + _MARGIN
            _paste(sheet, crop, left, top, tips.get(next(keys), (math.nan, math.nan)))
            rows.append([name, crop.cycle, left, top, crop.x0, crop.y0])
            advance()
        write_image(folder / name, sheet)
    return Sheet(folder.name, _HEADER, rows)


def _blank_sheet(crops: list[Picture]) -> tuple[NDArray[Any], tuple[int, int]]:
    images = [np.atleast_3d(crop.image) for crop in crops]
    height, width, channels = np.max([image.shape for image in images], axis=0).tolist()
    cell = max(width + 2 * _MARGIN, _NARROWEST), height + 2 * _MARGIN + _CAPTION
    shape = math.ceil(len(crops) / _COLUMNS) * cell[1], min(len(crops), _COLUMNS) * cell[0]
    depth = np.uint8 if all(image.dtype == np.uint8 for image in images) else np.uint16
    white = 2 ** max(max(int(image.max()) for image in images).bit_length(), 8) - 1
    return np.full((*shape, channels), white, depth), cell


def _paste(
    sheet: NDArray[Any], crop: Picture, left: int, top: int, tip: tuple[float, float]
) -> None:
    """The crop's own pixels stay as they are: ticks in its margins point at the measured tip."""
    height, width = crop.image.shape[:2]
    sheet[top : top + height, left : left + width] = np.atleast_3d(crop.image)
    if math.isfinite(sum(tip)):
        x, y = left + round(tip[0]) - crop.x0, top + round(tip[1]) - crop.y0
        sheet[top - 4 : top, x] = sheet[top + height : top + height + 4, x] = 0
        sheet[y, left - 4 : left] = sheet[y, left + width : left + width + 4] = 0
    ink = np.zeros((_CAPTION, max(width, _NARROWEST - _MARGIN)), np.uint8)
    cv2.putText(ink, str(crop.cycle), (0, _CAPTION - 3), cv2.FONT_HERSHEY_PLAIN, 0.7, 255)
    below = top + height + 4
    sheet[below : below + _CAPTION, left : left + ink.shape[1]][ink > 100] = 0
