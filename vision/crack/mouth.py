"""The specimen's edge at one crack's mouth, followed from picture to picture."""

import math

from vision.crack.border import Border, drawn_in, far_edge, locate, near_edge
from vision.crack.facing import Facing
from vision.crack.gauge import EdgePiece
from vision.crack.scene import Scene
from vision.crack.survey import Candidate
from vision.crack.tip_fit import TipShape
from vision.crack.unstretch import flare, undeformed
from vision.crack.view import Edge

SKEW = math.radians(15)  # a notch is cut square to the edge: any other edge is not the specimen's
OTHER_GREY = 0.1  # of the contrast


class Mouth:
    def __init__(
        self,
        scene: Scene,
        edge: Edge,
        found: Candidate,
        blur: float,
        flaking: bool,
        headings: tuple[float | None, float],
    ) -> None:
        """`headings` are those of the crack's root, if it is long enough, and of its end."""
        self._pieces = near_edge(scene, edge, found, blur, flaking)
        self._far_pieces: list[EdgePiece] = []
        self._doubtful = flaking or found.notch.is_lopsided
        self._root_heading, self._heading = headings
        self._tensile = drawn_in(scene, found) if len(self._pieces) == 2 else 0.0
        corners = [scene.enlarged(face[-1], edge)[1] for face in found.notch.faces]
        rows = [abs((p.y0 + p.y1) / 2 - y) for p, y in zip(self._pieces, corners, strict=False)]
        self._aside = float(sum(rows)) / 2  # from the mouth's corners to the pieces
        self._lips_moved = 0  # rows

    def find_far_edge(self, scene: Scene, edge: Edge, found: Candidate, blur: float) -> None:
        self._far_pieces = far_edge(scene, edge, found, blur)

    def border(self, facing: Facing, dy: float, tip: TipShape) -> Border | None:
        """Place the edge in a picture that has moved by about `dy`, if it is the specimen's."""
        ends = locate(self._pieces, facing, dy, tip.blur)
        # A flake on the edge shows another grey than the background does.
        if not ends or abs(ends[0].background - ends[-1].background) > 0.2 * tip.contrast:
            return None
        border = Border(ends)
        slant = max(abs(border.tilt), abs(self._pieces[0].slope) if len(ends) == 1 else 0)
        if slant > 3 * SKEW:
            return None  # the rim of a flake
        if slant > SKEW / 3 and border.background - tip.gap > OTHER_GREY * tip.contrast:
            return None  # the outline of something that lies on the edge, paler than the gap
        return border if self._is_square(border.tilt) else None

    def shift(self, border: Border) -> float:
        """Return how far the edge has moved along the crack since the survey."""
        return border.ends[0].x - self._pieces[0].x

    def span(self, border: Border, facing: Facing, dy: float, blur: float) -> float:
        far = locate(self._far_pieces, facing, dy, blur, rising=False)
        return sum(border.distance(end.x, end.y) for end in far) / len(far) if far else math.nan

    def length(
        self, depth: float, opening: float, facing: Facing, dy: float, tip: TipShape
    ) -> float:
        """Return the length in the undeformed frame."""
        slope = self._tensile and self._tensile * flare(self._pieces, facing, dy, tip)
        return undeformed(depth, opening, self._aside, slope)

    def follow_lips(self, widening: float) -> bool:
        """Move the pieces of a slanting edge with the faces. Return whether they moved."""
        if not (self._tensile and abs(widening / 2 - self._lips_moved) > 0.5):
            return False
        rows = round(widening / 2) - self._lips_moved
        self._pieces = [self._pieces[0].moved(-rows), self._pieces[1].moved(rows)]
        self._lips_moved += rows
        return True

    def _is_square(self, tilt: float) -> bool:
        if self._doubtful:
            return min(abs(tilt), abs(tilt - (self._root_heading or 0))) < SKEW / 5
        if self._root_heading is None:
            return min(abs(tilt), abs(tilt - self._heading)) < SKEW * 2 / 3
        return abs(tilt - self._root_heading) < SKEW
