"""The labelled real frames, and changed copies of them that stand in for other footage."""

import csv
from dataclasses import dataclass, replace
from functools import lru_cache

import cv2
import numpy as np

from vision import CrackTracker

ACROSS = 15  # px to which a blunt tip is defined across its growth
# The first frame of each video in which the specimen is in two, or its length if it never is.
PARTED_FROM = {
    "rubber_speckled": 103,
    "rubber_silhouette": 126,
    "rubber_inclusions": 120,
    "rubber_translucent": 166,
}
_MIRRORED = {"left": "right", "right": "left", "top": "top", "bottom": "bottom"}
_TRANSPOSED = {"left": "top", "right": "bottom", "top": "left", "bottom": "right"}


@dataclass(frozen=True)
class Label:
    edge: str
    x: float
    y: float
    along: float  # tolerances, px
    across: float = ACROSS


@dataclass(frozen=True)
class Frame:
    name: str
    image: np.ndarray
    roi: tuple[int, int, int, int]
    labels: tuple[Label, ...]

    @property
    def is_opaque_rubber(self):
        return "translucent" not in self.name and "polymer" not in self.name


@lru_cache(maxsize=1)
def labelled_frames(folder):
    with (folder / "tips.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    frames = []
    for name in dict.fromkeys(row["file"] for row in rows):
        own = [row for row in rows if row["file"] == name]
        roi = tuple(int(own[0][f"roi_{corner}"]) for corner in ("x0", "y0", "x1", "y1"))
        labels = tuple(
            Label(row["edge"], int(row["tip_x"]), int(row["tip_y"]), int(row["tolerance_px"]))
            for row in own
        )
        frames.append(
            Frame(name, cv2.imread(str(folder / name), cv2.IMREAD_GRAYSCALE), roi, labels)
        )
    return frames


def verdict(label, tip):
    if tip is None:
        return "declined"
    misses = abs(tip.x - label.x), abs(tip.y - label.y)
    along, across = misses if label.edge in ("left", "right") else misses[::-1]
    return "within tolerance" if along <= label.along and across <= label.across else "wrong"


def verdicts(frame, with_region):
    """Track the frame with no history, and judge each of its tips."""
    tracker = CrackTracker(
        [label.edge for label in frame.labels], frame.roi if with_region else None
    )
    tips = tracker.track(frame.image).tips
    return [verdict(label, tips[label.edge]) for label in frame.labels]


def _mirrored(frame):
    width, (x0, y0, x1, y1) = frame.image.shape[1], frame.roi
    labels = [replace(t, edge=_MIRRORED[t.edge], x=width - 1 - t.x) for t in frame.labels]
    return Frame(frame.name, frame.image[:, ::-1], (width - x1, y0, width - x0, y1), tuple(labels))


def _transposed(frame):
    x0, y0, x1, y1 = frame.roi
    labels = [replace(t, edge=_TRANSPOSED[t.edge], x=t.y, y=t.x) for t in frame.labels]
    return Frame(frame.name, frame.image.T.copy(), (y0, x0, y1, x1), tuple(labels))


def _scaled(factor):
    def change(frame):
        method = cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC
        image = cv2.resize(frame.image, None, fx=factor, fy=factor, interpolation=method)
        labels = [
            Label(
                t.edge, *(np.add((t.x, t.y), 0.5) * factor - 0.5), t.along * factor, ACROSS * factor
            )
            for t in frame.labels
        ]
        return Frame(frame.name, image, tuple(int(c * factor) for c in frame.roi), tuple(labels))

    return change


def _cropped(frame):
    """Close around the tips, so that the specimen's edges and the grips are mostly gone."""
    xs, ys = [int(t.x) for t in frame.labels], [int(t.y) for t in frame.labels]
    x0, y0 = max(min(xs) - 200, 0), max(min(ys) - 130, 0)
    image = frame.image[y0 : max(ys) + 130, x0 : max(xs) + 200]
    labels = [replace(t, x=t.x - x0, y=t.y - y0) for t in frame.labels]
    return Frame(frame.name, image, (0, 0, *image.shape[::-1]), tuple(labels))


def _greys(change):
    return lambda frame: replace(frame, image=change(frame.image))


def _gamma(exponent):
    table = (255 * np.linspace(0, 1, 256) ** exponent).round().astype(np.uint8)
    return _greys(lambda image: cv2.LUT(image, table))


def _jpeg(image):
    return cv2.imdecode(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 40])[1], 0)


def _noisy(image):
    noise = 8 * np.random.default_rng(0).standard_normal(image.shape, np.float32)
    return (image + noise).clip(0, 255).astype(np.uint8)


def _unevenly_lit(image):
    rows, columns = (np.linspace(1, 0.7, size, dtype=np.float32) for size in image.shape)
    return (image * rows[:, None] * columns).astype(np.uint8)


CHANGES = {
    "mirrored": _mirrored,
    "turned by 90°": lambda frame: _mirrored(_transposed(frame)),
    "scaled by 0.5": _scaled(0.5),
    "scaled by 0.7": _scaled(0.7),
    "scaled by 1.4": _scaled(1.4),
    "scaled by 2": _scaled(2),
    "cropped": _cropped,
    "gamma 0.6": _gamma(0.6),
    "gamma 1.7": _gamma(1.7),
    "inverted": _greys(np.invert),
    "JPEG at quality 40": _greys(_jpeg),
    "12 of 16 bits": _greys(lambda image: image.astype(np.uint16) * 15 + 200),
    "noise of 8 greys": _greys(_noisy),
    "blurred by 2 px": _greys(lambda image: cv2.GaussianBlur(image, (0, 0), 2)),
    "unevenly lit": _greys(_unevenly_lit),
}
