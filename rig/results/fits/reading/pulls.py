"""The stress-strain curve of a recording: a ramp, or the loading of a conditioning cycle."""

from typing import TYPE_CHECKING

import numpy as np

from rig.errors import InputError
from rig.records.kinds import numbers_without_changes
from rig.results.fits.reading.data import Data

if TYPE_CHECKING:
    from rig.recording import Recording

_POINTS = 200


def stress_curve(recording: "Recording", cycle: int | None = None) -> Data:
    """Return stretch and nominal stress up to the largest force.

    With no `cycle` it is the last ramp, or else the last cycle of Mullins conditioning.
    """
    from rig.recording.origin import origin_of

    if recording.plan is None:
        raise InputError(f"{recording.path}: has no specimen. Import it again with --plan.")
    specimen = recording.plan.specimen
    pull = recording.loops[_chosen_loop(recording, cycle)]
    peak = int(pull.force.argmax())
    valley = 0 if pull.kind == "ramp" else int(pull.displacement[: peak + 1].argmin())
    at = np.unique(np.linspace(valley, peak, _POINTS).astype(int))
    where = "" if pull.kind == "ramp" else f": cycle {pull.cycle}"
    data = Data([f"{recording.path}{where}"] * len(at))
    cut_in = next((stage.number for stage in recording.plan.stages() if stage.cuts_notches), 0)
    step = numbers_without_changes(recording.steps).get(pull.step, pull.step)
    notches = specimen.notches if step >= cut_in else (0.0, 0.0)
    data.put("stretch", 1 + specimen.strain(origin_of(recording).extension(pull.displacement[at])))
    data.put("stress", pull.force[at] / specimen.area(*notches), "MPa")
    data.texts["mode"] = [specimen.deformation] * len(at)
    if any(notches):
        data.warnings.append(f"{recording.path}: the specimen is notched, so its stress is uneven.")
    return data


def _chosen_loop(recording: "Recording", cycle: int | None) -> int:
    loops = recording.loops
    whole = loops.kind == "cycle"
    if cycle is not None:
        found = np.flatnonzero(whole & (loops.cycle == cycle))
        if not len(found):
            kept = ", ".join(map(str, loops.cycle[whole][:12].tolist())) or "none"
            raise InputError(f"{recording.path}: has no loop of cycle {cycle}. Its first: {kept}.")
        return int(found[-1])
    conditioning = [step.number for step in recording.steps if step.kind == "mullins"]
    for chosen in (loops.kind == "ramp", whole & np.isin(loops.step, conditioning)):
        if chosen.any():
            return int(np.flatnonzero(chosen)[-1])
    raise InputError(
        f"{recording.path}: holds no ramp and no Mullins cycle. Choose a loop with --cycle."
    )
