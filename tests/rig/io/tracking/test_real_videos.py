"""`track` on real footage of rubber that is pulled until it parts."""

import numpy as np
import pytest

from tests.vision.footage import PARTED_FROM, labelled_frames, verdict
from vision import Tip

pytestmark = pytest.mark.long

EDGES = "--edge", "top", "--edge", "bottom"


def check_labels(images, name, tips_of):
    for frame in labelled_frames(images):
        for label in frame.labels if frame.name.startswith(name) else ():
            tip = tips_of(frame.name)[label.edge]
            found = tip and Tip(tip["x"], tip["y"], tip["confidence"])
            assert verdict(label, found) == "within tolerance", frame.name


def test_both_tips_are_followed_through_the_speckled_frames(cli, shared):
    images = shared / "data" / "images"
    frames = cli("track", images / "rubber_speckled", *EDGES, "--json").json["frames"]
    assert len(frames) == 6
    tips = {frame["file"]: frame["tips"] for frame in frames}
    check_labels(images, "rubber_speckled", lambda name: tips[str(images / name)])


@pytest.mark.parametrize(("name", "parted"), list(PARTED_FROM.items())[:3])
def test_a_video_of_opaque_rubber_runs_through_without_a_jump(cli, shared, name, parted):
    images = shared / "data" / "images"
    frames = cli("track", images / name / "video.mp4", *EDGES, "--json").json["frames"]
    check_labels(images, name, lambda file: frames[int(file[-7:-4])]["tips"])
    for edge, inwards in (("top", 1), ("bottom", -1)):
        tips = [frame["tips"][edge] for frame in frames[:parted] if frame["tips"][edge]]
        assert len(tips) >= 0.98 * parted
        for steps in np.diff([[inwards * tip["y"], tip["length_px"]] for tip in tips], axis=0).T:
            assert steps.min() > -3
            # In the last ten frames the cracks run. Before, one starts with a real step of 8 px.
            assert steps[:-10].max() < 10
    for frame in frames[parted:]:
        assert (frame["tips"], frame["flags"]) == ({"top": None, "bottom": None}, ["parted"])
