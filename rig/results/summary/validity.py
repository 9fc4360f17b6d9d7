"""What a reader must know before trusting a test's numbers."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from analysis.growth.labels import decisive_growth_point
from analysis.growth.points import RATIO_CHANGES
from analysis.growth.tally import Growth, scatter_notes
from calibration import Calibration, CalibrationError
from rig.errors import InputError
from rig.io.calibrating.overview import recording_overview
from rig.recording import Recording
from rig.records import CHANGED_STEP, CrackFlag
from rig.results.growth import GrowthOptions, crack_blocks
from rig.results.summary.life import find_life, is_strip
from rig.results.summary.steps import CONDITIONS, StepSummary

FLAG_WORDS = {
    CrackFlag.LOST: "tip not seen",
    CrackFlag.OFF_PEAK: "off the peak load",
    CrackFlag.OUTSIDE_VALID_ZONE: "outside the valid zone",
    CrackFlag.TURNING: "crack turning",
    CrackFlag.BRANCHING: "crack branching",
    CrackFlag.CLOSED: "crack closed",
    CrackFlag.PARTED: "specimen parted",
    CrackFlag.UNSETTLED: "load not settled",
    CrackFlag.STRUCK_OUT: "struck out",
}
_MAX_EVENTS = 10
_SET_THE_SCALE = {"width", "diameter", "notch", "notch_left", "notch_right"}
_NARROW = 1.5  # highest over lowest G: within it, any drift of the specimen sets the slope


def calibrations_of(recording: Recording) -> tuple[list[Calibration], list[str]]:
    """Return those in force, and the warnings of the day on which the test began."""
    if recording.header.imported_from:
        return [], []
    try:
        overview = recording_overview(recording.path)
    except (InputError, CalibrationError) as error:  # say, a driver that only the rig's PC has
        return [], [f"The calibrations could not be checked: {error}"]
    return overview.listed, overview.warnings


def standing_of(recording: Recording) -> Iterator[str]:
    """Say if the test is invalid, has not ended yet, or has other dimensions than it ran with."""
    if recording.invalid is not None:
        yield f"The test is marked invalid: {_sentence(recording.invalid)}"
    if recording.ending.status == "running":
        yield recording.ending.reason
    resized = [each for each in recording.corrections if each.resizes]
    for each in resized:
        yield f"The results follow a correction by {each.by} ({each.what}): {_sentence(each.text)}"
    if len(recording.crack) and any(_SET_THE_SCALE & each.after.keys() for each in resized):
        yield (
            "Crack lengths stay as they were measured. If the pictures took their scale from the "
            "specimen's width, or their origin from a notch, track them again."
        )


def _sentence(words: str) -> str:
    return words if words.endswith((".", "!", "?")) else f"{words}."


def validity_warnings(
    recording: Recording, options: GrowthOptions, growth: Growth, steps: list[StepSummary]
) -> Iterator[str]:
    yield from standing_of(recording)
    if recording.ending.status not in ("finished", "running"):
        yield f"The test did not finish ({recording.ending.status}): {recording.ending.reason}"
    if recording.plan is not None:
        yield from recording.plan.warnings(growth.convention)
    if recording.plan and recording.plan.analysis.remove_set:
        for step in (step for step in steps if np.isnan(step.permanent_set)):
            yield f"The set stays in the strain of step {step.number}: it was never unloaded."
    yield from _changed_loading(recording, steps)
    if gaps := sum(event.kind == "gap" for event in recording.events):
        yield f"Gaps in the data: {gaps}. The events say where."
    noted = list(dict.fromkeys(e.message for e in recording.events if e.kind == "warning"))
    yield from noted[:_MAX_EVENTS]
    if len(noted) > _MAX_EVENTS:
        yield f"The events hold {len(noted) - _MAX_EVENTS} more warnings."
    yield from _flagged(recording, options)
    if excluded := sum(point.excluded not in ("", RATIO_CHANGES) for point in growth.points):
        yield f"Growth points left out of the fit: {excluded} of {len(growth.points)}."
    yield from scatter_notes([*growth.points, *growth.held])
    if growth.paris is not None:
        fitted = {point.step for point in growth.points if not point.excluded}
        for name in CONDITIONS:
            if len({str(getattr(step, name)) for step in steps if step.number in fitted}) > 1:
                words = name.replace("ratio_of", "what their ratio is of")
                yield f"The Paris law of the whole test mixes steps that differ in {words}."
        if found := decisive_growth_point(growth):
            yield found.warning(f"A point of step {growth.points[found.index].step}", "m")
        energies = [point.tearing_energy for point in growth.points if not point.excluded]
        if (span := max(energies) / min(energies)) < _NARROW:
            yield f"The Paris law spans a factor of only {span:.2f} in G: do not extrapolate it."
        if growth.paris.m_interval[0] <= 0:
            yield "The interval of the Paris exponent includes zero: the law is not determined."


def _changed_loading(recording: Recording, steps: list[StepSummary]) -> Iterator[str]:
    """Growth is split at a change. A life cannot be."""
    changed = [step for step in steps if step.label.endswith(CHANGED_STEP)]
    if changed and not is_strip(recording.plan) and (life := find_life(recording, steps).value):
        result = f"Its life counts under the loading of step {life.step}, which was the longest."
        if np.isnan(life.load):
            result = "It has no life at one level, so life curves leave it out."
        yield f"The level or frequency was changed at cycle {changed[0].first_cycle:,}. {result}"


def _flagged(recording: Recording, options: GrowthOptions) -> Iterator[str]:
    counts: Counter[str] = Counter()
    total = flagged = guided = 0
    for rows in crack_blocks(recording, GrowthOptions(corrections=options.corrections)):
        total, flagged = total + len(rows), flagged + int(np.count_nonzero(rows["flags"]))
        guided += int(np.count_nonzero(rows["guided_left"] | rows["guided_right"]))
        for flag, words in FLAG_WORDS.items():
            counts[words] += int(np.count_nonzero(rows["flags"] & int(flag)))
    if guided:
        yield f"Crack readings that rest on an operator's click: {guided:,} of {total:,}."
    if flagged:
        causes = ", ".join(f"{words} ({count:,})" for words, count in counts.items() if count)
        yield f"Crack readings left out of the rates: {flagged:,} of {total:,}: {causes}."
