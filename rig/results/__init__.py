"""What a test shows. This module has what a running test needs, and imports no h5py.

Whole recordings are in `rig.results.summary`, and campaigns in `rig.results.campaign`.
"""

from rig.results.growth.as_json import growth_json
from rig.results.growth.law import Growth
from rig.results.growth.options import RATE_METHODS, GrowthOptions
from rig.results.growth.points import Point
from rig.results.growth.stored import analyze_growth
from rig.results.growth.tally import GrowthTally

__all__ = [
    "RATE_METHODS",
    "Growth",
    "GrowthOptions",
    "GrowthTally",
    "Point",
    "analyze_growth",
    "growth_json",
]
