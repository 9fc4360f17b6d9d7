"""The end of the gap as the picture shows it, free of the fit's idea of its shape.

The fit finds a tip in any end. A finger, a sharp turn and a bare patch each make one that no crack
has.
"""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vision.crack.facing import Facing
from vision.crack.gauge import EdgePoint
from vision.crack.tip_fit import TipShape

_BEHIND, _AHEAD, _ASIDE = 56, 12, 56  # bins around the tip
_DEPTHS = 4, 6, 9, 14, 20  # bins behind the tip, from which its front is looked at
_MIDDLE = 0.55  # share of the width there that counts as the front
_PLATEAU = 4  # bins
_PALER = 0.07  # of the contrast


class _Front(NamedTuple):
    bulge: float  # share of the depth by which it curves forwards: a parabola's is 0.3
    roughness: float  # bins, RMS
    widening: float  # of the gap, from this depth to twice as far back: a parabola's is 1.41
    softness: float  # its blur over that of the faces

    @property
    def is_cut(self) -> bool:
        if self.softness > 1.5:  # a hand is out of focus
            return self.bulge < 0.1 and self.roughness < 0.25 and self.widening < 1.35
        # Parallel faces and a sharp, square end are those of a sawn notch.
        return self.bulge < 0.05 and self.roughness < 0.16 and 1.02 < self.widening < 1.22


class Nose:
    def __init__(self, facing: Facing, tip: TipShape) -> None:
        self._step = step = max(1, round(tip.blur / 2))
        self._facing, self._tip, self._blur = facing, tip, tip.blur / step
        self._depth = min(int(0.8 * tip.depth / step), _BEHIND)
        x0, y0 = round(tip.x) - _BEHIND * step, round(tip.y) - _ASIDE * step
        window = facing.binned(x0, y0, _BEHIND + _AHEAD, 2 * _ASIDE + 1, step)
        self._greys = (window - tip.gap) / tip.contrast
        _, labels = cv2.connectedComponents((self._greys < 0.5).astype(np.uint8), connectivity=4)
        own = labels[_ASIDE, _BEHIND - 11 : _BEHIND - 1]
        self._gap = labels == (np.bincount(own[own > 0]).argmax() if own.any() else -1)
        # Only greys near the middle place the faces between pixels, and so speckle does not.
        near = cv2.dilate(self._gap.astype(np.uint8), np.ones((3, 1), np.uint8))
        self._widths = (((0.7 - self._greys) / 0.4).clip(0, 1) * near).sum(axis=0)

    def is_cut_short(self) -> bool:
        """Whether the gap ends at a smooth line across it, and not in a curve."""
        fronts = (self._front(depth) for depth in _DEPTHS if 2 * depth <= self._depth)
        return any(front and front.is_cut for front in fronts)

    def is_bare_patch(self) -> bool:
        """Whether its last stretch has one even grey, a step paler than the gap behind it."""
        if self._tip.half_width < 1.5 * self._tip.blur:
            return False  # too thin to show its own grey
        greys = np.where(self._gap, cv2.blur(self._greys, (1, 3)), 1).min(axis=0)
        greys = greys[_BEHIND - 1 : 15 : -1]
        stretches = sliding_window_view(greys, _PLATEAU + 8)
        near, far = stretches[:, :_PLATEAU], np.median(stretches[:, -5:], axis=1)
        paler = near.min(axis=1) - far
        leeway = 0.6 if self._has_neck() else 0.25
        even = (np.ptp(near, axis=1) < leeway * paler) & (near.max(axis=1) < 0.45)
        # The wall of a thick specimen, and glare, grow darker bit by bit.
        return bool((even & (paler > _PALER) & (far < greys.min() + 0.3 * paler)).any())

    def is_out_of_focus(self, edge: list[EdgePoint]) -> bool:
        """Whether a slit ends far more softly than the specimen does, whose `edge` is parallel."""
        tip, step = self._tip, self._step
        if not edge or tip.power > 0.35 or tip.half_width < 1.5 * tip.blur or tip.is_blunt:
            return False
        steepest = []
        for point in edge:
            x, y = round(point.x), round(point.y)
            greys = self._facing.binned(x - 8 * step, y - 2 * step, 17, 5, step).mean(axis=0)
            steepest.append(np.diff(greys).max() / max(np.ptp(greys), 1e-9))
        middle = self._greys[_ASIDE - 1 : _ASIDE + 2, _BEHIND - 8 : _BEHIND + 9].min(axis=0)
        return bool(np.diff(middle).max() < 0.65 * min(steepest) * (1 - middle.min()))

    def _has_neck(self) -> bool:
        widths = self._widths[_BEHIND : _BEHIND - 30 : -1]
        narrowest_behind = np.minimum.accumulate(widths[::-1])[::-1]
        return bool((widths > 1.25 * narrowest_behind + 0.5)[:16].any())

    def _front(self, depth: int) -> _Front | None:
        start = _BEHIND - depth
        inside = np.flatnonzero(self._gap[:, start])
        half = _MIDDLE * len(inside) / 2
        if half < max(2.2, 1.5 * self._blur, depth / 5) or depth < 2.5 * self._blur:
            return None
        rows = inside[abs(inside - inside.mean()) <= half + 0.3]
        ahead = self._greys[rows, start:]
        first = np.maximum((ahead > 0.5).argmax(axis=1), 1)
        if len(rows) < 5 or first.mean() < 0.7 * depth:
            return None  # the face of a slanting crack
        before, after = (ahead[np.arange(len(rows)), first + shift] for shift in (-1, 0))
        rises = np.maximum(after - before, 0.01)
        columns, across = first - ((after - 0.5) / rises).clip(0, 1), (rows - rows.mean()) / half
        curve = np.polyfit(across, columns, 2)
        gap, greys = (each[:, start - depth : start + 1] for each in (self._gap, self._greys))
        faces = (abs(np.diff(greys, axis=0)) * np.diff(gap, axis=0)).max(axis=0)
        return _Front(
            bulge=-curve[0] / depth,
            roughness=float(np.std(columns - np.polyval(curve, across))),
            widening=float(self._widths[start - depth] / self._widths[start]),
            softness=float(np.median(faces) / np.median(rises)),
        )
