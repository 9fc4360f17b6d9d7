"""What a survey has learnt about one crack, and its measurement in the pictures that follow."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from vision.crack.facing import Array, Facing
from vision.crack.gauge import EdgePiece, confidence, first_fit, opening_at, runs_on
from vision.crack.plausibility import is_branched
from vision.crack.scene import Scene
from vision.crack.survey import Candidate
from vision.crack.tip_fit import TipShape, fit_tip
from vision.crack.view import Edge, Tip
from vision.region import Point

_TURNING = 20.0  # degrees
_CLOSED = 1.0  # px of opening
_GROWTH_BETWEEN_SURVEYS = 12.0  # px
_SHAKE = 12  # px that the picture may move without a new survey


@dataclass(frozen=True)
class Reading:
    """One crack in one picture, in the coordinates of the region."""

    tip: Tip
    flags: frozenset[str]
    far_edge: float = math.nan  # px from the origin, if no crack comes from there


class Lock:
    def __init__(self, scene: Scene, facing: Facing, found: Candidate, shape: TipShape) -> None:
        self.edge, self.dark_gap = facing.edge, found.split.dark_gap
        self._surveyed = self._shape = shape
        notch = found.notch
        line, widths = _centre_line(scene, facing.edge, found)
        self._depth = shape.x - float(line[-1, 0])
        self._pieces = [
            EdgePiece.along(scene.enlarged(points, self.edge), shape.blur)
            for points in notch.shoulders or ()
        ]
        self._far_pieces: list[EdgePiece] = []
        self._branched = is_branched(notch)
        faces = [scene.enlarged(face, self.edge) for face in notch.faces]
        self._mouth_y = float(faces[0][-1, 1] + faces[1][-1, 1]) / 2
        station = max(len(line) - 1 - max(len(line) // 10, 10 // scene.scale), len(line) // 2)
        self._station = (*line[station].tolist(), float(widths[station]) / 2)
        self._detour = sum(_path_length(face, shape) for face in faces) / 2 - self._depth
        self._heading = _heading(line, widths, shape)
        self._template = self._surroundings(facing, 0)
        self._length = math.nan

    @classmethod
    def on(cls, scene: Scene, image: Array, edge: Edge, found: Candidate) -> "Lock | None":
        facing = Facing(image, edge, found.split.dark_gap)
        shape = first_fit(facing, *_centre_line(scene, edge, found), scene.scale)
        if shape is None or confidence(shape) < 0.5 or runs_on(facing, shape):
            return None
        if not 3 < shape.y < facing.height - 4 or shape.x > facing.width - 5:
            return None
        return cls(scene, facing, found, shape)

    def find_far_edge(self, scene: Scene, found: Candidate) -> None:
        """Look for the specimen's other edge, in the rows where its own edge is seen."""
        solid = scene.silhouette(found.split, self.edge).solid
        pieces = []
        for shoulder in found.notch.shoulders or ():
            rows = np.unique(shoulder[:, 1])
            start = int(found.notch.tip[0])
            ahead = solid[rows, start:]
            filled = np.flatnonzero(cv2.blur(ahead.mean(axis=0)[None], (9, 1))[0] < 0.1)
            filled = filled[filled > 8]
            if not len(filled):
                return
            ends = filled[0] - ahead[:, filled[0] :: -1].argmax(axis=1) + start
            points = scene.enlarged(np.column_stack([ends, rows]), self.edge)
            pieces.append(EdgePiece.along(points, self._shape.blur))
        self._far_pieces = pieces

    def read(self, image: Array) -> Reading:
        """Measure the surveyed picture itself."""
        reading = self._reading(Facing(image, self.edge, self.dark_gap), (0.0, 0.0))
        self._length = reading.tip.length
        return reading

    def follow(self, image: Array) -> Reading | None:
        """Measure a later picture. Return None if it differs enough to need a survey."""
        facing = Facing(image, self.edge, self.dark_gap)
        first, last = self._surveyed, self._shape
        match = cv2.matchTemplate(self._surroundings(facing, _SHAKE), self._template, cv2.TM_CCOEFF)
        column, row = cv2.minMaxLoc(match)[3]
        dx, dy = 2 * column - _SHAKE, 2 * row - _SHAKE
        guess = first.moved(dx, dy)
        if abs(guess.x - last.x) < 2.5 and abs(guess.y - last.y) < 2.5:
            guess = last
        shape = fit_tip(facing, guess, self._depth, rounds=8)
        if shape is None or not _alike(shape, first) or runs_on(facing, shape):
            return None
        self._shape = shape
        reading = self._reading(facing, (shape.x - first.x, shape.y - first.y))
        if math.isnan(reading.tip.length) != math.isnan(self._length):
            return None
        return None if abs(reading.tip.length - self._length) > _GROWTH_BETWEEN_SURVEYS else reading

    def _surroundings(self, facing: Facing, margin: int) -> Array:
        x, y = round(self._surveyed.x), round(self._surveyed.y)
        return facing.binned(x - 20 - margin, y - 16 - margin, 16 + margin, 16 + margin, 2)

    def _reading(self, facing: Facing, shift: Point) -> Reading:
        shape = self._shape
        ends = [self._find(facing, piece, shift) for piece in self._pieces]
        origin, length, far_edge, tilt = None, math.nan, math.nan, 0.0
        moved = shift
        if ends and ends[0] and ends[1]:
            (x0, y0), (x1, y1) = ends[0], ends[1]
            tilt = math.atan2(x0 - x1, y1 - y0)
            mouth_y = self._mouth_y + shift[1]
            origin = (x0 - (mouth_y - y0) * math.tan(tilt), mouth_y)
            length = _along(origin, (shape.x, shape.y), tilt)
            moved = (x0 - self._pieces[0].x, shift[1])
            far = [piece.locate(facing, moved, rising=False) for piece in self._far_pieces]
            if far and far[0] and far[1]:
                far_edge = (_along(origin, far[0], tilt) + _along(origin, far[1], tilt)) / 2
        x, y, half = self._station
        y += moved[1]
        opening = opening_at(facing, x + moved[0], y - half, y + half, shape)
        angle = math.degrees(self._heading - tilt)
        flags = {
            "turning": abs(angle) > _TURNING,
            "branching": self._branched,
            "closed": opening < _CLOSED,
        }
        tip = Tip(
            *facing.in_picture((shape.x, shape.y)),
            confidence=confidence(shape),
            origin=origin and facing.in_picture(origin),
            length=length,
            contour_length=length + max(self._detour, 0),
            opening=opening,
            angle=angle if self.edge in ("left", "bottom") else -angle,
        )
        return Reading(tip, frozenset(name for name in flags if flags[name]), far_edge)

    @staticmethod
    def _find(facing: Facing, piece: EdgePiece, shift: Point) -> Point | None:
        # The tip's shift is partly shake, which moves the edge, and partly growth, which does not.
        rough = piece.nearest(facing, shift[1], _SHAKE)
        return piece.locate(facing, (rough, shift[1]))


def _along(origin: Point, point: Point, tilt: float) -> float:
    return (point[0] - origin[0]) * math.cos(tilt) + (point[1] - origin[1]) * math.sin(tilt)


def _alike(shape: TipShape, surveyed: TipShape) -> bool:
    """Whether this is the tip that the survey has vouched for, in much the same light."""
    return (
        confidence(shape) >= 0.5
        and abs(shape.contrast / surveyed.contrast - 1) < 0.25
        and abs(shape.gap - surveyed.gap) < 0.25 * surveyed.contrast
        and abs(shape.half_width - surveyed.half_width) < 0.15 * surveyed.half_width + 0.3
        and abs(shape.power - surveyed.power) < 0.15
        and 0.6 * surveyed.misfit - 0.005 < shape.misfit < 1.4 * surveyed.misfit + 0.005
        and shape.gap_misfit < 1.5 * surveyed.gap_misfit + 0.005
    )


def _centre_line(scene: Scene, edge: Edge, found: Candidate) -> tuple[Array, Array]:
    notch = found.notch
    x = notch.tip[0] - 1 - np.arange(notch.depth)
    line = np.column_stack([x, (notch.upper + notch.lower) / 2])
    return scene.enlarged(line, edge), notch.widths * scene.scale


def _path_length(face: Array, shape: TipShape) -> float:
    """Measure over chords of several pixels, because the pixels' staircase is longer."""
    points = np.vstack([(shape.x, shape.y), face[4:-4:8], face[-1]])
    return float(np.hypot(*np.diff(points, axis=0).T).sum())


def _heading(line: Array, widths: Array, shape: TipShape) -> float:
    """Return the direction of the crack's last stretch, which is longer for a blunt one."""
    stretch = max(30.0, 1.5 * float(widths[min(len(widths) - 1, 30)]))
    behind = line[min(int(np.searchsorted(shape.x - line[:, 0], stretch)), len(line) - 1)]
    return math.atan2(shape.y - behind[1], shape.x - behind[0])
