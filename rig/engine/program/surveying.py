"""A survey: cycle steps at set tearing energies, each planned from those before it."""

import math
from dataclasses import replace

import numpy as np

from analysis.growth.survey import MIN_GROWTH, PLACES, SurveyBounds, SurveyLevel, next_level
from rig.engine.program.context import Context, carry_out
from rig.engine.program.criteria import MIN_READINGS
from rig.engine.program.cycling import Cycling
from rig.live.tally import tip_weight
from rig.plan.steps import Survey

LIGAMENT_SHARE = 0.9  # of what is valid; the rest takes a jump at the end
LIMIT_SHARE = 0.88  # under the 95 % at which tearing-energy control stops raising its level
ENERGY_EXPONENT = 1.6  # G rises with the level to at least about this power
_UNBOUNDED = 0.0, math.inf


@carry_out.register
def survey(step: Survey, context: Context) -> str:
    return Surveying(context, step).run()


class Surveying:
    """All that it remembers is in the progress or the tally, so that it resumes anywhere."""

    def __init__(self, context: Context, step: Survey) -> None:
        self._context, self._step = context, step
        self._progress = progress = context.progress
        self._tally = context.publisher.view.tally
        if not progress.survey:
            room = min(LIGAMENT_SHARE * self._valid_growth(), step.growth or math.inf)
            progress.survey = {
                "step": progress.step,
                "last_cycle": progress.cycle + step.budget,
                "last_length": progress.left + progress.right + room,
                "ceiling": math.inf,
                "cycles": 0,  # of the present level; 0 between two
                "growth": 0.0,
            }

    def run(self) -> str:
        context, progress, state = self._context, self._progress, self._progress.survey
        ended = "the survey begins"
        while state["cycles"] or self._begin_level(ended):
            step = self._step.at(progress.survey_levels[-1], int(state["cycles"]), state["growth"])
            label = f"Survey level {len(progress.survey_levels)}: {step.label()}"
            context.announce(replace(context.step_start(step), label=label))
            ended = Cycling(context, step).run()
            self._note_ceiling()
            state["cycles"] = 0
        return self._conclusion()

    def _begin_level(self, ended: str) -> bool:
        context, progress = self._context, self._progress
        if (level := self._planned()) is None:
            return False
        context.acquisition.sensors.end_step()
        context.publisher.event("step-end", f"Step {progress.step} ended: {ended}.")
        progress.begin_stage()
        progress.survey_levels.append(float(f"{level.energy:.4g}"))
        progress.survey.update(cycles=level.cycles, growth=level.growth)
        return True

    def _planned(self) -> SurveyLevel | None:
        progress, state = self._progress, self._progress.survey
        points = [p for p in self._tally.result().points if p.step > state["step"]]
        return next_level(self._bounds(), progress.survey_levels, points, self._tally.evidence())

    def _bounds(self) -> SurveyBounds:
        step, progress, plan = self._step, self._progress, self._context.plan
        energy, rate = step.tearing_energy or _UNBOUNDED, step.rate or _UNBOUNDED
        last_cycle = min(progress.survey["last_cycle"], plan.end.cycles or math.inf)
        return SurveyBounds(
            (energy[0], energy[1]),
            (rate[0], rate[1]),
            progress.survey["ceiling"],
            last_cycle - progress.cycle,
            progress.survey["last_length"] - progress.left - progress.right,
            min(MIN_READINGS * plan.record.picture_every, step.budget / 4),
            tip_weight(plan),
        )

    def _valid_growth(self) -> float:
        """How far the cracks together can grow before a reading is invalid, or the test ends."""
        progress, plan = self._progress, self._context.plan
        specimen, shares = plan.specimen, np.array(plan.specimen.notches) > 0
        ligament = specimen.span - progress.left - progress.right
        growth = np.linspace(0, 0.7 * ligament, 701)
        left, right = (
            length + growth * share / shares.sum()
            for length, share in zip((progress.left, progress.right), shares, strict=True)
        )
        too_long = np.maximum(left, right) >= (plan.end.crack_length or math.inf)
        return float(
            growth[specimen.outside_valid_zone(left, right) | too_long].min(initial=growth[-1])
        )

    def _note_ceiling(self) -> None:
        """Judge from the level that has just run how high the limits let the next ones go."""
        progress, limits = self._progress, self._context.mover.bounds
        cycles = self._context.acquisition.cycles.last(12, progress.first_cycle)
        energy, force, stroke = (
            float(np.fmax.reduce(cycles[name], initial=0))
            for name in ("tearing_energy", "force_max", "displacement_max")
        )
        levels = progress.survey_levels
        # The level that came nearest to the limits is the best judge.
        highest = levels[-1] >= 0.9 * min(max(levels), progress.survey["ceiling"])
        if highest and min(energy, force, stroke) > 0:
            room = LIMIT_SHARE * min(limits.force_max / force, limits.displacement_max / stroke)
            progress.survey["ceiling"] = energy * room**ENERGY_EXPONENT

    def _conclusion(self) -> str:
        bounds, levels = self._bounds(), self._progress.survey_levels
        used_up = "ligament" if bounds.growth < 5 * MIN_GROWTH else "cycles"
        if len(levels) >= len(PLACES):
            used_up = "levels"
        if not levels:
            return f"the survey had too little of its {used_up} left to begin"
        low, high = min(levels), max(levels)
        text = (
            f"the survey has used its {used_up}, in {len(levels)} steps of {low:g} to {high:g} J/m²"
        )
        if high > 0.9 * bounds.ceiling:
            text += "; the limits allowed no higher level"
        if self._step.tearing_energy and low > 1.05 * bounds.energy[0]:
            text += "; lower levels were too slow for its budget"
        return text
