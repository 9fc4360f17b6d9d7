import cv2
import numpy as np
import pytest

from calibration import CalibrationError
from calibration.fitting import Target, TargetView, find_target, fit_lens, fit_plane, fit_two_points

TARGET = Target(9, 6, 10.0)
MATRIX = np.array([[800, 0, 330], [0, 800, 235], [0, 0, 1.0]])
DISTORTION = np.array([-0.25, 0.1, 0.002, -0.001, 0])
TILTS = [(0.4, 0, 0), (-0.4, 0.1, 0), (0, 0.5, 0.1), (0.1, -0.5, 0), (0.3, 0.3, -0.2)]


def seen(millimetres, turn):
    solid = np.pad(np.array(millimetres, float) - (40, 25), ((0, 0), (0, 1)))
    shift = np.array([0, 0, 130.0])
    return cv2.projectPoints(solid, np.array(turn, float), shift, MATRIX, DISTORTION)[0][:, 0]


def view(turn):
    return TargetView(str(turn), TARGET, (640, 480), seen(TARGET.points, turn))


@pytest.fixture(scope="module")
def lens():
    return fit_lens([view(turn) for turn in TILTS]).values


@pytest.mark.parametrize("turn", [(0.2, -0.3, 0.05), (0.1, 0.2, 3.1), (3.0, 0, 0)])
def test_lengths_are_right_through_distortion_and_perspective(lens, turn):
    assert lens.focal_length == pytest.approx(800, rel=1e-4)
    camera = fit_plane(view(turn), lens).values
    start, end = camera.to_mm(seen([(-3, 2), (77, 62)], turn))
    assert np.linalg.norm(end - start) == pytest.approx(100, abs=0.005)
    # Whichever way the target lay, mm run as the pixels do.
    middle, right, below = camera.to_mm([(320, 240), (330, 240), (320, 250)])
    assert right[0] - middle[0] > 10 * abs(right[1] - middle[1])
    assert below[1] - middle[1] > 10 * abs(below[0] - middle[0])
    assert np.isnan(camera.to_mm([(np.nan, 1)])).all()


def test_distortion_left_in_shows_in_the_residuals():
    assert "Calibrate the lens" in fit_plane(view((0, 0, 0))).warnings[0]


def test_untilted_views_are_refused():
    with pytest.raises(CalibrationError, match="Tilt"):
        fit_lens([view((0, 0, turn)) for turn in (0, 0.1, 0.2, 0.3)])


def test_two_points_with_and_without_a_lens(lens):
    assert fit_two_points((0, 0), (300, 400), 25).values.pixel_size == pytest.approx(0.05)
    camera = fit_two_points(
        *seen([(0, 0), (80, 50)], (0, 0, 0)), np.hypot(80, 50), lens=lens
    ).values
    assert camera.pixel_size == pytest.approx(130 / 800, rel=1e-3)
    camera.check_image((480, 640, 3))
    with pytest.raises(CalibrationError, match="calibrated at 640 × 480"):
        camera.check_image((640, 480))
    with pytest.raises(CalibrationError, match="outside"):
        fit_two_points((0, 0), (700, 0), 25, lens=lens)
    with pytest.raises(CalibrationError, match="apart"):
        fit_two_points((5, 5), (5, 5), 25)


@pytest.mark.parametrize(("dots", "pitch"), [(False, 40), (True, 40), (False, 130)])
def test_finds_a_target_in_a_twelve_bit_picture(dots, pitch):
    y, x = (np.mgrid[: 9 * pitch, : 12 * pitch] + 0.5) / pitch - 2
    if dots:
        dark = (np.hypot(x - x.round(), y - y.round()) < 0.25) & (abs(x - 4) < 4.5)
        dark &= abs(y - 2.5) < 3
    else:
        dark = ((np.floor(x) + np.floor(y)) % 2 == 0) & (abs(x - 4) < 5) & (abs(y - 2.5) < 3.5)
    image = np.pad(np.where(dark, 300, 3500).astype(np.uint16), pitch // 2, mode="edge")
    found = find_target(cv2.GaussianBlur(image, (5, 5), 1), Target(9, 6, 2.0, dots))
    assert found.pixels.min(axis=0) == pytest.approx([2.5 * pitch - 0.5] * 2, abs=0.05)
    assert fit_plane(found).values.pixel_size == pytest.approx(2 / pitch, rel=1e-3)
    assert find_target(np.zeros((99, 99), np.uint8), TARGET) is None
