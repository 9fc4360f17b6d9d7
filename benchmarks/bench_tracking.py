"""The crack tracker's accuracy and speed, beside whole-frame blur, Otsu threshold and contour."""

import csv
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from benchmarks import Figure
from tests.vision.conditions import CONDITIONS, answers, score, series
from tests.vision.renderer import Strip, render
from vision import CrackTracker

IMAGES = Path(__file__).resolve().parents[2] / "shared" / "data" / "images"
EDGES = ("left", "right")


def run(quick: bool) -> list[Figure]:
    threads = cv2.getNumThreads()
    cv2.setNumThreads(1)  # both methods get one core, and are timed by CPU time
    try:
        return [*_accuracy(quick), *_real_frames(), *_speed(quick)]
    finally:
        cv2.setNumThreads(threads)


def baseline(image, strip):
    """Return (tip x, length) by edge. It is told the polarity and the crack's rows."""
    polarity = cv2.THRESH_BINARY_INV if strip.backlit else cv2.THRESH_BINARY
    mask = cv2.threshold(cv2.GaussianBlur(image, (5, 5), 0), 0, 255, polarity | cv2.THRESH_OTSU)[1]
    contours = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    x, y = max(contours, key=len)[:, 0].T
    off_line, on_left = abs(y - strip.middle), x < image.shape[1] / 2
    found = {}
    for edge, sign, side in (("left", 1, on_left), ("right", -1, ~on_left)):
        crack = sign * x[side & (off_line < 20)]
        border = sign * x[side & (off_line > 80) & (off_line < 130)]
        found[edge] = None
        if len(crack) and len(border):
            found[edge] = sign * crack.max(), crack.max() - np.median(border)
    return found


def _accuracy(quick: bool) -> list[Figure]:
    figures, gains, worst = [], [], 0.0
    for name, (good_light, _) in CONDITIONS.items():
        ours, theirs = [], []
        for seed in range(1 if quick else 3):
            tracker = CrackTracker(EDGES)
            strips = list(series(name, 12 if quick else 30, seed))
            pictures = [(strip, render(strip, index)) for index, strip in enumerate(strips)]
            ours.append([(strip, answers(tracker.track(image))) for strip, image in pictures])
            theirs.append([(strip, baseline(image, strip)) for strip, image in pictures])
        own, plain = score(ours), score(theirs)
        limit = 0.1 if good_light else 0.25
        gains.append(plain.growth_error / own.growth_error)
        worst = max(worst, own.worst)
        figures.append(
            Figure(
                f"Error of growth: {name}",
                f"{own.growth_error:.3f} px RMS, worst {own.worst:.2f} px, "
                f"{own.answered:.0%} answered",
                f"{plain.growth_error:.2f} px RMS, worst {plain.worst:.1f} px",
                f"at most {limit} px RMS",
                bool(own.growth_error <= limit),
            )
        )
    least = min(gains)
    return [
        *figures,
        Figure("Worst answer of all conditions", f"{worst:.2f} px", "", "at most 3 px", worst <= 3),
        Figure(
            "Accuracy over the baseline's",
            f"{least:.1f} times at least, {np.median(gains):.1f} in the median",
            "1",
            "at least 3 times",
            least >= 3,
        ),
    ]


def _real_frames() -> list[Figure]:
    if not IMAGES.is_dir():
        return [Figure("Real frames", "not run: ../shared is absent", "", "within tolerance", None)]
    with (IMAGES / "tips.csv").open(encoding="utf-8") as file:
        labels = list(csv.DictReader(file))
    figures = []
    for kind, hard in (("opaque rubber", False), ("translucent rubber and polymer", True)):
        verdicts = [
            _verdict(label, with_region)
            for label in labels
            if ("translucent" in label["file"] or "polymer" in label["file"]) == hard
            for with_region in (True, False)
        ]
        counts = {name: verdicts.count(name) for name in ("within tolerance", "declined", "wrong")}
        figures.append(
            Figure(
                f"Real tips, with and without a region: {kind}",
                ", ".join(f"{count} {name}" for name, count in counts.items()),
                "",
                "none wrong" if hard else "all within tolerance",
                not counts["wrong"] and (hard or not counts["declined"]),
            )
        )
    return figures


def _verdict(label: dict[str, str], with_region: bool) -> str:
    x0, y0, x1, y1 = (int(label[f"roi_{corner}"]) for corner in ("x0", "y0", "x1", "y1"))
    tracker = CrackTracker([label["edge"]], (x0, y0, x1, y1) if with_region else None)
    tip = tracker.track(cv2.imread(str(IMAGES / label["file"]), 0)).tips[label["edge"]]
    if tip is None:
        return "declined"
    misses = abs(tip.x - int(label["tip_x"])), abs(tip.y - int(label["tip_y"]))
    along, across = misses if label["edge"] in EDGES else misses[::-1]
    return "within tolerance" if along <= int(label["tolerance_px"]) and across <= 15 else "wrong"


def _speed(quick: bool) -> list[Figure]:
    count = 250 if quick else 1000
    costs = []
    for size in ((2048, 512), (4096, 2048)):
        base = Strip(size=size)
        strips = [replace(base, left=400 + 0.1 * k, right=400 + 0.1 * k) for k in range(6)]
        pictures = [render(strip, index) for index, strip in enumerate(strips)]
        pictures += pictures[-2:0:-1]
        tracker = CrackTracker(EDGES)
        tracker.track(pictures[0])
        plain_count = count if size[0] == 2048 else 20
        plain = _seconds(lambda image, strip=base: baseline(image, strip), pictures, plain_count)
        costs.append((_seconds(tracker.track, pictures, count), plain))
        if size[0] == 2048:
            search = _seconds(lambda image: CrackTracker(EDGES).track(image), pictures, 10)
    (own, plain), (own_large, plain_large) = costs
    return [
        Figure(
            "Tracking two tips at 2048 × 512, periodic searches included",
            f"{own * 1e3:.2f} ms, {plain / own:.1f} times as fast",
            f"{plain * 1e3:.2f} ms",
            "at least 2 times as fast",
            plain / own >= 2,
        ),
        Figure(
            "Tracking cost with 8 times the pixels",
            f"{own_large / own:.2f} times",
            f"{plain_large / plain:.1f} times",
            "at most 1.5 times",
            own_large / own <= 1.5,
        ),
        Figure("Searching a new picture", f"{search * 1e3:.0f} ms", "", "", None),
    ]


def _seconds(work: Callable[[np.ndarray], object], pictures: Sequence[np.ndarray], count: int):
    """Return the mean CPU time of a picture, in the quietest of three runs."""
    best = math.inf
    for _ in range(3):
        start = time.process_time()
        for index in range(count):
            work(pictures[index % len(pictures)])
        best = min(best, (time.process_time() - start) / count)
    return best
