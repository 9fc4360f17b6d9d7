"""The course of a crack from its mouth to its tip, as its outline shows it."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vision.crack.facing import Array
from vision.crack.scene import Scene
from vision.crack.survey import Candidate
from vision.crack.tip_fit import TipShape
from vision.crack.view import Edge


def centre_line(scene: Scene, edge: Edge, found: Candidate) -> tuple[Array, Array]:
    notch = found.notch
    x = notch.tip[0] - 1 - np.arange(notch.depth)
    line = np.column_stack([x, (notch.upper + notch.lower) / 2])
    return scene.enlarged(line, edge), notch.widths * scene.scale


def path_length(face: Array, shape: TipShape) -> float:
    """Measure over chords of several pixels, because the pixels' staircase is longer."""
    # A running median takes out specks that hang on the face, and keeps its slopes and bends.
    around = sliding_window_view(np.pad(face, ((12, 12), (0, 0)), "edge"), 25, axis=0)
    steady = np.median(around[4:-4:8], axis=-1)
    points = np.vstack([(shape.x, shape.y), steady, face[-1]])
    return float(np.hypot(*np.diff(points, axis=0).T).sum())


def root_heading(root: Array) -> float | None:
    """Take the median slope between its points, because a flake on a face bends the centre line."""
    if len(root) < 2 or root[0, 0] - root[-1, 0] <= 40:
        return None
    points = root[:: max(len(root) // 24, 1)]
    dx, dy = (points[:, None] - points).reshape(-1, 2).T
    apart = dx > dx.max() / 3
    return math.atan(np.median(dy[apart] / dx[apart]))


def end_heading(line: Array, widths: Array, shape: TipShape) -> float:
    """Return the direction of the crack's last stretch, which is longer for a blunt one."""
    stretch = max(30.0, 1.5 * float(widths[min(len(widths) - 1, 30)]))
    back = shape.x - line[:, 0]
    points = line[(back > min(0.7 * stretch, back[-1] / 2)) & (back < 1.5 * stretch)]
    if not len(points):
        return 0.0
    return float(np.median(np.arctan2(shape.y - points[:, 1], shape.x - points[:, 0])))
