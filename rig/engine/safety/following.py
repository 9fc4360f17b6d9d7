"""Whether the actuator does what it is told.

One that has fallen behind its command snaps to it at top speed as soon as it can, and one that
is told a force with no specimen to pull on runs to its end stop.
"""

import math

import numpy as np

from drivers.contracts import Mode
from drivers.contracts.motion import Floats
from rig.engine.states import NotFollowing, SpecimenMissing
from rig.live import Signals

_UNITS = {"force": "N", "displacement": "mm"}


class FollowingWatch:
    """The following error: how far the frame is from every level that was lately commanded.

    A healthy frame may be `lag` seconds late. The command's own time is known within `timing`.
    """

    HIGHEST_RATE = 1000  # samples a second that are looked at
    RUN = 3  # samples in a row, so that a spike is no fault
    SPAN_ERROR = 0.02  # of the level: the command's and the monitor's scales never quite agree
    OVERSHOOT = 0.1  # of the command's recent range
    STALLED = 0.2  # of the command's recent range

    def __init__(
        self, mode: Mode, *, limit: float, lag: float, timing: float, sample_rate: float
    ) -> None:
        self.mode = mode
        self._limit = limit
        self._stride = math.ceil(sample_rate / self.HIGHEST_RATE)
        rate = sample_rate / self._stride
        self._early = math.ceil(timing * rate)
        self._window = math.ceil(lag * rate) + 2 * self._early + 1
        self.forget()

    def forget(self) -> None:
        """Start afresh: samples are missing."""
        self._tail = np.empty((2, 0))
        self._skip = 0

    def check(self, command: Floats, measured: Floats, lead: float = 0.0) -> None:
        """`lead` is how far the command may run ahead on purpose, to make up for the lag."""
        chosen = slice(self._skip, None, self._stride)
        self._skip = (self._skip - len(command)) % self._stride
        both = np.concatenate([self._tail, [command[chosen], measured[chosen]]], axis=1)
        self._tail = both[:, -2 * self._window - self.RUN :]
        command, measured = both
        if (np.abs(measured - command) > self._limit).any():
            self._check_distance(command, measured)
            self._check_rise(command, measured, lead)
            self._check_rise(-command, -measured, lead)

    def _check_distance(self, command: Floats, measured: Floats) -> None:
        low, high = _running_range(command, self._window)
        measured = measured[self._window - 1 - self._early :][: len(low)]
        allowed = self._limit + self.OVERSHOOT * (high - low)
        allowed += self.SPAN_ERROR * np.maximum(high, -low)
        error = np.maximum(low - measured, measured - high)
        beyond = np.flatnonzero(_running_range(error - allowed, self.RUN)[0] > 0)
        if len(beyond):
            at, unit = beyond[0] + self.RUN - 1, _UNITS[self.mode]
            raise NotFollowing(
                f"its {self.mode} is {error[at]:.3g} {unit} from it, and "
                f"{allowed[at]:.3g} {unit} is allowed"
            )

    def _check_rise(self, command: Floats, measured: Floats, lead: float) -> None:
        """Fast cycles sweep through every level, so a frame that stands is never far from one."""
        window = self._window
        lowest = _running_range(measured, window)[0]
        moved = _running_range(measured[window - 1 :] - lowest, window)[1]
        command = command[self._early :]
        asked = (command[window - 1 :] - _running_range(command, window)[0])[: len(moved)]
        if lead > self._limit:  # a command that only comes back to the frame asks for no move
            asked = np.minimum(asked, command[window - 1 :][: len(moved)] - lowest[: len(moved)])
        stalled = np.flatnonzero((asked > 2 * self._limit) & (moved < self.STALLED * asked))
        if len(stalled):
            at, unit = stalled[0], _UNITS[self.mode]
            raise NotFollowing(f"it moved {moved[at]:.3g} {unit} of {asked[at]:.3g} {unit}")


def _running_range(values: Floats, window: int) -> tuple[Floats, Floats]:
    """Return the least and the largest of every `window` values in a row."""
    low, high, covered = values, values, 1
    while covered < window:
        shift = min(covered, window - covered)
        low, high = np.minimum(low[shift:], low[:-shift]), np.maximum(high[shift:], high[:-shift])
        covered += shift
    return low, high


class RampWatch:
    """For a driver that cannot tell its command: compares how far frame and ramp have gone."""

    SECONDS = 2.0  # too long for any lag
    SHARE = 0.2  # of the command's way

    def __init__(self, mode: Mode, noise: float) -> None:
        self._unit = _UNITS[mode]
        self._least = max(5.0 if mode == "force" else 0.1, 40 * noise)
        self._mark: tuple[float, float, float] | None = None

    def check(self, now: float, commanded: float, measured: float) -> None:
        if self._mark:
            asked, went = commanded - self._mark[1], measured - self._mark[2]
            if now - self._mark[0] < self.SECONDS or abs(asked) < self._least:
                return
            if went / asked < self.SHARE:
                unit = self._unit
                raise NotFollowing(f"it went {went:.2f} {unit} of a ramp's {asked:.2f} {unit}")
        self._mark = now, commanded, measured


class FreeTravelWatch:
    """In force control: the actuator travels, and the force does not change."""

    SOFTEST_RUBBER = 0.5  # MPa
    PLAY = 0.5  # mm, in the grips
    RECOVERY = 0.2  # of the stroke so far: how far rubber may creep, or come back, by itself
    SECONDS = 5.0  # over which travel is summed

    def __init__(self, area_per_length: float, most_travel: float) -> None:
        self._softest = self.SOFTEST_RUBBER * area_per_length
        self.most_travel = most_travel
        self._low, self._high = math.inf, -math.inf  # of the travel under load
        self.forget()

    def forget(self) -> None:
        self._mark: tuple[float, float, float] | None = None

    def check(self, signals: Signals, noise: float) -> None:
        time, force, displacement = signals
        felt = max(1.0, 8 * noise)
        mark = self._mark
        if mark is None or np.abs(force - mark[1]).max() > felt:
            self._low = min(self._low, float(displacement.min()))
            self._high = max(self._high, float(displacement.max()))
        else:
            travel = abs(float(displacement[-1]) - mark[2])
            allowed = self.PLAY + felt / self._softest + self.RECOVERY * (self._high - self._low)
            if travel > min(allowed, self.most_travel):
                raise SpecimenMissing(travel)
            if time[-1] - mark[0] < self.SECONDS:
                return
        self._mark = float(time[-1]), float(force[-1]), float(displacement[-1])
