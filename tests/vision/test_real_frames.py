"""Real cameras' frames, with the one set of defaults."""

import cv2
import pytest

from tests.vision.footage import CHANGES, labelled_frames, verdicts
from vision import EDGES, CrackTracker

pytestmark = pytest.mark.long


@pytest.fixture
def frames(shared):
    return labelled_frames(shared / "data" / "images")


def check(frame, with_region):
    allowed = {"within tolerance"} | (set() if frame.is_opaque_rubber else {"declined"})
    assert set(verdicts(frame, with_region)) <= allowed, frame.name


@pytest.mark.parametrize("with_region", [True, False])
def test_opaque_tips_are_found_and_no_tip_is_wrong(frames, with_region):
    assert sum(len(frame.labels) for frame in frames) == 44
    for frame in frames:
        check(frame, with_region)


@pytest.mark.parametrize("name", CHANGES)
def test_changed_copies_give_the_same_tips(frames, name):
    """A quarter of the frames for each change; the benchmark takes them all."""
    turn = list(CHANGES).index(name)
    for frame in frames[turn % 4 :: 4]:
        check(CHANGES[name](frame), with_region=turn % 3 == 0)


def test_no_crack_comes_from_the_grips(frames):
    for frame in frames[:20:5]:
        assert not any(CrackTracker(["left", "right"]).track(frame.image).tips.values()), frame.name


def test_a_picture_of_an_office_gives_no_length(shared):
    for path in sorted((shared / "data" / "images" / "chessboard").glob("*.jpg"))[::2]:
        tips = CrackTracker(EDGES).track(cv2.imread(str(path))).tips.values()
        assert not any(tip.origin for tip in tips if tip), path.name
