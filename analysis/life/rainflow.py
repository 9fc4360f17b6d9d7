"""Rainflow counting by ASTM E1049, section 5.4.4, of a whole history or of a stream."""

import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from analysis.arrays import Floats, Indexes, Mask, floats
from analysis.errors import AnalysisError

_BLOCK = 1 << 17  # samples at a time, which stay in the processor's cache
_STRETCH = 2048  # reversals that are tried at once for a steady amplitude
_WORTH_A_SWEEP = 32  # a sweep has to close one cycle for so many reversals


@dataclass(frozen=True)
class RainflowCycles:
    """One entry for each cycle or half cycle, which goes from `first` to `second`."""

    first: Floats
    second: Floats
    count: Floats  # 1 or 0.5
    start: Indexes  # the sample at `first`, from 0; the earliest one of a flat top

    def __len__(self) -> int:
        return len(self.count)

    def __getitem__(self, chosen: Indexes | Mask | slice) -> "RainflowCycles":
        return RainflowCycles(*(column[chosen] for column in vars(self).values()))

    @property
    def range(self) -> Floats:
        return np.abs(self.first - self.second)

    @property
    def mean(self) -> Floats:
        return (self.first + self.second) / 2

    @property
    def peak(self) -> Floats:
        return np.maximum(self.first, self.second)

    @property
    def valley(self) -> Floats:
        return np.minimum(self.first, self.second)


class RainflowCounter:
    """Takes a history in pieces. The cycles are the same wherever it is cut.

    It keeps only the reversals that are still open: a few dozen for a service load, and all of
    them only while the amplitude does nothing but shrink.
    """

    def __init__(self) -> None:
        self.samples = 0
        self._open = array("d")  # reversals, each range smaller than the one before
        self._open_at = array("q")
        self._last = 0.0  # the newest level, which the next may or may not make a reversal
        self._last_at = 0
        self._rising: bool | None = None

    def feed(self, levels: ArrayLike) -> RainflowCycles:
        """Return the cycles that these further samples complete."""
        levels = _flat(levels)
        if not (good := np.isfinite(levels)).all():
            place = self.samples + int(good.argmin()) + 1
            raise AnalysisError(f"Sample {place} of the history is not a number.")
        found: list[RainflowCycles] = []
        for at in range(0, len(levels), _BLOCK):
            found += self._count(*self._reversals(levels[at : at + _BLOCK]))
        return _joined(found)

    def finish(self) -> RainflowCycles:
        """End the history, and return the rest: what stays open counts as half cycles."""
        if self.samples < 2:
            return _joined([])
        if self._rising is None:  # a level that never changes is half a cycle of no range
            return _cycles([self._last], [self._last], 0.5, [0])
        closed = self._close(floats([self._last]), np.array([self._last_at]))
        return _joined([closed, _cycles(self._open[:-1], self._open[1:], 0.5, self._open_at[:-1])])

    def _reversals(self, block: Floats) -> tuple[Floats, Indexes]:
        """Return the levels at which the history turns, and their places. The start is one."""
        if not self.samples:
            self._last = float(block[0])
        levels = np.concatenate(([self._last], block))
        offset, self.samples = self.samples - 1, self.samples + len(block)
        moved = levels[1:] != levels[:-1]
        kept = None
        if not moved.all():
            kept = np.flatnonzero(np.concatenate(([True], moved)))
            levels = levels[kept]
        rising = levels[1:] > levels[:-1]
        if not len(rising):
            return levels[:0], np.zeros(0, np.intp)
        turned = np.concatenate(([bool(rising[0]) != self._rising], rising[1:] != rising[:-1]))
        turns = np.flatnonzero(turned)
        places = (turns if kept is None else kept[turns]) + offset
        if turned[0]:
            places[0] = self._last_at
        self._last, self._rising = float(levels[-1]), bool(rising[-1])
        self._last_at = self.samples - 1 if kept is None else int(kept[-1]) + offset
        return levels[turns], places

    def _count(self, levels: Floats, places: Indexes) -> Iterator[RainflowCycles]:
        """Sweep out all the cycles that lie between their neighbours, for as long as that pays.

        The order in which such cycles go changes nothing. Levels are compared, and not ranges,
        whose rounding would make it matter.
        """
        while len(levels) > _WORTH_A_SWEEP:
            reaches = _reaches(levels)
            inner = np.flatnonzero(reaches[1:] > reaches[:-1]) + 1
            if len(inner) * _WORTH_A_SWEEP < len(levels):
                break
            yield _cycles(levels[inner], levels[inner + 1], 1.0, places[inner])
            stays = np.ones(len(levels), bool)
            stays[inner] = stays[inner + 1] = False
            rest = np.flatnonzero(stays)
            levels, places = levels[rest], places[rest]
        for at in range(0, len(levels), _STRETCH):
            yield self._close(levels[at : at + _STRETCH], places[at : at + _STRETCH])

    def _close(self, levels: Floats, places: Indexes) -> RainflowCycles:
        """Take off the open reversals that these could close, and put back what stays open."""
        stack, depth = self._open, 2
        if stack:
            low, high = min(levels.min(), stack[-1]), max(levels.max(), stack[-1])
            while depth < len(stack) and any(low <= stack[at - depth] <= high for at in (0, 1)):
                depth *= 2
        known = min(depth, len(stack))
        chain = np.append(stack[-depth:], levels)
        chain_at = np.append(self._open_at[-depth:], places)
        del stack[-depth:], self._open_at[-depth:]
        first, second, count, stay = _pairs(chain, known)
        stack.frombytes(chain[stay].tobytes())
        self._open_at.frombytes(chain_at[stay].astype(np.int64).tobytes())
        return _cycles(chain[first], chain[second], count, chain_at[first])


def _pairs(chain: Floats, known: int) -> tuple[Indexes, Indexes, ArrayLike, Indexes]:
    """Return each cycle's two reversals and its count, and the reversals that stay open.

    The first `known` reversals close nothing among themselves.
    """
    every = np.arange(len(chain))
    if len(chain) < 3 or not (reaches := _reaches(chain)).any():
        return every[:0], every[:0], 1.0, every
    # An amplitude that never shrinks, within larger ranges or with none, needs no loop.
    below = int(reaches.argmax())
    rest = chain[below:]
    outer = chain[max(below - 2, 0) : below]
    if reaches[below:].all() and not ((rest.min() <= outer) & (outer <= rest.max())).any():
        # Within larger ranges they pair up. With none, each holds the starting point in turn.
        step, end = (2, (len(rest) - 1) // 2 * 2) if below else (1, len(rest) - 2)
        first = every[below : below + end : step]
        return first, first + 1, step / 2, np.append(every[:below], every[below + end :])
    # The standard's rule. Place -1 is out of any reach, which saves a test for an empty stack.
    outward = [*_outward(chain).tolist(), math.inf]
    stack, closed, halves = [-1, -1, *range(known)], [], []
    for place in range(known, len(chain)):
        level = outward[place]
        while level >= outward[stack[-2]]:
            closed.append(stack.pop())
            closed.append(stack.pop())
            if stack[-1] < 0:  # the range held the starting point, which moves on
                stack.append(closed[-2])
                halves.append(len(closed) // 2 - 1)
        stack.append(place)
    ends, count = np.fromiter(closed, np.intp, len(closed)), np.ones(len(closed) // 2)
    count[halves] = 0.5
    return ends[1::2], ends[::2], count, np.array(stack[2:], np.intp)


def _outward(reversals: Floats) -> Floats:
    """Turn the valleys over, so that further out is larger on both sides."""
    outward = reversals.copy()
    outward[int(reversals[0] > reversals[1]) :: 2] *= -1
    return outward


def _reaches(reversals: Floats) -> Mask:
    """Mark each reversal, from the third, that goes as far as the last one on its side."""
    outward = _outward(reversals)
    return outward[2:] >= outward[:-2]


def count_stream(pieces: Iterable[ArrayLike]) -> Iterator[RainflowCycles]:
    """Yield the cycles of a history that comes in pieces, as soon as they are complete."""
    counter = RainflowCounter()
    for piece in pieces:
        yield counter.feed(piece)
    yield counter.finish()


def count_rainflow(levels: ArrayLike, *, repeating: bool = False) -> RainflowCycles:
    """Count the cycles of a history by ASTM E1049, in the order in which they start.

    Parameters
    ----------
    levels
        The samples, or only their peaks and valleys.
    repeating
        The history is applied again and again. Its half cycles then join into whole ones.

    Examples
    --------
    >>> cycles = count_rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    >>> cycles.range.tolist(), cycles.count.tolist()
    ([3.0, 4.0, 8.0, 9.0, 4.0, 8.0, 6.0], [0.5, 0.5, 0.5, 0.5, 1.0, 0.5, 0.5])
    """
    levels = _flat(levels)
    # In blocks, the cycles are copied to fresh memory once less, which is much of the time.
    blocks = (levels[at : at + _BLOCK] for at in range(0, len(levels), _BLOCK))
    return gather(count_stream(blocks), repeating=repeating)


def _flat(levels: ArrayLike) -> Floats:
    if (levels := floats(levels)).ndim != 1:
        raise AnalysisError("A history is one flat list of levels.")
    return levels


def gather(parts: Iterable[RainflowCycles], *, repeating: bool = False) -> RainflowCycles:
    """Put all that a counter gave into the order in which the cycles start."""
    cycles = _in_order(_joined(list(parts)))
    if not repeating or not len(cycles):
        return cycles
    half = cycles.count < 1
    return _in_order(_joined([cycles[~half], _closed(cycles[half])]))


def _closed(halves: RainflowCycles) -> RainflowCycles:
    """Count the residue from its highest peak round to that peak again (section 5.4.5)."""
    levels = np.append(halves.first, halves.second[-1])
    places = np.append(halves.start, halves.start[-1] + 1)
    order = (np.arange(len(levels) + 1) + levels.argmax()) % len(levels)
    # Coming from below everything, no cycle holds the starting point, so each is whole.
    found = count_rainflow(np.append(np.nextafter(levels.min(), -np.inf), levels[order]))
    found = found[found.count == 1]
    return RainflowCycles(found.first, found.second, found.count, places[order[found.start - 1]])


def _in_order(cycles: RainflowCycles) -> RainflowCycles:
    return cycles[cycles.start.argsort(kind="stable")]


def _cycles(
    first: ArrayLike, second: ArrayLike, count: ArrayLike, start: ArrayLike
) -> RainflowCycles:
    first = floats(first)
    counts = np.full(len(first), count, np.float64)
    return RainflowCycles(first, floats(second), counts, np.asarray(start, np.intp))


def _joined(parts: list[RainflowCycles]) -> RainflowCycles:
    if not parts:
        return _cycles([], [], 1.0, [])
    columns = zip(*(vars(part).values() for part in parts), strict=True)
    return RainflowCycles(*map(np.concatenate, columns))
