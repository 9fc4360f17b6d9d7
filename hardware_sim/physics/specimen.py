"""The specimen between the grips.

Stress follows every sample. Cracks, heat and relaxation change at the end of each tick: a run of
samples whose length depends on the specimen's past alone, never on how it is read. Ticks are a
cycle long while things change quickly, and up to LONGEST_TICK samples while they do not.
"""

import copy
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from drivers.contracts import Mounting
from drivers.contracts.motion import Floats
from hardware_sim.physics.cracks import Cracks
from hardware_sim.physics.heat import Air, Heat
from hardware_sim.physics.loops import LONGEST_PERIOD, LoopCounter, TrueLoop
from hardware_sim.physics.materials import material_for
from hardware_sim.physics.rubber import Rubber, StressResponse
from hardware_sim.physics.shapes import strain_table
from hardware_sim.settings import SimulationSettings

LONGEST_TICK = 4096
# What one tick may change, before ticks get shorter.
_GROWTH_STEP = 0.005  # mm
_TEMPERATURE_STEP = 0.02  # K
_STIFFNESS_STEP = 0.001
_SLIP_STEP = 0.005  # mm
_LOADED = 0.002  # strain from which the rubber relaxes
_HELD = 1e-3  # a strain that changes by less than this share in a second stands still
_SLOW_RATE = 7e-4  # 1/s: so does any strain that changes more slowly
_DAMAGE_HEATING = 2.0


class Condition(NamedTuple):
    """What sensors can see of the slow states."""

    left: float
    right: float
    flaw: float
    celsius: float
    rise: float
    broken: bool
    slip: float = 0.0  # mm that have come out of the grips


class SimulatedSpecimen:
    def __init__(
        self, mounting: Mounting, settings: SimulationSettings, air: Air, rng: np.random.Generator
    ) -> None:
        self.mounting = mounting
        self.material = material_for(settings, mounting.material)
        self.rubber = Rubber(self.material, planar=mounting.kind == "pure-shear")
        self.cracks = Cracks(mounting, self.material, settings.flaw_scatter, rng)
        self.heat = Heat(mounting, self.material, settings)
        self.broken = False
        self.slip = self.set = 0.0  # mm
        self._set_share, self._set_time = settings.permanent_set, settings.set_time
        self._full_slip, self._slip_cycles = settings.grip_slip, settings.slip_cycles
        self._air = air
        self._counter = LoopCounter()
        self._loaded_seconds = 0.0
        self._table = strain_table(mounting)
        self._strain, self._stress = np.zeros(LONGEST_TICK), np.zeros(LONGEST_TICK)
        self._filled = 0
        self._time = 0.0  # of the last sample
        self._interval = 1.0
        self._tick = self._shortest_tick = 1
        self._alert_strain = _LOADED  # a sample beyond this ends the tick at once
        self._breaking_strain = math.inf
        self._refresh()

    def start(self, sample_rate: float, frequency: float) -> None:
        if self._filled:
            self._end_tick(alerted=False)
        self._interval = 1 / sample_rate
        self.rubber.set_interval(self._interval)
        cycle = round(sample_rate / max(frequency, 1.0))
        self._tick = self._shortest_tick = min(max(cycle, 1), LONGEST_TICK)

    @property
    def room(self) -> int:
        """How many samples the present tick can still take."""
        return self._tick - self._filled

    def stretch(self, displacement: Floats) -> tuple[StressResponse, Floats]:
        """Return what these displacements would do, and the force."""
        displacement = displacement - self.slip - self.set
        if self._table is None:
            response = self.rubber.stretch(displacement / self.mounting.length)
        else:
            response = self.rubber.stretch(np.interp(displacement, *self._table))
        return response, response.stress * self._force_per_stress

    def load(self, force: Floats) -> tuple[StressResponse, Floats]:
        """Return what these forces would do to an unbroken specimen, and the displacement."""
        response = self.rubber.load(force / self._force_per_stress)
        slack = self.slip + self.set
        if self._table is None:
            return response, response.strain * self.mounting.length + slack
        return response, np.interp(response.strain, self._table[1], self._table[0]) + slack

    def length_at(self, strain: float) -> float:
        """Return displacement over strain, which varies only where the section does."""
        if self._table is None or not strain:
            return self.mounting.length
        return float(np.interp(strain, self._table[1], self._table[0])) / strain

    def valid_samples(self, response: StressResponse) -> int:
        """Return how many samples hold before the slow states must be looked at."""
        beyond = response.strain > self._alert_strain
        first = int(beyond.argmax())
        return first + 1 if beyond[first] else len(beyond)

    def commit(self, response: StressResponse, count: int, time: float) -> None:
        """Make the first `count` samples happen; `time` is that of the last."""
        self.rubber.commit(response, count)
        place = slice(self._filled, self._filled + count)
        self._strain[place] = response.strain[:count]
        self._stress[place] = response.stress[:count]
        self._filled += count
        self._time = time
        alerted = bool(response.strain[count - 1] > self._alert_strain)
        if alerted or self._filled == self._tick:
            self._end_tick(alerted)

    def cycles(self) -> tuple[int, TrueLoop | None]:
        """Return the count and the last cycle, with those of the unfinished tick."""
        counter = copy.copy(self._counter)
        if self._filled and not self.broken:
            self._count(counter)
        return counter.count, counter.last

    def stored_energy(self, loop: TrueLoop) -> float:
        """Return the energy density that a crack would release at this cycle's peak."""
        return self._relaxed * self.rubber.stored_energy(loop.valley, loop.peak, loop.period)

    def driving_energy(self, loop: TrueLoop) -> float:
        """Return the energy density in which the hidden law is written."""
        return loop.loading if self.material.law.bare else self.stored_energy(loop)

    def cut_notches(self) -> None:
        self.cracks.cut()
        self._refresh()

    def rupture(self) -> None:
        self._counter.count, self._counter.last = self.cycles()
        self.broken = True
        self._alert_strain = math.inf
        self._refresh()

    def save(self) -> dict[str, float]:
        return {
            **self.cracks.save(),
            "highest_stress": self.rubber.highest_stress,
            "loaded_seconds": self._loaded_seconds,
            "cycles": self.cycles()[0],
            "broken": self.broken,
            "slip": self.slip,
            "set": self.set,
            "setpoint": self._air.setpoint,
        }

    def restore(self, state: Mapping[str, float]) -> None:
        self.cracks.restore(state)
        self.rubber.highest_stress = state["highest_stress"]
        self.rubber.unload()
        self._air.settle(state["setpoint"])  # a chamber goes on by itself; self-heating fades
        self.heat.celsius, self.heat.rise = state["setpoint"], 0.0
        self._loaded_seconds = state["loaded_seconds"]
        self._counter = LoopCounter(int(state["cycles"]))
        self._filled = 0
        self.broken = bool(state["broken"])
        self.slip, self.set = state.get("slip", 0.0), state.get("set", 0.0)
        self._breaking_strain = math.inf
        self._alert_strain = math.inf if self.broken else _LOADED
        self._refresh()

    def _refresh(self) -> None:
        cracks, heat = self.cracks, self.heat
        self._relaxed = 1 - self.material.relaxation * math.log10(1 + self._loaded_seconds / 2)
        self._force_per_stress = 0.0 if self.broken else cracks.area * self._relaxed
        self.condition = Condition(
            cracks.left, cracks.right, cracks.flaw, heat.celsius, heat.rise, self.broken, self.slip
        )

    def _count(self, counter: LoopCounter) -> list[TrueLoop]:
        strain, stress = self._strain[: self._filled], self._stress[: self._filled]
        return counter.feed(strain, stress * self._relaxed, self._time, self._interval)

    def _end_tick(self, alerted: bool) -> None:
        length, celsius, stiffness = self.cracks.lawful, self.heat.celsius, self._force_per_stress
        count, seconds = self._filled, self._filled * self._interval
        loops = [] if self.broken else self._count(self._counter)
        self._filled = 0
        self.cracks.grow(loops, celsius, self.driving_energy)
        slipped = (self.slip - self._full_slip) * math.expm1(-len(loops) / self._slip_cycles)
        self.slip += slipped
        air, gain = self._air.at(self._time), 1 + _DAMAGE_HEATING * self.cracks.damage
        self.heat.advance(loops, self._counter.last, self._time, seconds, air, gain)
        if not self.broken:
            highest = float(self._strain[:count].max())
            self._loaded_seconds += seconds if highest > _LOADED else 0.0
            self._grow_if_held(self._strain[:count], highest, celsius)
            slipped += self._flow(highest, seconds)
            self._watch_for_rupture(loops, highest, count - 1)
        self._refresh()

        change = max(
            (self.cracks.lawful - length) / _GROWTH_STEP,
            slipped / _SLIP_STEP,
            abs(self.heat.celsius - celsius) / _TEMPERATURE_STEP,
            abs(self._force_per_stress / stiffness - 1) / _STIFFNESS_STEP if stiffness else 0.0,
        )
        if alerted:
            self._tick = self._shortest_tick
        elif change > 1:
            self._tick = max(self._shortest_tick, self._tick >> math.ceil(math.log2(change)))
        elif change < 0.5:
            self._tick = min(2 * self._tick, LONGEST_TICK)

    def _flow(self, strain: float, seconds: float) -> float:
        """Return the mm by which a dashpot in series yields, against a spring and a ratchet."""
        extension = strain * self.length_at(strain) + self.set
        flow = max(self._set_share * extension - self.set, 0.0) * -math.expm1(
            -seconds / self._set_time
        )
        self.set += flow
        return flow

    def _cycled_lately(self) -> bool:
        last = self._counter.last
        return last is not None and self._time - last.time < LONGEST_PERIOD

    def _grow_if_held(self, strain: Floats, highest: float, celsius: float) -> None:
        # A shorter wait lengthens its cycle's period, by which the law already counts it.
        if self._cycled_lately() or highest <= _LOADED or not self.material.scatter.hold_growth:
            return
        still = np.abs(np.diff(strain)) < self._interval * np.maximum(
            _HELD * strain[1:], _SLOW_RATE
        )
        if still.any():
            held = float(strain[1:][still].mean())
            energy = self.rubber.elastic_energy(held) * self._relaxed
            seconds = len(strain) * self._interval * float(still.mean())
            self.cracks.hold(seconds, held, energy, celsius)

    def _watch_for_rupture(self, loops: list[TrueLoop], highest: float, last_sample: int) -> None:
        strain, stress = float(self._strain[last_sample]), float(self._stress[last_sample])
        counter, last = self._counter, self._counter.last
        reserve = self.cracks.bearable(strain) - counter.loading
        if reserve <= 0 or strain > self._breaking_strain:
            self.rupture()
            return
        if self.cracks.severed and not self._cycled_lately() and stress > 0:
            self.rupture()
            return
        if last and loops:
            overloaded = last.loading >= self.cracks.bearable(last.peak)
            if overloaded or self.cracks.severed:  # it goes on the next rise
                self._breaking_strain = last.valley + 0.8 * (last.peak - last.valley)
        if last and self._time - last.time < 1.5 * last.period:
            highest = max(highest, last.peak)
        self._alert_strain = min(1.1 * max(highest, 0.0) + _LOADED, self._breaking_strain)
        if counter.rising and strain >= highest and stress > 0:
            # Close in on the strain at which a steady pull reaches the critical energy.
            self._alert_strain = min(self._alert_strain, strain + 0.7 * reserve / stress + 1e-4)
