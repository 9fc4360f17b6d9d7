"""Draws what the crack camera sees: a powdered flat specimen, or a round one against a light."""

import math
from functools import partial
from typing import TYPE_CHECKING

import cv2
import numpy as np
from numpy.typing import NDArray

from drivers.contracts.motion import Floats
from hardware_sim.devices.blemishes import Blemishes
from hardware_sim.devices.dumbbell import DumbbellFace
from hardware_sim.devices.scene import CameraView, half_height, half_opening, half_width
from hardware_sim.physics.edge_notch import EDGE_NOTCH, OpenedStrip
from hardware_sim.physics.shapes import DUMBBELLS
from hardware_sim.world import Moment

if TYPE_CHECKING:
    from hardware_sim.devices.camera import SimulatedCameraSettings

Grey = NDArray[np.uint8]
_SUBPIXELS = 16  # columns drawn for each pixel at a tip, where the outline is steep
_TIP_COLUMNS = 12
_NOISE_SHIFTS = 1 << 16
_GRIP_OVERHANG = 1.5  # mm


class Painter:
    def __init__(
        self,
        view: CameraView,
        settings: "SimulatedCameraSettings",
        random: np.random.Generator,
        mark_spacing: float | None = None,
    ) -> None:
        self._view = view
        self._blur = settings.blur
        self._random = random
        self._phases = random.uniform(0, 2 * math.pi, 3)
        powdered = view.mounting.thickness > 0
        self._background, grip = (22, 70) if powdered else (225, 55)
        self._xs = view.xs()
        self._texture = self._surface(powdered)
        # With draws of their own, so that a blemish leaves the rest of the picture as it was.
        self._blemishes = Blemishes(view, settings, self._background, random.spawn(1)[0])
        self._blemishes.mark_surface(self._texture)
        self._strip = view.mounting.kind == "pure-shear"
        if self._strip:  # its edges never move, so they are drawn once
            self._texture = self._trim(self._texture, np.array([view.mounting.width / 2]))
        widest = float(half_width(view.mounting, np.array([math.inf]), 0.0)[0])
        self._dumbbell = None
        if view.mounting.kind in DUMBBELLS:
            self._dumbbell = DumbbellFace(view, self._texture, mark_spacing)
            widest = self._dumbbell.widest
        brushed = grip + random.normal(0, 2, (1, view.width))
        self._grip = self._trim(brushed.astype(np.uint8), np.array([widest + _GRIP_OVERHANG]))[0]
        # Each picture takes its noise from another place in one pool: new draws take too long.
        pool = random.standard_normal(view.width * view.height + _NOISE_SHIFTS, np.float32)
        self._noise = np.clip(np.rint(pool * settings.noise + 128), 0, 255).astype(np.uint8)

    def paint(self, moment: Moment, time: float, drift: float, hidden: bool) -> Grey:
        view, condition = self._view, moment.condition
        ys = view.ys(moment.displacement)
        half = half_height(view.mounting, moment.displacement)
        image = np.empty((view.height, view.width), np.uint8)
        image[:] = self._grip
        rows = slice(*np.searchsorted(ys, (-half, half)))
        if self._dumbbell:
            image[rows], outline = self._dumbbell.stretched(ys[rows], moment)
        else:
            fibres = ((ys[rows] / half + 1) / 2 * (len(self._texture) - 1)).astype(int)
            image[rows] = self._texture[fibres]
            outline = half_width(view.mounting, ys[rows], moment.displacement)
        tip = condition.left
        if view.mounting.kind == EDGE_NOTCH:
            opened = OpenedStrip(view.mounting, condition.left, moment.displacement)
            image[rows], tip = self._between(image[rows], *opened.edges(ys[rows])), opened.tip
        elif not self._strip:
            image[rows] = self._trim(image[rows], outline)

        if condition.broken:
            gap = max(moment.displacement, 0.0) / 2 + 0.3
            self._cut(image, ys, 0, (gap + 0.1 * np.sin(self._xs * 1.3))[None])
        elif condition.left or condition.right:
            self._crack(image, ys, moment, condition.left, tip, 1)
            right = condition.right
            self._crack(image, ys, moment, right, view.mounting.width - right, -1)
        elif condition.flaw > view.pixel_size:
            waist = float(np.interp(0.0, ys[rows], outline))
            tip = view.mounting.width / 2 - waist + condition.flaw
            self._crack(image, ys, moment, condition.flaw, tip, 1)
        self._blemishes.add_glare(image)
        if hidden:  # a rag hangs in front of the specimen
            image[np.abs(ys) < 1.2 * half] = 120
        return self._expose(image, time, drift)

    def _surface(self, powdered: bool) -> Grey:
        """Return the unloaded surface, with two rows for each pixel so that it stretches well."""
        view = self._view
        shape = (min(round(2 * view.mounting.length / view.pixel_size), 8192) + 2, view.width)
        if not powdered:
            return np.full(shape, 30, np.uint8)
        surface = np.full(shape, 185, np.float32)
        for grain, contrast in ((2.2, 15), (9, 6), (70, 6)):  # pixels, grey levels
            coarse = (int(shape[0] / grain / 2) + 2, int(shape[1] / grain) + 2)
            specks = contrast * self._random.standard_normal(coarse, np.float32)
            surface += cv2.resize(specks, shape[::-1], interpolation=cv2.INTER_CUBIC)
        return np.clip(surface, 60, 240).astype(np.uint8)

    def _trim(self, image: Grey, half_widths: Floats) -> Grey:
        """Show the background beyond each row's half width."""
        view = self._view
        off_centre = np.abs(self._xs - view.mounting.width / 2) / view.pixel_size
        edges = (half_widths / view.pixel_size + 0.5).astype(np.float32)
        return self._blend(image, np.clip(edges[:, None] - off_centre.astype(np.float32), 0, 1))

    def _between(self, image: Grey, left: Floats, right: Floats) -> Grey:
        """Move each row's rubber in between its two edges, with the background beside it."""
        view, xs = self._view, self._xs.astype(np.float32)
        starts, ends = (edge.astype(np.float32)[:, None] for edge in (left, right))
        unloaded = (xs - starts) / (ends - starts) * view.mounting.width
        columns = unloaded / view.pixel_size + view.column(0.0)
        rows = np.indices(image.shape, np.float32)[0]
        moved = cv2.remap(image, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        inside = np.minimum(xs - starts, ends - xs) / view.pixel_size
        return self._blend(np.asarray(moved, np.uint8), np.clip(inside + 0.5, 0, 1))

    def _blend(self, image: Grey, cover: NDArray[np.float32]) -> Grey:
        mixed = (image - np.float32(self._background)) * cover
        return (mixed + np.float32(self._background + 0.5)).astype(np.uint8)

    def _crack(
        self, image: Grey, ys: Floats, moment: Moment, length: float, tip: float, direction: int
    ) -> None:
        if not length:
            return
        view, edge = self._view, tip - direction * length
        tip_column = round(view.column(tip))
        near = tip_column - direction * _TIP_COLUMNS
        mouth = round(view.column(edge)) - direction
        for one, other, subpixels in (
            (near, tip_column + direction, _SUBPIXELS),
            (mouth, near - direction, 1),
        ):
            start, stop = max(min(one, other), 0), min(max(one, other) + 1, view.width)
            if start < stop and (other - one) * direction >= 0:
                within = ((np.arange(subpixels) + 0.5) / subpixels - 0.5) * view.pixel_size
                behind = (tip - self._xs[start:stop] - within[:, None]) * direction
                gaps = half_opening(view.mounting, length, moment.displacement, behind)
                self._cut(image, ys, start, gaps)
        half_gap = partial(half_opening, view.mounting, length, moment.displacement)
        self._blemishes.dress_crack(image, ys, tip, direction, length, half_gap)

    def _cut(self, image: Grey, ys: Floats, start: int, half_gaps: Floats) -> None:
        """Open a gap about the crack line; `half_gaps` has a row for each subpixel."""
        pixel = self._view.pixel_size
        reach = half_gaps.max() + pixel
        rows = slice(*np.searchsorted(ys, (-reach, reach)))
        centres = (ys[rows] / pixel).astype(np.float32)[:, None, None]
        gaps = (half_gaps / pixel).astype(np.float32)
        overlap = np.minimum(centres + 0.5, gaps) - np.maximum(centres - 0.5, -gaps)
        cover = 1 - np.maximum(overlap, 0).mean(axis=1)
        part = image[rows, start : start + half_gaps.shape[1]]
        part[:] = self._blend(part, cover)

    def _expose(self, image: Grey, time: float, drift: float) -> Grey:
        across = np.linspace(-1, 1, image.shape[1])
        slow, quick, tilt = np.sin(2 * np.pi * time / np.array([1900, 310, 770]) + self._phases)
        gain = (1 - 0.1 * across**2) * (1 + drift * (0.7 * slow + 0.3 * quick + tilt * across / 2))
        light = np.empty_like(image)
        light[:] = np.clip(np.rint(gain * 160), 0, 255).astype(np.uint8)
        if self._blur:
            size = 2 * math.ceil(2.4 * self._blur) + 1
            cv2.GaussianBlur(image, (size, size), self._blur, dst=image)
        cv2.multiply(image, light, dst=image, scale=1 / 160)
        shift = self._random.integers(_NOISE_SHIFTS)
        noise = self._noise[shift : shift + image.size].reshape(image.shape)
        cv2.addWeighted(image, 1, noise, 1, -128, dst=image)
        return image
