"""What a survey has learnt about one crack, and its measurement in the pictures that follow."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from vision.crack.border import Border, far_edge, is_drawn_in, locate, near_edge
from vision.crack.doubt import Surface, confidence, is_ambiguous, reappears, runs_on, surface_at
from vision.crack.facing import Array, Facing
from vision.crack.first_fit import first_fit
from vision.crack.gauge import SHAKE, EdgePiece, opening_at
from vision.crack.plausibility import is_branched
from vision.crack.scene import Scene
from vision.crack.survey import Candidate
from vision.crack.tip_fit import TipShape, fit_tip
from vision.crack.tip_model import REFERENCE
from vision.crack.unstretch import flare, undeformed
from vision.crack.view import Edge, Tip
from vision.region import Point

_TURNING = 20.0  # degrees
_CLOSED = 1.0  # px of opening
_GROWTH_BETWEEN_SURVEYS = 12.0  # px
_WIDENING_BETWEEN_SURVEYS = 8.0  # px
_RESHAPED = 0.03  # change of the power, which is held near its surveyed value
_RETREAT = 2.5  # px: more than noise can shorten a crack
_LARGEST_FLAKE = 24  # px of the reduced picture
_OTHER_GREY = 0.1  # of the contrast
_SKEW = math.radians(15)  # a notch is cut square to the edge: any other edge is not the specimen's


@dataclass(frozen=True)
class Reading:
    """One crack in one picture, in the coordinates of the region."""

    tip: Tip
    flags: frozenset[str]
    depth: float  # px from the edge as it is in the picture, which a stretch may have drawn in
    far_edge: float = math.nan  # px from the origin, if no crack comes from there


class Lock:
    def __init__(
        self, scene: Scene, facing: Facing, found: Candidate, shape: TipShape, surface: Surface
    ) -> None:
        self._surface, flaking = surface, surface.flaking
        self.edge, self.dark_gap = facing.edge, found.split.dark_gap
        self._surveyed = self._shape = shape
        notch = found.notch
        line, widths = _centre_line(scene, facing.edge, found)
        self._depth = shape.x - float(line[-1, 0])
        self._pieces = near_edge(scene, self.edge, found, shape.blur, flaking)
        self._far_pieces: list[EdgePiece] = []
        self._doubtful_edge = flaking or notch.is_lopsided
        self._branched = is_branched(notch, 40 if flaking else 20)
        # Such a notch may be a slot between fingers, or a flake.
        self._is_poor = len(notch.shoulders) < 2 or notch.is_lopsided or self._depth < 40
        faces = [scene.enlarged(face, self.edge) for face in notch.faces]
        self._mouth_y = float(line[-1, 1])
        station = max(len(line) - 1 - max(len(line) // 10, 10 // scene.scale), len(line) // 2)
        self._tensile = len(self._pieces) == 2 and not flaking and is_drawn_in(scene, found)
        rows = [
            abs((p.y0 + p.y1) / 2 - face[-1, 1])
            for p, face in zip(self._pieces, faces, strict=False)
        ]
        self._aside = float(sum(rows)) / 2  # from the mouth's corners to the pieces
        self._station = (*line[station].tolist(), float(widths[station]) / 2)
        self._detour = sum(_path_length(f, shape) - (shape.x - f[-1, 0]) for f in faces) / 2
        self._heading = _heading(line, widths, shape)
        root = line[len(line) * 3 // 5] - line[station]
        self._root_heading = math.atan2(root[1], root[0]) if root[0] > 40 else None
        self._template = self._surroundings(facing, 0)
        self._border: Border | None = None
        self._lips_moved = 0  # rows
        self._restless = False  # whether the last picture had moved
        self._length = self._longest = self._opening = math.nan

    @classmethod
    def on(cls, scene: Scene, image: Array, edge: Edge, found: Candidate) -> "Lock | None":
        facing = Facing(image, edge, found.split.dark_gap)
        ends = [
            piece.locate(facing, 0, 1.5 * scene.scale)
            for piece in near_edge(scene, edge, found, scene.scale)
        ]
        background = max((end.background for end in ends if end), default=math.inf)
        shape = first_fit(facing, *_centre_line(scene, edge, found), scene.scale, background)
        if shape is None:
            return None
        if not 3 < shape.y < facing.height - 4 or shape.x > facing.width - 5:
            return None
        bluntest = (16 if len(found.notch.shoulders) == 2 else 4) * found.notch.depth * scene.scale
        if shape.half_width > 15 and shape.half_width**2 / (2 * REFERENCE) > bluntest:
            return None  # its radius is many times its depth: a straight edge between two things
        if shape.x < found.verdict.goes_on_to * scene.scale:
            return None
        surface = surface_at(facing, shape)
        if found.notch.depth < min(2 * found.notch.widths.max(), _LARGEST_FLAKE):
            resolved = shape.half_width > 1.5 * shape.blur
            blurred = found.notch.depth * scene.scale < 4 * shape.blur  # beyond telling
            if surface.flaking or blurred or (resolved and _is_bare(shape, background)):
                return None
        if _is_pointed(shape, found.notch.widths, scene.scale) and (
            surface.flaking or (_is_lopsided(shape) and abs(shape.slope) > 0.25)
        ):
            return None  # by a bare patch, or by something that lies across one face
        if (_ends_abruptly(shape) or found.verdict.aslant) and not surface.flaking:
            half = float(np.median(found.notch.widths[:30])) * scene.scale / 2
            if reappears(facing, shape, half):
                return None
        lock = cls(scene, facing, found, shape, surface)
        return lock if lock._is_sure(facing, shape) else None

    def _is_sure(self, facing: Facing, shape: TipShape) -> bool:
        sure = confidence(shape, self._surface) >= 0.5
        return sure and not is_ambiguous(facing, shape, self._depth)

    @property
    def ends_abruptly(self) -> bool:
        """Whether the tip is squarer than a slit's, or lopsided and pointed like a corner."""
        return _ends_abruptly(self._surveyed)

    @property
    def is_round(self) -> bool:
        return 0.2 < self._surveyed.power < 0.7

    def find_far_edge(self, scene: Scene, found: Candidate) -> None:
        self._far_pieces = far_edge(scene, self.edge, found, self._shape.blur)

    def read(self, image: Array) -> Reading:
        """Measure the surveyed picture itself."""
        reading = self._reading(Facing(image, self.edge, self.dark_gap), (0.0, 0.0))
        self._length = self._longest = reading.depth
        self._opening = reading.tip.opening
        return reading

    @property
    def has_length(self) -> bool:
        return self._border is not None

    def is_stump_of(self, earlier: "Lock") -> bool:
        """Whether this is the same crack, but shorter, and has another end or another edge.

        Cracks do not heal, so something covers it. A shorter crack that looks alike is believed.
        """
        now, then = self._surveyed, earlier._shape
        retreat = earlier._longest - self._length
        if math.isnan(retreat):
            retreat = then.x - now.x - SHAKE
        if self.dark_gap != earlier.dark_gap or abs(self._mouth_y - earlier._mouth_y) > 2 * SHAKE:
            return self._is_poor and not earlier._is_poor
        if now.contrast < 0.5 * then.contrast and self._opening > 2 * earlier._opening + 4:
            return True
        if retreat < _RETREAT + 0.1 * then.half_width:  # a blunt, ragged tip wavers more
            return False
        if _alike(now, then) and now.blur < 1.3 * then.blur:
            return now.x > then.x - retreat / 2 and self._has_other_edge_than(earlier)
        # Another load, or another specimen, would have moved both faces.
        narrower = earlier._opening - self._opening
        one_face_kept = abs(narrower / 2 - abs(self._mouth_y - earlier._mouth_y)) < 2
        same_load = abs(narrower) < 0.2 * earlier._opening + 1 or one_face_kept
        return same_load and now.x < then.x - _RETREAT / 2  # not only the edge, drawn in

    def _has_other_edge_than(self, earlier: "Lock") -> bool:
        now, then = self._border, earlier._border
        if now is None or then is None:
            return False
        paler = (now.background - self._shape.gap) - (then.background - earlier._shape.gap)
        return (
            len(now.ends) != len(then.ends)
            or abs(now.tilt - then.tilt) > _SKEW / 5
            or abs(paler) > _OTHER_GREY / 2 * self._shape.contrast
        )

    def follow(self, image: Array) -> Reading | None:
        """Measure a later picture. Return None if it differs enough to need a survey."""
        facing = Facing(image, self.edge, self.dark_gap)
        first, last = self._surveyed, self._shape
        shape = None if self._restless else fit_tip(facing, last, self._depth, rounds=3)
        if shape is None or not (_is_near(shape, last) and _alike(shape, first)):
            guess = self._matched(facing)
            self._restless = not _is_near(guess, last)
            shape = fit_tip(facing, guess if self._restless else last, self._depth, rounds=12)
        if shape is None or not _alike(shape, first) or runs_on(facing, shape):
            return None
        if not self._is_sure(facing, shape) or abs(shape.power - first.power) > _RESHAPED:
            return None
        self._shape = shape
        shift = shape.x - first.x, shape.y - first.y
        reading = self._reading(facing, shift)
        if self._tensile and self._follow_lips(reading.tip.opening):
            reading = self._reading(facing, shift)
        if math.isnan(reading.depth) != math.isnan(self._length):
            return None
        length = reading.depth
        if length > self._length + _GROWTH_BETWEEN_SURVEYS or length < self._longest - _RETREAT:
            return None
        if abs(reading.tip.opening - self._opening) > _WIDENING_BETWEEN_SURVEYS:
            return None  # the faces have carried the surveyed stretches of the edge away
        self._longest = max(self._longest, length)
        return reading

    def _follow_lips(self, opening: float) -> bool:
        """Move the pieces of a slanting edge with the mouth. Return whether they moved."""
        wanted = (opening - self._opening) / 2
        if not abs(wanted - self._lips_moved) > 0.5:
            return False
        rows = round(wanted) - self._lips_moved
        self._pieces = [self._pieces[0].moved(-rows), self._pieces[1].moved(rows)]
        self._lips_moved += rows
        return True

    def _matched(self, facing: Facing) -> TipShape:
        """Return the surveyed tip, moved to where the picture looks most like it."""
        match = cv2.matchTemplate(
            self._surroundings(facing, SHAKE), self._template, cv2.TM_CCOEFF_NORMED
        )
        column, row = cv2.minMaxLoc(match)[3]
        return self._surveyed.moved(2 * column - SHAKE, 2 * row - SHAKE)

    def _surroundings(self, facing: Facing, margin: int) -> Array:
        x, y = round(self._surveyed.x), round(self._surveyed.y)
        return facing.binned(x - 20 - margin, y - 16 - margin, 16 + margin, 16 + margin, 2)

    def _reading(self, facing: Facing, shift: Point) -> Reading:
        shape = self._shape
        dx, dy = shift
        origin, length, span, tilt, background = None, math.nan, math.nan, 0.0, shape.gap
        border = self._border = self._find_border(facing, dy)
        if border:
            tilt, background = border.tilt, border.background
            origin, length = border.at(self._mouth_y + dy), border.distance(shape.x, shape.y)
            dx = border.ends[0].x - self._pieces[0].x  # the tip's own shift is partly growth
            if far := locate(self._far_pieces, facing, dy, shape.blur, rising=False):
                span = sum(border.distance(end.x, end.y) for end in far) / len(far)
        x, y, half = self._station
        opening = opening_at(facing, x + dx, y + dy, half, shape.blur, background)
        slope = flare(self._pieces, facing, dy, shape) if self._tensile else 0
        angle = math.degrees(self._heading - tilt)
        flags = {
            "turning": abs(angle) > _TURNING,
            "branching": self._branched,
            "closed": opening < _CLOSED,
        }
        tip = Tip(
            *facing.in_picture((shape.x, shape.y)),
            confidence=confidence(shape, self._surface),
            origin=origin and facing.in_picture(origin),
            length=undeformed(length, opening, self._aside, slope),
            contour_length=length + max(self._detour, 0),
            opening=opening,
            angle=angle if self.edge in ("left", "bottom") else -angle,
        )
        return Reading(tip, frozenset(name for name in flags if flags[name]), length, span)

    def _find_border(self, facing: Facing, dy: float) -> Border | None:
        shape = self._shape
        ends = locate(self._pieces, facing, dy, shape.blur)
        # A flake on the edge shows another grey than the background does.
        if not ends or abs(ends[0].background - ends[-1].background) > 0.2 * shape.contrast:
            return None
        border = Border(ends)
        slant = max(abs(border.tilt), abs(self._pieces[0].slope) if len(ends) == 1 else 0)
        if slant > _SKEW / 3 and border.background - shape.gap > _OTHER_GREY * shape.contrast:
            return None  # the outline of something that lies on the edge, paler than the gap
        return border if self._is_square(border.tilt) else None

    def _is_square(self, tilt: float) -> bool:
        if self._doubtful_edge:
            return abs(tilt - (self._root_heading or 0)) < _SKEW / 5
        if self._root_heading is None:
            return min(abs(tilt), abs(tilt - self._heading)) < _SKEW * 2 / 3
        return abs(tilt - self._root_heading) < _SKEW


def _is_bare(shape: TipShape, background: float) -> bool:
    """Whether the gap shows rubber that has lost its powder, and not the background."""
    return shape.gap - background > 0.14 * shape.contrast


def _is_lopsided(shape: TipShape) -> bool:
    return abs(shape.slope) > 0.55 * shape.half_width / REFERENCE


def _ends_abruptly(shape: TipShape) -> bool:
    return shape.power < 0.12 or (shape.power > 0.85 and _is_lopsided(shape))


def _is_pointed(shape: TipShape, widths: Array, scale: int) -> bool:
    """Whether the tip is much more pointed than the faces behind it lead one to expect."""
    near, far = 15 // scale, min(45 // scale, len(widths) - 1)
    if shape.power < 0.65 or shape.half_width < 1.5 * shape.blur:
        return False
    return far < 2 * near or bool(widths[far] < widths[near] * (far / max(near, 1)) ** 0.8)


def _is_near(shape: TipShape, other: TipShape) -> bool:
    return abs(shape.x - other.x) < 1.5 and abs(shape.y - other.y) < 1.5


def _alike(shape: TipShape, surveyed: TipShape) -> bool:
    """Whether this is the tip that the survey has vouched for, in much the same light."""
    return (
        abs(shape.contrast / surveyed.contrast - 1) < 0.25
        and abs(shape.gap - surveyed.gap) < 0.25 * surveyed.contrast
        and abs(shape.half_width - surveyed.half_width) < 0.2 * surveyed.half_width + 0.5
        and abs(shape.power - surveyed.power) < 0.15
        and 0.5 * surveyed.misfit - 0.005 < shape.misfit < 1.5 * surveyed.misfit + 0.01
        and shape.gap_misfit < 1.5 * surveyed.gap_misfit + 0.02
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
    back = shape.x - line[:, 0]
    points = line[(back > min(0.7 * stretch, back[-1] / 2)) & (back < 1.5 * stretch)]
    if not len(points):
        return 0.0
    return float(np.median(np.arctan2(shape.y - points[:, 1], shape.x - points[:, 0])))
