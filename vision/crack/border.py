"""The specimen's edges, from which a crack's length and the ligament are counted."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from vision.crack.facing import Array, Facing
from vision.crack.gauge import EdgePiece, EdgePoint
from vision.crack.scene import Scene
from vision.crack.survey import Candidate
from vision.crack.view import Edge
from vision.region import Point

_DEEPEST_FLAKE = 24  # px of the reduced picture
_SHORTEST_CLEAN = 10  # rows
_ENOUGH = 30  # rows


@dataclass(frozen=True)
class Border:
    """The edge beside a crack's mouth, in one picture."""

    ends: list[EdgePoint]  # above and below the mouth, or on one side only

    @property
    def tilt(self) -> float:
        return math.atan2(self.ends[0].x - self.ends[-1].x, self.ends[-1].y - self.ends[0].y)

    @property
    def background(self) -> float:
        return self.ends[0].background

    def at(self, y: float) -> Point:
        first = self.ends[0]
        return first.x - (y - first.y) * math.tan(self.tilt), y

    def distance(self, x: float, y: float) -> float:
        first, tilt = self.ends[0], self.tilt
        return (x - first.x) * math.cos(tilt) + (y - first.y) * math.sin(tilt)


def locate(
    pieces: list[EdgePiece], facing: Facing, dy: float, blur: float, rising: bool = True
) -> list[EdgePoint]:
    """Return a point of every piece, or of none."""
    points = [point for piece in pieces if (point := piece.locate(facing, dy, blur, rising))]
    return points if len(points) == len(pieces) else []


def near_edge(
    scene: Scene, edge: Edge, found: Candidate, blur: float, flaking: bool = False
) -> list[EdgePiece]:
    """Return stretches of the edge beside the mouth, where the rubber carries no load."""
    if found.verdict.false_edge:
        return []
    rows = _lip_rows(scene, found)
    stretches = [points[:rows] for points in found.notch.shoulders]
    if len(stretches) == 2 and _are_two_edges(stretches):
        # One is a grip's. The specimen's begins nearer to the crack.
        return _nearer(scene, edge, stretches, int(found.notch.tip[1]), blur)
    if len(stretches) == 2 and (flaking or min(map(len, stretches)) < min(rows, _ENOUGH)):
        solid = scene.silhouette(found.split, edge).solid
        stretches = _between_flakes(solid, stretches, rows) or stretches
    pieces = [EdgePiece.along(scene.enlarged(points, edge), blur) for points in stretches]
    return [] if _is_one_lip_bent(pieces) else pieces


def drawn_in(scene: Scene, found: Candidate) -> float:
    """From 0 to 1: how plainly the edge lies further in away from the mouth, as in tension."""
    rows, shoulders = _lip_rows(scene, found), found.notch.shoulders
    if len(shoulders) < 2 or min(map(len, shoulders)) < 1.5 * rows:
        return 0.0
    inwards = [s[rows : 2 * rows, 0].mean() - s[4 : rows // 2, 0].mean() for s in shoulders]
    return float(np.clip(min(np.mean(inwards), 2 * min(inwards) + 1) - 0.7, 0, 1))


def _lip_rows(scene: Scene, found: Candidate) -> int:
    return max(60 // scene.scale, found.notch.depth // 3)


def _are_two_edges(stretches: list[Array]) -> bool:
    """Whether the line from one stretch to the other crosses both, where it should follow them."""
    slopes = [EdgePiece.along(points, 0).slope for points in stretches]
    (x0, y0), (x1, y1) = (points.mean(axis=0) for points in stretches)
    own = np.average(slopes, weights=[min(len(points), 40) ** 2 for points in stretches])
    return bool(abs(x1 - x0 - own * (y1 - y0)) > 12 + 0.1 * abs(y1 - y0))


def _is_one_lip_bent(pieces: list[EdgePiece]) -> bool:
    """Lips flare alike. If one alone slants, it is the outline of something that lies on it."""
    if len(pieces) < 2:
        return False
    upper, lower = pieces
    tilt = 2 * (lower.x - upper.x) / max(lower.y0 + lower.y1 - upper.y0 - upper.y1, 1)
    shortest = min(piece.y1 - piece.y0 for piece in pieces)
    return abs(upper.slope + lower.slope - 2 * tilt) > 0.12 + 3 / max(shortest, 1)


def _nearer(
    scene: Scene, edge: Edge, stretches: list[Array], y: int, blur: float
) -> list[EdgePiece]:
    points = min(stretches, key=lambda points: abs(points[0, 1] - y))
    return [EdgePiece.along(scene.enlarged(points, edge), blur)] if len(points) >= 20 else []


def _between_flakes(solid: Array, shoulders: list[Array], count: int) -> list[Array]:
    """Return the longest stretch on each side that lies on one straight line, if there is one."""
    edge_x, edge_y = np.median(max(shoulders, key=len), axis=0)
    x0 = max(int(edge_x) - _DEEPEST_FLAKE, 0)
    sides = []
    for points, outwards in zip(shoulders, (-1, 1), strict=True):
        y = points[0, 1] + outwards * np.arange(count)
        y = y[(y >= 0) & (y < len(solid))]
        x = x0 + solid[y, x0 : x0 + 3 * _DEEPEST_FLAKE].argmax(axis=1)
        gripped = (x == x0) | (x < edge_x - 4 - 0.08 * abs(y - edge_y))
        gripped[6:] |= x[6:] < np.minimum(np.minimum.accumulate(x)[:-6], edge_x) - 5
        sides.append(np.column_stack([x, y])[~np.logical_or.accumulate(gripped)])
    x, y = np.vstack(sides).T
    if min(map(len, sides)) < _SHORTEST_CLEAN:
        return []
    # Try the line through every pair of some points, one from each side.
    above, below = (side[:: max(len(side) // 12, 1)] for side in sides)
    (xa, ya), (xb, yb) = above.T[:, :, None, None], below.T[:, None, :, None]
    inwards = (x - xa - (y - ya) * (xb - xa) / np.maximum(yb - ya, 1)).reshape(-1, len(x))
    # A flake only ever takes from the specimen, so points outside a line count against it.
    clean = abs(inwards[((abs(inwards) < 1).sum(axis=1) - (inwards < -1.5).sum(axis=1)).argmax()])
    stretches = []
    for side, good in zip(sides, np.split(clean < 1.3, [len(sides[0])]), strict=True):
        runs = np.flatnonzero(np.diff(good, prepend=False, append=False)).reshape(-1, 2)
        start, stop = max(runs, key=lambda run: run[1] - run[0], default=(0, 0))
        stretches.append(side[start:stop])
    return stretches if min(map(len, stretches)) >= _SHORTEST_CLEAN else []


def far_edge(scene: Scene, edge: Edge, found: Candidate, blur: float) -> list[EdgePiece]:
    """Look for the specimen's other edge, in the rows where its own edge is seen."""
    solid = scene.silhouette(found.split, edge).solid
    pieces = []
    for shoulder in found.notch.shoulders:
        rows = np.unique(shoulder[:, 1])
        start = int(found.notch.tip[0])
        ahead = solid[rows, start:]
        filled = np.flatnonzero(cv2.blur(ahead.mean(axis=0)[None], (9, 1))[0] < 0.1)
        filled = filled[filled > 8]
        if not len(filled):
            return []
        ends = filled[0] - ahead[:, filled[0] :: -1].argmax(axis=1) + start
        pieces.append(EdgePiece.along(scene.enlarged(np.column_stack([ends, rows]), edge), blur))
    return pieces
