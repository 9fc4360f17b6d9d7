"""The present growth rate, and the cycle at which the specimen will fail if its level is kept.

The live view and the replay both take theirs from here.
"""

import math
from collections.abc import Mapping

from analysis.growth.forecast import cycles_to_grow, cycles_to_grow_short
from analysis.growth.tally import Growth
from analysis.life.stiffness import cycles_to_drop
from rig.live.snapshot import FailureForecast, Series
from rig.live.tally import CYCLING, tip_weight
from rig.plan import Plan
from rig.records import StepStart

FARTHEST = 1e12  # cycles
DEFAULT_DROP = 0.5  # of the stiffness, where the plan names none


def present_rates(growth: Growth, step: StepStart | None) -> dict[str, float]:
    point, prefix = growth.newest_point(step.number if step else None), ""
    if held := [each for each in growth.held if step and each.step == step.number]:
        point, prefix = held[-1], "held_"
    names = "rate", "rate_low", "rate_high"
    values = {prefix + name: getattr(point, name, math.nan) for name in names}
    return {name: value for name, value in values.items() if not math.isnan(value)}


def forecast_failure(
    plan: Plan | None,
    step: StepStart | None,
    cycle: int,
    latest: Mapping[str, float],
    growth: Growth,
    stiffness: Series | None,
) -> FailureForecast | None:
    """Return None while the data support no forecast."""
    if plan is None or step is None or step.kind not in CYCLING:
        return None
    if any(plan.specimen.notches):
        remaining, basis = _by_crack(plan, step, latest, growth), "at this level"
    elif stiffness is not None:
        past = stiffness.cycle <= cycle
        history = stiffness.cycle[past] - step.first_cycle, stiffness.value[past]
        remaining = cycles_to_drop(*history, plan.end.stiffness_drop or DEFAULT_DROP)
        basis = "from stiffness"
    else:
        return None
    return FailureForecast(cycle + max(remaining, 0.0), basis) if remaining < FARTHEST else None


def _by_crack(plan: Plan, step: StepStart, latest: Mapping[str, float], growth: Growth) -> float:
    lengths = [latest.get(f"length_{side}", math.nan) for side in ("left", "right")]
    ligament = to_go = plan.specimen.span - sum(lengths)
    if plan.end.crack_length is not None:
        tips = sum(notch > 0 for notch in plan.specimen.notches)
        to_go = tips * (plan.end.crack_length - max(lengths))
    if plan.specimen.short_crack:
        m, point = growth.paris.m if growth.paris else math.nan, growth.newest_point(step.number)
        return cycles_to_grow_short(point, sum(lengths), to_go, m)
    exponent = growth.paris.m if growth.paris and step.control == "force" else None
    weight = tip_weight(plan)  # the lengths count as they do in the rate
    point = growth.newest_point(step.number)
    return cycles_to_grow(point, weight * ligament, weight * to_go, exponent)
