"""Images in, measurements out: crack tips and thermal regions."""

from vision.crack.tracker import CrackTracker
from vision.crack.view import EDGES, CrackView, Edge, Tip
from vision.errors import ImageError
from vision.region import around
from vision.thermal import RegionStatistics, correct_emissivity, line_profile, region_statistics

__all__ = [
    "EDGES",
    "CrackTracker",
    "CrackView",
    "Edge",
    "ImageError",
    "RegionStatistics",
    "Tip",
    "around",
    "correct_emissivity",
    "line_profile",
    "region_statistics",
]
