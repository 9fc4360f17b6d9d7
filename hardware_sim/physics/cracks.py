"""The notches or the flaw of a specimen: their tearing energy, growth and effect."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from drivers.contracts import Mounting
from hardware_sim.physics.edge_notch import EDGE_NOTCH, notch_reach, notch_stiffness
from hardware_sim.physics.loops import TrueLoop
from hardware_sim.physics.materials import SimulatedCompound
from hardware_sim.physics.scatter import CrackPath, FastStart
from hardware_sim.physics.shapes import ring_reach, ring_stiffness

_LAST_LIGAMENT = 0.02  # share of the width at which the rest tears at once
_LAST_LIFE = 0.04  # share of an unnotched life over which damage spreads
_DAMAGE_SOFTENING = 0.3


class Cracks:
    def __init__(
        self,
        mounting: Mounting,
        material: SimulatedCompound,
        scatter: float,
        random: np.random.Generator,
    ) -> None:
        self._mounting = mounting
        self._material = material
        self._strip = mounting.kind == "pure-shear"
        self._tension_strip = mounting.kind == EDGE_NOTCH
        spread = math.sqrt(math.log1p(scatter**2))
        size = material.flaw_size * random.lognormal(-(spread**2) / 2, spread)
        self.first_flaw = self.flaw = min(size, mounting.width / 4)
        self._left_share = random.uniform(0.46, 0.54)  # no two razor cuts are alike
        self._start = FastStart(material.scatter)
        self._individualise(
            random.normal(0, material.scatter.specimen_scatter), int(random.integers(2**32))
        )
        self.lawful = 0.0  # mm that the law has given, before patches and jumps
        self.left = self.right = 0.0
        if mounting.notches_cut:
            self.cut()

    def _individualise(self, log_offset: float, path_seed: int) -> None:
        material = self._material
        self._log_offset, self._path_seed = log_offset, path_seed
        self.law = replace(material.law, log_c=material.law.log_c + log_offset)
        self._left_path, self._right_path = (
            CrackPath(material.scatter, self._mounting.width, random)
            for random in np.random.default_rng(path_seed).spawn(2)
        )

    def save(self) -> dict[str, float]:
        return {
            "left": self.left,
            "right": self.right,
            "flaw": self.flaw,
            "first_flaw": self.first_flaw,
            "left_share": self._left_share,
            "log_offset": self._log_offset,
            "path_seed": self._path_seed,
            "left_lawful": self._left_path.lawful,
            "right_lawful": self._right_path.lawful,
            "start_level": self._start.level,
            "start_excess": self._start.excess,
        }

    def restore(self, state: Mapping[str, float]) -> None:
        # The first release saved only the lengths, and its specimens all had the compound's law.
        state = {**self.save(), "log_offset": 0.0, **state}
        self.left, self.right = state["left"], state["right"]
        self.flaw, self.first_flaw = state["flaw"], state["first_flaw"]
        self._left_share = state["left_share"]
        self._individualise(state["log_offset"], int(state["path_seed"]))
        self._left_path.lawful = state["left_lawful"]
        self._right_path.lawful = state["right_lawful"]
        self._start.level, self._start.excess = state["start_level"], state["start_excess"]

    def cut(self) -> None:
        self.left = max(self.left, self._mounting.notch_left)
        self.right = max(self.right, self._mounting.notch_right)

    @property
    def notched(self) -> bool:
        return self.left > 0 or self.right > 0

    @property
    def total(self) -> float:
        return self.left + self.right or self.flaw

    @property
    def severed(self) -> bool:
        return self.total >= (1 - _LAST_LIGAMENT) * self._mounting.width

    @property
    def damage(self) -> float:
        """Near 0 for most of an unnotched life, and 1 at its end."""
        if self.notched:
            return 0.0
        power = 1 - self._material.law.m
        last = math.pow(self._mounting.width / 2 / self.first_flaw, power)
        life_left = (math.pow(self.flaw / self.first_flaw, power) - last) / (1 - last)
        return math.exp(-max(life_left, 0.0) / _LAST_LIFE)

    @property
    def area(self) -> float:
        """The section that carries load, in mm²."""
        width, thickness = self._mounting.width, self._mounting.thickness
        ligament = width - self.total
        if self.notched and not thickness:  # the section of a plain bar that is as stiff
            return math.pi / 4 * width**2 * ring_stiffness(self._mounting, self.left)
        if self.notched and self._tension_strip:  # likewise
            return width * thickness * notch_stiffness(self._mounting, self.left)
        if self.notched:
            return ligament * thickness
        return ligament * (thickness or math.pi / 4 * width) * (1 - _DAMAGE_SOFTENING * self.damage)

    def energy_factor(self, strain: float) -> float:
        """Return the tearing energy, in J/m², of 1 MPa of energy density."""
        height = self._mounting.length
        if self._strip and self.notched:
            return 1000 * height
        strain = max(strain, 0.0)
        if self.notched and not self._mounting.thickness:
            return 1000 * ring_reach(self._mounting, self.left, strain)
        if self.notched and self._tension_strip:
            return 1000 * notch_reach(self._mounting, self.left, strain)
        reach = 2 * (2.95 - 0.08 * strain) / math.sqrt(1 + strain) * (self.left or self.flaw)
        return 1000 * (min(reach, height) if self._strip else reach)

    def bearable(self, strain: float) -> float:
        """Return the energy density at which the specimen ruptures."""
        material = self._material
        return min(material.critical_energy / self.energy_factor(strain), material.strength)

    def grow(
        self, loops: list[TrueLoop], celsius: float, density: Callable[[TrueLoop], float]
    ) -> None:
        law = self.law
        period = ratio = coefficient = math.inf
        factor = self.energy_factor(0.0)
        steady = self._strip and self.notched  # the tearing energy does not depend on the length
        growth = 0.0
        for rise in loops:
            if rise.peak <= 0 or rise.loading <= 0:
                continue
            advance = 0.0
            for loop, sign in rise.stands_for or ((rise, 1),):
                if loop.peak <= 0 or loop.loading <= 0:
                    continue
                # Most cycles repeat the one before, and the coefficient is the costly part.
                if abs(loop.period - period) + abs(loop.valley / loop.peak - ratio) > 1e-4:
                    period, ratio = loop.period, loop.valley / loop.peak
                    coefficient = law.coefficient(celsius, 1 / period, ratio)
                energy = (factor if steady else self.energy_factor(loop.peak)) * density(loop)
                advance += sign * coefficient * energy**law.m
            advance = max(advance, 0.0) * self._start.factor(rise.peak)
            if steady:
                growth += advance
            else:
                self._extend(advance)
        self._extend(growth)

    def hold(self, seconds: float, strain: float, energy_density: float, celsius: float) -> None:
        """Grow under a load that stands still."""
        rate = self.law.rate(self.energy_factor(strain) * energy_density, celsius)
        self._extend(rate * self._material.scatter.hold_growth * seconds)

    def _extend(self, growth: float) -> None:
        if not growth:
            return
        growth = min(growth, 100 * self._mounting.width)  # enough to cross any patch
        if self._strip and self.left and self.right and not self.law.bare:
            growth *= 2  # each tip has the whole tearing energy
        self.lawful += growth
        room = max(0.0, (1 - _LAST_LIGAMENT / 2) * self._mounting.width - self.total)
        if not self.notched:
            self.flaw += min(growth, room)
        elif self._mounting.thickness:
            share = self._left_share if self.left and self.right else float(self.left > 0)
            left = self._left_path.advance(share * growth)
            right = self._right_path.advance((1 - share) * growth)
            fits = room / (left + right) if left + right > room else 1.0
            self.left += fits * left
            self.right += fits * right
        else:
            self.left = self.right = self.left + min(self._left_path.advance(growth), room / 2)
