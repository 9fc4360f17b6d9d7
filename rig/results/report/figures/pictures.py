"""Camera pictures, with the tips that were measured in them."""

import io
import math
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from PIL import Image, ImageOps

from rig.recording import Correction, Recording
from rig.recording.derive import SIDES
from rig.recording.readings import ReadingIndex
from rig.records import Picture
from rig.records.readings import is_held, reading_keys
from rig.results.growth import GrowthOptions, crack_blocks
from rig.results.report.figures.canvas import COLOURS, HALF, WIDE, ReportFigure, new_axes

_LONGEST_SIDE = 1600  # px that a report keeps


def picture_charts(recording: Recording, options: GrowthOptions) -> Iterator[ReportFigure]:
    """Yield the first, the middle and the last crack picture, and the last thermal frame."""
    pictures = recording.pictures("crack")
    if len(pictures):
        keys = ReadingIndex(recording).picture_keys()
        along = pictures.time if (keys < 0).any() else pictures.cycle
        middle = int(np.abs(along - (along[0] + along[-1]) / 2).argmin())
        chosen = sorted({0, middle, len(pictures) - 1})
        readings = _readings(recording, options, keys[chosen].tolist())
        for number, index in enumerate(chosen, start=1):
            reading = readings.get(keys[index], {})
            yield _crack_chart(f"crack-picture-{number}", pictures[index], reading)
    if len(frames := recording.pictures("thermal")):
        yield _thermal_chart(frames[-1])


def last_crack_picture(recording: Recording, options: GrowthOptions) -> ReportFigure | None:
    if not len(pictures := recording.pictures("crack")):
        return None
    last = pictures[len(pictures) - 1]
    key = float(ReadingIndex(recording).picture_keys()[-1])
    reading = _readings(recording, options, [key]).get(key, {})
    return _crack_chart("crack-picture", last, reading, HALF[0])


def photograph_chart(recording: Recording, taken: Correction, suffix: str) -> ReportFigure:
    with Image.open(io.BytesIO(recording.photograph(taken))) as stored:
        upright = ImageOps.exif_transpose(stored)
        if upright.mode.startswith(("I", "F")):  # more than 8 bits, which `convert` would clip
            grey = np.asarray(upright, float)
            upright = Image.fromarray((255 * grey / max(grey.max(), 1e-9)).clip(0).astype("u1"))
        image = upright.convert("RGB")
    image.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    figure = Figure(figsize=(HALF[0], min(max(HALF[0] * image.height / image.width, 0.4), 4)))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(np.asarray(image))
    axes.set_axis_off()
    caption = f"{taken.file_name}: {taken.text}" if taken.text else taken.file_name
    return ReportFigure(f"photograph{suffix}-{taken.number}", caption, figure)


def _readings(
    recording: Recording, options: GrowthOptions, keys: list[float]
) -> dict[float, dict[str, float]]:
    return {
        float(reading_keys(rows)[index]): {
            name: float(c[index]) for name, c in rows.columns.items()
        }
        for rows in crack_blocks(recording, GrowthOptions(corrections=options.corrections))
        for index in np.flatnonzero(np.isin(reading_keys(rows), keys))
    }


def _crack_chart(
    name: str, picture: Picture, reading: dict[str, float], widest: float = WIDE[0]
) -> ReportFigure:
    height, width = picture.image.shape[:2]
    every = math.ceil(max(height, width) / _LONGEST_SIDE)
    image = picture.image[::every, ::every].astype(float)
    if image.ndim == 3:
        image = image[..., :3].mean(axis=2)
    inches = widest if width > 1.8 * height else HALF[0]
    figure = Figure(figsize=(inches, min(max(inches * height / width, 0.4), 4)))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.imshow(image, cmap="gray", extent=(-0.5, width - 0.5, height - 0.5, -0.5))
    axes.set_autoscale_on(False)
    axes.set_axis_off()
    words = [
        f"Held, at {picture.time:,.0f} s"
        if reading and is_held(reading)
        else f"Cycle {picture.cycle:,}"
    ]
    if math.isfinite(picture.force):
        words.append(f"{picture.force:.0f} N")
    for side in SIDES:
        if (length := reading.get(f"length_{side}", 0)) > 0:
            words.append(f"{side} crack {length:.3f} mm")
            tip = reading[f"x_{side}"], reading[f"y_{side}"]
            axes.plot(*tip, "o", ms=9, markerfacecolor="none", color=COLOURS[1], mew=1.2)
    return ReportFigure(name, ", ".join(words) + ".", figure)


def _thermal_chart(frame: Picture) -> ReportFigure:
    figure, axes = new_axes("x (px)", "y (px)")
    axes.grid(False)
    bar = figure.colorbar(axes.imshow(frame.image, cmap="inferno"))
    bar.set_label("Temperature (°C)", size=9)
    bar.ax.tick_params(labelsize=8)
    return ReportFigure("thermal-picture", f"Thermal frame of cycle {frame.cycle:,}.", figure)
