"""Give a plan the tables of its specimen's finite-element model: solved now, or as recorded."""

import json
import math
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from rig.errors import InputError
from rig.plan.loading import Problem, SettingsError
from rig.plan.plan import Plan

if TYPE_CHECKING:
    from analysis.finite_elements.bodies import Body
    from analysis.finite_elements.tables import ModelTables
    from analysis.hyperelastic import Material

MOST_STRETCH = 10.0  # the largest stroke that is solved, over the length
_USUAL_REACH = 1.25  # the same, for a plan that has no limits
_LARGEST_FILE = 200_000_000  # bytes


def with_model(plan: Plan, path: Path | None = None, convention: str | None = None) -> Plan:
    """Solve the model, if the plan needs one that it has not got. That takes seconds.

    `path` is the plan's file, beside which its material may lie. `convention` replaces its own.
    """
    specimen = plan.specimen
    needed = specimen.has_modelled_strain or (convention or plan.convention) == "j-integral"
    if not needed or specimen.tables is not None:
        return plan
    from analysis import AnalysisError

    length = specimen.gauge_length
    reach = plan.limits.displacement_max if plan.limits else _USUAL_REACH * length
    material = material_of(plan, path)
    try:
        tables = _solved(specimen.body(), material, min(reach, MOST_STRETCH * length))
    except AnalysisError as error:
        raise SettingsError(str(path or "plan"), [Problem(("model",), str(error))]) from None
    return _with_tables(plan, tables)


def with_recorded_model(plan: Plan, text: str, source: str) -> Plan:
    """Use the tables that a recording keeps, so that its numbers never change with the solver."""
    if not text:
        return plan
    from analysis import AnalysisError
    from analysis.finite_elements.tables import ModelTables

    try:
        return _with_tables(plan, ModelTables.from_text(text))
    except AnalysisError as error:
        raise InputError(f"{source}: {error}") from None


def solved_again(plan: Plan, source: str) -> Plan:
    """Solve for a specimen whose size has changed, with its tables' own material and strokes."""
    from analysis import AnalysisError

    old = plan.specimen.tables
    assert old is not None
    try:
        return _with_tables(plan, _solved(plan.specimen.body(), old.material, old.strokes[-1]))
    except AnalysisError as error:
        raise InputError(f"{source}: {error}") from None


def model_text(plan: Plan | None) -> str:
    """Return the tables as a recording keeps them, or nothing."""
    return plan.specimen.tables.to_text() if plan and plan.specimen.tables else ""


def material_of(plan: Plan, path: Path | None) -> "Material | None":
    from analysis.hyperelastic import Material

    if plan.model.shear_modulus:
        return Material.neo_hookean(plan.model.shear_modulus)
    if not plan.model.material:
        return None
    named = Path(plan.model.material)
    try:
        if path is None and not named.is_absolute():
            raise InputError("lies beside the plan, so save the plan first, or give a full path.")
        return read_material(path.parent / named if path else named)
    except InputError as error:
        problem = Problem(("model", "material"), str(error))
        raise SettingsError(str(path or "plan"), [problem]) from None


def read_material(path: Path) -> "Material":
    """Read the best model from what `fit hyperelastic --json` printed."""
    from analysis.hyperelastic import MODELS, Material

    advice = "Write it with `fatigue-rig fit hyperelastic TABLE --json > FILE`."
    try:
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{path}: is too large to be the result of a fit.")
        fit = json.loads(path.read_bytes())  # bytes: PowerShell redirects as UTF-16
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except (json.JSONDecodeError, UnicodeError, RecursionError):
        raise InputError(f"{path}: is not JSON. {advice}") from None
    model = fit.get("model") if isinstance(fit, dict) else None
    if not isinstance(model, str) or model not in MODELS:
        raise InputError(f"{path}: names no hyperelastic model. {advice}")
    if fit.get("converged") is False:
        raise InputError(f"{path}: this fit did not converge, so it describes no material.")
    terms = max(1, sum(f"mu{n}" in fit or f"alpha{n}" in fit for n in range(1, 10)))
    names = Material(model, (0.0,) * 2 * terms).names
    for name in names:
        value = fit.get(name)
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e30:
            raise InputError(f"{path}: '{name}' of the {model} model is not a number.")
        if name.startswith(("alpha", "lambda")) and not 0 < abs(value) < 1e6:
            raise InputError(f"{path}: '{name}' of the {model} model cannot be {value:g}.")
    material = Material(model, tuple(float(fit[name]) for name in names))
    if not 0 < material.shear_modulus < math.inf:
        raise InputError(f"{path}: this material's shear modulus at rest is not above zero.")
    return material


@lru_cache(maxsize=16)
def _solved(body: "Body", material: "Material | None", reach: float) -> "ModelTables":
    from analysis.finite_elements.studies import make_tables

    return make_tables(body, material, reach)


def _with_tables(plan: Plan, tables: "ModelTables") -> Plan:
    return plan.model_copy(update={"specimen": plan.specimen.with_tables(tables)})
