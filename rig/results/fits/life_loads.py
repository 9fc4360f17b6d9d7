"""The loads under which a flaw grows: one level, blocks of levels, or a history."""

import math
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from analysis import ParisLaw, edge_crack_factor, life
from analysis.arrays import Floats, floats, require_positive
from analysis.growth.paris import UNSTATED, GrowthLaw
from analysis.life.energy_curve import EnergyCurve
from analysis.life.history import FlawLoading, life_under_history, opening_ratio
from analysis.tearing import PER_N_MM
from rig.errors import InputError
from rig.options import flag_of
from rig.results.digits import span_text
from rig.results.fits.history_damage import damage_of, doubts, read_strains
from rig.results.fits.life_limits import (
    beyond_the_energies,
    beyond_the_range,
    guessed_energy_density,
)
from rig.results.fits.reading import fields as columns
from rig.results.fits.reading.data import SIMULATED, Inputs
from rig.results.fits.reading.energy_curves import read_energy_curve
from rig.results.fits.reading.files import read
from rig.results.fits.result import Result
from rig.results.fits.stored_law import StoredLaw


@dataclass
class LifeQuestion:
    """Keeps track of the options that were used, so that none is ignored silently."""

    given: dict[str, Any]
    used: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)

    def need(self, name: str) -> float:
        if name not in self.given:
            raise InputError(f"This life needs {flag_of(name)}.")
        return float(self.get(name, None))

    def get(self, name: str, default: Any) -> Any:
        self.used.add(name)
        return self.given.get(name, default)

    def refuse_the_rest(self) -> None:
        for name in self.given:
            if name not in self.used:
                raise InputError(f"{flag_of(name)} has no effect with the other options.")


class BlockLoad:
    """One level, or the table of --blocks."""

    def __init__(self, asked: LifeQuestion, stored: StoredLaw) -> None:
        self._asked, self._stored, self._ends = asked, stored, _ends(asked, stored)
        by_material, self._one = "material" in asked.given, "blocks" not in asked.given
        by_strain = by_material or "k" not in asked.given
        if self._one:
            counts = np.ones(1)
            densities = floats([] if by_material else [asked.need("energy_density")])
            strain = floats([asked.need("strain") if by_strain else asked.get("strain", 0.0)])
        else:
            wanted = [columns.ENERGY_DENSITY] * (not by_material) + [columns.STRAIN] * by_strain
            data = read(Inputs([asked.get("blocks", None)]), [columns.LIFE, *wanted])
            asked.warnings += data.warnings
            counts, densities = data["cycles"], data.numbers.get("energy_density", floats([]))
            strain = data["strain"] if by_strain else np.zeros(len(data))
        if by_strain:
            require_positive(strain=strain)
        self._strains, self._known = strain, (0.0, math.inf)
        if by_material:
            curve = _energy_curve(asked, stored)
            densities, self._known = curve.at(strain), curve.measured
        rows = np.column_stack([*_energy_and_k(asked, densities, strain), counts])
        self._blocks = [life.LoadBlock(*row) for row in rows.tolist()]
        self._slopes = floats([2 * PER_N_MM * b.k * b.energy_density for b in self._blocks])
        self.slope = float(self._slopes.max())

    def cycles(self, law: GrowthLaw, flaw: float) -> float:
        critical, final = self._ends
        if isinstance(law, ParisLaw) and self._one:
            load = self._blocks[0].energy_density, self._blocks[0].k
            return life.life_from_flaw(
                law, *load, flaw, critical_energy=critical, final_length=final
            )
        return life.life_under_blocks(law, self._blocks, flaw, critical, final).cycles

    def findings(self, law: GrowthLaw, flaw: float, found: Result) -> Result:
        def share_above(energy: float) -> float:
            whole = self.cycles(law, flaw)
            return self.cycles(law, max(energy / self.slope, flaw)) / whole if whole else 1.0

        self._asked.warnings += beyond_the_energies(self._stored, self.slope * flaw, share_above)
        growth = law.rate_at(self._slopes * flaw) * [block.cycles for block in self._blocks]
        self._asked.warnings += guessed_energy_density(
            self._known, self._strains, growth, lambda times: self.cycles(law, times * flaw)
        )
        if self._one:
            return {"k": self._blocks[0].k}
        return {"repeats": cast(float, found["cycles"]) / sum(b.cycles for b in self._blocks)}


class HistoryLoad:
    """The table of --history, applied again and again."""

    def __init__(self, asked: LifeQuestion, stored: StoredLaw) -> None:
        self._asked, self._stored, self._ends = asked, stored, _ends(asked, stored)
        if "ratio" in asked.given:
            raise InputError("--ratio has no effect with --history, whose cycles have their own.")
        require_positive(size_of_the_scale=abs(scale := asked.get("scale", 1.0)))
        self._history = history = read_strains(
            asked.get("history", None),
            asked.get("column", None),
            scale,
            asked.get("gauge_length", None),
            asked.get("gate", 0.0),
        )
        asked.warnings += history.notes
        if history.frequency and "frequency" not in asked.given:
            if stored.kind == "frequency":
                asked.given["frequency"] = history.frequency
                asked.warnings.append(
                    f"Every cycle is taken at the mean frequency, {history.frequency:.3g} Hz."
                )
            elif "frequency" in stored.measured:
                mean = history.frequency, "history's mean frequency"
                asked.warnings += beyond_the_range(stored, "frequency", *mean)
        self._curve, opening = _energy_curve(asked, stored), history.opening
        density, k = _energy_and_k(asked, self._curve.at(opening.peak), opening.peak)
        slopes = 2 * PER_N_MM * k * density
        self._loading = FlawLoading.of(slopes, opening_ratio(opening), opening.count)
        self.slope = self._loading.steepest

    def cycles(self, law: GrowthLaw, flaw: float) -> float:
        passes = life_under_history(law, self._loading, flaw, *self._ends).passes
        return passes * self._history.count

    def findings(self, law: GrowthLaw, flaw: float, found: Result) -> Result:
        asked, stored, history = self._asked, self._stored, self._history
        grown = life_under_history(law, self._loading, flaw, *self._ends)
        damage = damage_of(history, grown, stored, self._curve)
        asked.warnings += doubts(history, grown, stored, self._curve, damage["outside"])
        asked.warnings += guessed_energy_density(
            self._curve.measured,
            history.opening.peak,
            grown.damage_of_cycles(history.opening.count),
            lambda times: self.cycles(law, times * flaw),
        )
        if "tearing_energy" not in stored.measured:
            asked.warnings += beyond_the_energies(stored, self.slope * flaw, lambda _: math.nan)
        shifted = "activation_energy" in stored.values or "activation_energy" in asked.given
        if not (shifted or "temperature_factor" in asked.given):
            asked.warnings.append(_unshifted(stored))
        passes = cast(float, found["cycles"]) / history.count
        ends = [end / history.count for end in cast(list[float], found["cycles_interval"] or [])]
        return {
            "passes": passes,
            "passes_interval": ends or None,
            "cycles_per_pass": round(history.count),
            "seconds": passes * history.seconds if history.seconds else None,
            "seconds_interval": [end * history.seconds for end in ends if history.seconds] or None,
            "ratio_model": stored.kind == "ratio",
            "temperature_model": shifted,
            **damage,
            "simulated": stored.values.get("simulated") is True
            or any(warning.endswith(SIMULATED) for warning in asked.warnings),
            "units": {"seconds": "s", "range": "mm/mm", "mean": "mm/mm"},
        }


def _unshifted(law: StoredLaw) -> str:
    span = law.measured.get("temperature")
    where = f"at {span_text(span, '°C')}, where" if span else "where"
    return f"The law has no temperature model, so the life holds only {where} it was measured."


def _ends(asked: LifeQuestion, law: StoredLaw) -> tuple[float, float]:
    return asked.get("critical_energy", law.critical_energy), asked.get("final_length", math.inf)


def _energy_curve(asked: LifeQuestion, law: StoredLaw) -> EnergyCurve:
    if paths := asked.get("material", None):
        convention = law.text("convention") or UNSTATED
        if convention == UNSTATED:
            convention = asked.get("convention", UNSTATED)
        curve, warnings = read_energy_curve(paths, convention)
        asked.warnings += warnings
        return curve
    if not asked.given.keys() >= {"strain", "energy_density"}:
        raise InputError(
            "A history needs the energy density at each strain. Give --material, or one pair as "
            "--strain and --energy-density."
        )
    return EnergyCurve.through(asked.need("strain"), asked.need("energy_density"))


def _energy_and_k(asked: LifeQuestion, density: Floats, strain: Floats) -> tuple[Floats, Floats]:
    require_positive(temperature_factor=(factor := asked.get("temperature_factor", 1.0)))
    if "k" in asked.given:
        return density * factor, np.full(len(density), asked.need("k"))
    return density * factor, edge_crack_factor(strain, asked.get("edge_crack_factor", "lindley"))
