"""What each kind of fit takes from a recording. It is what `analyze` sees, revisions included.

`rig.results` is imported on use, so that a fit to a table starts without it.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from analysis.arrays import Floats, floats
from analysis.growth.points import GrowthPoint
from analysis.growth.tally import scatter_notes
from rig.errors import InputError, nearest
from rig.results.fits.reading.data import Data

if TYPE_CHECKING:
    from analysis.finding import Finding
    from analysis.growth.tally import Growth
    from rig.plan import Plan
    from rig.recording import Recording, Table
    from rig.records import Columns
    from rig.results.summary.steps import StepSummary

Found = TypeVar("Found")


def growth_of(
    recording: "Recording",
    convention: str | None,
    method: str = "",
    held: bool = False,
    /,
    **skips: Any,
) -> "Growth":
    from rig.results.growth import analyze_growth
    from rig.results.summary.choices import Choices, resolve

    options, _ = resolve(recording, Choices(method=method or None, convention=convention, **skips))
    growth = analyze_growth(recording, options)
    if not (growth.points or (held and growth.held)):
        other = " `fit frequency` takes its growth under a held load." * bool(growth.held)
        raise InputError(f"{recording.path}: holds no crack growth. {growth.reason}{other}")
    return growth


def growth_points(
    recording: "Recording",
    convention: str | None,
    method: str = "",
    held: bool = False,
    /,
    **skips: Any,
) -> Data:
    """With `held`, the points under a held load follow the others, at 0 Hz and in mm/s."""
    from rig.results.summary.steps import specimen_temperatures

    growth = growth_of(recording, convention, method, held, **skips)
    points = growth.points + (growth.held if held else ())
    data = point_data(points, [f"{recording.path}: step {point.step}" for point in points])
    data.put("ratio", [point.ratio for point in points])
    data.put("frequency", [point.frequency for point in points], "Hz")
    steps, fitted = _steps(recording), {point.step for point in points if not point.excluded}
    data.put("temperature", specimen_temperatures(points, steps), "°C")
    data.conditions = [_conditions(recording, step) for step in steps if step.number in fitted]
    data.texts["convention"] = [growth.convention] * len(points)
    data.texts["specimen"] = [str(recording.path)] * len(points)
    data.texts["rate_of"] = [growth.rate_of] * len(points)
    data.texts["energy_extrapolated"] = ["yes" * point.energy_extrapolated for point in points]
    return data


def point_data(points: Sequence[GrowthPoint], places: list[str]) -> Data:
    data = Data(places)
    data.put("step", [point.step for point in points])
    data.put("cycles", [point.cycle for point in points])
    rates = "rate", "rate_low", "rate_high", "rate_left", "rate_right", "rate_secant"
    units = {"length": "mm", "tearing_energy": "J/m²"} | dict.fromkeys(rates, "mm/cycle")
    for key, unit in units.items():
        data.put(key, [getattr(point, key) for point in points], unit)
    data.warnings += scatter_notes(points)
    data.texts["skipped"] = [point.skipped for point in points]
    data.texts["method"] = [point.method for point in points]
    data.texts["excluded"] = [point.excluded for point in points]
    return data


def life_row(
    recording: "Recording", load: str = "", as_planned: bool = False, convention: str = ""
) -> Data:
    """Return one row: the life at the test's one level, with the medians of its main step.

    `as_planned` gives the step's ratio and the chamber's setpoint, not the specimen's temperature.
    The energy density is the one that a law in this `convention` takes.
    """
    from rig.results.summary.heat import plateau
    from rig.results.summary.life import find_life

    steps, plan = _steps(recording), recording.plan
    life = _found(recording, find_life(recording, steps))
    if np.isnan(life.load):
        raise InputError(f"{recording.path}: has several load levels, so no one life at a level.")
    step = next(step for step in steps if step.number == life.step)
    data = Data([str(recording.path)])
    data.put("cycles", life.cycles)
    data.texts["status"] = ["failure" if life.outcome == "failed" else "run-out"]
    if life.outcome == "suspended":
        data.warnings.append(f"{recording.path} did not break in cycling: it counts as a run-out.")
    force = max(step.force_max, -step.force_min)
    travel = max(step.displacement_max, -step.displacement_min)
    loads = {"force": (force, "N"), "displacement": (travel, "mm")}
    if plan is not None:
        stress = force / float(plan.specimen.area())
        loads |= {"strain": (100 * step.strain, "%"), "stress": (stress, "MPa")}
        data.put("strain", step.strain, "mm/mm")
        data.put("energy_density", step.energy_density_in(convention), "MPa")
        ends = np.array([step.displacement_min, step.displacement_max])
        if not any(plan.specimen.notches) and np.ptp(ends) > 0:
            # The loop's area in stress and strain, which at a waist are the local ones.
            marks = step.gauge_strain_max - step.gauge_strain_min
            length = np.ptp(ends) / (marks if marks > 0 else np.ptp(plan.specimen.strain(ends)))
            data.put("dissipation", step.energy_dissipated / plan.specimen.area() / length, "MPa")
    choice = load.casefold() or ("force" if life.control == "force" or not plan else "strain")
    if choice not in loads:
        raise InputError(f"{recording.path}: has no load '{load}'. {nearest(choice, loads)}")
    data.put("load", *loads[choice])
    data.headings["load"] = f"peak {choice}"
    data.conditions = [known := _conditions(recording, step)]
    if as_planned:  # what then splits the lives into groups is not pooled
        start = next(start for start in recording.steps if start.number == step.number)
        data.put("ratio", step.ratio)
        data.put("temperature", start.temperature, "°C")
        kinds = [str(known.pop(key, "")) for key in ("material", "waveform")]
        kinds.append("R of force" * (known.pop("ratio_of", "") == "force"))
        data.texts["group"] = [", ".join(filter(None, kinds))]
        for key in ("ratio", "temperature"):
            if np.isfinite(data[key][0]):
                known.pop(key, None)
        return data
    _, surface = _surface(recording, step)
    if len(surface):
        data.put("temperature", step.surface_temperature, "°C")
        settled = plateau(recording, steps).value
        rise = settled.rise.value if settled else step.surface_temperature - surface[0]
        data.put("rise", rise, "K")
    return data


def step_rows(recording: "Recording") -> Data:
    """Return one row for each step of fatigue loading, at the chamber's temperature."""
    from rig.live.tally import CYCLING
    from rig.recording.sampling import median

    plan = _plan(recording)
    steps = [step for step in _steps(recording) if step.kind in CYCLING]
    data = Data([f"{recording.path}: step {step.number}" for step in steps])
    chamber = floats([step.temperature for step in steps])
    surface = [step.surface_temperature for step in steps]
    data.put("temperature", np.where(np.isnan(chamber), surface, chamber), "°C")
    data.put("frequency", [step.frequency for step in steps], "Hz")
    # Rounded, so that steps of one setting make one level.
    data.put("strain", [float(f"{step.strain:.2g}") for step in steps], "mm/mm")
    data.put("tearing_energy", [step.tearing_energy for step in steps], "J/m²")
    cycles = [_rows(recording.cycles, step) for step in steps]
    data.put("modulus", [median(rows["storage_modulus"]) for rows in cycles], "MPa")
    data.put("loss_modulus", [median(rows["loss_modulus"]) for rows in cycles], "MPa")
    if plan.convention:
        data.texts["convention"] = [plan.convention] * len(steps)
    return data


def stiffness_history(recording: "Recording", number: int | None) -> Data:
    from analysis.life.stiffness import stiffness

    step = _step(recording, number)
    rows = _rows(recording.cycles, step)
    data = Data([str(recording.path)] * len(rows["cycle"]))
    data.put("cycles", rows["cycle"] - step.first_cycle + 1)
    data.put("stiffness", stiffness(rows), "N/mm")
    return data


def temperature_history(recording: "Recording", number: int | None) -> Data:
    """Return a step's surface temperatures, with its heat source and section if they are known."""
    step = _step(recording, number)
    cycle, surface = _surface(recording, step)
    data = Data([str(recording.path)] * len(cycle))
    data.put("cycles", cycle - step.first_cycle + 1)
    data.put("temperature", surface, "°C")
    # An hourglass heats its waist far more than its mean, so its loop area gives no source.
    if recording.plan is not None and recording.plan.specimen.uniform:
        specimen = recording.plan.specimen
        shape, section = specimen.mounting(), specimen.area(*specimen.notches)
        data.put("frequency", step.frequency, "Hz")
        data.put("dissipation", step.energy_dissipated / (section * shape.length), "MPa")
        data.put(
            "thickness" if shape.thickness else "diameter", shape.thickness or shape.width, "mm"
        )
    return data


def block_dissipations(recording: "Recording", heat_capacity: float) -> Data:
    """Return Δ* of each block that follows a rest, for ρ·c in J/(m³·K)."""
    from rig.results.summary.heat import heat_build_up

    blocks = _found(recording, heat_build_up(recording, _steps(recording), heat_capacity)).blocks
    data = Data([f"{recording.path}: step {block.step}" for block in blocks])
    data.put("strain", [block.strain for block in blocks], "mm/mm")
    data.put_estimates("dissipation", [b.dissipation for b in blocks if b.dissipation], "MPa")
    return data


def tear_row(recording: "Recording", convention: str | None) -> Data:
    from rig.results.summary.choices import Choices, resolve
    from rig.results.summary.life import critical_energy

    name = convention or _plan(recording).convention
    data = Data([str(recording.path)], texts={"convention": [name]})
    found = critical_energy(recording, name, resolve(recording, Choices())[0].corrections)
    data.put("tearing_energy", _found(recording, found), "J/m²")
    return data


def _conditions(recording: "Recording", step: "StepSummary") -> dict[str, float | str]:
    material = " ".join(recording.plan.specimen.material.split()) if recording.plan else ""
    return step.conditions | ({"material": material.upper()} if material else {})


def _steps(recording: "Recording") -> list["StepSummary"]:
    from rig.results.summary.steps import summarize_steps

    return summarize_steps(recording)


def _step(recording: "Recording", number: int | None) -> "StepSummary":
    """Return that step, or the one of most cycles."""
    steps = [step for step in _steps(recording) if number in (None, step.number)]
    if not steps:
        where = "" if number is None else f" in step {number}"
        raise InputError(f"{recording.path}: holds no cycles{where}.")
    return max(steps, key=lambda step: step.cycles)


def _rows(table: "Table", step: "StepSummary") -> "Columns":
    """Sample a step's rows, most densely at its start, where things change fastest."""
    from rig.recording.sampling import rows_from, spread

    start, stop = rows_from(table, [step.first_cycle, step.last_cycle])
    return table.take(spread(start, stop, 4000, early=400))


def _surface(recording: "Recording", step: "StepSummary") -> tuple[Floats, Floats]:
    """Return cycle and surface temperature of the readings that no crack tip disturbed."""
    rows = _rows(recording.temperature, step)
    good = np.isfinite(rows["surface"]) & (rows["flags"] == 0)
    return floats(rows["cycle"][good]), floats(rows["surface"][good])


def _found(recording: "Recording", finding: "Finding[Found]") -> Found:
    if finding.value is None:
        raise InputError(f"{recording.path}: {finding.reason}")
    return finding.value


def _plan(recording: "Recording") -> "Plan":
    if recording.plan is None:
        raise InputError(f"{recording.path}: has no specimen. Import it again with --plan.")
    return recording.plan
