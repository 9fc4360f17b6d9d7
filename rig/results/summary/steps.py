"""The conditions and the typical cycle of each step that has cycles."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.cycles.derived import gauge_energy_densities
from analysis.cycles.retraction import stored_energy, unloading_energy
from analysis.growth.points import GrowthPoint
from rig.live.tally import CYCLING
from rig.plan import Plan
from rig.plan.steps.cyclic import CycleStep
from rig.recording import Recording, Table
from rig.recording.derive import cycle_strains, set_strain
from rig.recording.origin import origin_of
from rig.recording.sampling import Indexes, median, rows_from, spread
from rig.records import CHANGED_STEP, Columns, StepStart
from rig.records.kinds import numbers_without_changes

CONDITIONS = "temperature", "frequency", "ratio", "ratio_of", "waveform"
_ROWS_PER_STEP = 201
_ROWS_IN_ALL = 100_000
_LOWEST_RATIO = -10  # below it a test is in compression from zero, and its ratio is noise
_TYPICAL = (
    "force_max",
    "force_min",
    "displacement_max",
    "displacement_min",
    "energy_loading",
    "energy_dissipated",
    "tearing_energy",
    "dynamic_modulus",
    "tan_delta",
    "gauge_strain_max",
    "gauge_strain_min",
    "permanent_set",
)


@dataclass(frozen=True)
class StepSummary:
    """The settings of a step, then medians over its cycles."""

    number: int
    kind: str
    label: str
    control: str
    peak: float
    peak_end: float
    first_cycle: int
    last_cycle: int
    # These three name a campaign's group, so measured values are rounded.
    temperature: float  # of the chamber; NaN with none
    frequency: float
    ratio: float
    ratio_of: str  # force or displacement; empty with no ratio
    waveform: str  # empty where the plan did not command it
    surface_temperature: float
    strain: float
    energy_density: float  # MPa, loading; of an unnotched specimen of even section
    energy_density_stored: float  # the same, for a law in the convention "stored"
    force_max: float
    force_min: float
    displacement_max: float  # from the unloaded length
    displacement_min: float
    energy_loading: float
    energy_dissipated: float
    tearing_energy: float  # in the convention that was recorded
    dynamic_modulus: float
    tan_delta: float
    # Between the marks. Where these were measured, `strain` and the energy densities use them.
    gauge_strain_max: float = math.nan
    gauge_strain_min: float = math.nan
    permanent_set: float = math.nan  # mm; NaN where the force never came to zero
    set_strain: float = math.nan  # the same, as a strain
    energy_density_unloading: float = math.nan  # for a law in the convention "unloading"

    @property
    def cycles(self) -> int:
        return self.last_cycle - self.first_cycle + 1

    def energy_density_in(self, convention: str) -> float:
        """Return the W that a law in this convention takes."""
        own = {"stored": self.energy_density_stored, "unloading": self.energy_density_unloading}
        return own.get(convention, self.energy_density)

    @property
    def conditions(self) -> dict[str, float | str]:
        """Those that are known, of all in which the points of one law should agree."""
        named = {name: getattr(self, name) for name in CONDITIONS}
        return {name: value for name, value in named.items() if value == value and value != ""}


def summarize_steps(recording: Recording) -> list[StepSummary]:
    table = recording.cycles
    if not len(table):
        return []
    first_starts = {start.number: start for start in reversed(recording.steps)}
    starts = [first_starts[number] for number in sorted(first_starts)]
    starts = starts or [StepStart(1, math.nan, 0, "cycle", "")]
    edges = np.append(rows_from(table, [start.first_cycle for start in starts]), len(table))
    held = np.flatnonzero(np.diff(edges) > 0)
    cycles = list(map(origin_of(recording).extended, _samples(table, edges[held], edges[held + 1])))
    firsts, lasts = ([part["cycle"][end] for part in cycles] for end in (0, -1))
    heat = recording.temperature
    temperatures = _samples(heat, rows_from(heat, firsts), rows_from(heat, lasts))
    planned = planned_waveforms(recording.plan, recording.steps)
    parts = zip(held, cycles, temperatures, strict=True)
    return [
        _summary(recording, starts[index], own, warmth, planned) for index, own, warmth in parts
    ]


def main_step(steps: list[StepSummary]) -> StepSummary | None:
    """Return the step of fatigue loading that has the most cycles."""
    return max((s for s in steps if s.kind in CYCLING), key=lambda s: s.cycles, default=None)


def specimen_temperatures(points: Sequence[GrowthPoint], steps: list[StepSummary]) -> list[float]:
    """A law follows the rubber's own temperature; the chamber's stands in where there is none."""
    by_number, found = {step.number: step for step in steps}, []
    for point in points:
        step = by_number.get(point.step)
        known = (step.surface_temperature, step.temperature) if step else ()
        found.append(next(filter(math.isfinite, known), point.temperature))
    return found


def _samples(table: Table, starts: Indexes, stops: Indexes) -> list[Columns]:
    if not len(starts):
        return []
    count = min(max(_ROWS_IN_ALL // len(starts), 5), _ROWS_PER_STEP)
    wanted = [spread(start, stop, count) for start, stop in zip(starts, stops, strict=True)]
    rows, ends = table.take(np.concatenate(wanted)), np.cumsum([len(part) for part in wanted])
    return [
        {name: column[end - len(part) : end] for name, column in rows.items()}
        for part, end in zip(wanted, ends, strict=True)
    ]


def planned_waveforms(plan: Plan | None, starts: Sequence[StepStart]) -> dict[tuple[int, str], str]:
    """Name each pulse by its width, under its step's number and label."""
    stages = plan.stages() if plan else []
    pulses = {
        stage.number: step
        for stage in stages
        if isinstance(step := stage.step, CycleStep) and step.waveform == "pulse"
    }
    numbers = numbers_without_changes(starts)
    return {
        (start.number, start.label): f"pulse of {pulse.pulse_width:g} s"
        for start in starts
        if (pulse := pulses.get(numbers[start.number]))
        and pulse.pulse_width
        and (start.label == pulse.label() or start.label.endswith(f"pulse{CHANGED_STEP}"))
    }


def waveform_of(start: StepStart, planned: dict[tuple[int, str], str]) -> str:
    """Every format stores the waveform in the step's label, and only there."""
    named = re.search(r"Hz (sine|triangle|square|pulse)\b", start.label)
    return planned.get((start.number, start.label), named[1] if named else "")


def _summary(
    recording: Recording,
    start: StepStart,
    cycles: Columns,
    heat: Columns,
    planned: dict[tuple[int, str], str],
) -> StepSummary:
    typical = {name: median(cycles[name]) for name in _TYPICAL}
    if recording.header.convention == "unloading":  # to which format 1 added Fmin·smin
        recorded = cycles["energy_stored_tensile"]
        share = unloading_energy(cycles) / np.where(recorded > 0, recorded, np.nan)
        typical["tearing_energy"] = median(cycles["tearing_energy"] * share)
    strain = unloaded = density = stored = unloading = math.nan
    if recording.plan is not None:
        specimen = recording.plan.specimen
        by_marks = math.isfinite(typical["gauge_strain_max"])
        usual = {name: np.array(value) for name, value in typical.items()}
        strain = float(cycle_strains(recording.plan, usual, by_marks=by_marks)[0])
        unloaded = float(set_strain(recording.plan, usual, by_marks=by_marks))
        if by_marks:
            densities = gauge_energy_densities(cycles, float(specimen.area()))
            density, stored, unloading = map(median, densities)
        elif specimen.uniform and not any(specimen.notches):
            volume = float(specimen.area()) * specimen.gauge_length
            density = median(cycles["energy_loading_tensile"]) / volume
            stored = median(stored_energy(cycles)) / volume
            unloading = median(unloading_energy(cycles)) / volume
        elif not specimen.uniform:
            peak = typical["displacement_max"], typical["force_max"]
            density = stored = unloading = float(specimen.local_energy_density(*peak))
    frequency, ratio, temperature = start.frequency, start.ratio, start.temperature
    if math.isnan(temperature):
        temperature = float(5 * np.round(median(heat["chamber"]) / 5))
    if recording.header.imported_from or math.isnan(frequency):
        frequency = float(f"{median(cycles['frequency']):.2g}")
    of_force = start.control == "force" and math.isfinite(ratio)
    if math.isnan(ratio) and typical["displacement_max"]:
        ratio = typical["displacement_min"] / typical["displacement_max"]
    if recording.header.imported_from or math.isnan(start.ratio):
        ratio = float(np.round(20 * ratio) / 20) + 0.0  # never "-0"
        if ratio < _LOWEST_RATIO:
            ratio = math.nan
    ratio_of = "" if math.isnan(ratio) else "force" if of_force else "displacement"
    if math.isfinite(start.ratio_end):  # it has no one ratio
        ratio = math.nan
    if start.kind == "history":  # its rows are passes, whose extremes belong to no one cycle
        ratio = density = stored = unloading = math.nan
    return StepSummary(
        number=start.number,
        kind=start.kind,
        label=start.label,
        control=start.control,
        peak=start.peak,
        peak_end=start.peak_end,
        first_cycle=int(cycles["cycle"][0]),
        last_cycle=int(cycles["cycle"][-1]),
        temperature=temperature,
        frequency=frequency,
        ratio=ratio,
        ratio_of=ratio_of,
        waveform=waveform_of(start, planned),
        surface_temperature=median(heat["surface"]),
        strain=strain,
        set_strain=unloaded,
        energy_density=density,
        energy_density_stored=stored,
        energy_density_unloading=unloading,
        **typical,
    )
