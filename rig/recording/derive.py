"""From measured cycles and pictures to the rows of a recording."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

import analysis
from analysis.cycles.derived import cycle_tearing_energy, moduli, pull_as_cycle, state_as_cycle
from analysis.cycles.permanent_set import strain_without_set
from analysis.cycles.retraction import extrapolated_energy, extrapolated_share
from calibration import CalibrationSet
from rig.errors import InputError
from rig.plan import Plan
from rig.plan.modelling import with_model
from rig.records import DECLINING_RULES, TABLES, Columns, CrackFlag, Guidance, Rows

if TYPE_CHECKING:
    from vision import CrackView, PictureProblem, Tip

Floats = NDArray[np.float64]
Edge = Literal["left", "right", "top", "bottom"]
ToMillimetres = Callable[[Floats], Floats]

SIDES = ("left", "right")
_HELD_STATE = "force", "displacement", "energy"
HELD_COLUMNS = "held_time", *(f"held_{name}" for name in _HELD_STATE), "extrapolated_share"
_OPPOSITE: dict[str, Edge] = {"left": "right", "right": "left", "top": "bottom", "bottom": "top"}
_INWARDS = {"left": (1.0, 0.0), "right": (-1.0, 0.0), "top": (0.0, 1.0), "bottom": (0.0, -1.0)}
_VIEW_FLAGS = {
    "turning": CrackFlag.TURNING,
    "branching": CrackFlag.BRANCHING,
    "closed": CrackFlag.CLOSED,
    "hidden": CrackFlag.LOST,
    "parted": CrackFlag.PARTED,
}


def cycle_rows(
    plan: Plan | None,
    measures: analysis.CycleMeasures,
    cycle: ArrayLike,
    step: ArrayLike,
    left: ArrayLike,
    right: ArrayLike,
    retraction_factor: float = math.nan,
    gauge: Columns | None = None,
    unloading_set: float = math.nan,
) -> Rows:
    """Fill the cycles table. Without a plan there is no geometry: no moduli, and no G.

    `retraction_factor` is what the last full unloading gave, over the extrapolated energy.
    Its `unloading_set` stands for the set of cycles that stay in tension.
    With the `gauge` columns the moduli are those between the marks, or NaN where they are lost.
    """
    values = {name: getattr(measures, name) for name in TABLES["cycles"] if hasattr(measures, name)}
    if math.isfinite(retraction_factor):
        values["energy_retraction"] = retraction_factor * extrapolated_energy(values)
    own_set = measures.permanent_set
    values["permanent_set"] = np.where(np.isnan(own_set), unloading_set, own_set)
    if plan is not None:
        values |= gauge or {}
        strains = cycle_strains(plan, values, by_marks=bool(gauge))
        values |= moduli(measures, plan.specimen.area(left, right), *strains)
        values["tearing_energy"] = tearing_energy(plan, values, left, right)
    return Rows.of("cycles", cycle=cycle, step=step, **values)


def cycle_strains(plan: Plan, cycles: Columns, *, by_marks: bool = False) -> tuple[Floats, Floats]:
    """Return the strains at the peak and the valley; without the set, if the plan says so."""
    high, low = (
        cycles[f"gauge_strain_{end}"]
        if by_marks
        else plan.specimen.strain(cycles[f"displacement_{end}"])
        for end in ("max", "min")
    )
    if not (plan.analysis.remove_set and "permanent_set" in cycles):
        return high, low
    unloaded = set_strain(plan, cycles, by_marks=by_marks)
    return strain_without_set(high, unloaded), strain_without_set(low, unloaded)


def set_strain(plan: Plan, cycles: Columns, *, by_marks: bool = False) -> Floats:
    """Return the permanent set as a strain. Within a cycle, that of marks is a straight line."""
    if not by_marks:
        return plan.specimen.strain(cycles["permanent_set"])
    high, low = cycles["gauge_strain_max"], cycles["gauge_strain_min"]
    stroke = cycles["displacement_max"] - cycles["displacement_min"]
    share = (cycles["permanent_set"] - cycles["displacement_min"]) / np.where(
        stroke > 0, stroke, np.nan
    )
    return np.asarray(low + share * (high - low), float)


def tearing_energy(
    plan: Plan, cycles: Columns, left: ArrayLike, right: ArrayLike, convention: str | None = None
) -> Floats:
    """Return G in J/m² for each cycle; NaN for a specimen that has no crack."""
    specimen, convention = plan.specimen, convention or plan.convention
    if not convention:
        return np.full(np.shape(cycles["force_max"]), np.nan)
    if convention not in specimen.conventions:
        suited = ", ".join(specimen.conventions)
        choice = f"Choose from: {suited}." if suited else "It has no crack."
        raise InputError(f"The convention '{convention}' does not suit a {specimen.kind}. {choice}")
    shape = specimen.mounting()
    depth = np.add(left, right) / max(1, np.count_nonzero(specimen.notches))
    if convention == "j-integral":
        # A test brings its tables. Only converting a recording from another convention solves.
        tables = with_model(plan, convention=convention).specimen.tables
        assert tables is not None
        peak = cycles["displacement_max"], cycles["force_max"]
        return tables.tearing_energy(2 * depth / shape.width, *peak)
    return cycle_tearing_energy(
        convention,
        cycles,
        section=specimen.area(left, right),
        depth=depth,
        strain=cycle_strains(plan, cycles)[0],
        length=shape.length,
        width=shape.width,
        author=plan.analysis.edge_crack_factor,
        round_bar_scale=plan.analysis.round_bar_scale,
    )


def crack_energies(
    plan: Plan, cycles: Columns, left: ArrayLike, right: ArrayLike, convention: str | None = None
) -> dict[str, Floats]:
    """Return the crack table's columns that follow from each reading's cycle.

    For readings under a held load, give their own HELD_COLUMNS in place of the cycles.
    """
    if "held_time" in cycles:
        state = state_as_cycle(*(cycles[f"held_{name}"] for name in _HELD_STATE))
        energy = tearing_energy(plan, state, left, right, convention)
        return {**{name: cycles[name] for name in HELD_COLUMNS}, "tearing_energy": energy}
    energy = tearing_energy(plan, cycles, left, right, convention)
    is_stored = (convention or plan.convention) == "stored"
    share = extrapolated_share(cycles) if is_stored else np.zeros(np.shape(energy))
    return {"tearing_energy": energy, "extrapolated_share": share}


def critical_tearing_energy(
    plan: Plan,
    force: ArrayLike,
    displacement: ArrayLike,
    left: float,
    right: float,
    convention: str | None = None,
) -> float:
    """Return G at the largest force of a pull to break; NaN if that force comes at once."""
    try:
        pull = pull_as_cycle(force, displacement)
    except analysis.AnalysisError:
        return math.nan
    return float(tearing_energy(plan, pull, left, right, convention))


def edges_for(plan: Plan, left_edge: Edge) -> dict[str, Edge]:
    """Return the edge of the picture from which each notched side's crack comes."""
    edges = left_edge, _OPPOSITE[left_edge]
    return {s: e for s, e, notch in zip(SIDES, edges, plan.specimen.notches, strict=True) if notch}


def pixel_mapping(calibrations: CalibrationSet, pixel_size: float | None) -> ToMillimetres | None:
    """Prefer the camera's calibration to a bare pixel size."""
    if calibrations.camera is not None:
        return calibrations.camera.to_mm
    return _scaled_by(pixel_size) if pixel_size else None


def crack_row(
    plan: Plan,
    view: "CrackView",
    *,
    cycle: int,
    time: float,
    step: int,
    to_mm: ToMillimetres | None,
    left_edge: Edge,
    cycle_row: Columns | None,
    flags: int = 0,
    notch_tips: Mapping[str, tuple[float, float]] | None = None,
) -> Rows:
    """Turn one picture's tips into a row of the crack table.

    With no `to_mm` the scale is the specimen's width over its width in the picture. Where the
    specimen's edge is out of view, a length counts from `notch_tips`: the pixel at which each
    side's tip lay when the crack was as long as its notch.
    """
    if to_mm is None:
        to_mm = _scaled_by(plan.specimen.span / view.span if view.span > 0 else math.nan)
    values = {"length_left": 0.0, "length_right": 0.0}
    for side, edge in edges_for(plan, left_edge).items():
        values[f"length_{side}"] = math.nan
        if (tip := view.tips.get(edge)) is not None:
            notch = plan.specimen.notches[SIDES.index(side)]
            measured = _measure_tip(tip, edge, to_mm, notch, (notch_tips or {}).get(side))
            values["pixel_size"] = measured.pop("pixel_size")
            values |= {f"{name}_{side}": value for name, value in measured.items()}
        elif (problem := view.declined.get(edge)) and problem.rule in DECLINING_RULES:
            values[f"declined_{side}"] = DECLINING_RULES.index(problem.rule)
    left, right = values["length_left"], values["length_right"]
    for name in view.flags:
        flags |= _VIEW_FLAGS.get(name, 0)
    flags |= int(length_flags(plan, left, right))
    if cycle_row and all(map(np.size, cycle_row.values())):
        energies = crack_energies(plan, cycle_row, left, right)
        values |= {name: np.ravel(column)[-1] for name, column in energies.items()}
    return Rows.of("crack", cycle=cycle, time=time, step=step, flags=int(flags), **values)


def declined_in(row: Mapping[str, float]) -> "dict[str, PictureProblem]":
    """Return why the tracker gave no tip, for each side of a crack row on which it gave none."""
    rules = {side: int(row.get(f"declined_{side}", 0)) for side in SIDES}
    rules = {side: number for side, number in rules.items() if 0 < number < len(DECLINING_RULES)}
    if not rules:
        return {}
    from vision.crack.problems import PROBLEMS

    return {side: PROBLEMS[DECLINING_RULES[number]] for side, number in rules.items()}


def problem_text(problem: "PictureProblem") -> str:
    return f"({problem.rule}): {problem.reason} {problem.advice}"


def length_flags(plan: Plan, left: ArrayLike, right: ArrayLike) -> NDArray[np.uint32]:
    """Return the flags that follow from the lengths alone."""
    lost = ~np.isfinite(np.add(left, right)) * int(CrackFlag.LOST)
    outside = plan.specimen.outside_valid_zone(left, right) * int(CrackFlag.OUTSIDE_VALID_ZONE)
    return np.asarray(lost | outside, np.uint32)


def _measure_tip(
    tip: "Tip", edge: Edge, to_mm: ToMillimetres, notch: float, start: tuple[float, float] | None
) -> dict[str, float]:
    point, inwards = np.array([tip.x, tip.y]), np.array(_INWARDS[edge])
    if tip.origin is not None:
        along = _scale_between(to_mm, point, np.array(tip.origin, float), inwards)
        length = tip.length * along
    else:
        origin = point if start is None else np.array(start, float)
        along = _scale_between(to_mm, point, origin, inwards)
        length = math.nan if start is None else notch + float((point - origin) @ inwards) * along
    return {
        "length": length,
        "pixel_size": _scale_between(to_mm, point, point, inwards),
        "contour": tip.contour_length * along,
        "opening": tip.opening * _scale_between(to_mm, point, point, inwards[::-1]),
        "angle": tip.angle,
        "x": tip.x,
        "y": tip.y,
        "confidence": tip.confidence,
        "guided": Guidance.FOLLOWED if tip.guided else Guidance.NONE,
    }


def _scale_between(to_mm: ToMillimetres, a: Floats, b: Floats, direction: Floats) -> float:
    """Return the mean mm per pixel from a to b, or along `direction` if they coincide."""
    if math.dist(a, b) < 1:
        b = a + direction
    return math.dist(*to_mm(np.array([a, b]))) / math.dist(a, b)


def _scaled_by(pixel_size: float) -> ToMillimetres:
    return lambda points: np.asarray(points, float) * pixel_size
