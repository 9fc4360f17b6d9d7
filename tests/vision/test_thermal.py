import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vision import ImageError, around, correct_emissivity, line_profile, region_statistics

ROWS, COLUMNS = np.mgrid[:40, :60]
RAMP = (20 + 0.5 * COLUMNS + 0.1 * ROWS).astype(np.float32)


def radiance(celsius):
    """Planck's law at 10 µm."""
    return 1 / math.expm1(1.438777e-2 / 10e-6 / (celsius + 273.15))


def test_a_region_has_its_maximum_mean_and_minimum():
    region = region_statistics(RAMP, (10, 5, 21, 16))
    assert (region.minimum, region.mean, region.maximum) == pytest.approx((25.5, 28.5, 31.5))
    assert region.hottest == (20, 15)


def test_dead_pixels_are_left_out():
    frame = np.array([[np.nan, 30], [np.inf, 20]], np.float32)
    assert (region_statistics(frame).maximum, region_statistics(frame).mean) == (30, 25)
    assert math.isnan(region_statistics(frame, (0, 0, 1, 2)).maximum)


@given(*[st.tuples(st.floats(0, 59), st.floats(0, 39))] * 2)
def test_a_profile_follows_a_plane_exactly(start, end):
    distance, celsius = line_profile(RAMP, start, end)
    ends = [20 + 0.5 * x + 0.1 * y for x, y in (start, end)]
    assert distance[-1] == pytest.approx(math.dist(start, end))
    np.testing.assert_allclose(celsius, np.linspace(*ends, len(celsius)), atol=1e-4)


def test_a_region_around_a_tip_stays_in_the_picture():
    assert around((30.2, 19.8), 3, RAMP.shape) == (27, 17, 34, 24)
    assert around((59.4, 0), 3, RAMP.shape) == (56, 0, 60, 4)


@given(st.floats(-40, 250), st.floats(0.3, 1), st.floats(-20, 80))
def test_the_correction_undoes_a_grey_surface(celsius, emissivity, reflected):
    seen = emissivity * radiance(celsius) + (1 - emissivity) * radiance(reflected)
    apparent = 1438.777 / math.log1p(1 / seen) - 273.15
    corrected = correct_emissivity([[apparent]], emissivity, reflected)
    assert corrected[0, 0] == pytest.approx(celsius, abs=0.01)


def test_a_pixel_darker_than_the_reflection_has_no_temperature():
    assert np.isnan(correct_emissivity([[-30.0]], 0.1, 100)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: region_statistics(RAMP, (0, 0, 61, 40)), "outside the picture of 60 × 40"),
        (lambda: region_statistics(np.zeros((4, 4, 3))), "rows and columns"),
        (lambda: line_profile(RAMP, (0, 0), (60, 0)), "outside"),
        (lambda: around((70, 0), 3, RAMP.shape), "outside"),
        (lambda: correct_emissivity(RAMP, 0, 20), "emissivity"),
        (lambda: correct_emissivity(RAMP, 0.9, -300), "impossible"),
    ],
)
def test_misuse_is_named(call, message):
    with pytest.raises(ImageError, match=message):
        call()
