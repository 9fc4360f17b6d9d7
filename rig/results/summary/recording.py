"""One recording, analysed."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analysis.finding import Finding
from analysis.growth.points import RATE_METHODS
from analysis.growth.tally import Growth
from analysis.heat import Plateau
from analysis.life.initiation import Initiation
from calibration import Calibration
from rig.flatten import plain
from rig.plan import Plan
from rig.recording import Recording, open_recording
from rig.recording.corrected import Correction, corrections_json, invalid_because
from rig.recording.running import one_moment
from rig.recording.sampling import rows_from, spread
from rig.records import Ending, Event, Header
from rig.results.growth import GrowthOptions, analyze_growth, growth_json, held_json
from rig.results.summary import heat, life
from rig.results.summary.choices import Choices, resolve
from rig.results.summary.passes import HistoryResult, histories_json, summarize_histories
from rig.results.summary.steps import StepSummary, summarize_steps
from rig.results.summary.validity import calibrations_of, validity_warnings

_MAX_LOOPS = 200
_NOTABLE = "gap", "note", "break", "change"


@dataclass(frozen=True)
class LoopArea:
    cycle: int
    force_max: float
    force_min: float
    displacement_max: float
    displacement_min: float
    energy_loading: float
    area: float  # mJ


@dataclass(frozen=True)
class RecordingResults:
    path: Path
    header: Header
    plan: Plan | None
    ending: Ending
    cycles: int  # that are stored; an import may have one in a hundred of those that were run
    gaps: int
    notable_events: list[Event]  # gaps, notes, changes, the break, and whatever went wrong
    revision: str
    options: GrowthOptions
    growth: Growth
    other_methods: dict[str, Growth]
    steps: list[StepSummary]
    histories: list[HistoryResult]
    life: Finding[life.Life]
    plateau: Finding[Plateau]
    initiation: Finding[Initiation]
    heat_build_up: Finding[heat.HeatBuildUp]
    critical_tearing_energy: Finding[float]
    loops: list[LoopArea]  # of an import
    calibrations: list[Calibration]
    warnings: list[str]
    corrections: list[Correction]

    @property
    def invalid(self) -> str | None:
        """Why the test is marked invalid, or None if it counts."""
        return invalid_because(self.corrections)

    @property
    def material(self) -> str:
        return self.plan.specimen.material if self.plan else ""

    @property
    def last_cycle(self) -> int:
        """How many cycles were run."""
        return max(self.steps[-1].last_cycle if self.steps else 0, self.cycles)

    @property
    def passes(self) -> int:
        return sum(history.passes for history in self.histories)

    @property
    def is_strip(self) -> bool:
        return life.is_strip(self.plan)

    @property
    def basis(self) -> str:
        """The convention, with any setting that changes its values."""
        convention = self.growth.convention
        if self.plan and convention == "edge-crack":
            return f"{convention} ({self.plan.analysis.edge_crack_factor.title()}'s k)"
        if self.plan and convention == "round-bar":
            return f"{convention} (scale {self.plan.analysis.round_bar_scale:g})"
        if self.plan and convention == "j-integral":
            given = self.plan.model.material or self.plan.model.shear_modulus
            return f"{convention} ({'of the given material' if given else 'scaled to the force'})"
        return convention


@one_moment()
def summarize(path: Path, choices: Choices | None = None) -> RecordingResults:
    """Analyse a recording, in memory that does not grow with its length."""
    choices = choices or Choices()
    with open_recording(path) as recording:
        options, revision = resolve(recording, choices)
        growth, steps = analyze_growth(recording, options), summarize_steps(recording)
        calibrations, overdue = calibrations_of(recording)
        warnings = [*validity_warnings(recording, options, growth, steps), *overdue]
        compared = choices.compare and growth.points
        return RecordingResults(
            path=recording.path,
            header=recording.header,
            plan=recording.plan,
            ending=recording.ending,
            cycles=len(recording.cycles),
            gaps=sum(event.kind == "gap" for event in recording.events),
            notable_events=[
                e for e in recording.events if e.severity != "info" or e.kind in _NOTABLE
            ],
            revision=revision,
            options=options,
            growth=growth,
            other_methods=_other_methods(recording, options) if compared else {},
            steps=steps,
            histories=summarize_histories(recording, options, growth),
            life=life.find_life(recording, steps),
            plateau=heat.plateau(recording, steps),
            initiation=life.initiation(recording, steps),
            heat_build_up=heat.heat_build_up(recording, steps, choices.heat_capacity),
            critical_tearing_energy=life.critical_energy(
                recording, growth.convention, options.corrections
            ),
            loops=_loop_areas(recording) if recording.header.imported_from else [],
            calibrations=calibrations,
            warnings=list(dict.fromkeys(warnings)),
            corrections=recording.corrections,
        )


def summary_json(summary: RecordingResults) -> dict[str, object]:
    names = "life", "plateau", "initiation", "heat_build_up", "critical_tearing_energy"
    return {
        "file": str(summary.path),
        "name": summary.header.name,
        "material": summary.material,
        "specimen": summary.plan.specimen.model_dump(mode="json") if summary.plan else None,
        "simulated": summary.header.simulated,
        "status": summary.ending.status,
        "reason": summary.ending.reason,
        "cycles": summary.cycles,
        "last_cycle": summary.last_cycle,
        "gaps": summary.gaps,
        "revision": summary.revision,
        **corrections_json(summary.corrections),
        "method": summary.options.method,
        **growth_json(summary.growth),
        **held_json(summary.growth),
        **histories_json(summary.histories),
        "other_methods": {name: growth_json(g) for name, g in summary.other_methods.items()},
        **plain({name: getattr(summary, name) for name in (*names, "steps", "loops")}),
        "warnings": summary.warnings,
    }


def _other_methods(recording: Recording, options: GrowthOptions) -> dict[str, Growth]:
    whole_steps = frozenset(key for key in options.excluded if key[1] == 0)
    return {
        method: analyze_growth(recording, replace(options, method=method, excluded=whole_steps))
        for method in RATE_METHODS
        if method not in ("auto", options.method)
    }


def _loop_areas(recording: Recording) -> list[LoopArea]:
    stored = np.unique(recording.loops.cycle[recording.loops.kind == "cycle"])
    indexes = rows_from(recording.cycles, stored[spread(0, len(stored), _MAX_LOOPS)])
    peaks = "force_max", "force_min", "displacement_max", "displacement_min"
    names = "cycle", *peaks, "energy_loading", "energy_dissipated"
    rows = recording.cycles.take(indexes[indexes < len(recording.cycles)], names)
    return [LoopArea(*row) for row in zip(*(rows[name].tolist() for name in names), strict=True)]
