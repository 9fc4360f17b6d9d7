"""What the tracker reports. Positions are pixels of the whole picture, from the first's centre."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from vision.region import Point

Edge = Literal["left", "right", "top", "bottom"]
EDGES: tuple[Edge, ...] = ("left", "right", "top", "bottom")
OPPOSITE: dict[Edge, Edge] = {"left": "right", "right": "left", "top": "bottom", "bottom": "top"}


@dataclass(frozen=True)
class Tip:
    x: float
    y: float
    confidence: float  # from 0.5 to 1: a tip in more doubt is not reported
    origin: Point | None = None  # where the crack line meets the specimen's edge, if in view
    length: float = math.nan  # px from that edge, at right angles to it
    contour_length: float = math.nan  # px along a face, the mean of both
    opening: float = math.nan  # px between the faces, near the mouth
    angle: float = math.nan  # degrees from straight growth; positive is clockwise in the picture


@dataclass(frozen=True)
class CrackView:
    tips: Mapping[Edge, Tip | None]
    flags: frozenset[str] = frozenset()  # turning, branching, closed, hidden, parted
    span: float = math.nan  # px between the specimen's two edges, along the crack line
    ligament: float = math.nan  # px of that which are not cracked
