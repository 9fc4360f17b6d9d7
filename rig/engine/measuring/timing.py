"""Keep the frame's time, in which everything is recorded, in step with the PC's."""

import math
import time

from drivers.contracts import BLOCK_SECONDS, Clock


class ClockLink:
    """The frame's sample clock less the PC's: 50 ppm between them is 90 s in three weeks.

    A block arrives late by a varying delay, never early, so the largest difference that was
    seen lately is the best estimate.
    """

    WINDOW = 10.0  # s

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._window_start = clock.now()
        self._previous = self._present = -math.inf
        self.offset = 0.0

    def note_arrival(self, frame_time: float) -> None:
        now = self._clock.now()
        if now - self._window_start > self.WINDOW:
            self._window_start, self._previous, self._present = now, self._present, -math.inf
        self._present = max(self._present, frame_time - now)
        self.offset = max(self._previous, self._present)


class Pacer:
    """Holds simulated time to a multiple of real time."""

    LONGEST_BLOCK = 200_000  # samples
    LARGEST_DEBT = 0.25  # s of real time that is made up after a stall

    def __init__(self, sample_rate: float) -> None:
        self._longest = self.LONGEST_BLOCK / sample_rate
        self._due = time.monotonic()

    def block_seconds(self, speed: float) -> float:
        return min(BLOCK_SECONDS * max(speed, 1), self._longest)

    def wait(self, simulated_seconds: float, speed: float) -> None:
        now = time.monotonic()
        self._due = max(self._due + simulated_seconds / speed, now - self.LARGEST_DEBT)
        if self._due > now:
            time.sleep(self._due - now)
