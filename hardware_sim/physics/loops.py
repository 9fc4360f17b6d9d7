"""The specimen's own account of its cycles, from true stress and strain."""

import math
from typing import NamedTuple

import numpy as np

from drivers.contracts.motion import Floats

_STILL = 1e-11  # strain per sample: rounding, not movement
_SMALLEST_TURN = 1e-5
_TURN_SHARE = 0.015  # of the strain: a step in stiffness under force control is no turn
_SAME_TURN = 0.02  # of a rise: turns that are nearer than this are those of one steady cycle
_MOST_OPEN = 200  # rises that are remembered
LONGEST_PERIOD = 10.0  # s; a longer gap between peaks is a rest


class TrueLoop(NamedTuple):
    """One cycle. Energies are per volume, in MPa."""

    time: float  # of the peak
    period: float
    valley: float  # strain
    peak: float
    loading: float  # tensile work from valley to peak, plus σmin·εmin if both are tensile
    dissipated: float  # the area of the last loop that has closed
    # A rise that passes an earlier peak closes a small loop, and goes on with the larger one
    # around it. Its damage is that of these loops, each with its sign, in place of its own.
    stands_for: tuple[tuple["TrueLoop", int], ...] = ()


# Strain, stress, time, and the running totals of all work and of tensile work.
_Point = tuple[float, float, float, float, float]


class LoopCounter:
    """Counts a cycle once the strain has turned back from its peak."""

    def __init__(self, count: int = 0) -> None:
        self.count = count
        self.last: TrueLoop | None = None
        self.rising = False
        self._now: _Point = (0.0, 0.0, 0.0, 0.0, 0.0)
        self._extreme = self._valley = self._now  # the turn in the making; the last low one
        self._lowest_stress = 0.0
        self._dissipated = 0.0
        # Each lies inside the one before, with the stresses at its ends. A tuple, for copies.
        self._open: tuple[tuple[TrueLoop, float, float], ...] = ()

    @property
    def loading(self) -> float:
        """The loading energy of the rise that is under way."""
        return self._loading_to(self._extreme) if self.rising else 0.0

    def feed(self, strain: Floats, stress: Floats, end: float, interval: float) -> list[TrueLoop]:
        """Take the samples up to the time `end`; return the cycles that they complete."""
        before = self._now
        steps = strain - np.concatenate(((before[0],), strain[:-1]))
        mean = (stress + np.concatenate(((before[1],), stress[:-1]))) * 0.5
        rises = steps > _STILL
        edges = np.concatenate(((0,), (rises[1:] != rises[:-1]).nonzero()[0] + 1, (len(steps),)))
        starts, ends = edges[:-1], edges[1:] - 1
        points = zip(
            strain[ends].tolist(),
            stress[ends].tolist(),
            (end - (len(steps) - 1 - ends) * interval).tolist(),
            (before[3] + np.add.reduceat(mean * steps, starts).cumsum()).tolist(),
            (before[4] + np.add.reduceat(np.maximum(mean, 0.0) * steps, starts).cumsum()).tolist(),
            strict=True,
        )
        loops = []
        for point, lowest in zip(points, np.minimum.reduceat(stress, starts).tolist(), strict=True):
            extreme = self._extreme[0]
            back = extreme - point[0] if self.rising else point[0] - extreme
            if back < (-_STILL if self.rising else _STILL):  # rounding must not move a flat peak
                self._extreme = point
            elif back > _SMALLEST_TURN + _TURN_SHARE * abs(extreme):
                if self.rising:
                    loops.append(self._turn_at_peak())
                else:
                    self._turn_at_valley()
                self.rising = not self.rising
                self._extreme = point
            if lowest < self._lowest_stress:
                self._lowest_stress = lowest
            self._now = point
        return loops

    def _loading_to(self, peak: _Point) -> float:
        energy = peak[4] - self._valley[4]
        if self._lowest_stress > 0 and self._valley[0] > 0:
            energy += self._lowest_stress * self._valley[0]
        return energy

    def _turn_at_peak(self) -> TrueLoop:
        peak, valley = self._extreme, self._valley
        period = peak[2] - self.last.time if self.last else math.inf
        if period > 1.01 * LONGEST_PERIOD:
            period = min(2 * (peak[2] - valley[2]), LONGEST_PERIOD)
        loading = self._loading_to(peak)
        self.last = TrueLoop(peak[2], period, valley[0], peak[0], loading, self._dissipated)
        self.count += 1
        self._lowest_stress = peak[1]
        return self._nested(self.last, valley[1], peak[1])

    def _nested(self, rise: TrueLoop, valley_stress: float, peak_stress: float) -> TrueLoop:
        """Rubber that passes an earlier peak rejoins the loading curve that it left there."""
        same, around = _SAME_TURN * (rise.peak - rise.valley), list(self._open)
        whole = rise
        closed: list[tuple[TrueLoop, int]] = []
        steady = False
        while around:
            earlier, earlier_valley_stress, stress = around[-1]
            if whole.valley > earlier.valley + same:
                if whole.peak < earlier.peak + same:
                    steady = whole.peak >= earlier.peak - same  # after a rise from lower down
                    break
                held = max(valley_stress, 0.0) * max(whole.valley, 0.0)
                back = max(valley_stress + stress, 0.0) / 2 * (earlier.peak - whole.valley)
                inner = whole._replace(peak=earlier.peak, loading=held + back)
                beyond = max(whole.loading - inner.loading, 0.0)
                whole = earlier._replace(peak=whole.peak, loading=earlier.loading + beyond)
                closed += [(inner, 1), (earlier, -1)]
                valley_stress = earlier_valley_stress
            around.pop()
        if not steady:
            around.append((whole, valley_stress, peak_stress))
        self._open = tuple(around[-_MOST_OPEN:])
        return rise._replace(stands_for=(*closed, (whole, 1))) if closed else rise

    def _turn_at_valley(self) -> None:
        old, new = self._valley, self._extreme
        chord = (old[1] + new[1]) / 2 * (new[0] - old[0])
        self._dissipated = max(0.0, new[3] - old[3] - chord)
        self._valley = new
