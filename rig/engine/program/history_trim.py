"""Learn how the actuator follows a history, and command the inverse of that.

The actuator is taken for a gain, an offset, a first-order lag and a dead time. The first three
are made up for. A dead time changes no peak, so it only moves the time at which peaks are expected.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drivers.contracts.motion import Floats
from rig.plan.load_history import LoadHistory

AUTHORITY = 0.25  # of the range: how far the command may go beyond the history's extremes
GAINS = 0.75, 1.33
LONGEST_LAG = 0.2  # s
LARGEST_RIPPLE = 0.02  # of the range: what the correction may make of the noise in a table
BLEND_SECONDS = 0.1  # from one correction to the next
BATCH = 4096  # points that are fitted at a time
FEWEST_POINTS = 100
POINTS_PER_CYCLE = 100
SMOOTHING = 8  # points. Noise in the measured slope would otherwise shrink the lag.
LIVELY = 0.03  # of the range: a batch that varies less than this teaches nothing
UNEXPLAINED = 0.25  # of its variation: nor does one that the fit misses by more
DELAY_DOUBT = 1e-4  # a smooth load cannot tell dead time from lag; this prefers the lag


class ActuatorInverse(NamedTuple):
    """command = middle + offset + gain·(level - middle + lag·slope)"""

    offset: float = 0.0
    gain: float = 1.0
    lag: float = 0.0


class HistoryTrim:
    """Times count from the start of the step's first pass, unless they are the frame's."""

    def __init__(
        self,
        history: LoadHistory,
        learnt: ActuatorInverse,
        *,
        bounds: tuple[float, float],
        fastest: float,
        sample_rate: float,
        longest_delay: float,
    ) -> None:
        self.correction = learnt
        self._history = history
        self._ripple = history.ripple
        self._middle = (history.low + history.high) / 2
        reach = AUTHORITY * history.span
        self._bounds = max(bounds[0], history.low - reach), min(bounds[1], history.high + reach)
        self._largest_step = fastest / sample_rate
        self._stride = max(1, round(sample_rate / (POINTS_PER_CYCLE * max(history.frequency, 2))))
        self._interval = self._stride / sample_rate
        self._shifts = math.ceil(longest_delay / self._interval)
        self._best: tuple[float, ActuatorInverse] | None = None  # from this pass's liveliest batch
        self.restart(0.0, 0.0)

    def restart(self, seconds: float, level: float) -> None:
        """The frame is at rest at this level, so the correction fades in."""
        self._before, self._changed_at = ActuatorInverse(), seconds
        self._commands = [np.array([[seconds], [level]])]
        self._measured: list[Floats] = []
        self._count = self._skip = 0

    def command(self, seconds: Floats) -> Floats:
        """Return the next samples of the command: within the bounds, and no faster than allowed."""
        level = self._history.at(seconds)
        old, new = (
            self._middle + offset + gain * (level - self._middle + self._lead(seconds, lag))
            for offset, gain, lag in (self._before, self.correction)
        )
        share = np.clip((seconds - self._changed_at) / BLEND_SECONDS, 0, 1)
        wanted = np.clip(old + share * (new - old), *self._bounds)
        command = _slowed(wanted, float(self._commands[-1][1, -1]), self._largest_step)
        self._commands.append(np.array([seconds, command]))
        return command

    def _lead(self, seconds: Floats, lag: float) -> Floats:
        """Return lag·slope. The slope of noisy levels is taken over long enough not to buzz."""
        wider = lag * min(self._ripple / LARGEST_RIPPLE, 1) / 2
        before, after = seconds - self._interval - wider, seconds + wider
        return lag * (self._history.at(after) - self._history.at(before)) / (after - before)

    def observe(self, time: Floats, level: Floats, realign: Callable[[float], float]) -> None:
        """Take samples in the frame's time. `realign` adds a dead time, and returns the origin."""
        chosen = slice(self._skip, None, self._stride)
        self._skip = (self._skip - len(time)) % self._stride
        self._measured.append(np.array([time[chosen], level[chosen]]))
        self._count += self._measured[-1].shape[1]
        while self._count >= BATCH + 2 * self._shifts and self._fit_next(realign):
            pass

    def begin_pass(self, seconds: float, realign: Callable[[float], float]) -> None:
        """From here on, use what has been learnt since the last pass began."""
        if self._count:
            self._fit_next(realign)
        if self._best and seconds >= self._changed_at + BLEND_SECONDS:
            self._before, self.correction = self.correction, self._best[1]
            self._changed_at, self._best = seconds, None

    def _fit_next(self, realign: Callable[[float], float]) -> bool:
        """Use up the oldest samples, as far as the commands around them are known."""
        measured, commands = np.hstack(self._measured), np.hstack(self._commands)
        seconds, margin = measured[0] - realign(0.0), self._shifts * self._interval
        count = min(BATCH, int(seconds.searchsorted(commands[0, -1] - margin)))
        if count < FEWEST_POINTS + self._shifts:
            return False
        if seconds[count - 1] - seconds[0] < (count - 0.5) * self._interval:  # none was lost
            grid = seconds[0] + np.arange(-self._shifts, count + self._shifts) * self._interval
            if fit := self._fit(np.interp(grid, commands[0], commands[1]), measured[1, :count]):
                liveliness, correction, delay = fit
                realign(delay)
                if self._best is None or liveliness > self._best[0]:
                    self._best = liveliness, correction
        needed = int(commands[0].searchsorted(seconds[count - 1] - 2 * margin))
        self._measured, self._commands = [measured[:, count:]], [commands[:, max(needed - 1, 0) :]]
        self._count -= count
        return True

    def _fit(self, command: Floats, level: Floats) -> tuple[float, ActuatorInverse, float] | None:
        """Regress the command on the level and its slope, at each dead time, and take the best."""
        command, level = (_smoothed(values - self._middle) for values in (command, level))
        terms = np.array([np.ones(len(level) - 1), level[1:], np.diff(level) / self._interval])
        spread, count = float(level.std()), terms.shape[1]
        if spread < LIVELY * self._history.span:
            return None
        products = np.array([np.correlate(command[1:], term) for term in terms])
        offset, gain, lead = fitted = np.linalg.lstsq(terms @ terms.T, products)[0]
        squares = np.correlate(command[1:] ** 2, terms[0])
        unexplained = (squares - (fitted * products).sum(axis=0)) / (count * spread**2)
        shifts = self._shifts - np.arange(len(squares))
        doubt = DELAY_DOUBT * np.abs(shifts) / self._shifts
        # Of fits that are about as good, one that needs no clipping is the better.
        doubt += DELAY_DOUBT * 10 * ((gain < GAINS[0]) | (gain > GAINS[1]))
        best = int(np.argmin(np.where((gain > 0) & (lead >= 0), unexplained + doubt, np.inf)))
        if not (gain[best] > 0 and unexplained[best] < UNEXPLAINED**2):
            return None
        reach = AUTHORITY * self._history.span
        correction = ActuatorInverse(
            float(np.clip(offset[best], -reach, reach)),
            float(np.clip(gain[best], *GAINS)),
            float(np.clip(lead[best] / gain[best], 0, LONGEST_LAG)),
        )
        return spread * float(terms[2].std()), correction, float(shifts[best] * self._interval)


def _smoothed(values: Floats) -> Floats:
    return np.asarray(sliding_window_view(values, SMOOTHING).mean(axis=1))


def _slowed(wanted: Floats, start: float, largest_step: float) -> Floats:
    if np.abs(np.diff(wanted, prepend=start)).max() <= largest_step:
        return wanted
    levels = [start]
    for level in wanted.tolist():
        levels.append(min(max(level, levels[-1] - largest_step), levels[-1] + largest_step))
    return np.array(levels[1:])
