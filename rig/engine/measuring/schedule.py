"""Which cycles get a stored loop or picture."""

import math


class KeepSchedule:
    """Log-spaced cycles, every Nth, and any that are asked for."""

    def __init__(self, every: int, per_decade: int) -> None:
        self._every = every
        self._per_decade = per_decade
        self._marked: set[int] = set()

    def mark(self, cycle: int) -> None:
        self._marked.add(cycle)

    def next_after(self, cycle: int) -> int:
        exponent = math.floor(self._per_decade * math.log10(max(cycle, 1)))
        while (log_spaced := round(10 ** (exponent / self._per_decade))) <= cycle:
            exponent += 1
        self._marked = {marked for marked in self._marked if marked > cycle}
        return min(log_spaced, (cycle // self._every + 1) * self._every, *self._marked)

    def between(self, first: int, last: int) -> list[int]:
        """Return the cycles to keep from `first` to `last`. Ask in rising order."""
        kept = [first - 1]
        while (cycle := self.next_after(kept[-1])) <= last:
            kept.append(cycle)
        return kept[1:]
