"""The tables of a recording's history steps."""

import math
from collections.abc import Iterator

from analysis import Estimate
from rig.plan.load_history import LEARNING_PASSES
from rig.results.digits import Rounded, rounded
from rig.results.sheets.sheet import Cell, Sheet, shortened
from rig.results.summary import RecordingResults
from rig.results.summary.passes import HistoryResult

_MOST_STEPS = 10  # whose passes are listed


def history_sheets(summary: RecordingResults, most_passes: int = 20) -> list[Sheet]:
    """Return an overview of all history steps, and then the passes of each."""
    if not summary.histories:
        return []
    header = ["Step", "Passes", "Cycles in each", "Peak error (%)", "Growth (mm/pass)"]
    header += ["95 % from", "to", "Predicted", "Measured / predicted"]
    rows: list[list[Cell]] = [
        [
            *(h.step, h.passes, h.cycles_per_pass, _percent(h.peak_error), *_growth(h)),
            *(_two_digits(h.predicted), _two_digits(h.growth / (h.predicted or math.nan))),
        ]
        for h in summary.histories
    ]
    notes = [f"The peak error is the worst from pass {LEARNING_PASSES} on, over the range."]
    notes += dict.fromkeys(note for h in summary.histories for note in _notes(h))
    overview = Sheet("Load histories", header, rows, " ".join(notes)).without_empty_columns()
    listed = [h for h in summary.histories if h.per_pass and most_passes][:_MOST_STEPS]
    return [overview, *(shortened(_passes(history), most_passes) for history in listed)]


def history_statements(summary: RecordingResults) -> Iterator[str]:
    for h in summary.histories[-_MOST_STEPS:]:
        passes = f"{h.passes:,} whole pass{'es' * (h.passes != 1)}"
        words = f"{h.label} (step {h.step}): "
        words += f"the specimen failed after {passes}." if h.broke else f"{passes}, unbroken."
        if math.isfinite(h.growth):
            words += f" The crack grew {h.growth:.2g} mm in each"
            words += f", and the law predicts {h.predicted:.2g} mm." if h.predicted > 0 else "."
        yield words


def _notes(history: HistoryResult) -> Iterator[str]:
    if history.broke:
        yield f"The specimen failed in pass {history.passes + 1:,} of step {history.step}."
    if history.law:
        yield f"The prediction is by the {history.law}."
    if history.law.startswith("Paris"):
        yield "It knows only each cycle's peak, which is too fast for a rubber that crystallises."
    if history.extrapolated_share >= 0.005:
        share = f"{100 * history.extrapolated_share:.0f} %"
        yield f"In step {history.step}, {share} of the sum is outside the measured range of G."
    if history.predicted_reason:
        yield f"No growth is predicted. {history.predicted_reason}"


def _growth(history: HistoryResult) -> list[Cell]:
    if math.isnan(history.growth):
        return [None] * 3
    return [*rounded(Estimate(history.growth, *history.growth_interval))]


def _passes(history: HistoryResult) -> Sheet:
    header = ["Pass", "Peak error (%)", "Max (mm)", "Crack (mm)", "Growth (mm)", "Predicted (mm)"]
    rows: list[list[Cell]] = [
        [
            *(p.number, _percent(p.peak_error), p.displacement_max, p.length),
            *(_two_digits(p.growth), _two_digits(p.predicted)),
        ]
        for p in history.per_pass
    ]
    return Sheet(f"Step {history.step}: {history.label}", header, rows).without_empty_columns()


def _percent(share: float) -> Cell:
    return Rounded(100 * share, -2) if math.isfinite(share) else None


def _two_digits(value: float) -> Cell:
    if not math.isfinite(value):
        return None
    return Rounded(value, math.floor(math.log10(abs(value) or 1)) - 1)
