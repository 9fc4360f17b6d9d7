"""Sprayed dots on rubber that is itself only a little brighter than the gap.

Their pattern would drown the crack's outline, so they are dimmed to the rubber's own grey.
"""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

BLOCK = 20  # px
_SHARPENING = 3.0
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
        """Sharpen first, because a dot's blur reaches into the gap."""
        blurred = cv2.GaussianBlur(window, (5, 5), 0.7)
        darkest = cv2.erode(window, np.ones((3, 3), np.uint8))  # or each dot gets a dark halo
        return self.capped(np.maximum(window + _SHARPENING * (window - blurred), darkest))

    def capped(self, values: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(self.gap + (values - self.gap).clip(0, self.rubber))


def is_filled_in(half_width: float, blur: float) -> bool:
    """Whether a tip is so narrow that the light of the dots beside it would shorten it."""
    return half_width < 2.5 + 12 * max(blur - 0.65, 0)
