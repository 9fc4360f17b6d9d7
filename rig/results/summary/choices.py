"""What is asked of an analysis, and the revision on which it builds."""

import math
from dataclasses import dataclass, replace
from typing import Any

from rig.errors import InputError, nearest
from rig.live.tally import skipped_start
from rig.recording import Recording
from rig.results.growth import GrowthOptions

ORIGINAL = "original"


@dataclass(frozen=True)
class Choices:
    revision: str | None = None  # a name, or "original"; by default the newest
    method: str | None = None  # these two replace the revision's own
    convention: str | None = None
    excluded_steps: frozenset[int] = frozenset()
    compare: bool = False  # also fit with every other rate method
    heat_capacity: float | None = None  # ρ·c in J/(m³·K), to turn heating into dissipation
    options: GrowthOptions | None = None  # edits that are not stored, in place of a revision
    # The start of each step. Each that is given replaces that of the revision or the plan.
    skip_cycles: float | None = None
    skip_growth: float | None = None
    skip_transient: bool | None = None

    def __post_init__(self) -> None:
        GrowthOptions(self.method or "auto", self.convention)  # refuses a misspelt name
        if not all(0 <= (skip or 0) < math.inf for skip in (self.skip_cycles, self.skip_growth)):
            raise InputError("The cycles and the growth to leave out must be zero or more.")


def resolve(recording: Recording, choices: Choices) -> tuple[GrowthOptions, str]:
    """Return the options to analyse with, and the name of the revision that they came from."""
    if choices.options is None:
        options, name = _stored_options(recording, choices.revision)
    else:
        options = choices.options
        name = "unsaved edits" if options.corrections is not None or options.excluded else ORIGINAL
    known = {start.number for start in recording.steps}
    if known and (unknown := choices.excluded_steps - known):
        raise InputError(f"{recording.path}: has no step {min(unknown)}; its last is {max(known)}.")
    method, excluded = choices.method or options.method, options.excluded
    if method != options.method:
        # Another method has other points, so only whole steps stay excluded.
        excluded = frozenset(key for key in excluded if key[1] == 0)
    excluded |= {(step, 0) for step in choices.excluded_steps}
    convention = choices.convention or options.convention
    if recording.plan is None or not recording.plan.convention:
        convention = None  # a campaign's convention does not concern its dumbbells
    asked: dict[str, Any] = {
        n: getattr(choices, f"skip_{n}") for n in ("cycles", "growth", "transient")
    }
    if asked := {name: value for name, value in asked.items() if value is not None}:
        start = replace(options.start or skipped_start(recording.plan), **asked)
        options = replace(options, start=start)
    return replace(options, method=method, convention=convention, excluded=excluded), name


def _stored_options(recording: Recording, name: str | None) -> tuple[GrowthOptions, str]:
    revisions = [] if name == ORIGINAL else recording.analysis_revisions
    found = [revision for revision in revisions if name in (None, revision.name)]
    if found:
        try:
            return GrowthOptions.from_settings(found[-1].settings, found[-1].crack), found[-1].name
        except InputError as error:
            raise InputError(f"{recording.path}: revision '{found[-1].name}': {error}") from None
    if name in (None, ORIGINAL):
        return GrowthOptions(), ORIGINAL
    hint = nearest(str(name), [ORIGINAL, *(revision.name for revision in revisions)])
    raise InputError(f"{recording.path}: has no revision '{name}'. {hint}")
