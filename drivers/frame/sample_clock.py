"""When the samples that have arrived were taken, on the PC's clock."""

DRIFT = 0.01  # by which a digitizer may sample more slowly than it says


class SampleClock:
    """Goes by the samples' count, since a backlog makes their arrival late by any amount."""

    def __init__(self, rate: float, started: float) -> None:
        self._rate = rate
        self._count = 0
        self._taken = started

    def advance(self, count: int, arrived: float, *, backlog: bool) -> float:
        """Return when the newest of `count` samples so far was taken."""
        seconds, self._count = (count - self._count) / self._rate, count
        # Two clocks part over weeks. Only a digitizer that is up to date can show by how much.
        self._taken = min(self._taken + seconds * (1 if backlog else 1 + DRIFT), arrived)
        return self._taken
