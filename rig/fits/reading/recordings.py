"""What each kind of fit takes from a recording."""

from typing import TYPE_CHECKING

import numpy as np

from analysis.arrays import Floats, floats
from rig.errors import InputError, nearest
from rig.fits.reading.data import Data, stacked
from rig.plan import Plan
from rig.records import Loop, StepStart

if TYPE_CHECKING:
    from rig.recording import Recording
    from rig.results import Growth

_MOST_ROWS = 20_000  # of a history; a longer one is sampled
_ONE_LEVEL = 0.9  # share of a life test's cycles that must be at one level


def growth_of(recording: "Recording", convention: str | None, method: str = "") -> "Growth":
    """Return the growth points as `analyze` gives them."""
    from dataclasses import replace

    from rig.results import GrowthOptions, analyze_growth

    options = GrowthOptions()
    if recording.revisions:
        newest = recording.revisions[-1]
        options = GrowthOptions.from_settings(newest.settings, newest.crack)
    method, convention = method or options.method, convention or options.convention
    growth = analyze_growth(recording, replace(options, method=method, convention=convention))
    if not growth.points:
        raise InputError(f"{recording.path}: holds no crack growth. {growth.reason}")
    return growth


def growth_points(recording: "Recording", convention: str | None, method: str = "") -> Data:
    growth = growth_of(recording, convention, method)
    points = growth.points
    data = Data([f"{recording.path}: step {point.step}" for point in points])
    rates = ("rate", "rate_low", "rate_high", "rate_left", "rate_right")
    units = {"step": "", "ratio": "", "frequency": "Hz", "tearing_energy": "J/m²"}
    for key, unit in (units | dict.fromkeys(rates, "mm/cycle")).items():
        data.put(key, [getattr(point, key) for point in points], unit)
    data.put("cycles", [point.cycle for point in points])
    # The law follows the rubber's own temperature; the chamber's stands in where there is none.
    cycle, surface, _ = _surface(recording)
    temperature = floats([point.temperature for point in points])
    data.put(
        "temperature",
        np.interp(data["cycles"], cycle, surface) if len(cycle) else temperature,
        "°C",
    )
    data.texts["method"] = [point.method for point in points]
    data.texts["convention"] = [growth.convention] * len(points)
    data.texts["excluded"] = [point.excluded for point in points]
    return data


def life_row(recording: "Recording", load: str = "") -> Data:
    """Return one row: the life at the test's one level, and medians of its middle half."""
    start, first, stop = main_step(recording)
    table, plan = recording.cycles, recording.plan
    cycles = table.take([first, stop - 1, -1], ["cycle"])["cycle"]
    if np.isfinite(start.peak_end) or cycles[1] - cycles[0] + 1 < _ONE_LEVEL * cycles[2]:
        raise InputError(f"{recording.path}: has several load levels, so no one life at a level.")
    middle = np.linspace(first + (stop - first) // 4, stop - 1 - (stop - first) // 4, 200)
    rows = table.take(middle.astype(int))
    typical = {name: float(np.median(values)) for name, values in rows.items()}
    data = Data([str(recording.path)])
    data.put("cycles", cycles[1] - cycles[0] + 1)
    data.texts["status"] = ["failure" if recording.ending.broke else "run-out"]
    if not recording.ending.broke:
        data.warnings.append(f"{recording.path} ended with no break, so it counts as a run-out.")
    force = max(typical["force_max"], -typical["force_min"])
    loads = {"force": (force, "N"), "displacement": (typical["displacement_max"], "mm")}
    if plan is not None:
        specimen = plan.specimen
        strain, area = float(specimen.strain(typical["displacement_max"])), specimen.area()
        loads |= {"strain": (100 * strain, "%"), "stress": (force / float(area), "MPa")}
        data.put("strain", strain, "mm/mm")
        data.texts["specimen"] = [specimen.kind]
        if not plan.convention:
            density = typical["energy_loading_tensile"] / (area * specimen.gauge_length)
            data.put("energy_density", density, "MPa")
        elif plan.convention == "round-bar":
            early = table.read(first, min(first + 20, stop), ["tearing_energy"])
            data.put("j", np.median(early["tearing_energy"]), "J/m²")
    choice = load.casefold() or ("force" if start.control == "force" or not plan else "strain")
    if choice not in loads:
        raise InputError(f"{recording.path}: has no load '{load}'. {nearest(choice, loads)}")
    data.put("load", *loads[choice])
    data.headings["load"] = f"peak {choice}"
    cycle, surface, _ = _surface(recording)
    if len(cycle):
        hot = np.median(np.interp(rows["cycle"], cycle, surface))
        before = surface[cycle < start.first_cycle]
        data.put("temperature", hot, "°C")
        data.put("rise", hot - (before[-1] if len(before) else surface[0]), "K")
    return data


def stiffness_history(recording: "Recording", step: int | None) -> Data:
    start, first, stop = main_step(recording, step)
    rows = recording.cycles.take(_sampled(first, stop))
    data = Data([str(recording.path)] * len(rows["cycle"]))
    data.put("cycles", rows["cycle"] - start.first_cycle + 1)
    travel = rows["displacement_max"] - rows["displacement_min"]
    data.put(
        "stiffness",
        (rows["force_max"] - rows["force_min"]) / np.where(travel > 0, travel, np.nan),
        "N/mm",
    )
    return data


def temperature_history(recording: "Recording", step: int | None) -> Data:
    """Return a step's surface temperatures, with its heat source and section if they are known."""
    start, first, stop = main_step(recording, step)
    rows = recording.cycles.take(np.linspace(first, stop - 1, 200).astype(int))
    cycle, surface, _ = _surface(recording, *_times(recording, first, stop))
    data = Data([str(recording.path)] * len(cycle))
    data.put("cycles", cycle - start.first_cycle + 1)
    data.put("temperature", surface, "°C")
    if recording.plan is not None:
        specimen = recording.plan.specimen
        shape, volume = (
            specimen.mounting(),
            specimen.area(*specimen.notches) * specimen.gauge_length,
        )
        data.put("frequency", np.median(rows["frequency"]), "Hz")
        data.put("dissipation", np.median(rows["energy_dissipated"]) / volume, "MPa")
        data.put(
            "thickness" if shape.thickness else "diameter", shape.thickness or shape.width, "mm"
        )
    return data


def block_starts(recording: "Recording", cycles: int) -> Data:
    """Return the temperatures in the first `cycles` of every block that has so many."""
    specimen, blocks = _plan(recording).specimen, []
    for start, first, stop in _cycling_steps(recording):
        if stop - first < cycles:
            continue
        rows = recording.cycles.read(first, first + cycles)
        _, surface, time = _surface(recording, *_times(recording, first, first + cycles))
        block = Data([f"{recording.path}: step {start.number}"] * len(time))
        block.put("step", start.number)
        block.put("time", time, "s")
        block.put("temperature", surface, "°C")
        block.put("strain", specimen.strain(np.median(rows["displacement_max"])), "mm/mm")
        block.put("frequency", np.median(rows["frequency"]), "Hz")
        blocks.append(block)
    if not any(map(len, blocks)):
        raise InputError(f"{recording.path}: has no block of {cycles} cycles with temperatures.")
    return stacked(blocks)


def last_pull(recording: "Recording") -> Loop:
    """Return the last ramp or, with none, the samples of an import."""
    for index in reversed(range(len(recording.loops))):
        if (loop := recording.loops[index]).kind == "ramp":
            return loop
    if len(recording.cycles) or not len(recording.samples):
        raise InputError(f"{recording.path}: holds no ramp.")
    rows = recording.samples.read(columns=["time", "force", "displacement"])
    return Loop(0, 0, rows["time"], rows["force"], rows["displacement"], "ramp")


def stress_curve(recording: "Recording") -> Data:
    """Return the last ramp up to its largest force, as stretch and nominal stress."""
    specimen, pull = _plan(recording).specimen, last_pull(recording)
    at = np.unique(np.linspace(0, pull.force.argmax(), 200).astype(int))
    data = Data([str(recording.path)] * len(at))
    data.put("stretch", 1 + specimen.strain(pull.displacement[at]))
    data.put("stress", pull.force[at] / specimen.area(*specimen.notches), "MPa")
    data.texts["mode"] = ["planar" if specimen.kind == "pure-shear" else "uniaxial"] * len(at)
    return data


def tear_row(recording: "Recording", convention: str | None) -> Data:
    from rig.results.derive import critical_tearing_energy

    plan, pull = _plan(recording), last_pull(recording)
    lengths = floats(plan.specimen.notches)
    if len(recording.crack) and len(recording.cycles):
        rows = recording.crack.read(columns=["time", "length_left", "length_right"])
        tips = np.column_stack([rows["length_left"], rows["length_right"]])
        seen = np.isfinite(tips).all(axis=1) & (rows["time"] <= pull.time[0])
        lengths = tips[seen][-1] if seen.any() else lengths
    energy = critical_tearing_energy(
        plan, pull.force, pull.displacement, lengths[0], lengths[1], convention
    )
    if not np.isfinite(energy):
        raise InputError(f"{recording.path}: is no tear test of a notched specimen.")
    data = Data([str(recording.path)], texts={"convention": [convention or plan.convention]})
    data.put("tearing_energy", energy, "J/m²")
    if not recording.ending.broke:
        data.warnings.append(f"{recording.path} ended with no break: its value is a lower bound.")
    return data


def main_step(recording: "Recording", number: int | None = None) -> tuple[StepStart, int, int]:
    """Return that step, or the one of most cycles, with its rows of the cycles table."""
    steps = [step for step in _cycling_steps(recording) if number in (None, step[0].number)]
    if not steps:
        where = "" if number is None else f" in step {number}"
        raise InputError(f"{recording.path}: holds no cycles{where}.")
    return max(steps, key=lambda step: step[2] - step[1])


def _cycling_steps(recording: "Recording") -> list[tuple[StepStart, int, int]]:
    table = recording.cycles
    if not recording.steps:
        return [(StepStart(1, 0.0, 1, "cycle", ""), 0, len(table))] if len(table) else []
    starts = list({start.number: start for start in reversed(recording.steps)}.values())[::-1]
    edges = [*(table.search("cycle", start.first_cycle) for start in starts), len(table)]
    steps = zip(starts, edges, edges[1:], strict=False)
    return [(start, first, stop) for start, first, stop in steps if stop > first]


def _times(recording: "Recording", first: int, stop: int) -> tuple[float, float]:
    rows = recording.cycles.take([first, stop - 1], ["time", "frequency"])
    half = np.nan_to_num(0.5 / rows["frequency"])
    return float(rows["time"][0] - half[0]), float(rows["time"][1] + half[1])


def _surface(
    recording: "Recording", start: float = -np.inf, end: float = np.inf
) -> tuple[Floats, Floats, Floats]:
    """Return cycle, surface temperature and time of the readings that no crack tip disturbed."""
    table = recording.temperature
    first, stop = (table.search("time", moment) for moment in (start, end))
    rows = table.take(_sampled(first, stop), ["cycle", "surface", "time", "flags"])
    good = np.isfinite(rows["surface"]) & (rows["flags"] == 0)
    return floats(rows["cycle"][good]), floats(rows["surface"][good]), floats(rows["time"][good])


def _sampled(first: int, stop: int) -> list[int]:
    """Choose rows evenly, and all of the first ones, where things change fastest."""
    if stop - first <= _MOST_ROWS:
        return list(range(first, stop))
    early = _MOST_ROWS // 10
    later = np.linspace(first + early, stop - 1, _MOST_ROWS - early).astype(int)
    return [*range(first, first + early), *later.tolist()]


def _plan(recording: "Recording") -> Plan:
    if recording.plan is None:
        raise InputError(f"{recording.path}: has no specimen. Import it again with --plan.")
    return recording.plan
