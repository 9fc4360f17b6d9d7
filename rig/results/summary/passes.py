"""What each history step did, pass by pass."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from analysis.growth.tally import Growth
from analysis.life.rainflow import count_rainflow
from rig.flatten import plain
from rig.live.tally import tip_weight
from rig.plan.load_history import LEARNING_PASSES, LoadHistory
from rig.plan.steps import HistoryStep
from rig.recording import Recording
from rig.recording.origin import origin_of
from rig.recording.sampling import Indexes, rows_from
from rig.records import StepStart
from rig.results.growth import GrowthOptions, crack_blocks

MOST_LISTED = 1000  # passes of one step
_BLOCK = 1 << 18


@dataclass(frozen=True)
class PassResult:
    number: int  # from 1 in its step
    peak_error: float  # share of the history's range
    displacement_max: float
    displacement_min: float
    length: float  # as the law's rate counts it, at the highest peak
    growth: float  # mm in each pass, since the listed pass before that has a length
    predicted: float = math.nan


@dataclass(frozen=True)
class HistoryResult:
    step: int
    label: str
    seconds_per_pass: float
    cycles_per_pass: float  # by rainflow counting
    passes: int  # whole ones
    passes_planned: int
    broke: bool  # in this step, during the pass after the whole ones
    peak_error: float  # the worst, once the actuator has been learnt
    growth: float  # mm in each pass: the slope over the whole step
    growth_interval: tuple[float, float]
    per_pass: list[PassResult]
    control: str
    played: LoadHistory = field(repr=False, compare=False)
    # `campaign_of` fills these in.
    predicted: float = math.nan
    predicted_reason: str = ""  # why there is none
    law: str = ""
    extrapolated_share: float = math.nan  # of the prediction, from beyond the law's range of G

    @property
    def outcome(self) -> Literal["failed", "run-out", "suspended"]:
        if self.broke:
            return "failed"
        return "run-out" if self.passes == self.passes_planned else "suspended"


def histories_json(histories: list[HistoryResult]) -> dict[str, object]:
    left_out = "played", "control", "broke"
    entries = [
        {name: value for name, value in vars(each).items() if name not in left_out}
        | {"outcome": each.outcome, "predicted_reason": each.predicted_reason or None}
        for each in histories
    ]
    return {"histories": plain(entries)}


def summarize_histories(
    recording: Recording, options: GrowthOptions, growth: Growth
) -> list[HistoryResult]:
    starts = list({start.number: start for start in recording.steps}.values())
    played = [index for index, start in enumerate(starts) if start.kind == "history"]
    if not played or recording.plan is None:
        return []
    edges = rows_from(recording.cycles, [start.first_cycle for start in starts])
    edges = np.append(edges, len(recording.cycles))
    planned = [s.step for s in recording.plan.stages() if isinstance(s.step, HistoryStep)]
    parts = [
        (starts[index], step, range(edges[index], edges[index + 1]))
        for index, step in zip(played, planned, strict=False)
    ]
    listed = [_listed(len(rows), step.played.picture_every) for _, step, rows in parts]
    numbers = [start.first_cycle + own for (start, *_), own in zip(parts, listed, strict=True)]
    lengths = _lengths(recording, options, np.concatenate(numbers))
    rates = {point.step: point for point in growth.passes}
    counts = {step.played: 0.0 for _, step, _ in parts}
    for history in counts:
        counts[history] = float(count_rainflow(history.level, repeating=True).count.sum())
    found = []
    for (start, step, rows), own in zip(parts, listed, strict=True):
        rate = rates.get(start.number)
        found.append(
            HistoryResult(
                step=start.number,
                label=start.label,
                seconds_per_pass=step.played.period,
                cycles_per_pass=counts[step.played],
                passes=len(rows),
                passes_planned=step.passes,
                broke=recording.ending.broke and start is starts[-1],
                peak_error=_worst_error(recording, rows[LEARNING_PASSES - 1 :]),
                growth=rate.rate if rate else math.nan,
                growth_interval=(rate.rate_low, rate.rate_high) if rate else (math.nan, math.nan),
                per_pass=_passes(recording, start, rows.start + own, lengths),
                control=step.control,
                played=step.played,
            )
        )
    return found


def _listed(count: int, picture_every: int) -> Indexes:
    """Return all passes, from 0, or the first few and evenly spaced ones that have pictures."""
    if count <= MOST_LISTED:
        return np.arange(count)
    stride = picture_every * math.ceil(count / MOST_LISTED / picture_every)
    return np.unique([*range(LEARNING_PASSES), *range(0, count, stride), count - 1])


def _lengths(recording: Recording, options: GrowthOptions, cycles: Indexes) -> dict[int, float]:
    found: dict[int, float] = {}
    for rows in crack_blocks(recording, GrowthOptions(corrections=options.corrections)):
        good = np.isin(rows["cycle"], cycles) & (rows["flags"] == 0)
        length = tip_weight(recording.plan) * (rows["length_left"] + rows["length_right"])
        # A hold that follows has readings under the last pass's number too.
        for cycle, value in zip(rows["cycle"][good].tolist(), length[good].tolist(), strict=True):
            found.setdefault(cycle, value)
    return found


def _worst_error(recording: Recording, rows: range) -> float:
    worst = math.nan
    for start in rows[::_BLOCK]:
        errors = recording.cycles.read(start, min(start + _BLOCK, rows.stop), ["peak_error"])
        worst = float(np.fmax.reduce(errors["peak_error"], initial=worst))
    return worst


def _passes(
    recording: Recording, start: StepStart, indexes: Indexes, lengths: dict[int, float]
) -> list[PassResult]:
    rows = origin_of(recording).extended(recording.cycles.take(indexes))
    names = "cycle", "peak_error", "displacement_max", "displacement_min"
    found, before = [], (0, math.nan)
    for cycle, error, high, low in zip(*(rows[name].tolist() for name in names), strict=True):
        length = lengths.get(cycle, math.nan)
        growth = (length - before[1]) / (cycle - before[0])
        found.append(PassResult(cycle - start.first_cycle + 1, error, high, low, length, growth))
        before = (cycle, length) if math.isfinite(length) else before
    return found
