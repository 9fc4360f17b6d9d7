"""From pixels to millimetres in the specimen's plane. It needs no OpenCV."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import model_validator

from calibration.errors import CalibrationError
from calibration.values import Lens, Size, Values

Floats = NDArray[np.float64]
Row = tuple[float, float, float]

_UNDISTORT_STEPS = 100
_UNDISTORT_TOLERANCE = 1e-4  # px


class CameraMap(Values):
    """Take out the lens's distortion, if known, then map the picture onto the specimen."""

    homography: tuple[Row, Row, Row]  # undistorted px -> mm, with the picture's axes
    image_size: Size | None = None
    lens: Lens | None = None

    @model_validator(mode="after")
    def _maps_onto_a_plane(self) -> Self:
        if np.linalg.det(self.homography) == 0:
            raise ValueError("the homography is singular")
        return self

    def to_mm(self, points: ArrayLike) -> Floats:
        """Map (n, 2) pixels to (n, 2) mm. A point that the lens model cannot reach is NaN."""
        return project(self.homography, undistort(self.lens, points))

    @property
    def pixel_size(self) -> float:
        """The size in mm of a pixel in the middle of the picture."""
        middle = (np.array(self.image_size or (1, 1)) - 1) / 2
        corner, right, below = self.to_mm(middle + np.array([[0, 0], [1, 0], [0, 1]]))
        return float(np.sqrt(abs(np.linalg.det([right - corner, below - corner]))))

    def check_image(self, shape: Sequence[int]) -> None:
        """Refuse a picture, given by its array's shape, of another size than was calibrated."""
        if self.image_size is not None and (shape[1], shape[0]) != self.image_size:
            width, height = self.image_size
            raise CalibrationError(
                f"The camera gives {shape[1]} × {shape[0]} px, but was calibrated at "
                f"{width} × {height} px. Restore that size, or calibrate the camera again."
            )


def project(homography: ArrayLike, points: Floats) -> Floats:
    matrix = np.asarray(homography, dtype=float)
    mapped = points @ matrix[:, :2].T + matrix[:, 2]
    return np.asarray(mapped[:, :2] / mapped[:, 2:])


def undistort(lens: Lens | None, points: ArrayLike) -> Floats:
    """Return where an ideal lens would have put the pixels."""
    pixels = np.asarray(points, dtype=float).reshape(-1, 2)
    if lens is None:
        return pixels
    k1, k2, p1, p2, k3 = lens.distortion
    # As complex numbers x + iy, the tangential terms are 2p|z|² + conj(p)z².
    seen = (pixels - lens.centre) / lens.focal_length @ np.array([1, 1j])
    tangential = complex(p2, p1)
    ideal = seen
    with np.errstate(all="ignore"):
        for _ in range(_UNDISTORT_STEPS):
            r2 = ideal.real**2 + ideal.imag**2
            radial = 1 + r2 * (k1 + r2 * (k2 + r2 * k3))
            miss = ideal * radial + 2 * tangential * r2 + tangential.conjugate() * ideal**2 - seen
            unsettled = np.abs(miss) * lens.focal_length > _UNDISTORT_TOLERANCE
            if not unsettled.any():
                break
            ideal = ideal - miss / (1 + r2 * (3 * k1 + r2 * (5 * k2 + r2 * 7 * k3)))
    result = np.column_stack([ideal.real, ideal.imag]) * lens.focal_length + lens.centre
    # Past the radius at which the polynomial folds back, a root is no real ray.
    result[unsettled | (radial <= 0)] = np.nan
    return np.asarray(result)
