"""From a crack's depth in the picture to its length in the undeformed specimen.

A pure-shear strip keeps its width, and its edge stays straight: the depth is the length. A tensile
strip narrows, and the unloaded lips of its crack flare outwards. That flare measures the loss.
"""

import math

from vision.crack.facing import Facing
from vision.crack.gauge import EdgePiece
from vision.crack.tip_fit import TipShape

_SHORTEST_LIP = 24  # px
_SHALLOWEST = 1.5  # the fit knows no crack whose pieces lie more depths than this beside it


def flare(pieces: list[EdgePiece], facing: Facing, dy: float, tip: TipShape) -> float:
    """Return the slope by which the edge comes out towards the mouth, or 0 if it is not plain."""
    if len(pieces) < 2 or min(piece.y1 - piece.y0 for piece in pieces) < _SHORTEST_LIP:
        return 0.0
    slopes = []
    for piece, outwards in zip(pieces, (-1, 1), strict=True):
        upper, lower = (half.locate(facing, dy, tip.blur) for half in piece.halves())
        if upper is None or lower is None:
            return 0.0
        slopes.append(outwards * (lower.x - upper.x) / (lower.y - upper.y))
    # A rolled camera adds to one lip what it takes from the other; a flake bends only one.
    mean, least = sum(slopes) / 2, 0.01 + 0.05 * tip.misfit
    return mean * min(max(min(mean, 2 * min(slopes) + least) / least - 1, 0), 1)


def undeformed(depth: float, opening: float, aside: float, slope: float) -> float:
    """Return the length, for a `depth` from points of the edge `aside` px beside the mouth.

    The constants are fitted to plane-stress neo-Hookean solutions with one and two notches.
    """
    if not (slope and depth > 0 and opening > 0):
        return depth
    share, gape = min(aside / depth, _SHALLOWEST), math.log1p(opening / depth)
    return depth * math.exp(slope * (1.08 * share + 1.29 * share**2 + 0.12 * gape**2))
