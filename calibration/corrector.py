"""Take channel skew, grip inertia and frame compliance out of a stream of samples."""

import math

import numpy as np
from numpy.typing import NDArray

from calibration.errors import CalibrationError

Floats = NDArray[np.float64]
Samples = tuple[Floats, Floats, Floats]  # time, force, displacement

# Acceleration comes from a quartic through this much of the shortest cycle, on either side. A
# plain second difference would turn a micrometre of noise into newtons.
_SMOOTHING_CYCLES = 0.15
_LONGEST_SMOOTHING = 0.03  # s


class Corrector:
    """The result does not depend on how the stream is cut into blocks.

    Displacement is the reference for time. The output trails the input by `lag` samples, and
    `flush` gives those. A jump in time ends one stretch and begins another.
    """

    def __init__(
        self,
        sample_rate: float,
        *,
        skew: float = 0.0,
        compliance: float = 0.0,
        mass: float = 0.0,
        highest_frequency: float = 10.0,
    ) -> None:
        if not 0 < sample_rate < math.inf:
            raise CalibrationError(f"The sample rate must be positive, not {sample_rate}.")
        self._period = 1 / sample_rate
        self._compliance = compliance
        shift = skew * sample_rate
        smoothing = _LONGEST_SMOOTHING
        if highest_frequency > 0:
            smoothing = min(smoothing, _SMOOTHING_CYCLES / highest_frequency)
        half = max(2, round(smoothing * sample_rate)) if mass else 0
        self.lag = max(half, math.floor(abs(shift)) + 2 if skew else 0)
        self._advance = _advance_kernel(shift, self.lag) if skew else None
        self._inertia = None
        if mass:
            newtons = mass / 1000 * sample_rate**2 * _curvature_kernel(half)
            self._inertia = np.pad(newtons, self.lag - half)
        self._held = np.empty((3, 0))
        self._started = False

    def feed(self, time: Floats, force: Floats, displacement: Floats) -> Samples:
        """Return the corrected samples that are ready. There may be none."""
        if not self.lag:
            if self._compliance:
                displacement = displacement - self._compliance * force
            return time, force, displacement
        block = np.array([time, force, displacement], dtype=float)
        before = self._held[0, -1:] if self._held.size else block[0, :1] - self._period
        steps = np.diff(np.concatenate([before, block[0]]))
        jumps = np.flatnonzero(np.abs(steps - self._period) > self._period / 2)
        parts = []
        start = 0
        for jump in jumps:
            parts += [self._take(block[:, start:jump]), self._finish()]
            start = int(jump)
        ready = np.hstack([*parts, self._take(block[:, start:])])
        return ready[0], ready[1], ready[2]

    def flush(self) -> Samples:
        """Return the samples that are held back, and start afresh."""
        rest = self._finish()
        return rest[0], rest[1], rest[2]

    def _take(self, block: Floats) -> Floats:
        held = np.hstack([self._held, block])
        if not self._started and held.shape[1] > self.lag:
            held = _extended(held, self.lag, 0)
            self._started = True
        self._held = held[:, -2 * self.lag :]
        return self._corrected(held) if self._started else held[:, :0]

    def _finish(self) -> Floats:
        held, before = self._held, 0 if self._started else self.lag
        self._held, self._started = np.empty((3, 0)), False
        return self._corrected(_extended(held, before, self.lag)) if held.size else held

    def _corrected(self, samples: Floats) -> Floats:
        """Correct all but the first and last `lag` samples."""
        inner = samples[:, self.lag : -self.lag].copy()
        if inner.size:
            if self._advance is not None:
                inner[1] = np.correlate(samples[1], self._advance)
            if self._inertia is not None:
                inner[1] -= np.correlate(samples[2], self._inertia)
            inner[2] -= self._compliance * inner[1]
        return inner


def _extended(samples: Floats, before: int, after: int) -> Floats:
    """Continue the ends with their own slope, which adds no jolt to the acceleration."""
    return np.pad(samples, ((0, 0), (before, after)), mode="reflect", reflect_type="odd")


def _advance_kernel(shift: float, reach: int) -> Floats:
    """Weights that read a signal `shift` samples ahead, on a cubic through four samples."""
    nodes = math.floor(shift) + np.arange(-1, 3)
    kernel = np.zeros(2 * reach + 1)
    kernel[reach + nodes] = np.linalg.inv(np.vander(nodes - shift, increasing=True))[0]
    return kernel


def _curvature_kernel(half: int) -> Floats:
    """Savitzky-Golay weights of the second derivative, per sample squared."""
    powers = np.vander(np.arange(-half, half + 1) / half, 5, increasing=True)
    return np.asarray(2 * np.linalg.pinv(powers)[2] / half**2)
