"""The energy density that a recording shows at each strain, as it is in simple tension."""

from collections.abc import Sequence

from analysis.growth.paris import UNSTATED
from analysis.life.energy_curve import from_pure_shear
from analysis.tearing import PER_N_MM
from rig.plan import Plan
from rig.results.summary.steps import StepSummary

FROM_STRIPS = (
    "The energy density is that of strips, turned into simple tension as for a neo-Hookean rubber."
)
_OF_THE_HEIGHT = ("loading", "stored", "unloading")  # conventions in which a strip's G is W·h0


def densities_of_steps(
    plan: Plan, steps: Sequence[StepSummary], convention: str, recorded: str
) -> list[tuple[float, float]]:
    """Return peak strain and W of each step of plain cycles, for a law in this convention.

    A notched strip gives W only in the convention in which its tearing energy was `recorded`.
    """
    specimen, found = plan.specimen, []
    for step in (step for step in steps if step.kind in ("cycle", "monitor") and step.strain > 0):
        density = step.energy_density_in(convention)
        if specimen.deformation == "planar":
            usable = recorded in _OF_THE_HEIGHT and convention in (recorded, UNSTATED)
            if any(specimen.notches) and usable:
                density = step.tearing_energy / (PER_N_MM * specimen.gauge_length)
            density = float(from_pure_shear(step.strain, density))
        if density > 0:
            found.append((step.strain, density))
    return found
