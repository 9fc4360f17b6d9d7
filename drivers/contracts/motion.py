"""Motions that a frame is asked for, and their samples."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Mode = Literal["displacement", "force"]  # levels are in mm or N


@dataclass(frozen=True)
class Waveform:
    """One cycle's shape: it starts and ends at the valley (0) and reaches the peak (1)."""

    shape: Literal["sine", "triangle", "square", "pulse"] = "sine"
    fraction: float = 0.1  # of the period: each edge of a square, or the width of a pulse

    @property
    def peak_phase(self) -> float:
        """The middle of the time at the peak."""
        if self.shape == "square":
            return 0.25 + self.fraction / 2
        return self.fraction / 2 if self.shape == "pulse" else 0.5

    def at(self, phase: Floats) -> Floats:
        """Return the shape at phases from 0 to 1."""
        if self.shape == "triangle":
            return 1 - np.abs(2 * phase - 1)
        if self.shape == "square":
            rise = np.clip(phase / self.fraction, 0, 1)
            phase = (rise + np.clip((phase - 0.5) / self.fraction, 0, 1)) / 2
        elif self.shape == "pulse":
            phase = np.minimum(phase / self.fraction, 1)
        return 0.5 - 0.5 * np.cos(2 * np.pi * phase)


@dataclass(frozen=True)
class Ramp:
    """Go in a straight line from the present level to `end`. At that level, it is a hold."""

    mode: Mode
    end: float
    duration: float

    def at(self, time: Floats, start: float) -> Floats:
        return start + (self.end - start) * np.minimum(time / self.duration, 1)


@dataclass(frozen=True)
class Cycles:
    """Whole cycles. The first rises from the present level, so a new valley is no step."""

    mode: Mode
    waveform: Waveform
    frequency: float
    count: int
    valley: float
    peak: float

    @property
    def duration(self) -> float:
        return self.count / self.frequency

    @property
    def end(self) -> float:
        return self.valley

    def at(self, time: Floats, start: float) -> Floats:
        turns = time * self.frequency
        base = np.where(turns < self.waveform.peak_phase, start, self.valley)
        return base + (self.peak - base) * self.waveform.at(turns - np.floor(turns))


@dataclass(frozen=True, eq=False)
class Trace:
    """Straight lines from the present level through `levels`, one every `interval` seconds."""

    mode: Mode
    levels: Floats
    interval: float
    picture_at: float = math.nan  # seconds into it, at which a camera is to be triggered

    @property
    def duration(self) -> float:
        return len(self.levels) * self.interval

    @property
    def end(self) -> float:
        return float(self.levels[-1])

    def at(self, time: Floats, start: float) -> Floats:
        knots = np.arange(len(self.levels) + 1)
        return np.asarray(np.interp(time / self.interval, knots, np.append(start, self.levels)))


Motion = Ramp | Cycles | Trace


def levels_of(motion: Motion) -> Floats:
    """Return levels among which are the lowest and the highest that a motion goes to."""
    if isinstance(motion, Trace):
        return np.array([motion.levels.min(), motion.levels.max()])
    return np.array([motion.valley, motion.peak] if isinstance(motion, Cycles) else [motion.end])


def rescaled(motion: Motion, scale: Callable[[Any], Any]) -> Motion:
    """Return a motion in other units. `scale` is linear, and takes a number or an array."""
    if isinstance(motion, Trace):
        return replace(motion, levels=scale(motion.levels))
    if isinstance(motion, Cycles):
        return replace(motion, valley=scale(motion.valley), peak=scale(motion.peak))
    return replace(motion, end=scale(motion.end))


_ROUNDING = 1e-6  # samples


class MotionQueue:
    """Turns queued motions into command samples, in blocks of any size. Idle, it holds."""

    def __init__(self, sample_rate: float, level: float = 0.0) -> None:
        self.sample_rate = sample_rate
        self.level = level  # of the last sample taken
        self._start = level  # where the first queued motion begins
        self._position = 0.0  # samples into it: a motion need not end on a sample
        self._motions: deque[Motion] = deque()

    @property
    def current(self) -> Motion | None:
        return self._motions[0] if self._motions else None

    @property
    def pending_samples(self) -> int:
        if not self._motions:
            return 0
        total = sum(motion.duration for motion in self._motions) * self.sample_rate
        return max(0, math.ceil(total - self._position - _ROUNDING))

    def add(self, motion: Motion) -> None:
        if not (motion.duration > 0 and math.isfinite(motion.duration + motion.end)):
            raise ValueError(f"not a possible motion: {motion}")
        self._motions.append(motion)

    def clear(self, level: float | None = None) -> None:
        """Forget what is queued. Go on from the last sample taken, or from `level`."""
        self._motions.clear()
        self._position = 0.0
        self._start = self.level = self.level if level is None else level

    def take(self, count: int) -> Floats:
        samples = np.empty(count)
        done = 0
        while self._motions:
            motion = self._motions[0]
            length = motion.duration * self.sample_rate
            left = max(0, math.ceil(length - self._position - _ROUNDING))
            size = min(left, count - done)
            time = (self._position + np.arange(size)) / self.sample_rate
            samples[done : done + size] = motion.at(time, self._start)
            done += size
            self._position += size
            if size < left:
                break
            self._position = max(0.0, self._position - length)
            self._start = self._motions.popleft().end
        if done < count:
            samples[done:] = self._start
            self._position = 0.0
        if count:
            self.level = float(samples[-1])
        return samples
