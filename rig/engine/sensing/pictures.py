"""When pictures are taken, and which of them are kept."""

import math
from bisect import insort

from rig.engine.measuring.schedule import KeepSchedule
from rig.engine.publisher import RecordPublisher
from rig.plan.plan import RecordSettings
from rig.records import Picture, Rows

NOTICE_SECONDS = 0.1
SPARE_SECONDS = 1.0  # between the pictures that are held in case of a break
_SPARES = 6  # enough for the time that it takes to notice one


class PeakPlanner:
    """Foretells the peaks that are due a picture, from the measured peaks just before them."""

    def __init__(self, every: int, spare_cycles: int) -> None:
        self.extra = 0  # one more cycle that is due: a step's first, or a second try
        self.last: float = math.inf  # no cycle after this is due
        self.every = every
        self._spare_cycles = spare_cycles
        self._planned = 0

    def notice(self, period: float) -> int:
        """Return how many cycles ahead a picture is asked for."""
        return 1 + self._spare_cycles + int(NOTICE_SECONDS / period)

    def next_due(self, after: int) -> int:
        regular = (after // self.every + 1) * self.every
        return min(regular, self.extra) if self.extra > after else regular

    def coming(self, measured: Rows, period: float) -> list[tuple[int, float]]:
        """Return the cycle and the time of each due peak that these cycles foretell."""
        first, notice = int(measured["cycle"][0]), self.notice(period)
        horizon = min(first + len(measured) - 1 + notice, self.last)
        peaks = []
        while (cycle := self.next_due(max(self._planned, first))) <= horizon:
            self._planned = cycle
            index = max(0, cycle - notice - first)
            peaks.append((cycle, float(measured["time"][index]) + (cycle - first - index) * period))
        return peaks

    def restart(self, after: int) -> None:
        """Forget peaks that were foretold and never came, since the frame stopped."""
        self._planned = after


class PictureKeeper:
    """Shows every picture, and stores those on the schedule and each step's first and last."""

    def __init__(self, settings: RecordSettings, publisher: RecordPublisher) -> None:
        self._schedule = KeepSchedule(settings.stored_picture_every, per_decade=3)
        self._publisher = publisher
        self._due = 0
        self._unstored: Picture | None = None
        self._stored = self._shown = -math.inf  # the times of the newest
        self.spares: list[Picture] = []  # oldest first

    def add(self, picture: Picture, *, keep: bool = False, place: int = 0) -> None:
        """With `keep`, the picture is stored even if the schedule does not ask for it.

        Under a held load, `place` stands for its cycle in that schedule.
        """
        place = place or picture.cycle
        if self._publisher.recorder:
            self.add_spare(picture)
        self._shown = picture.time
        if (keep or place >= self._due) and self._publisher.recorder:
            self._due = self._schedule.next_after(place)
            self._unstored, self._stored = None, picture.time
            self._publisher.add(picture)
        else:
            self._unstored = picture if self._publisher.recorder else None
            self._publisher.view.add(picture)

    def add_spare(self, picture: Picture) -> None:
        if all(abs(picture.time - spare.time) > SPARE_SECONDS / 2 for spare in self.spares):
            insort(self.spares, picture, key=lambda spare: spare.time)
            del self.spares[:-_SPARES]

    def store_late(self, pictures: list[Picture]) -> None:
        """Store earlier pictures after all, as far as the recording's order of time allows."""
        by_time = {p.time: p for p in [*pictures, *filter(None, [self._unstored])]}
        self._unstored = None
        for time in sorted(time for time in by_time if time > self._stored):
            self._stored = time
            (self._publisher.add if time > self._shown else self._publisher.store)(by_time[time])

    def end_step(self) -> None:
        if self._unstored:
            self._stored = self._unstored.time
            self._publisher.store(self._unstored)
        self._due, self._unstored = 0, None
