"""The controller's command: queued motions, in either mode, as samples."""

import math
from collections import deque

import numpy as np

from drivers.contracts import Mode, Motion, MotionQueue
from drivers.contracts.motion import Floats

_AHEAD = 4096  # samples worked out at a time, so that a small block is only a slice


class Commands:
    """`peek` shows the next samples of the present mode, and `drop` uses them up."""

    def __init__(self, sample_rate: float, mode: Mode, level: float) -> None:
        self._queue = MotionQueue(sample_rate)
        self._waiting: deque[Motion] = deque()  # from the next change of mode on
        self.restart(mode, level)

    def restart(self, mode: Mode, level: float) -> None:
        """Forget every motion, and hold this level."""
        self._waiting.clear()
        self.switch(mode, level)

    def switch(self, mode: Mode, level: float) -> None:
        self.mode = mode
        self.last = level  # the sample last used
        self.end = level  # where the motions of this mode finish
        self._ahead = np.empty(0)
        self._queue.clear(level)
        while self._waiting and self._waiting[0].mode == mode:
            self._enqueue(self._waiting.popleft())

    def add(self, motion: Motion) -> None:
        if self._waiting or motion.mode != self.mode:
            self._waiting.append(motion)
        else:
            self._enqueue(motion)

    @property
    def next_mode(self) -> Mode | None:
        """The mode to switch to before the next sample, if any."""
        if self._waiting and not len(self._ahead) and not self._queue.pending_samples:
            return self._waiting[0].mode
        return None

    @property
    def pending_samples(self) -> int:
        waiting = sum(motion.duration for motion in self._waiting) * self._queue.sample_rate
        return len(self._ahead) + self._queue.pending_samples + math.ceil(waiting - 1e-6)

    def peek(self, most: int) -> Floats:
        if len(self._ahead) < most and (queued := self._queue.pending_samples):
            more = self._queue.take(min(queued, max(most - len(self._ahead), _AHEAD)))
            self._ahead = np.concatenate((self._ahead, more))
        return self._ahead[:most] if len(self._ahead) else np.full(most, self.end)

    def drop(self, count: int) -> None:
        if len(self._ahead):
            self.last = float(self._ahead[count - 1])
            self._ahead = self._ahead[count:]
        else:
            self.last = self.end
            self._queue.clear(self.end)

    def _enqueue(self, motion: Motion) -> None:
        self._queue.add(motion)
        self.end = motion.end
