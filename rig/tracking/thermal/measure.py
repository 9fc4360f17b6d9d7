"""Measure a region and a line in every frame of thermal files."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rig.errors import InputError
from rig.tracking.options import Region
from rig.tracking.series import Progress
from rig.tracking.sources import is_recording
from rig.tracking.thermal.flir import read_flir
from rig.tracking.thermal.radiometry import KELVIN
from vision import ImageError, RegionStatistics, line_profile, region_statistics


@dataclass(frozen=True)
class Surface:
    """Values to use in place of a FLIR file's own; None keeps the file's."""

    emissivity: float | None = None
    reflected: float | None = None  # °C

    def __post_init__(self) -> None:
        if self.emissivity is not None and not 0.01 <= self.emissivity <= 1:
            raise InputError(f"The emissivity is {self.emissivity:g}: it must be from 0.01 to 1.")
        if self.reflected is not None and not -200 <= self.reflected <= 2000:
            raise InputError(
                f"The reflected temperature is {self.reflected:g} °C: it must be from -200 to 2000."
            )


@dataclass(frozen=True)
class ThermalFrame:
    celsius: NDArray[np.float32]
    time: float  # s since a sequence's first frame, or since the start of a test
    cycle: int | None = None


@dataclass(frozen=True)
class Measured:
    file: Path
    frame: int
    time: float
    cycle: int | None
    size: tuple[int, int]  # width, height
    region: RegionStatistics
    distance: NDArray[np.float64]  # px along the line
    profile: NDArray[np.float64]


def read_thermal(path: Path, surface: Surface) -> Iterator[ThermalFrame]:
    """Yield temperatures that are corrected exactly once."""
    if is_recording(path):
        yield from _recorded(path, surface)
        return
    first = None
    for frame in read_flir(path):
        radiometry = frame.radiometry
        if surface.emissivity is not None:
            radiometry = replace(radiometry, emissivity=surface.emissivity)
        if surface.reflected is not None:
            radiometry = replace(radiometry, reflected=surface.reflected + KELVIN)
        first = first or frame.taken
        time = (frame.taken - first).total_seconds() if frame.taken and first else math.nan
        try:
            celsius = radiometry.celsius(frame.raw)
        except (OverflowError, ZeroDivisionError):
            raise InputError(f"{path}: its calibration is damaged.") from None
        yield ThermalFrame(celsius, time)


def measure_files(
    files: Sequence[Path],
    surface: Surface,
    roi: Region | None = None,
    line: Region | None = None,
    progress: Progress | None = None,
) -> list[Measured]:
    """With no `line`, each profile crosses the region in the row of its hottest pixel."""
    results = []
    for done, file in enumerate(files):
        for number, frame in enumerate(read_thermal(file, surface)):
            height, width = frame.celsius.shape
            try:
                region = region_statistics(frame.celsius, roi)
                x0, y0, x1, _ = roi or (0, 0, width, height)
                row = y0 if math.isnan(region.maximum) else region.hottest[1]
                ends = (line[:2], line[2:]) if line else ((x0, row), (x1 - 1, row))
                profile = line_profile(frame.celsius, *ends)
            except ImageError as error:
                raise InputError(f"{file}: {error}.") from None
            size = (width, height)
            results.append(Measured(file, number, frame.time, frame.cycle, size, region, *profile))
            if progress:
                progress(done, len(files))
    return results


def _recorded(path: Path, surface: Surface) -> Iterator[ThermalFrame]:
    from rig.recording import open_recording  # h5py is slow to import

    if surface != Surface():
        raise InputError(
            f"{path}: its thermal frames were corrected when they were recorded, and a second "
            "correction would falsify them. Leave out --emissivity and --reflected."
        )
    with open_recording(path) as recording:
        pictures = recording.pictures("thermal")
        if not len(pictures):
            raise InputError(f"{path}: holds no thermal frames.")
        for picture in pictures:
            yield ThermalFrame(picture.image, picture.time, picture.cycle)
