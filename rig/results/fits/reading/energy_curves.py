"""The energy density over the strain, from a material, from recordings or from a table."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from analysis.life.energy_curve import EnergyCurve
from rig.errors import InputError
from rig.results.fits.reading import fields
from rig.results.fits.reading.data import Data, Inputs
from rig.results.fits.reading.files import read

if TYPE_CHECKING:
    from rig.recording import Recording


def read_energy_curve(paths: Sequence[Path], convention: str) -> tuple[EnergyCurve, list[str]]:
    """Return the curve for a law in this convention, and warnings."""
    if any(path.suffix.casefold() == ".json" for path in paths):
        from rig.plan.modelling import read_material

        if len(paths) > 1:
            raise InputError("--material takes one fitted material, or else recordings and tables.")
        return EnergyCurve.fitted(read_material(paths[0]), _fitted_strains(paths[0])), []
    needed = [replace(fields.STRAIN, positive=True), fields.ENERGY_DENSITY]
    data = read(Inputs(paths), needed, recording=partial(_of_recording, convention=convention))
    return EnergyCurve.through(data["strain"], data["energy_density"]), data.warnings


def _fitted_strains(path: Path) -> list[float]:
    """A material that was typed in has no points."""
    points = json.loads(path.read_bytes()).get("points")
    rows = [row for row in points if isinstance(row, dict)] if isinstance(points, list) else []
    stretches = [row.get("stretch") for row in rows]
    return [each - 1.0 for each in stretches if isinstance(each, float | int) and 1 < each < 100]


def _of_recording(recording: "Recording", convention: str) -> Data:
    from rig.results.summary.energies import FROM_STRIPS, densities_of_steps
    from rig.results.summary.steps import summarize_steps

    plan, recorded = recording.plan, recording.header.convention
    rows = plan and densities_of_steps(plan, summarize_steps(recording), convention, recorded)
    if not plan or not rows:
        raise InputError(
            f"{recording.path}: gives no energy density for a law in the convention "
            f"'{convention}'. That needs cycles of an uncut specimen, or of a strip that was "
            "recorded in the same convention."
        )
    data = Data([str(recording.path)] * len(rows))
    data.put("strain", [strain for strain, _ in rows], "mm/mm")
    data.put("energy_density", [density for _, density in rows], "MPa")
    data.warnings += [FROM_STRIPS] * (plan.specimen.deformation == "planar")
    return data
