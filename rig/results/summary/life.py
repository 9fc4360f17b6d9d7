"""How the specimen's life ended: its cycles, initiation, and the tearing energy at break."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.cycles.measure import COMPRESSION
from analysis.finding import Finding, attempt
from analysis.life.initiation import Initiation, find_initiation
from analysis.life.stiffness import stiffness
from rig.live.tally import CYCLING
from rig.plan import Plan
from rig.recording import Recording
from rig.recording.derive import critical_tearing_energy
from rig.recording.origin import origin_of
from rig.recording.sampling import rows_from, spread
from rig.records import CHANGED_STEP, SKIPPED, CrackFlag, Rows
from rig.results.growth import GrowthOptions, crack_blocks
from rig.results.summary.steps import StepSummary, main_step

_ONE_LEVEL = 0.9  # share of the cycles
_FADE = 10  # cycles at the end of a step that may be fading out


@dataclass(frozen=True)
class Life:
    cycles: int
    # A run-out lasted to the plan's end. A suspended test ended in another way, unbroken.
    outcome: Literal["failed", "run-out", "suspended"]
    step: int  # the one with most cycles
    control: str
    # That step's peak. It is NaN unless nine tenths of all cycles were at that level, and if an
    # operator left the level: a few cycles at a higher one can use up the rest of a life.
    load: float


def is_strip(plan: Plan | None) -> bool:
    """A notched strip lasts as long as its width lets it, which is no fatigue life."""
    specimen = plan.specimen if plan else None
    return specimen is not None and any(specimen.notches) and not specimen.ring_crack


def find_life(recording: Recording, steps: list[StepSummary]) -> Finding[Life]:
    if any(start.kind == "history" for start in recording.steps):
        return Finding(reason="The test played a load history, so it has no life at one level.")
    if (main := main_step(steps)) is None:
        return Finding(reason="The test has no cycles of fatigue loading.")
    cycling = [step for step in steps if step.kind in CYCLING]
    cycles = cycling[-1].last_cycle - sum(
        step.cycles
        for step in steps
        if step.kind not in CYCLING and step.number < cycling[-1].number
    )
    others = [
        step
        for step in cycling
        if step is not main and (step.control, step.peak) != (main.control, main.peak)
    ]
    total = sum(step.cycles for step in cycling)
    at_level = total - sum(step.cycles for step in others)
    left = any(step.number > main.number and step.label.endswith(CHANGED_STEP) for step in others)
    control, load = main.control, main.peak
    if math.isnan(load):  # a monitored step names no level
        control, load = "displacement", main.displacement_max
    if math.isfinite(main.gauge_strain_max) and control != "force":
        control, load = "gauge-strain", main.gauge_strain_max
    if recording.header.imported_from and main.force_max < -COMPRESSION * main.force_min:
        load = -(main.force_min if control == "force" else main.displacement_min)
    if left or at_level < _ONE_LEVEL * total or math.isfinite(main.peak_end):
        load = math.nan
    return Finding(Life(cycles, outcome_of(recording), main.number, control, load))


def outcome_of(recording: Recording) -> Literal["failed", "run-out", "suspended"]:
    """A break counts as a failure only under fatigue loading."""
    ending, steps = recording.ending, recording.steps
    if ending.broke:
        return "failed" if not steps or steps[-1].kind in (*CYCLING, "history") else "suspended"
    lasted = ending.status == "finished" and not recording.header.imported_from
    return "run-out" if lasted and not _cut_short(recording) else "suspended"


def _cut_short(recording: Recording) -> bool:
    """Whether the operator ended the last step of fatigue loading."""
    loading = [start.number for start in recording.steps if start.kind in (*CYCLING, "history")]
    ends = {event.message for event in recording.events if event.kind == "step-end"}
    return bool(loading) and f"Step {loading[-1]} ended: {SKIPPED}." in ends


def initiation(recording: Recording, steps: list[StepSummary]) -> Finding[Initiation]:
    """Cycles count from the start of the longest step, as relaxation does."""
    if recording.plan is not None and any(recording.plan.specimen.notches):
        return Finding(reason="The specimen is notched, so it has a crack from the start.")
    main = main_step(steps)
    if main is None or math.isfinite(main.peak_end):
        return Finding(reason="No step cycles at a constant level.")
    broke_here = recording.ending.broke and main is steps[-1]
    last = main.last_cycle - (0 if broke_here else _FADE)
    start, stop = rows_from(recording.cycles, [main.first_cycle, last + 1])
    rows = recording.cycles.take(spread(start, stop, 4000, early=400))
    return attempt(lambda: find_initiation(rows["cycle"] - main.first_cycle + 1, stiffness(rows)))


def critical_energy(
    recording: Recording, convention: str, corrections: Rows | None
) -> Finding[float]:
    plan, loops = recording.plan, recording.loops
    if plan is None or not convention or not any(plan.specimen.notches):
        return Finding(reason="The specimen has no notch.")
    ramps = np.flatnonzero(loops.kind == "ramp")
    if recording.steps:
        ramps = ramps[loops.step[ramps] == recording.steps[-1].number]
    if not (len(ramps) and recording.ending.broke):
        return Finding(reason="The specimen was not pulled to break.")
    pull = loops[int(ramps[-1])]
    left, right = plan.specimen.notches
    for crack in crack_blocks(recording, GrowthOptions(corrections=corrections), pull.cycle):
        seen = np.isfinite(crack["length_left"] + crack["length_right"]) & (
            crack["step"] < pull.step
        )
        seen &= crack["flags"] & CrackFlag.STRUCK_OUT == 0
        if seen.any():
            left, right = crack["length_left"][seen][-1], crack["length_right"][seen][-1]
    extension = origin_of(recording).extension(pull.displacement)
    energy = critical_tearing_energy(plan, pull.force, extension, left, right, convention)
    return Finding(energy) if energy > 0 else Finding(reason="The pull to break shows no work.")
