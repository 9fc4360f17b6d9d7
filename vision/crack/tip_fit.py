"""Place a tip between pixels, by fitting a picture of a blurred crack to the pixels around it.

At a distance u behind the tip the faces lie at ± half_width · (u / 10 px) ** power from the centre
line. A power of 0.5 is the parabola of fracture mechanics, 1 a wedge, and 0 a slit. Because the
blur is part of the model, the tip does not move when the focus, the light or the opening changes.
Speckle is the main error. It is smoother than the crack's outline, so picture and model are both
sharpened before they are compared.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import cv2
import numpy as np

from vision.crack.facing import Array, Facing

_REFERENCE = 10.0  # px behind the tip, where the half width is given
_SLICES = 28
# Slices of the crack, as shares of the window's length: thin near the tip, where it curves.
_CUTS = (np.linspace(0, 1, _SLICES + 1) ** 1.5).astype(np.float32)
_MIDDLES = (_CUTS[1:] + _CUTS[:-1]) / 2
_CUTS[-1] = 10
_SIDES = np.array([1, -1], np.float32)[:, None, None]
_STEEPNESS = 0.85  # tanh(0.85 z) is within 2 % of erf(z / √2), and much faster
# In the order of the parameters: x, y, slope, log half width, power, log blur, gap, contrast.
_LONGEST_STEP = np.array([2.5, 2.5, 0.2, 0.5, 0.2, 0.4, 1, 1])
# How far each may be expected to lie from its usual value; y and the width are all but free.
_SPREAD = np.array([1e3, 8, 0.3, 1e3, 0.2, 1, 0.05, 1e3])
_KNOWN_POWER_SPREAD = 0.02
_SPECKLE_POWER = 150.0  # over the white noise's, at most; beyond it the model's own faults count
_SPECK = 0.7  # px²: the variance of a speck of powder, before the lens blurs it
_WIDEST = 1.8  # px of blur; a wider one is sharpened like this, lest the errors stay alike
_GRAIN = 3.0  # pixels that count as one measurement, because their errors are alike


@dataclass(frozen=True)
class TipShape:
    x: float
    y: float
    half_width: float
    slope: float = 0.0
    power: float = 0.5
    blur: float = 1.2
    gap: float = 0.0  # grey level
    contrast: float = 1.0  # specimen minus gap
    misfit: float = 0.1  # RMS over the specimen, as a share of the contrast: mostly speckle
    gap_misfit: float = 0.1  # the same over the gap and its rim
    error: float = math.inf  # standard error of x, px
    sharpening: float = 0.5  # 0 where the misfit is white noise, up to 1 where it is speckle
    usual_power: float | None = None  # once the kind of tip is known

    def moved(self, dx: float, dy: float) -> "TipShape":
        return replace(self, x=self.x + dx, y=self.y + dy)


def fit_tip(facing: Facing, guess: TipShape, depth: float, rounds: int) -> TipShape | None:
    """Refine `guess`, for a notch `depth` px deep. Return None if the fit does not settle.

    A tip beyond the window comes back with an infinite error, as a better guess.
    """
    step = max(1, round(guess.blur / 2))
    blur, half_width = guess.blur / step, guess.half_width / step ** (1 - guess.power)
    # A thin crack says little in each column, so more columns are needed; a blunt one has rows.
    # Far from the tip the faces follow the specimen's shape, so a short notch gets a small window.
    near = max(0.15 * depth / step, 6)
    behind = min(min(near, 20) + 36 * blur / (half_width + 0.5), 56, max(0.8 * depth / step, 5))
    # The slices of a slanting crack form a staircase, whose steps grow with the window.
    behind = min(behind, max(8 / (abs(guess.slope) + 0.01), min(near, 20 * (half_width > 4)), 12))
    columns = int(behind + 4 + 3 * blur)
    height = half_width * (behind / _REFERENCE) ** guess.power + abs(guess.slope) * behind
    rows = 2 * int(min(height + 3 + 2.5 * blur, near + 3 * blur, 24)) + 1
    x0 = round(guess.x - behind * step)
    y0 = round(guess.y - rows * step / 2 + 0.5)
    pixels = facing.binned(x0, y0, columns, rows, step)
    pixels = ((pixels - guess.gap) / guess.contrast).ravel()
    corner_x, corner_y = x0 + (step - 1) / 2, y0 + (step - 1) / 2
    start_x = (guess.x - corner_x) / step
    values = np.array(
        [
            *(start_x, (guess.y - corner_y) / step, guess.slope),
            *(math.log(half_width), guess.power, math.log(blur), 0, 1),
        ]
    )
    usual = values.copy()
    usual[2], usual[4], usual[5] = 0, 0.5, 0.2
    spread = _SPREAD.copy()
    if guess.usual_power is not None:
        usual[4], spread[4] = guess.usual_power, _KNOWN_POWER_SPREAD
    prior = spread**-2
    gains = _gains(rows, columns, guess.sharpening, round(min(blur, _WIDEST), 1))
    model = _Model(columns, rows, behind + 3 * blur)
    solid_noise, gap_noise = max(guess.misfit, 0.01), max(guess.gap_misfit, 0.01)
    gap_noise = min(max(gap_noise, 0.3 * solid_noise), solid_noise)
    damping, far = 1.0, True

    for turn in range(rounds):
        terms = model.terms(values.tolist())
        solid = terms[7]
        terms[8] = pixels - float(values[6]) - float(values[7]) * solid
        # Sharpening narrows the range from which the fit finds its way, so it comes last.
        rough = far and float(terms[8] @ terms[8]) > len(pixels) * (1.2 * solid_noise) ** 2
        if rough:
            products = (terms @ terms.T).astype(float) / solid_noise**2
        else:
            sharp = _sharpened(terms.reshape(9, rows, columns), gains).reshape(9, -1)
            weighted = sharp / (gap_noise**2 + (solid_noise**2 - gap_noise**2) * solid * solid)
            products = (weighted @ sharp.T).astype(float)
        scatter = _GRAIN * max(products[8, 8] / len(pixels), 0.05)
        normal = products[:8, :8] / scatter + np.diag(prior)
        pull = products[:8, 8] / scatter + prior * (usual - values)
        if (values[4] <= 0.02 and pull[4] < 0) or (values[4] >= 1 and pull[4] > 0):
            normal[4, 4] += 1e9
        if values[5] <= -0.9 and pull[5] < 0:
            normal[5, 5] += 1e9
        solvable, covariance = cv2.invert(normal, flags=cv2.DECOMP_CHOLESKY)
        if not solvable:
            return None
        change = covariance @ pull
        damping *= 0.8 if turn >= 8 else 1.0
        values += change * (damping / max(1.0, float((abs(change) / _LONGEST_STEP).max())))
        values[4], values[5] = min(max(values[4], 0.02), 1.0), max(values[5], -0.9)
        if values[0] >= columns - 2 and values[7] > 0.1:
            # A slender wedge ends far beyond where it fades from sight: go on from here.
            return replace(guess, x=corner_x + (columns - 2) * step, error=math.inf)
        if not (values[7] > 0.1 and values[0] > 2 and abs(values[3]) < 7):
            return None
        far = rough and max(abs(change[0]), abs(change[1])) > 0.4
        if not rough and abs(change[0]) * damping < 0.15 and abs(change[1]) * damping < 0.3:
            break
    else:
        return None

    x, y, slope, log_width, power, log_blur, gap, contrast = values.tolist()
    rest = terms[8] - change.astype(np.float32) @ terms[:8]
    squares = rest * rest
    smoothness = float(rest[1:] @ rest[:-1]) / max(float(rest @ rest), 1e-12)
    share = float(solid.sum())
    on_solid = float(squares @ solid)
    return TipShape(
        x=corner_x + x * step,
        y=corner_y + y * step,
        half_width=math.exp(log_width) * step ** (1 - power),
        slope=slope,
        power=power,
        blur=math.exp(log_blur) * step,
        gap=guess.gap + gap * guess.contrast,
        contrast=contrast * guess.contrast,
        misfit=math.sqrt(max(on_solid, 0) / max(share, 1)) / contrast,
        gap_misfit=math.sqrt(max(float(squares.sum()) - on_solid, 0) / max(len(pixels) - share, 1))
        / contrast,
        error=math.sqrt(covariance[0, 0]) * step,
        sharpening=round(min(max(2 * smoothness - 0.6, 0), 1), 1),
        usual_power=guess.usual_power,
    )


def _sharpened(pictures: Array, gains: Array) -> Array:
    """Make speckle and the sensor's noise together white, so that each detail has its due."""
    rows, columns = pictures.shape[1:]
    (down, up), (right, left) = _cosines(rows), _cosines(columns)
    spectra = (down @ pictures).reshape(-1, columns) @ left
    spectra = spectra.reshape(pictures.shape) * gains
    return np.asarray(up @ (spectra.reshape(-1, columns) @ right).reshape(pictures.shape))


@lru_cache(maxsize=128)
def _cosines(size: int) -> tuple[Array, Array]:
    """Return the matrices of the cosine transform and of its inverse."""
    waves = np.cos(np.pi / size * np.outer(np.arange(size), np.arange(size) + 0.5))
    waves = (waves / np.linalg.norm(waves, axis=1, keepdims=True)).astype(np.float32)
    return waves, waves.T.copy()


@lru_cache(maxsize=256)
def _gains(rows: int, columns: int, amount: float, blur: float) -> Array:
    """Return the inverse of the noise's amplitude at each frequency: 1 for the lowest."""
    squares = np.add.outer(*((np.pi / size * np.arange(size)) ** 2 for size in (rows, columns)))
    # A wide blur is seldom Gaussian, and sharpening would bring out the difference.
    speckle = _SPECKLE_POWER * amount**3 / max(blur, 1) ** 4
    power = (1 + speckle * np.exp(-(_SPECK + blur**2) * squares)) / (1 + speckle)
    return np.asarray(power**-0.5, np.float32)


class _Model:
    """The crack as upright slices. Blur is separable, so each slice is a row times a column."""

    def __init__(self, columns: int, rows: int, length: float) -> None:
        self._x = np.arange(columns, dtype=np.float32)
        self._y = np.arange(rows, dtype=np.float32)[:, None]
        self._cuts = (_CUTS * length)[:, None]
        self._behind = _MIDDLES * length
        self._log_behind = np.log(self._behind / _REFERENCE)
        self._terms = np.ones((9, rows, columns), np.float32)
        self._across = np.empty((6, rows, _SLICES), np.float32)

    def terms(self, values: list[float]) -> Array:
        """Return the picture's derivatives by the eight parameters, and a spare row."""
        x, y, slope, log_width, power, log_blur, _, contrast = values
        sharpness = _STEEPNESS * math.exp(-log_blur)
        z_x = (self._cuts + (self._x - x)) * sharpness
        step_x = np.tanh(z_x)
        bell_x = 1 - step_x * step_x
        along = step_x[1:] - step_x[:-1]

        half = np.exp(self._log_behind * power + log_width) * sharpness
        z_y = (self._y + (self._behind * slope - y)) * sharpness + _SIDES * half
        step_y = np.tanh(z_y)
        bell_y = 1 - step_y * step_y
        across = self._across
        np.subtract(step_y[0], step_y[1], out=across[5])
        np.multiply(bell_y[0] - bell_y[1], sharpness, out=across[0])
        np.multiply(across[0], -self._behind, out=across[1])
        np.multiply(bell_y[0] + bell_y[1], -half, out=across[2])
        np.multiply(across[2], self._log_behind, out=across[3])
        bell_y *= z_y
        np.subtract(bell_y[0], bell_y[1], out=across[4])

        terms, gain = self._terms, contrast / 4
        np.matmul(across[:5], along * gain, out=terms[1:6])
        np.matmul(across[5], (bell_x[1:] - bell_x[:-1]) * (gain * sharpness), out=terms[0])
        bell_x *= z_x
        terms[5] += across[5] @ ((bell_x[1:] - bell_x[:-1]) * gain)
        np.subtract(1, across[5] @ (along * 0.25), out=terms[7])
        return terms.reshape(9, -1)
