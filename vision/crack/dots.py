"""Sprayed dots on rubber that is itself only a little brighter than the gap.

Their pattern would drown the crack's outline, so they are dimmed to the rubber's own grey.
"""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

BLOCK = 20  # px
MARGIN = 4  # px at a window's border that dimming spoils
_LENS, _SOFTENING = cv2.getGaussianKernel(5, 0.9), cv2.getGaussianKernel(3, 0.6)
_ROUNDS = 8
_FLOOR = 0.1  # of the rubber's grey; the method divides by the picture
_CAP = 0.75  # of the rubber's grey, so that its noise is cut off too


@dataclass(frozen=True)
class Dots:
    gap: float  # grey level
    rubber: float  # the grey to which all is dimmed, over the gap's

    @classmethod
    def among(cls, specimen: NDArray[Any], inside: NDArray[Any]) -> "Dots | None":
        """Judge by whole blocks of the specimen ahead of a tip, and by pixels inside its crack."""
        darkest, gap = np.percentile(inside, (10, 30)).tolist()
        # Dots are everywhere. A hand or a shadow makes two greys too, but not in most blocks.
        rows, columns = (size // BLOCK for size in specimen.shape)
        blocks = specimen.reshape(rows, BLOCK, columns, BLOCK).swapaxes(1, 2).reshape(-1, BLOCK**2)
        levels = np.vstack([np.percentile(blocks, (1, 5, 30), axis=1), blocks.mean(axis=1)])
        levels -= gap
        # Near the far edge, the medians would mix blocks of the specimen and of the background.
        on_rubber = levels[1] > 0.08 * levels[3].clip(0) + 3 * (gap - darkest)
        if np.mean(on_rubber & (levels[3] > 1.3 * levels[1])) < 0.4:
            return None
        floor, low, lower_third, mean = np.median(levels, axis=1).tolist()
        clear = floor > max(0.6 * low, 3 * (gap - darkest), 0.08 * mean)
        dotted = clear and mean > 1.5 * low and lower_third < 0.85 * mean
        return cls(gap, _CAP * low) if dotted else None

    def dimmed(self, window: NDArray[Any]) -> NDArray[Any]:
        """Undo the lens first (by Gold's method), because a dot's blur reaches into the gap."""
        floor = _FLOOR * self.rubber
        sharp = seen = np.maximum(window - self.gap, 0) + floor
        for _ in range(_ROUNDS):
            sharp = sharp * seen / cv2.sepFilter2D(sharp, -1, _LENS, _LENS)
        capped = self.capped(sharp + (self.gap - floor))
        return np.asarray(cv2.sepFilter2D(capped, -1, _SOFTENING, _SOFTENING))

    def capped(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(self.gap + (values - self.gap).clip(0, self.rubber))


def is_filled_in(half_width: float, blur: float, tapers: bool) -> bool:
    """Whether a tip is so narrow that the light of the dots beside it would shorten it."""
    return half_width < (2.0 if tapers else 1.2) + 10 * max(blur - 0.72, 0)
